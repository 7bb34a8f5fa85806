"""Who is online: outages, self-commitment, minimum times, notice, and the table of starts."""

import datetime as dt

import numpy as np

from dayahead.schemas.horizon import local_instant
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.audit.findings import COST_TOLERANCE, MW_TOLERANCE, Findings
from dayahead.tasks.audit.model.arrays import laid, numbers, positions
from dayahead.tasks.audit.model.fleet import Fleet
from dayahead.tasks.audit.model.multi_stage import Stages


def check_status(fleet: Fleet) -> Findings:
    result = fleet.result
    yield from result.cells.where("online during an outage", result.online & fleet.outage)
    yield from result.cells.where("offline although it must be online", fleet.must_be_online & ~result.online)
    lowered = np.where(result.online, fleet.stated_min_mw - fleet.lol, 0)
    by_choice = (lowered > MW_TOLERANCE) & ~fleet.must_be_online
    yield from result.cells.where("committed with min_mw above max_mw", by_choice)
    rule = "min_mw is not lowered to max_mw by the listed amount"
    yield from result.cells.differ(rule, result.relaxed("min_mw"), lowered, "MW", MW_TOLERANCE)


def check_timing(fleet: Fleet, stages: Stages) -> Findings:
    """Each interval in breach of a rule on status is listed, and no other."""
    too_soon_off = ~fleet.on & (fleet.minutes_since_start < fleet.standing("min_up_minutes"))
    too_soon_on = fleet.on & (fleet.minutes_since_stop < fleet.standing("min_down_minutes"))
    notice_ends = _publication_minutes(fleet.day, days_before=1) + fleet.standing("start_minutes")
    unnoticed = fleet.starting & ~fleet.bound_start & (fleet.begins < notice_ends)
    breaches = {
        "min_up": ("the minimum up time is cut short", too_soon_off | stages.left_too_soon()),
        "min_down": ("the minimum down time is cut short", too_soon_on | stages.entered_too_soon()),
        "start_notice": ("starts with too little notice", unnoticed),
        "transition": ("the transition is not listed, or has too little time", stages.forbidden_moves()),
    }
    for kind, (rule, broken) in breaches.items():
        listed = fleet.result.relaxed(kind) > 0
        yield from fleet.result.cells.where(rule, broken & ~listed)
        yield from fleet.result.cells.where(f"a {kind} relaxation is listed but not needed", listed & ~broken)


def check_starts(fleet: Fleet) -> Findings:
    result, day = fleet.result, fleet.day
    cost = laid(result["starts"], "resource", day.resources, "cost", result.length)
    listed = ~np.isnan(cost)
    yield from result.cells.where("starts disagrees with online", listed != fleet.starting)
    yield from result.cells.differ("the start cost is not its bid", cost, start_costs(fleet), "$", COST_TOLERANCE)
    binding = laid(result["starts"], "resource", day.resources, "binding", result.length) > 0
    yield from result.cells.where("binding is wrong", listed & (binding != _binding(fleet)))


def start_costs(fleet: Fleet) -> Floats:
    """What a start in each interval would cost, after the time that the unit has been offline."""
    cost = fleet.day.availability("start_cost").copy()
    tiers = fleet.day["start_costs"].sort_values("offline_minutes")
    rank = tiers.groupby("resource").cumcount()
    for number in sorted(rank.unique()):
        tier = tiers[rank == number]
        resource = positions(fleet.day.resources, tier["resource"])
        passed = fleet.minutes_since_stop[resource] >= numbers(tier, "offline_minutes")[:, None]
        cost[resource] = np.where(passed | (number == 0), numbers(tier, "cost")[:, None], cost[resource])
    return cost


def _binding(fleet: Fleet) -> Flags:
    too_late_tomorrow = fleet.begins - fleet.standing("start_minutes") < _publication_minutes(fleet.day, days_before=0)
    return ~fleet.day.horizon.advisory | fleet.bound_start | too_late_tomorrow


def _publication_minutes(day: MarketDay, days_before: int) -> float:
    """From the horizon's start."""
    date = day.horizon.trading_day - dt.timedelta(days=days_before)
    published = local_instant(date, day.settings.timezone, day.settings.horizon.publication_time)
    return (published - day.horizon.edges[0]).total_seconds() / 60
