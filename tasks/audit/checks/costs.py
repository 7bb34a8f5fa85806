"""The cost columns, the objective, and what the summary says of its bound and gap."""

import numpy as np

from dayahead.schemas.terms import PRODUCTS, RESOURCE_LIMIT_KINDS, Floats
from dayahead.tasks.audit.checks.requirements import shortfall_cost
from dayahead.tasks.audit.checks.system_rows import relaxation_cost
from dayahead.tasks.audit.findings import COST_TOLERANCE, MW_TOLERANCE, RELATIVE_TOLERANCE, Finding, Findings
from dayahead.tasks.audit.model.arrays import filled, numbers
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.published import PublishedResult

COST_COLUMNS = ("energy_cost", "min_load_cost", "reserve_cost")
GAP_RELATIVE_TOLERANCE = 0.01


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
    """objective = bid costs + penalties, and bound ≤ objective."""
    result = position.fleet.result
    objective, bound = result.summary["objective"], result.summary["bound"]
    error, tolerance = abs(objective - _bid_cost(result) - _penalty_cost(position)), objective_tolerance(result)
    if error > tolerance:
        yield Finding("the objective is not the cost of the schedules", "summary", None, error, "$")
    if bound is not None and bound > objective + (tolerance if result.rules_edition == 1 else COST_TOLERANCE):
        yield Finding("the bound is above the objective", "summary", None, bound - objective, "$")


def check_gap(fleet: PublishedFleet) -> Findings:
    """gap = (objective − bound) / max(supply-side bid cost, 1 $). Under edition 1, that cost includes the penalties."""
    result = fleet.result
    objective, bound, gap = (result.summary[key] for key in ("objective", "bound", "gap"))
    if gap is None:
        return
    if gap < 0:
        yield Finding("the gap is negative", "summary", None, -100 * gap, "points")
    cost = objective if result.rules_edition == 1 else _bid_cost(result)
    supply_side = max(abs(cost - (result.scheduled("energy_cost") * (fleet.sign < 0)).sum()), 1)
    distance = max(objective - bound, 0)
    # The gap is over the scheduling run's cost, and the audit has only the pricing run's.
    tolerance = abs(gap) * objective_tolerance(result) + GAP_RELATIVE_TOLERANCE * distance + COST_TOLERANCE
    if (misstated := abs(gap * supply_side - distance)) > tolerance:
        rule = "the gap is not (objective − bound) over the supply-side bid cost"
        yield Finding(rule, "summary", None, 100 * misstated / supply_side, "points")


def _bid_cost(result: PublishedResult) -> float:
    """Less the value of demand bids."""
    moves = numbers(result["starts"], "cost").sum() + numbers(result["transitions"], "cost").sum()
    return float(sum(result.scheduled(column).sum() for column in COST_COLUMNS) + moves)


def _penalty_cost(position: PublishedPosition) -> float:
    fleet, result = position.fleet, position.fleet.result
    penalties = fleet.day.settings.penalties
    price = np.where(
        fleet.cut_is_demand, penalties.demand_self_schedule.scheduling, penalties.supply_self_schedule.scheduling
    )
    cuts = float((fleet.cut_mw * price * fleet.day.horizon.hours).sum())
    return cuts + shortfall_cost(result, position.offers.regions) + relaxation_cost(result)


def objective_tolerance(result: PublishedResult) -> float:
    """The objective is the scheduling run's, and the pricing run may move each relaxation by its margin.

    Only those count that other checks show to be both needed and priced, so that listing more of them gains nothing.
    """
    penalties = result.day.settings.penalties
    highest_penalty = max(
        each.scheduling
        for each in (penalties.balance_short, penalties.balance_long, penalties.network, penalties.pick_up)
    )
    listed = result["relaxations"]
    repriced = listed[~listed["kind"].isin(RESOURCE_LIMIT_KINDS) & (listed["mw"] > MW_TOLERANCE)]
    moved = len(repriced) * (penalties.pricing_margin_mw + MW_TOLERANCE) * highest_penalty
    turnover = sum(np.abs(result.scheduled(column)).sum() for column in COST_COLUMNS)
    return float(10 * COST_TOLERANCE + 10 * RELATIVE_TOLERANCE * turnover + moved)
