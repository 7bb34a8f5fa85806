"""The cost columns, the objective, and what the summary says of its bound and gap."""

import numpy as np

from dayahead.schemas.terms import PRODUCTS, Floats
from dayahead.tasks.audit.checks.requirements import shortfall_cost
from dayahead.tasks.audit.checks.system_rows import relaxation_cost
from dayahead.tasks.audit.findings import COST_TOLERANCE, MW_TOLERANCE, RELATIVE_TOLERANCE, Finding, Findings
from dayahead.tasks.audit.model.arrays import filled, numbers
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.published import PublishedResult

COST_COLUMNS = ("energy_cost", "min_load_cost", "reserve_cost")
GAP_TOLERANCE = 1e-6


def check_cost_columns(position: PublishedPosition) -> Findings:
    result = position.fleet.result
    for column, hourly in zip(COST_COLUMNS, _hourly_costs(position), strict=True):
        own = hourly * result.day.horizon.hours
        yield from result.cells.differ(f"{column} is not its bid's", result.scheduled(column), own, "$", COST_TOLERANCE)


def _hourly_costs(position: PublishedPosition) -> tuple[Floats, Floats, Floats]:
    fleet, result = position.fleet, position.fleet.result
    energy = fleet.sign * fleet.bids.area(fleet.base_mw, fleet.cleared_mw) * result.online
    min_load = (fleet.day.availability("min_load_cost") + filled(fleet.configured("min_load_cost"), 0)) * result.online
    reserves = [position.offers.hourly_cost(product) for product in PRODUCTS]
    return energy, min_load, np.sum(reserves, axis=0)


def check_objective(position: PublishedPosition) -> Findings:
    """objective = bid costs + penalties, bound ≤ objective, and gap = (objective − bound) / supply-side cost."""
    fleet, result = position.fleet, position.fleet.result
    objective, bound, gap = result.summary["objective"], result.summary.get("bound"), result.summary.get("gap")
    bids = sum(result.scheduled(column).sum() for column in COST_COLUMNS)
    moves = numbers(result["starts"], "cost").sum() + numbers(result["transitions"], "cost").sum()
    own = bids + moves + _penalty_cost(position)
    tolerance = _objective_tolerance(result)
    if abs(objective - own) > tolerance:
        yield Finding("the objective is not the cost of the schedules", "summary", None, abs(objective - own), "$")
    if bound is None or gap is None:
        if (bound is None) != (gap is None):
            yield Finding("a bound and a gap come together", "summary")
        return
    if not bound <= objective + tolerance:
        yield Finding("the bound is above the objective", "summary", None, bound - objective, "$")
    supply_side = abs(objective - (result.scheduled("energy_cost") * (fleet.sign < 0)).sum())
    misstated = abs(gap * supply_side - max(objective - bound, 0))
    if supply_side > 1 and not misstated <= tolerance * (1 + gap) + GAP_TOLERANCE * supply_side:
        rule = "the gap is not (objective − bound) over the supply-side cost"
        yield Finding(rule, "summary", None, 100 * misstated / supply_side, "points")


def _penalty_cost(position: PublishedPosition) -> float:
    fleet, result = position.fleet, position.fleet.result
    penalties = fleet.day.settings.penalties
    price = np.where(
        fleet.cut_is_demand, penalties.demand_self_schedule.scheduling, penalties.supply_self_schedule.scheduling
    )
    cuts = float((fleet.cut_mw * price * fleet.day.horizon.hours).sum())
    return cuts + shortfall_cost(result, position.offers.regions) + relaxation_cost(result)


def _objective_tolerance(result: PublishedResult) -> float:
    """The objective is the scheduling run's, and the pricing run may move each relaxation by its margin."""
    penalties = result.day.settings.penalties
    highest_penalty = max(
        each.scheduling
        for each in (penalties.balance_short, penalties.balance_long, penalties.network, penalties.pick_up)
    )
    moved = len(result["relaxations"]) * (penalties.pricing_margin_mw + MW_TOLERANCE) * highest_penalty
    turnover = sum(np.abs(result.scheduled(column)).sum() for column in COST_COLUMNS)
    return float(10 * COST_TOLERANCE + 10 * RELATIVE_TOLERANCE * turnover + moved)
