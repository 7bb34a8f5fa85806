"""A few intervals of a whole day's model: the past is fixed, and the future is out of sight."""

import copy
from dataclasses import dataclass, replace
from math import inf

import numpy as np
from scipy.sparse import csr_array

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.system.rows import Columns, Rows
from dayahead.tasks.scuc.units.unit import Unit

SPARE_INTERVALS = 2  # a row may reach one interval ahead, and a stop takes one
CHARGE_PRICE = 1e-5  # $/MWh: otherwise the relaxation is as glad to charge and discharge at once, and needs a search


@dataclass(frozen=True)
class Window:
    """It decides the intervals from `first` up to `kept`, and looks on up to `end`."""

    first: int
    kept: int
    end: int

    def shows(self, interval: Ints) -> Flags:
        return (self.first <= interval) & (interval < self.end)

    def keeps(self, interval: Ints) -> Flags:
        return (self.first <= interval) & (interval < self.kept)


def windows(intervals: int, step: int, look_ahead: int) -> list[Window]:
    return [
        Window(first, min(first + step, intervals), min(first + step + look_ahead, intervals))
        for first in range(0, intervals, step)
    ]


class FleetWindows:
    """Cuts a fleet's program down to one window after another.

    A resource's own rows run on beyond the window for as long as today's choices can break them. That tail holds no
    system row and no actual, and only makes sure that the resource has some way on: to a fixed stop, for instance.
    """

    def __init__(self, fleet: Fleet, measured: Flags) -> None:
        self._fleet = fleet
        matrix = fleet.program.matrix
        filled = np.diff(matrix.indptr) > 0
        self._rows, firsts = np.flatnonzero(filled), matrix.indptr[:-1][filled]
        self._row_interval = np.maximum.reduceat(fleet.interval[matrix.indices], firsts)  # the last that it touches
        self._row_member = fleet.member[matrix.indices[firsts]]
        self._tail = np.zeros(len(fleet.blocks))  # in intervals, from the last that is kept
        self._tail[: len(measured)] = [_tail_minutes(unit) / fleet.time.minutes[0] for unit in fleet.units]
        self._tail[np.flatnonzero(measured)] = 0
        self._commits = np.isin(np.arange(len(fleet.blocks)), fleet.member[fleet.family("online")])
        # A start pays for its whole minimum up time, though it sees the good of only a part.
        self._tail_cost = np.concatenate(
            [
                block.costs.get("min_load_cost", 0) + block.costs.get("start_cost", 0 * block.interval)
                for block in fleet.blocks
            ]
        ).clip(min=0)
        self._cost = fleet.program.cost.copy()
        self._cost[fleet.family("charge")] += CHARGE_PRICE * fleet.time.hours[0]
        self._charging = np.isin(np.arange(matrix.shape[1]), fleet.family("charging"))
        awards = np.concatenate([fleet.family("award"), fleet.family("offline_award")])
        self._is_award = np.isin(np.arange(matrix.shape[1]), awards)

    def cut(self, window: Window, past: Floats) -> Fleet:
        """The same columns, with those before the window at their values in `past` and those out of reach at zero."""
        fleet, whole = self._fleet, self._fleet.program
        reach = np.maximum(window.end, window.kept + np.ceil(self._tail))
        reach += SPARE_INTERVALS * (self._commits | (self._tail > 0))
        shown = window.shows(fleet.interval)
        in_tail = (fleet.interval >= window.end) & (fleet.interval < reach[fleet.member]) & ~self._is_award
        settled = np.where(fleet.interval < window.first, past, 0.0)
        rows = self._rows[(self._row_interval >= window.first) & (self._row_interval < reach[self._row_member])]
        view = copy.copy(fleet)
        view.program = replace(
            whole,
            cost=self._cost * shown + self._tail_cost * in_tail,
            lower=np.where(shown | in_tail, whole.lower, settled),
            upper=np.where(shown | in_tail, whole.upper, settled),
            integer=whole.integer & (shown | (in_tail & ~self._charging)),
            matrix=whole.matrix[rows],
            row_lower=whole.row_lower[rows],
            row_upper=whole.row_upper[rows],
        )
        return view


def _tail_minutes(unit: Unit) -> float:
    """Long enough to get from any state to any other."""
    if unit.storage is not None or unit.daily_mwh[0] != (-inf, inf):
        return inf
    rates = [rate for stage in unit.stages for rate in (stage.ramp_up_mw_per_min, stage.ramp_down_mw_per_min)]
    if unit.ramp_curve is not None:
        rates = [*unit.ramp_curve.up_mw_per_min, *unit.ramp_curve.down_mw_per_min]
    span_mw = max(max(stage.high_mw) for stage in unit.stages) - min(min(stage.low_mw) for stage in unit.stages)
    minutes = (span_mw / min(rates) if min(rates) > 0 else inf) + 60 * unit.hourly
    if unit.commitment is not None:
        minutes += unit.commitment.times.up_minutes + unit.commitment.times.down_minutes
        if unit.multi_stage:
            minutes += max(stage.times.up_minutes + stage.times.down_minutes for stage in unit.stages)
            minutes += max(move.minutes for move in unit.commitment.transitions)
    return minutes


def rows_within(rows: Rows, window: Window) -> Rows:
    """Those of the window's intervals, and those that hold over the whole day."""

    def kept(keys: list[ConstraintKey]) -> Ints:
        first, end = window.first, window.end
        wanted = [k for k, key in enumerate(keys) if first <= key.interval < end or key.side == "day"]
        return np.array(wanted, dtype=np.int64)

    own, here, columns = rows.columns, kept(rows.keys), kept(rows.columns.keys)
    return Rows(
        [rows.keys[k] for k in here],
        rows.on_fleet[here],
        csr_array(rows.on_own[here][:, columns]),
        rows.lower[here],
        rows.upper[here],
        rows.hours[here],
        Columns([own.keys[k] for k in columns], own.upper[columns], own.cost[columns], own.pricing_cost[columns]),
    )
