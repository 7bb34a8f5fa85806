"""Each resource keeps its own limits, gives way only where it must, and is content at the published prices."""

from collections.abc import Iterator

import numpy as np

from dayahead.schemas.terms import Floats
from dayahead.tasks.audit.checks.best_response import check_best_response, neighbourhood_of
from dayahead.tasks.audit.checks.neighbourhood import Neighbourhood
from dayahead.tasks.audit.findings import MW_TOLERANCE, Findings
from dayahead.tasks.audit.model import capacity_limits, energy_limits, ramp_limits
from dayahead.tasks.audit.model.fleet import Fleet
from dayahead.tasks.audit.model.linear import Limit
from dayahead.tasks.audit.model.position import CLEARED, CUT, Position
from dayahead.tasks.audit.model.ramp_rates import RampRates

BOUND_RULES = {CLEARED: "energy is outside its economic range", CUT: "more is cut than the self-schedule can give"}
WIDENING_TOLERANCE = 1e-2  # MW or MWh, over all of a resource's relaxed rows


def check_resources(position: Position) -> Findings:
    result = position.fleet.result
    yield from _check_bounds(position)
    near = neighbourhood_of(position)
    needed: dict[str, Floats] = {}
    widened = []
    for limit in _limits(position):
        near.add(limit)
        breach, listed = limit.breach, 0.0 if limit.relaxation is None else result.relaxed(limit.relaxation)
        yield from result.cells.above(limit.rule, breach - listed, limit.unit)
        if limit.relaxation is not None:
            needed[limit.relaxation] = np.maximum(breach, needed.get(limit.relaxation, 0.0))
            widened += [limit] if (np.minimum(breach, listed) > MW_TOLERANCE).any() else []
    needed["hourly"] += position.fleet.hourly * (position.fleet.on != position.fleet.was_on)
    for kind, amount in needed.items():
        yield from result.cells.above(f"a {kind} relaxation is listed but not needed", result.relaxed(kind) - amount)
    yield from check_best_response(position, near)
    if widened:
        yield from _check_least_widening(position, near, widened)


def _limits(position: Position) -> Iterator[Limit]:
    rates = RampRates(position.fleet)
    yield from capacity_limits.operating_limits(position)
    yield from capacity_limits.economic_limits(position)
    yield from capacity_limits.mileage_limits(position)
    yield from capacity_limits.corrective_limits(position, rates)
    yield from ramp_limits.ten_minute_limits(position, rates)
    yield from ramp_limits.online_ramps(position, rates)
    yield from ramp_limits.startup_ramps(position, rates)
    yield from ramp_limits.shutdown_ramps(position, rates)
    yield from ramp_limits.offline_ramps(position, rates)
    yield from ramp_limits.hourly_blocks(position)
    yield from ramp_limits.linear_pieces(position, rates)
    yield from energy_limits.charge_balance(position)
    yield from energy_limits.charge_limits(position)
    yield from energy_limits.daily_limits(position)


def _check_bounds(position: Position) -> Findings:
    for name, variable in position.variables.items():
        outside = np.maximum(variable.value - variable.upper, variable.lower - variable.value)
        rule = BOUND_RULES.get(name, f"{name} exceeds what it offers and may sell")
        yield from position.fleet.result.cells.above(rule, outside)


def _check_least_widening(position: Position, near: Neighbourhood, widened: list[Limit]) -> Findings:
    """No other schedule narrows one relaxed row without widening another, or cutting a self-schedule."""
    cost = near.by_column({})
    for limit in widened:
        cells = np.flatnonzero(limit.breach > MW_TOLERANCE)
        cost += np.sign(limit.excess.value.ravel()[cells]) @ near.rows_of(limit.excess, cells)
    near.add(Limit("", position[CUT] - position.fleet.cut_mw, position.fleet.on, equation=True))
    rule = "a limit is relaxed by more than its data force"
    yield from position.fleet.result.cells.above(rule, near.best_gain(cost), "MW", WIDENING_TOLERANCE)


def check_spanning(fleet: Fleet) -> Findings:
    """η = 1 is for a quick unit that could be off in this interval."""
    quick = fleet.standing("start_minutes") <= fleet.day.settings.resources.short_start_minutes
    served = ~(fleet.minutes_since_start < fleet.standing("min_up_minutes"))
    free = fleet.committable & ~fleet.staged & ~fleet.self_committed
    allowed = fleet.on & fleet.was_on & quick & served & free
    spans = fleet.result.scheduled("spans_min_load") == 1
    yield from fleet.result.cells.where("IRD may not span minimum load here", spans & ~allowed)


def check_soc_column(fleet: Fleet) -> Findings:
    given = ~np.isnan(fleet.result.scheduled("soc_mwh"))
    yield from fleet.result.cells.where("only storage has a state of charge, and always", given != fleet.storage)
