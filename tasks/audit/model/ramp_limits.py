"""Ramps shared by energy and reserves: the paper's 3.10 and 3.11, and hourly blocks."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add

import numpy as np

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import DOWNWARD_PRODUCTS, UPWARD_CASCADE, UPWARD_PRODUCTS, Floats
from dayahead.tasks.audit.model.arrays import filled
from dayahead.tasks.audit.model.linear import Linear, ResourceLimit
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.ramp_rates import DOWN, UP, RampRates

SHARE_SETTING = {
    "reg_up": "regulation", "reg_down": "regulation", "spin": "spin", "non_spin": "non_spin",
    "imbalance_up": "imbalance", "imbalance_down": "imbalance",
}  # fmt: skip


def _share(day: MarketDay, product: str) -> Floats:
    """Its α, β, γ or δ, by interval."""
    rules, minutes = day.settings.resources, day.settings.design.imbalance_minutes
    if minutes is not None and SHARE_SETTING[product] == "imbalance":
        return np.asarray(day.horizon.minutes / minutes)
    today, later = (getattr(given, SHARE_SETTING[product]) for given in (rules.ramp_share, rules.extension_ramp_share))
    stated = np.array([today, later], dtype=float)[day.horizon.advisory.astype(int)]
    return filled(stated, np.minimum(1, rules.ancillary_minutes / day.horizon.minutes))


def _weighted(position: PublishedPosition, products: Sequence[str]) -> Linear:
    """The awards of each interval, each times its share."""
    return reduce(add, (position[product] * _share(position.fleet.day, product) for product in products))


def _across(position: PublishedPosition, services: Sequence[str], imbalance: str) -> Linear:
    """What awards take of the ramp into each interval: the services on average, and imbalance reserve whole."""
    means = (_mean(position, product) * _share(position.fleet.day, product) for product in services)
    return sum(means, _weighted(position, [imbalance]))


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


def imbalance_ramp_limits(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """IRU ≤ RRU(EN) and IRD ≤ RRD(EN) in `imbalance_minutes`, and offline IRU ≤ LOL + RRU(LOL, those − SUT)."""
    fleet, minutes = position.fleet, position.fleet.day.settings.design.imbalance_minutes
    if minutes is None:
        return
    for way, product in ((UP, "imbalance_up"), (DOWN, "imbalance_down")):
        within = position[product] <= rates.reach(way, position.injection, minutes)
        yield ResourceLimit(f"{product} exceeds {minutes:g} minutes of ramp", within, fleet.on, key="imbalance_ramp")
    left = np.maximum(0, minutes - fleet.timed("start_minutes", np.inf))
    within = position["imbalance_up"] <= fleet.lol + rates.distance(UP, fleet.lol, left)
    yield ResourceLimit("offline imbalance_up exceeds what a start reaches", within, ~fleet.on, key="imbalance_ramp")


def online_ramps(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """ΔEN + mean(α·RU + β·SR + γ·NR) + δ·IRU ≤ RRU(EN before, T), and −ΔEN + α·mean(RD) + δ·IRD ≤ RRD(EN before, T)."""
    fleet = position.fleet
    initial = fleet.sign * fleet.standing("initial_mw")
    staying = fleet.on & fleet.was_on
    staying[:, :1] &= ~np.isnan(initial)
    before = position.injection.earlier(filled(initial, 0))
    rise = position.injection - before
    gap_up, gap_down = position.offers.stages.range_gaps()
    up = rise + _across(position, UPWARD_CASCADE, "imbalance_up") <= rates.reach(UP, before, rates.minutes) + gap_up
    yield ResourceLimit("energy and awards exceed the ramp up", up, staying, "ramp_up", key="ramp_up")
    needed_down = _across(position, ["reg_down"], "imbalance_down") - rise
    down = needed_down <= rates.reach(DOWN, before, rates.minutes) + gap_down
    yield ResourceLimit("energy and awards exceed the ramp down", down, staying, "ramp_down", key="ramp_down")


def startup_ramps(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """EN + α·RU + β·SR + γ·NR + δ·IRU ≤ `startup_limit_mw`, or LOL + RRU(LOL, T/2)."""
    fleet = position.fleet
    level = filled(fleet.standing("startup_limit_mw"), fleet.lol + rates.distance(UP, fleet.lol, rates.minutes / 2))
    awards = _weighted(position, UPWARD_PRODUCTS)
    rule = "above its start-up level"
    yield ResourceLimit(rule, position.output + awards <= level, fleet.starting, "startup_limit", key="startup")


def shutdown_ramps(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """EN + α·RD + δ·IRD ≤ the shutdown level in the last online interval. A stated one also caps EN + upward awards."""
    fleet = position.fleet
    last = np.roll(fleet.stopped, -1, axis=1)
    last[:, -1] = False
    needed = position.output + _weighted(position, DOWNWARD_PRODUCTS)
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
    downward = sum(fleet.initial_award_mw(product) * _share(fleet.day, product) for product in DOWNWARD_PRODUCTS)
    with_downward = output + downward - rates.shutdown_level(lol, first)
    with_upward = output + fleet.initial_award_mw(*UPWARD_PRODUCTS) - fleet.standing("shutdown_limit_mw", np.inf)
    return np.asarray(np.maximum(with_downward, with_upward))


def offline_ramps(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """NR ≤ LOL + RRU(LOL, 10 − SUT), and γ·mean(NR) + δ·IRU ≤ LOL + RRU(LOL, T − SUT)."""
    fleet, rules = position.fleet, position.fleet.day.settings.resources
    notice = fleet.timed("start_minutes", np.inf)
    ready = position.offers.could_start & (notice <= max(rules.short_start_minutes, rules.ancillary_minutes))

    def reached(minutes: Floats | float) -> Floats:
        return fleet.lol + rates.distance(UP, fleet.lol, np.maximum(0, minutes - notice))

    in_ten_minutes = position["non_spin"] <= reached(rules.ancillary_minutes)
    yield ResourceLimit("offline non-spin exceeds what a start reaches", in_ten_minutes, ready)
    ramp, share = reached(rates.minutes), _share(fleet.day, "non_spin")
    shared = _across(position, ["non_spin"], "imbalance_up")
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
