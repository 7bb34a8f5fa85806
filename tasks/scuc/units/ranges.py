"""A resource's operating and economic ranges, and the bid segments within them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Flags, Floats


@dataclass(frozen=True, eq=False)
class Staircase:
    """A bid as segments × intervals. Unused places repeat the last `to_mw`, and an interval with no bid is NaN."""

    to_mw: Floats
    price: Floats

    @property
    def given(self) -> Flags:
        return np.asarray(~np.isnan(self.to_mw[0]))


def staircases(bids: pd.DataFrame, intervals: int) -> dict[tuple[str, str], Staircase]:
    """By resource and configuration, which is empty for a plain resource."""
    interval, to_mw, price = (bids[column].to_numpy() for column in ("interval", "to_mw", "price"))
    found = {}
    for key, rows in bids.groupby([bids["resource"], bids["configuration"].fillna("")]).indices.items():
        ordered = np.asarray(rows)[np.lexsort((to_mw[rows], interval[rows]))]
        times = interval[ordered]
        step = np.arange(len(times)) - np.searchsorted(times, times)
        tops, prices = np.full((step.max() + 1, intervals), np.nan), np.zeros((step.max() + 1, intervals))
        tops[step, times], prices[step, times] = to_mw[ordered], price[ordered]
        found[key] = Staircase(np.fmax.accumulate(tops, axis=0), prices)
    return found  # type: ignore[return-value]


def no_bid(intervals: int) -> Staircase:
    return Staircase(np.full((1, intervals), np.nan), np.zeros((1, intervals)))


def reaching_zero(bid: Staircase) -> Staircase:
    """Storage may always rest, so a bid that only charges holds its last price up to zero."""
    last = bid.to_mw == bid.to_mw[-1]
    return Staircase(np.where(last, np.maximum(bid.to_mw, 0), bid.to_mw), bid.price)


@dataclass(frozen=True, eq=False)
class EconomicRange:
    floor_mw: Floats
    ceiling_mw: Floats
    widths_mw: Floats  # segments × intervals
    prices: Floats
    floor_cost: Floats


def economic_range(bid: Staircase, low: Floats, high: Floats, self_schedule: Floats, storage: bool) -> EconomicRange:
    """LEL = max(LOL, self-schedule), and UEL = min(UOL, last to_mw). A duty to charge is a UEL instead."""
    charging_duty = self_schedule < 0
    floor = np.where(charging_duty, low, np.fmax(low, self_schedule))
    top = np.fmin(np.where(charging_duty, np.fmin(self_schedule, high), high), bid.to_mw[-1])
    # Where output rests with no segment cleared, and so where cost counts from.
    rest = np.where(charging_duty, np.fmin(self_schedule, high), np.fmax(floor, np.clip(0, low, high)))
    rest = rest if storage else floor
    floor = np.where(bid.given, np.minimum(floor, rest), rest)
    ceiling = np.where(bid.given, np.maximum(floor, top), rest)

    tops = np.clip(np.nan_to_num(bid.to_mw), floor, ceiling)
    widths = np.diff(tops, axis=0, prepend=floor[None])
    below_rest = np.diff(np.minimum(tops, rest), axis=0, prepend=floor[None])
    used = (widths > 0).any(axis=1)
    prices = np.where(widths > 0, bid.price, 0.0)
    return EconomicRange(floor, ceiling, widths[used], prices[used], -(below_rest * prices).sum(axis=0))
