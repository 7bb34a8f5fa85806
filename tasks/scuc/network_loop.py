"""The SCUC iteration for one commitment: successive linear programming, until dispatch and power flow agree."""

import logging
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from dayahead.config import tuning
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.steps import StepRunner
from dayahead.tasks.scuc.convergence import OperatingPoint, run_power_flow, worst_residual
from dayahead.tasks.scuc.linearisation import enforce_near_limits, relinearise, renew_pick_up
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.trust_region import trust_region_prices, without_trust_penalty

log = logging.getLogger("dayahead")


class Schedule(NamedTuple):
    """A commitment's linear program, and where its SCUC iteration ended."""

    subproblem: Subproblem
    point: OperatingPoint


@dataclass(frozen=True)
class LoopPhase:
    """Where the loop stands as an iteration begins."""

    first: bool = False  # so the pick-up shares may be another commitment's
    last: bool = False
    has_converged: bool = False  # in an earlier iteration
    may_settle: bool = False  # go on after convergence, while the trust region has a price
    overdue: bool = False  # until convergence, the trust region only shrinks


class IterationLog:
    """The rows of the result's `iterations` table."""

    def __init__(self) -> None:
        self.rows: list[dict[str, Any]] = []

    @property
    def next_number(self) -> int:
        return len(self.rows) + 1

    def record(self, point: OperatingPoint) -> None:
        cost, count, worst = point.outcome.objective, len(point.state.limits), point.residuals.worst()
        self.rows.append({"iteration": self.next_number, "objective": cost, "network_rows": count, **worst})
        log.info(
            "Cost %.0f with %d network rows; slack %.3f%%, overload %.2f%%, loss factors %.4f, trust region %.2f $/MWh",
            cost, count, 100 * worst["slack_share"], 100 * worst["overload_share"],
            worst["loss_factor_change"], point.trust_region_price,
        )  # fmt: skip


def solve_dispatch(
    model: MarketModel, commitment: Subproblem, state: NetworkState, history: IterationLog, run: StepRunner
) -> Schedule:
    """Raises OutOfTimeError only if time ends before the first dispatch of this commitment."""
    if commitment.clustered is None or model.network is None:
        return _iterate(model, commitment, state, tuning.MAX_SETTLING_ITERATIONS, history, run)
    clustered = _iterate(model, commitment.clustered, state, tuning.MAX_SETTLING_ITERATIONS, history, run)
    return _iterate(model, commitment, clustered.point.state, 0, history, run)


def _iterate(
    model: MarketModel,
    commitment: Subproblem,
    state: NetworkState,
    most_settling: int,
    history: IterationLog,
    run: StepRunner,
) -> Schedule:
    """Ends with the converged point that owes least to the trust region, or else with the last one."""
    most = model.day.settings.network.max_iterations
    best: Schedule | None = None
    settling = 0
    for count in range(1, most + 1):
        number, overdue = history.next_number, count > tuning.SHRINK_ONLY_AFTER_ITERATIONS
        try:
            outcome = run(f"SCUC dispatch {number}", dispatch, model, commitment, state)
        except OutOfTimeError:
            if best is None:
                raise
            break
        phase = LoopPhase(count == 1, count == most, settling > 0, settling < most_settling, overdue)
        label = f"power flow and linearisation {number}"
        point, following = run(label, power_flow_and_linearisation, model, outcome, state, phase)
        history.record(point)
        if best is None or _no_worse(point, best.point):
            # The copy keeps this solve's basis. From a later one, pricing might end at other injections of equal cost.
            best = Schedule(copy(commitment), point)
        settling += best.point.converged
        if following is None:
            break
        state = following
    assert best is not None
    return best


def _no_worse(point: OperatingPoint, other: OperatingPoint) -> bool:
    return not other.converged or (point.converged and point.trust_region_price <= other.trust_region_price)


def dispatch(model: MarketModel, commitment: Subproblem, state: NetworkState) -> Outcome:
    """Solve a commitment's linear program on this network state, within its trust region."""
    return without_trust_penalty(commitment.relax(state.trust_region.added_to(model.rows(state), model.nodes)))


def power_flow_and_linearisation(
    model: MarketModel, outcome: Outcome, state: NetworkState, phase: LoopPhase
) -> tuple[OperatingPoint, NetworkState | None]:
    """Test a dispatch against its power flow, and give the next iteration's network state, if there is to be one."""
    point = run_power_flow(model, outcome, state)
    if point.flows is None or phase.last:
        return point, None
    state = renew_pick_up(point.state, point.flows) if phase.first and not model.ac else point.state
    converged = phase.has_converged or point.converged
    settled = point.converged and point.trust_region_price <= tuning.SETTLED_TRUST_PRICE
    if (settled or (converged and not phase.may_settle)) and state.revision == point.state.revision:
        return point, None
    if point.flows.base.tried_ac:
        state = _move_linearisation(model, point, converged, overdue=phase.overdue and not converged)
    return point, enforce_near_limits(model.day, state, point.flows, point.violated)


def _move_linearisation(model: MarketModel, point: OperatingPoint, converged: bool, overdue: bool) -> NetworkState:
    """Only the intervals that need it move, since each that does may disturb its neighbours."""
    day, state, flows, outcome = model.day, point.state, point.flows, point.outcome
    assert flows is not None
    threshold = 1 if converged or overdue else tuning.RELINEARISE_TOLERANCE_SHARE
    unsettled = (point.residuals.move_limit_price > tuning.SETTLED_TRUST_PRICE) & (not overdue)
    moving = (worst_residual(model, state, flows, point.residuals) > threshold) | unsettled
    moving |= state.trust_region.centre_mw is None
    injection_mw = model.nodes.injection_mw(outcome.quantities)
    region = state.trust_region.after_step(
        injection_mw,
        moving,
        factors=(state.delivery_factors, flows.delivery_factors),
        energy_price=outcome.duals[: len(day.horizon)] / day.horizon.hours,
        binding=trust_region_prices(day, outcome) > 0,
        factor_tolerance=day.settings.network.loss_factor_tolerance,
        shrink_only=overdue,
    )
    return replace(relinearise(model, state, flows, injection_mw, moving), trust_region=region)
