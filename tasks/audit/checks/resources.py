"""Each resource keeps its limits, has them relaxed no more than needed, and is optimal at the published prices."""

from collections.abc import Iterator

import numpy as np

from dayahead.schemas.terms import Floats
from dayahead.tasks.audit.checks.best_response import check_best_response, neighbourhood_of
from dayahead.tasks.audit.checks.neighbourhood import Neighbourhood
from dayahead.tasks.audit.findings import MW_TOLERANCE, Findings
from dayahead.tasks.audit.model import capacity_limits, corrective, energy_limits, ramp_limits
from dayahead.tasks.audit.model.arrays import laid
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.linear import ResourceLimit
from dayahead.tasks.audit.model.position import CLEARED, CUT, PublishedPosition
from dayahead.tasks.audit.model.ramp_rates import RampRates

BOUND_RULES = {CLEARED: "energy is outside its economic range", CUT: "more is cut than the self-schedule can give"}
RELAXATION_TOLERANCE = 1e-2  # MW or MWh, over all of a resource's relaxed rows


def check_resources(position: PublishedPosition) -> Findings:
    result = position.fleet.result
    yield from _check_bounds(position)
    yield from _check_standby(position)
    near = neighbourhood_of(position)
    needed: dict[str, Floats] = {}
    relaxed_limits = []
    for limit in resource_limits(position):
        near.add(limit)
        breach, listed = limit.breach, 0.0 if limit.relaxation is None else result.relaxed(limit.relaxation)
        yield from result.cells.above(limit.rule, breach - listed, limit.unit)
        if limit.relaxation is not None:
            needed[limit.relaxation] = np.maximum(breach, needed.get(limit.relaxation, 0.0))
            relaxed_limits += [limit] if (np.minimum(breach, listed) > MW_TOLERANCE).any() else []
    needed["hourly"] += position.fleet.hourly * (position.fleet.on != position.fleet.was_on)
    for kind, amount in needed.items():
        yield from result.cells.above(f"a {kind} relaxation is listed but not needed", result.relaxed(kind) - amount)
    yield from check_best_response(position, near)
    if relaxed_limits:
        yield from _check_least_relaxation(position, near, relaxed_limits)


def resource_limits(position: PublishedPosition) -> Iterator[ResourceLimit]:
    rates = RampRates(position.fleet)
    yield from capacity_limits.operating_limits(position)
    yield from capacity_limits.economic_limits(position)
    yield from capacity_limits.mileage_limits(position)
    yield from corrective.corrective_limits(position, rates)
    yield from ramp_limits.ten_minute_limits(position, rates)
    yield from ramp_limits.imbalance_ramp_limits(position, rates)
    yield from ramp_limits.online_ramps(position, rates)
    yield from ramp_limits.startup_ramps(position, rates)
    yield from ramp_limits.shutdown_ramps(position, rates)
    yield from ramp_limits.offline_ramps(position, rates)
    yield from ramp_limits.hourly_blocks(position)
    yield from ramp_limits.linear_pieces(position, rates)
    yield from energy_limits.charge_balance(position)
    yield from energy_limits.charge_limits(position)
    yield from energy_limits.envelopes(position)
    yield from energy_limits.daily_limits(position)


def _check_bounds(position: PublishedPosition) -> Findings:
    for name, variable in position.variables.items():
        outside = np.maximum(variable.value - variable.upper, variable.lower - variable.value)
        rule = BOUND_RULES.get(name, f"{name} exceeds what it offers and may sell")
        yield from position.fleet.result.cells.above(rule, outside)


def _check_standby(position: PublishedPosition) -> Findings:
    fleet, result = position.fleet, position.fleet.result
    labels = result["schedules"].assign(named=result["schedules"]["standby_configuration"].notna())
    named = laid(labels, "resource", fleet.day.resources, "named", result.length, 0) > 0
    valid = position.offers.could_start & (fleet.standby >= 0) & (fleet.standby == result.standby_configuration)
    yield from result.cells.where("it could not start into its standby configuration", named & ~valid)


def _check_least_relaxation(
    position: PublishedPosition, near: Neighbourhood, relaxed_limits: list[ResourceLimit]
) -> Findings:
    """No other schedule needs less relaxation in total, unless it cuts a self-schedule further."""
    cost = near.by_column({})
    for limit in relaxed_limits:
        cells = np.flatnonzero(limit.breach > MW_TOLERANCE)
        cost += np.sign(limit.excess.value.ravel()[cells]) @ near.rows_of(limit.excess, cells)
    near.add(ResourceLimit("", position[CUT] - position.fleet.cut_mw, position.fleet.on, equation=True))
    rule = "a limit is relaxed by more than its data force"
    yield from position.fleet.result.cells.above(rule, near.best_gain(cost), "MW", RELAXATION_TOLERANCE)


def check_spanning(fleet: PublishedFleet) -> Findings:
    """Only a short-start unit that could be off in this interval may sell IRD across minimum load (η = 1)."""
    quick = fleet.timed("start_minutes") <= fleet.day.settings.resources.short_start_minutes
    served = ~(fleet.minutes_since_start < fleet.standing("min_up_minutes"))
    free = fleet.committable & ~fleet.staged & ~fleet.self_committed
    allowed = fleet.on & fleet.was_on & quick & served & free
    spans = fleet.result.scheduled("spans_min_load") == 1
    yield from fleet.result.cells.where("IRD may not span minimum load here", spans & ~allowed)


def check_soc_column(fleet: PublishedFleet) -> Findings:
    given = ~np.isnan(fleet.result.scheduled("soc_mwh"))
    yield from fleet.result.cells.where("only storage has a state of charge, and always", given != fleet.storage)
