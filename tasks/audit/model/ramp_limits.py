"""Ramps shared by energy and reserves: the paper's 3.10 and 3.11, and hourly blocks."""

from collections.abc import Iterator

import numpy as np

from dayahead.schemas.terms import UPWARD_CASCADE, UPWARD_PRODUCTS, Floats
from dayahead.tasks.audit.model.arrays import filled
from dayahead.tasks.audit.model.linear import Linear, ResourceLimit
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.ramp_rates import DOWN, UP, RampRates


def _contingency_share(rates: RampRates) -> Floats:
    """β and γ."""
    day = rates.fleet.day
    return np.minimum(1, day.settings.resources.ancillary_minutes / day.horizon.minutes)


def _mean(position: PublishedPosition, product: str) -> Linear:
    """Over this interval and the one before, which for the first is the initial award."""
    before = position.fleet.initial_award_mw(product)
    return (position[product] + position[product].earlier(before)) * 0.5


def ten_minute_limits(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """RU + SR + NR ≤ RRU(EN, 10) and RD ≤ RRD(EN, 10)."""
    on, minutes = position.fleet.on, position.fleet.day.settings.resources.ancillary_minutes
    up, down = (rates.reach(way, position.injection, minutes) for way in (UP, DOWN))
    rule = "upward services exceed the ten-minute ramp"
    yield ResourceLimit(rule, position.total(*UPWARD_CASCADE) <= up, on, key="ten_minute")
    yield ResourceLimit(
        "regulation down exceeds the ten-minute ramp", position["reg_down"] <= down, on, key="ten_minute"
    )


def online_ramps(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """ΔEN + mean(RU + β·SR + γ·NR) + IRU ≤ RRU(EN before, T), and −ΔEN + mean(RD) + IRD ≤ RRD(EN before, T)."""
    fleet = position.fleet
    initial = fleet.sign * fleet.standing("initial_mw")
    staying = fleet.on & fleet.was_on
    staying[:, :1] &= ~np.isnan(initial)
    before = position.injection.earlier(filled(initial, 0))
    rise = position.injection - before
    gap_up, gap_down = position.offers.stages.range_gaps()
    contingency = _mean(position, "spin") + _mean(position, "non_spin")
    services = _mean(position, "reg_up") + contingency * _contingency_share(rates)
    up = rise + services + position["imbalance_up"] <= rates.reach(UP, before, rates.minutes) + gap_up
    yield ResourceLimit("energy and awards exceed the ramp up", up, staying, "ramp_up", key="ramp_up")
    needed_down = _mean(position, "reg_down") + position["imbalance_down"] - rise
    down = needed_down <= rates.reach(DOWN, before, rates.minutes) + gap_down
    yield ResourceLimit("energy and awards exceed the ramp down", down, staying, "ramp_down", key="ramp_down")


def startup_ramps(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """EN + RU + β·SR + γ·NR + IRU ≤ `startup_limit_mw`, or LOL + RRU(LOL, T/2)."""
    fleet = position.fleet
    level = filled(fleet.standing("startup_limit_mw"), fleet.lol + rates.distance(UP, fleet.lol, rates.minutes / 2))
    awards = position.total("reg_up", "imbalance_up") + position.total("spin", "non_spin") * _contingency_share(rates)
    rule = "above its start-up level"
    yield ResourceLimit(rule, position.output + awards <= level, fleet.starting, "startup_limit", key="startup")


def shutdown_ramps(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """EN + RD + IRD ≤ the shutdown level in the last online interval. A stated limit also caps EN + upward awards."""
    fleet = position.fleet
    last = np.roll(fleet.stopped, -1, axis=1)
    last[:, -1] = False
    needed = position.output + position.total("reg_down", "imbalance_down")
    rule = "above its shutdown level"
    yield ResourceLimit(rule, needed <= rates.shutdown_level(fleet.lol), last, "shutdown_limit", key="shutdown")
    highest = position.output + position.total(*UPWARD_PRODUCTS)
    capped = highest <= fleet.standing("shutdown_limit_mw", np.inf)
    yield ResourceLimit("energy and awards exceed its shutdown limit", capped, last, "shutdown_limit", key="shutdown")

    too_high = Linear(initially_above_shutdown_mw(rates))
    at_once = fleet.stopped & (fleet.begins == 0)
    yield ResourceLimit(
        "off at once from above its shutdown level", too_high, at_once, "shutdown_limit", key="shutdown"
    )


def initially_above_shutdown_mw(rates: RampRates) -> Floats:
    """By how much the initial output and awards break the rules of a last online interval."""
    fleet, first = rates.fleet, rates.fleet.initial_configuration
    lol = np.fmax(fleet.day.availability("min_mw"), fleet.configured("min_mw", first))
    output = fleet.standing("initial_mw", -np.inf)
    with_downward = output + fleet.initial_award_mw("reg_down", "imbalance_down") - rates.shutdown_level(lol, first)
    with_upward = output + fleet.initial_award_mw(*UPWARD_PRODUCTS) - fleet.standing("shutdown_limit_mw", np.inf)
    return np.maximum(with_downward, with_upward)


def offline_ramps(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """NR ≤ LOL + RRU(LOL, 10 − SUT), and γ·mean(NR) + IRU ≤ LOL + RRU(LOL, T − SUT)."""
    fleet, rules = position.fleet, position.fleet.day.settings.resources
    notice = fleet.standing("start_minutes", np.inf)
    ready = position.offers.could_start & (notice <= max(rules.short_start_minutes, rules.ancillary_minutes))

    def reached(minutes: Floats | float) -> Floats:
        return fleet.lol + rates.distance(UP, fleet.lol, np.maximum(0, minutes - notice))

    in_ten_minutes = position["non_spin"] <= reached(rules.ancillary_minutes)
    yield ResourceLimit("offline non-spin exceeds what a start reaches", in_ten_minutes, ready)
    ramp, share = reached(rates.minutes), _contingency_share(rates)
    shared = _mean(position, "non_spin") * share + position["imbalance_up"]
    # Yesterday's award can't be taken back, so it may leave no ramp, but breaks no rule.
    ramp[:, :1] = np.maximum(ramp[:, :1], share[0] * fleet.initial_award_mw("non_spin") / 2)
    yield ResourceLimit("offline reserves exceed what a start reaches", shared <= ramp, ready)


def hourly_blocks(position: PublishedPosition) -> Iterator[ResourceLimit]:
    """Energy and status are equal within a clock hour."""
    fleet = position.fleet
    within = fleet.hourly & (np.diff(fleet.day.horizon.hour_number, prepend=-1) == 0)
    change = position.injection - position.injection.earlier()
    yield ResourceLimit("an hourly schedule changes within the hour", change, within, "hourly", equation=True)
    switched = Linear((fleet.on != fleet.was_on).astype(float))
    unlisted = fleet.result.relaxed("hourly") == 0
    yield ResourceLimit("an hourly status changes within the hour", switched, within & unlisted, unit="start or stop")


def linear_pieces(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """Always met. They keep the search for a better schedule on the piece of a ramp curve where it is linear."""
    if rates.curves:
        bottom, top = rates.linear_piece(position.injection.value)
        curved = position.fleet.listed_in("ramp_rates")
        yield ResourceLimit("below its piece of the ramp curve", position.injection >= bottom, curved)
        yield ResourceLimit("above its piece of the ramp curve", position.injection <= top, curved)
