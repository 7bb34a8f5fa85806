"""What a pass may claim for its schedule: the gap, and a notice for each thing that it has not proven."""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.faults import MarketError
from dayahead.schemas.notices import SPIKE_NOT_TRIED
from dayahead.schemas.terms import Floats
from dayahead.tasks.scuc.convergence import OperatingPoint, loss_factor_errors
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.pricing.prices import Prices
from dayahead.tasks.scuc.search.spikes import scarcity
from dayahead.tasks.scuc.system.trust_rows import trust_region_prices

GAP_NOISE = 1e-4
# Solvers keep to rows and to integrality only within a millionth, so a bound may pass the optimum by about as much.
BOUND_NOISE_SHARE, BOUND_NOISE_DOLLARS = 1e-6, 0.01
MOST_NAMES = 5

Notice = dict[str, Any]


def bound_and_gap(model: MarketModel, outcome: Outcome, bound: float) -> tuple[float | None, float | None]:
    """Raises MarketError for a bound above the schedule's own cost, which can't be a bound."""
    if bound == -inf:
        return None, None
    noise = BOUND_NOISE_DOLLARS + BOUND_NOISE_SHARE * max(abs(outcome.objective), outcome.supply_cost)
    if not bound <= outcome.objective + noise:
        raise MarketError(
            f"The solver's lower bound of {bound:,.2f} $ is above the cost of its own schedule, "
            f"{outcome.objective:,.2f} $. That is a fault in dayahead, so nothing is published."
        )
    bound = min(bound, outcome.objective)
    return bound, (outcome.objective - bound) / max(model.gap_divisor_dollars(outcome), 1.0)


def verdict_notices(model: MarketModel, published: OperatingPoint, gap: float | None) -> list[Notice]:
    unproven = [*_not_converged(model, published), *_gap_above_target(model, gap), *_local_optimum(model, published)]
    return [*unproven, {"kind": "solver", "message": model.solver.warning}] if model.solver.warning else unproven


def untried_spikes(model: MarketModel, scheduled: OperatingPoint) -> list[Notice]:
    """For a commitment at whose spikes the starts and stops have not all been tried."""
    spiking = np.flatnonzero(scarcity(scheduled.outcome).any(axis=0) & ~model.day.horizon.advisory)
    if not len(spiking) or not len(scheduled.outcome.commitment):
        return []
    reason = "the SCUC iteration did not converge" if not scheduled.feasible else "the limit of tries was reached"
    message = (
        f"A shortage or a price spike remains in {len(spiking)} of the intervals, and a start or a stop might cure it "
        f"at a lower cost. Not all were tried, since {'time ran out' if model.solver.budget.limit_hit else reason}."
    )
    return [{"kind": SPIKE_NOT_TRIED, "start": model.day.horizon.starts[spiking[0]], "message": message}]


def _not_converged(model: MarketModel, point: OperatingPoint) -> Iterator[Notice]:
    if point.converged or point.flows is None:
        return
    day, rules, residuals = model.day, model.day.settings.network, point.residuals
    prices, errors = (
        trust_region_prices(model.nodes, point.outcome),
        loss_factor_errors(model, point.state, point.flows),
    )
    for t in np.flatnonzero(point.error > 1).tolist():
        priced = _worst_names(day.nodes, prices[:, t], rules.price_tolerance)
        inexact = _worst_names(day.nodes, errors[:, t], rules.loss_factor_tolerance)
        overloaded = list(dict.fromkeys(key.name for key in point.overloaded if key.interval == t))[:MOST_NAMES]
        message = (
            f"The SCUC iteration did not converge here. The slack is {residuals.slack_share[t]:.2%} of demand, "
            f"flows are up to {residuals.overload_share[t]:.2%} over their limits{_at(overloaded)}, "
            f"loss factors are off by up to {residuals.loss_factor_change[t]:.4f}{_at(inexact)}, "
            f"and prices owe up to {residuals.move_limit_price[t]:.2f} $/MWh to the trust region{_at(priced)}."
        )
        if np.isinf(point.error[t]):
            message += " This dispatch was not made on a linearisation of its own power flow and commitment."
        name = next(iter([*priced, *overloaded, *inexact]), None)
        yield {"kind": "not_converged", "name": name, "start": day.horizon.starts[t], "message": message}


def _worst_names(names: "pd.Index[str]", values: Floats, tolerance: float) -> list[str]:
    return [names[k] for k in np.argsort(-values, kind="stable")[:MOST_NAMES].tolist() if values[k] > tolerance]


def _at(names: list[str]) -> str:
    return f" ({', '.join(names)})" if names else ""


def _gap_above_target(model: MarketModel, gap: float | None) -> Iterator[Notice]:
    target = model.day.settings.solver.gap
    if gap is not None and gap <= target + GAP_NOISE:
        return
    proven = "No gap" if gap is None else f"Only a gap of {gap:.2%}"
    reason = (
        "time ran out"
        if model.solver.budget.limit_hit
        else "other schedules look cheaper on this linearisation, but none has proved so on its own"
    )
    yield {"kind": "gap_above_target", "message": f"{proven} is proven, against the target of {target:.2%}: {reason}."}


def _local_optimum(model: MarketModel, point: OperatingPoint) -> Iterator[Notice]:
    """The bound holds on the last linearisation. In these cases, that is no relaxation of the true market."""
    caveat = "The bound and the gap hold for this linearisation only, and a cheaper schedule may exist."
    elements = model.day["contingencies"]
    # Even a row that doesn't bind may have cut off another commitment, whose own shares would have allowed it.
    enforced = {key.contingency for key in point.state.limits if key.contingency}
    if names := sorted(enforced & set(elements.loc[elements["resource"].notna(), "contingency"])):
        message = f"The pick-up after the loss of a resource{_at(names[:MOST_NAMES])} depends on who is online."
        yield {"kind": "local_optimum", "name": names[0], "message": f"{message} {caveat}"}
    if model.day.is_ruc:  # which has no losses to save
        return
    if names := _idle_voltage_holders(model, point):
        message = f"An offline unit{_at(names[:MOST_NAMES])} would hold a voltage, and so change the losses."
        yield {"kind": "local_optimum", "name": names[0], "message": f"{message} {caveat}"}
    prices = Prices(model, point)
    lowest = np.minimum(prices.lmp.min(axis=0), prices.energy)
    if len(negative := np.flatnonzero((lowest < 0) & point.state.is_ac)):
        message = f"Prices are negative in {len(negative)} of the intervals, so that more losses lower the cost."
        yield {
            "kind": "local_optimum",
            "start": model.day.horizon.starts[negative[0]],
            "message": f"{message} {caveat}",
        }


def _idle_voltage_holders(model: MarketModel, point: OperatingPoint) -> list[str]:
    """The units that the market left offline, in an AC interval and at a node where no other holds the voltage."""
    day, fleet, count = model.day, model.fleet, len(model.day.resources)
    holds = day["resources"]["voltage_pu"].notna().to_numpy()[:, None]
    online = point.outcome.select("online")[:count] > 0.5
    held = model.nodes.incidence[:, :count] @ (holds & online).astype(float) > 0
    able = np.array([unit.available for unit in fleet.units], dtype=bool)
    idle = holds & able & ~online & ~held[day.resource_nodes] & point.state.is_ac
    return sorted(day.resources[idle.any(axis=1)])
