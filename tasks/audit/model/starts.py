"""What a start costs, and the time from which its notice counts."""

import datetime as dt

import numpy as np

from dayahead.schemas.horizon import local_instant
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.audit.model.arrays import numbers, positions
from dayahead.tasks.audit.model.fleet import PublishedFleet


def start_costs(fleet: PublishedFleet) -> Floats:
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


def binding_starts(fleet: PublishedFleet) -> Flags:
    """Where a start would bind."""
    too_late_tomorrow = fleet.begins - fleet.timed("start_minutes") < publication_minutes(fleet.day, days_before=0)
    return ~fleet.day.horizon.advisory | fleet.bound_start | too_late_tomorrow


def publication_minutes(day: MarketDay, days_before: int) -> float:
    """The publication time so many days before the trading day, in minutes from the horizon's start."""
    date = day.horizon.trading_day - dt.timedelta(days=days_before)
    published = local_instant(date, day.settings.timezone, day.settings.horizon.publication_time)
    return (published - day.horizon.edges[0]).total_seconds() / 60
