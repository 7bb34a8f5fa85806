"""Limits on energy over time: the state of charge of storage, and daily limits."""

from collections.abc import Iterator

import numpy as np

from dayahead.schemas.terms import UPWARD_CASCADE, Flags, Floats
from dayahead.tasks.audit.model.arrays import filled
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.linear import Linear, ResourceLimit
from dayahead.tasks.audit.model.position import RESERVE_SO_FAR, REST_OF_DAY, SOC, PublishedPosition


def charge_balance(position: PublishedPosition) -> Iterator[ResourceLimit]:
    """SOC = SOC before − h·(discharge − efficiency·charge), never both at once."""
    fleet = position.fleet
    efficiency = fleet.standing("efficiency")
    charging = _charging(fleet)
    chooses = fleet.storage & ((efficiency < 1) | ~np.isnan(fleet.result.scheduled("charging")))
    yield ResourceLimit("discharges while marked as charging", position.output <= 0.0, chooses & charging)
    yield ResourceLimit("charges while marked as not charging", position.output >= 0.0, chooses & ~charging)
    initial = filled(fleet.standing("initial_soc_mwh"), fleet.standing("min_soc_mwh", 0))
    drawn = position.output * (fleet.day.horizon.hours * np.where(charging, efficiency, 1))
    unexplained = position[SOC] - position[SOC].earlier(initial) + drawn
    yield ResourceLimit(
        "the state of charge does not follow the schedule", unexplained, fleet.storage, None, "MWh", True
    )


def _charging(fleet: PublishedFleet) -> Flags:
    """As published, or else by the side of zero that it is on."""
    return filled(fleet.result.scheduled("charging"), (fleet.output_mw < 0) | (fleet.uel <= 0)) > 0


def charge_limits(position: PublishedPosition) -> Iterator[ResourceLimit]:
    """SOC − 1h·(RU + SR + NR) − h·IRU ≥ min_soc, and SOC + efficiency·(1h·RD + h·IRD) ≤ max_soc."""
    fleet, horizon = position.fleet, position.fleet.day.horizon
    backing = fleet.day.settings.resources.storage_backing_hours
    promised = position.total(*UPWARD_CASCADE) * backing + position["imbalance_up"] * horizon.hours
    empty = position[SOC] - promised >= fleet.standing("min_soc_mwh", 0)
    rule = "too little charge behind its schedule and awards"
    yield ResourceLimit(rule, empty, fleet.storage, "state_of_charge", "MWh", key="min_soc")
    room = (position["reg_down"] * backing + position["imbalance_down"] * horizon.hours) * fleet.standing("efficiency")
    full = position[SOC] + room <= fleet.standing("max_soc_mwh", np.inf)
    rule = "too little room behind its schedule and awards"
    yield ResourceLimit(rule, full, fleet.storage, "state_of_charge", "MWh", key="max_soc")
    at_midnight = fleet.storage & (np.arange(len(horizon)) == horizon.trading_intervals - 1)
    short = position[SOC] >= fleet.standing("final_soc_mwh", -np.inf)
    yield ResourceLimit(
        "ends the trading day below final_soc_mwh", short, at_midnight, "final_soc", "MWh", key="final_soc"
    )


def accumulating(total: Linear, mw: Linear, hours: Floats, where: Flags) -> ResourceLimit:
    """total = the total before + h·MW."""
    return ResourceLimit("its energy does not add up", total - total.earlier() - mw * hours, where, None, "MWh", True)


def envelopes(position: PublishedPosition) -> Iterator[ResourceLimit]:
    """SOC − m·Σ h·IRU ≥ min_soc, and SOC + m·efficiency·Σ h·IRD ≤ max_soc, with sums over the horizon so far."""
    fleet, where = position.fleet, position.has_envelope
    if not where.any():
        return
    for product, name in RESERVE_SO_FAR.items():
        yield accumulating(position[name], position[product], fleet.day.horizon.hours, where)
    given, taken = (position[name] * fleet.day.settings.design.envelope_share for name in RESERVE_SO_FAR.values())
    empty = position[SOC] - given >= fleet.standing("min_soc_mwh", 0)
    yield ResourceLimit("below its lower envelope", empty, where, "state_of_charge", "MWh", key="lower_envelope")
    full = position[SOC] + taken * fleet.standing("efficiency") <= fleet.standing("max_soc_mwh", np.inf)
    yield ResourceLimit("above its upper envelope", full, where, "state_of_charge", "MWh", key="upper_envelope")


def daily_limits(position: PublishedPosition) -> Iterator[ResourceLimit]:
    """min ≤ Σ h·p ≤ max over each local day. A day that the horizon cuts short has no minimum."""
    day, horizon = position.fleet.day, position.fleet.day.horizon
    limited = position.energy_limited
    day_goes_on = np.diff(horizon.day_number, append=-1) == 0
    rest = position[REST_OF_DAY]
    unexplained = rest - position.output * horizon.hours - rest.later() * day_goes_on
    yield ResourceLimit("the day's energy does not add up", unexplained, limited, None, "MWh", True)

    first = limited & (np.diff(horizon.day_number, prepend=-1) != 0)
    over = rest <= filled(day.availability("max_daily_mwh"), np.inf)
    yield ResourceLimit("above its daily energy limit", over, first, "max_daily_energy", "MWh", key="max_daily_energy")
    under = rest >= filled(day.availability("min_daily_mwh"), -np.inf)
    rule = "below its daily energy minimum"
    yield ResourceLimit(rule, under, first, "min_daily_energy", "MWh", key="min_daily_energy")
