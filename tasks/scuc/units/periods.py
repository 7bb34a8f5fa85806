"""The same resources on a grid of an hour or more: a small stand-in that guides the search, and proves nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.units.unit import (
    Commitment,
    Mask,
    Offer,
    OfferStep,
    Series,
    SpareEnergy,
    Stage,
    Timeline,
    Unit,
)


def tightest_intervals(units: Sequence[Unit], demand_mw: Floats, time: Timeline) -> Flags:
    """Those that an hour's mean would hide at most cost: with the highest net load, plus its rise into them.

    Net load is what is left to the committable units. No hour has more than one such interval, and a whole hour
    is never one.
    """
    supply = [unit.stages[0].high_mw for unit in units if unit.commitment is None and unit.sign > 0]
    net_mw = demand_mw - np.sum(supply, axis=0)
    stress_mw = np.where(np.array(time.minutes) < 60, net_mw + np.diff(net_mw, prepend=net_mw[0]), -np.inf)
    order = np.argsort(-stress_mw.round(6), kind="stable")
    first_of_hour = np.sort(np.unique(np.array(time.hour_number)[order], return_index=True)[1])
    return np.isin(time.intervals, order[first_of_hour[: tuning.TIGHT_INTERVALS]]) & np.isfinite(stress_mw)


class Periods:
    """Averages whatever varies within each period of some clock hours."""

    def __init__(self, timeline: Timeline, hours: int, apart: Flags | None = None) -> None:
        """The intervals that are `apart` are periods of their own."""
        hour, day = np.array(timeline.hour_number), np.array(timeline.day_number)
        in_day = (hour - hour[np.searchsorted(day, day)]) // hours
        begins = (np.diff(in_day, prepend=-1) != 0) | (np.diff(day, prepend=-1) != 0)
        if apart is not None:
            begins |= apart | np.roll(apart, 1)
        self.firsts, self.of_interval = np.flatnonzero(begins), np.cumsum(begins) - 1
        self.counts = np.diff(self.firsts, append=len(timeline.minutes))
        self.timeline = Timeline(
            begins=tuple(timeline.begins[t] for t in self.firsts),
            minutes=tuple(np.add.reduceat(timeline.minutes, self.firsts).tolist()),
            dispatch_minutes=tuple(timeline.minutes[t] for t in self.firsts),
            hour_number=tuple(timeline.hour_number[t] for t in self.firsts),
            day_number=tuple(timeline.day_number[t] for t in self.firsts),
        )

    def means(self, values: Floats) -> Floats:
        return np.array(self.mean(tuple(values)))

    def mean(self, series: Series) -> Series:
        # Rounded, so that a value which holds through the hour comes back as itself.
        return tuple((np.add.reduceat(series, self.firsts) / self.counts).round(9).tolist())

    def ever(self, mask: Mask) -> Mask:
        return tuple(np.logical_or.reduceat(mask, self.firsts).tolist())

    def unit(self, unit: Unit) -> Unit:
        curve = unit.ramp_curve
        stages = tuple(map(self._stage, unit.stages))
        if curve is not None:
            up, down = float(np.mean(curve.up_mw_per_min)), float(np.mean(curve.down_mw_per_min))
            stages = (replace(stages[0], ramp_up_mw_per_min=up, ramp_down_mw_per_min=down),)
        return replace(
            unit,
            stages=stages,
            commitment=None if unit.commitment is None else self._commitment(unit.commitment),
            available=self.ever(unit.available),
            cut_direction=tuple(np.sign(np.add.reduceat(unit.cut_direction, self.firsts)).tolist()),
            offers=tuple(map(self._offer, unit.offers)),
            reg_min_mw=self.mean(unit.reg_min_mw),
            reg_max_mw=self.mean(unit.reg_max_mw),
            ramp_curve=None,
            breaches=(),
            spare_mwh=unit.spare_mwh and SpareEnergy(*map(self.mean, unit.spare_mwh)),
        )

    def _offer(self, offer: Offer) -> Offer:
        """A step that is missing in part of a period begins at infinity, and so is missing in all of it."""
        steps = tuple(OfferStep(self.mean(step.from_mw), self.mean(step.price)) for step in offer.later_steps)
        return Offer(offer.product, self.mean(offer.price), self.mean(offer.most_mw), steps)

    def _stage(self, stage: Stage) -> Stage:
        levels = ("low_mw", "high_mw", "max_mw", "floor_mw", "ceiling_mw", "floor_cost", "min_load_cost")
        widths = tuple(map(self.mean, stage.widths_mw))
        prices = tuple(
            tuple(np.divide(self.mean(tuple(np.multiply(width, price))), np.maximum(mean, 1e-9)).round(6).tolist())
            for width, price, mean in zip(stage.widths_mw, stage.prices, widths, strict=True)
        )
        means = {level: self.mean(getattr(stage, level)) for level in levels}
        masks = {"usable": self.ever(stage.usable), "has_bid": self.ever(stage.has_bid)}
        return replace(stage, widths_mw=widths, prices=prices, **masks, **means)  # type: ignore[arg-type]

    def _commitment(self, rules: Commitment) -> Commitment:
        return replace(
            rules,
            must_be_on=self.ever(rules.must_be_on),
            self_committed=self.ever(rules.self_committed),
            holds_awards=(),
            may_start=self.ever(rules.may_start),
            start_minutes=tuple(np.maximum.reduceat(rules.start_minutes, self.firsts).tolist()),
            start_costs=tuple((minutes, self.mean(costs)) for minutes, costs in rules.start_costs),
        )
