"""Why a generator is on or off, and what each stretch is worth to it."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from dayahead.schemas.terms import CAPACITY_PRODUCTS, PRODUCTS, Flags, Floats
from dayahead.tasks.audit.model.ramp_limits import initially_above_shutdown_mw
from dayahead.tasks.audit.model.ramp_rates import RampRates
from dayahead.tasks.audit.model.starts import publication_minutes, start_costs
from dayahead.tasks.publishing.explain.dispatch import Words, first_that_holds
from dayahead.tasks.publishing.explain.limits import TIGHT
from dayahead.tasks.publishing.explain.sections import Section
from dayahead.tasks.publishing.explain.stored import Stored, matching

CHOSEN_ON, CHOSEN_OFF = "on: the market's choice", "off: the market's choice"
TOO_HIGH = "on: its initial output is above its shutdown level"
TOO_HIGH_WITH_AWARDS = "on: its initial output and awards are above its shutdown level"
REMARK = (
    "Margin is revenue at these prices less final energy, minimum-load and reserve bids, before any start. For a unit "
    "that is off it is the most that energy alone would earn in any one run, ramps and minimum times aside. The market "
    "minimises total cost within its gap, so it can commit a unit that loses money, or leave off one whose start "
    "would bring these prices down."
)


def stretches(keys: Sequence[object]) -> Iterator[tuple[int, int]]:
    """The first interval and the end of each run of equal keys."""
    first = 0
    for _, run in groupby(keys):
        end = first + len(list(run))
        yield first, end
        first = end


def commitment(stored: Stored, member: int) -> Section:
    reasons, online = status_reasons(stored)[member], stored.published.online[member]
    margin = np.where(online, _earned(stored)[member], _could_earn(stored, member))
    start_cost = start_costs(stored.fleet)[member] + _entry_cost(stored, member)
    rows = []
    for first, end in stretches(list(zip(reasons, stored.horizon.advisory, strict=True))):
        worth, start = np.nan, np.nan
        if online[first]:
            worth = margin[first:end].sum()
            start = start_cost[first] if stored.fleet.starting[member, first] else np.nan
        elif reasons[first] == CHOSEN_OFF:
            begins, worth = _best_run(margin[first:end])
            start = start_cost[first + begins]
        rows.append((stored.clock.span(first, end), reasons[first], worth, start))
    return Section("Commitment", pd.DataFrame(rows, columns=["time", "why", "margin $", "start cost $"]), REMARK)


def status_reasons(stored: Stored) -> Words:
    fleet, on = stored.fleet, stored.published.online
    notice_ends = publication_minutes(fleet.day, days_before=1) + fleet.timed("start_minutes")
    holds_awards = fleet.initial_award_mw(*CAPACITY_PRODUCTS) > 0
    cases: list[tuple[Flags, Words | str]] = [
        (fleet.outage, "off: on outage"),
        (stored.published.scheduled("ruc_committed") > 0, "off in the IFM, and on by RUC"),
        (on & (fleet.standing("must_run") > 0), "on: must-run"),
        (on & (fleet.self_schedule_mw > 0), "on: self-scheduled"),
        (on & fleet.self_committed, "on: its status is set to on"),
        (on & fleet.bound_start, "on: an earlier run bound this start"),
        (on & _needed_for_online_capacity(stored), "on: needed for a minimum online capacity"),
        (on & ~fleet.starting & (fleet.minutes_since_start < fleet.standing("min_up_minutes")), "on: minimum up time"),
        (on & _too_high_to_stop(stored), np.where(holds_awards, TOO_HIGH_WITH_AWARDS, TOO_HIGH).astype(object)),
        (on, CHOSEN_ON),
        (fleet.stated_min_mw > fleet.top_mw, "off: its minimum is above its maximum"),
        (~fleet.stopped & (fleet.minutes_since_stop < fleet.standing("min_down_minutes")), "off: minimum down time"),
        (~fleet.was_on & (fleet.begins < notice_ends), "off: too little notice to start"),
    ]
    return first_that_holds(cases, CHOSEN_OFF)


def _entry_cost(stored: Stored, member: int) -> Floats:
    """What a start costs a multi-stage generator on top: the transition that it made, or else the cheapest."""
    name = stored.submitted.resources[member]
    listed, made = (
        moves[moves["from_configuration"].isna()]
        for moves in (
            matching(stored.published.day["transitions"], resource=name),
            stored.rows("transitions", resource=name),
        )
    )
    cost = np.full(len(stored.horizon), min(listed["cost"], default=0.0), dtype=float)
    cost[made["interval"]] = made["cost"]
    return cost


def _too_high_to_stop(stored: Stored) -> Flags:
    fleet = stored.fleet
    above = initially_above_shutdown_mw(RampRates(fleet)) > TIGHT
    return np.asarray(above & fleet.initially_on & (fleet.begins == 0))


def _needed_for_online_capacity(stored: Stored) -> Flags:
    """Without this unit, a minimum online capacity would not be met."""
    day, online = stored.submitted, stored.published.online
    needed = np.zeros_like(online)
    for group, members in day["online_members"].groupby("group"):
        rows = day.resources.get_indexer(pd.Index(members["resource"]))
        counted_mw = members["weight"].to_numpy()[:, None] * (stored.fleet.uol * online)[rows]
        floors = matching(day["online_capacity"], group=group).set_index("interval")["min_mw"]
        floor_mw = floors.reindex(range(len(day.horizon))).to_numpy()
        needed[rows] |= counted_mw.sum(axis=0) - counted_mw < floor_mw - TIGHT
    return needed


def _earned(stored: Stored) -> Floats:
    """$ in each interval."""
    scheduled = stored.published.scheduled
    reserves = sum(scheduled(f"{product}_mw") * scheduled(f"{product}_price") for product in PRODUCTS)
    costs = sum(scheduled(cost) for cost in ("energy_cost", "min_load_cost", "reserve_cost"))
    return np.asarray((scheduled("energy_mw") * stored.price + reserves) * stored.horizon.hours - costs)


def _could_earn(stored: Stored, member: int) -> Floats:
    """$ in each interval if it were online, at the best output of its best configuration."""
    day, price = stored.published.day, stored.price[member]
    name = day.resources[member]
    bids = matching(day["energy_bids"], resource=name)
    stages = matching(day["configurations"], resource=name)
    whole_plant = [(bids, -np.inf, np.inf, 0.0)]
    options = [
        (matching(bids, configuration=stage["configuration"]), stage["min_mw"], stage["max_mw"], stage["min_load_cost"])
        for stage in stages.to_dict("records")
    ]
    best = np.full(len(price), -np.inf)
    for steps, min_mw, max_mw, min_load_cost in options or whole_plant:
        lowest = np.fmax(day.availability("min_mw")[member], min_mw)
        highest = np.fmin(np.fmin(day.availability("max_mw"), day.availability("capacity_limit_mw"))[member], max_mw)
        rate = price * lowest - min_load_cost + _in_the_money(steps, price, lowest, highest)
        best = np.where(lowest <= highest, np.maximum(best, rate), best)
    return np.asarray((best - day.availability("min_load_cost")[member]) * stored.horizon.hours)


def _in_the_money(steps: pd.DataFrame, price: Floats, lowest: Floats, highest: Floats) -> Floats:
    """$/h from the steps of a bid that lie below the price."""
    interval = steps["interval"].to_numpy()
    bottom = steps.groupby("interval")["to_mw"].shift(fill_value=-np.inf)
    from_mw, to_mw = (np.clip(mw.to_numpy(), lowest[interval], highest[interval]) for mw in (bottom, steps["to_mw"]))
    gain = np.maximum(price[interval] - steps["price"].to_numpy(), 0) * (to_mw - from_mw)
    return np.bincount(interval, gain, len(price)).astype(float)


def _best_run(margin: Floats) -> tuple[int, float]:
    """Where the consecutive intervals with the largest sum begin, and that sum."""
    sums = [float(np.cumsum(margin[first:]).max()) for first in range(len(margin))]
    return int(np.argmax(sums)), max(sums)
