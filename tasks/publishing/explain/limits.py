"""Which of a resource's own limits stand in the way of more or less output."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from dayahead.schemas.terms import Flags
from dayahead.tasks.audit.model import capacity_limits, corrective, energy_limits, ramp_limits
from dayahead.tasks.audit.model.linear import ResourceLimit
from dayahead.tasks.audit.model.position import CLEARED, REST_OF_DAY, SOC, PublishedPosition
from dayahead.tasks.audit.model.ramp_rates import RampRates
from dayahead.tasks.publishing.clock import Clock

MORE, LESS = 1, -1
TIGHT = 1e-3  # MW or MWh

# By the key of the audit's rule.
WORDS = {
    "corrective": "room held for corrective capacity",
    "operating": "room held for its awards",
    "economic": "room held for its awards",
    "capacity": "capacity limit",
    "regulating": "regulating limit",
    "ten_minute": "ten-minute ramp behind its awards",
    "imbalance_ramp": "ramp behind its imbalance reserve",
    "lower_envelope": "lower envelope of its state of charge",
    "upper_envelope": "upper envelope of its state of charge",
    "ramp_up": "ramp up",
    "ramp_down": "ramp down",
    "startup": "start-up level",
    "shutdown": "shutdown level",
    "min_soc": "lowest state of charge",
    "max_soc": "highest state of charge",
    "final_soc": "final state of charge",
    "max_daily_energy": "daily energy limit",
    "min_daily_energy": "daily energy minimum",
}


def obstacles(position: PublishedPosition) -> dict[int, dict[str, Flags]]:
    """For more output and for less: each limit with no slack, and the resources × intervals that it holds back."""
    fleet = position.fleet
    found: dict[int, dict[str, Flags]] = {MORE: {}, LESS: {}}
    for limit in inequalities(position):
        tight = limit.where & (limit.excess.value > -TIGHT)
        for way, cells, suffix in _held_back(position, limit, tight):
            words = WORDS[limit.key] + suffix
            found[way][words] = cells | found[way].get(words, False)
    in_block = fleet.hourly & (fleet.day.horizon.minutes < 60)
    return {way: {**held, "hourly block": in_block} for way, held in found.items()}


def inequalities(position: PublishedPosition) -> Iterator[ResourceLimit]:
    rates = RampRates(position.fleet)
    limits = chain(
        energy_limits.charge_limits(position),
        energy_limits.envelopes(position),
        capacity_limits.operating_limits(position),
        capacity_limits.economic_limits(position),
        corrective.corrective_limits(position, rates),
        ramp_limits.ten_minute_limits(position, rates),
        ramp_limits.imbalance_ramp_limits(position, rates),
        ramp_limits.online_ramps(position, rates),
        ramp_limits.startup_ramps(position, rates),
        ramp_limits.shutdown_ramps(position, rates),
        energy_limits.daily_limits(position),
    )
    return (limit for limit in limits if not limit.equation)


def _held_back(position: PublishedPosition, limit: ResourceLimit, tight: Flags) -> Iterator[tuple[int, Flags, str]]:
    horizon = position.fleet.day.horizon
    days, labels = horizon.day_number, Clock(horizon).labels
    for way in (MORE, LESS):
        yield way, tight & _pushes(limit, CLEARED, way), ""
        ahead = np.roll(tight & _pushes(limit, CLEARED, way, offset=-1), -1, axis=1)
        ahead[:, -1] = False
        yield way, ahead, " into the next interval"
        # More output now leaves less charge at every later time. The charge is that at an interval's end.
        binds = np.where(tight & _pushes(limit, SOC, -way), np.arange(len(days)), len(days))
        next_binding = np.minimum.accumulate(binds[:, ::-1], axis=1)[:, ::-1]
        yield way, binds < len(days), ""
        for interval in np.unique(binds[binds < len(days)]).tolist():
            yield way, (next_binding == interval) & (binds != interval), f", which it reaches at {labels[interval + 1]}"
        all_day = (tight & _pushes(limit, REST_OF_DAY, way))[:, np.searchsorted(days, days)]
        for day in np.unique(days).tolist():
            yield way, all_day & (days == day), f" up to {labels[np.searchsorted(days, day, side='right')]}"


def _pushes(limit: ResourceLimit, variable: str, way: int, offset: int = 0) -> Flags:
    """Whether moving the variable this way would break the limit, if it had no slack."""
    terms = [term for term in limit.excess.terms if (term.variable, term.offset) == (variable, offset)]
    return np.asarray(way * sum(term.coefficient for term in terms) > 0)
