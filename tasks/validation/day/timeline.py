"""Rows with spans, sampled on a grid of intervals as keys × intervals arrays."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from dayahead.schemas.horizon import Horizon, local_instant
from dayahead.schemas.terms import Flags, Floats, Ints

NO_ROW = -1
WHOLE = 1 - 1e-9  # a share of an interval that counts as all of it


def microseconds(times: "pd.Series[pd.Timestamp] | pd.DatetimeIndex") -> Ints:
    """On the clock of their own zone. A blank is the least integer."""
    clock = cast(Any, times.array).tz_localize(None)
    return np.asarray(clock, dtype="datetime64[us]").view(np.int64)


def positions_within(counts: Ints) -> Ints:
    """0, 1, … counts[0] − 1, then 0, 1, … counts[1] − 1, and so on."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


@dataclass(frozen=True)
class _Pieces:
    """Each overlap of a dated row with an interval."""

    row: Ints
    interval: Ints
    share: Floats  # of the interval
    at_start: Flags

    @classmethod
    def cut(cls, rows: pd.DataFrame, grid: pd.DatetimeIndex) -> "_Pieces":
        start, dated = microseconds(rows["start"]), np.flatnonzero(~rows["start"].array.isna())
        dated = dated[np.argsort(start[dated], kind="stable")]  # a mean's rounding follows the order of its terms
        start, end, edges = start[dated], microseconds(rows["end"])[dated], microseconds(grid)
        first = np.maximum(np.searchsorted(edges, start, side="right") - 1, 0)
        stop = np.minimum(np.searchsorted(edges, end, side="left"), len(edges) - 1)
        counts = np.maximum(stop - first, 0)
        owner = np.repeat(np.arange(len(dated)), counts)
        interval = first[owner] + positions_within(counts)
        opens, closes = edges[interval], edges[interval + 1]
        overlap = np.minimum(end[owner], closes) - np.maximum(start[owner], opens)
        return cls(dated[owner], interval, overlap / (closes - opens), start[owner] <= opens)

    def where(self, keep: Flags) -> "_Pieces":
        return _Pieces(self.row[keep], self.interval[keep], self.share[keep], self.at_start[keep])


class RowsInForce:
    """Which rows are in force for each key in each interval. Rows of one key must not overlap.

    With `repeats`, an extension hour in which a key has no row takes the rows of that local hour on the trading day.
    With `heeds_ends`, a row whose own span ends on an extension day is not repeated on that day, as in older results.
    """

    def __init__(
        self,
        rows: pd.DataFrame,
        keys: Ints,
        key_count: int,
        horizon: Horizon,
        *,
        repeats: bool,
        heeds_ends: bool = False,
    ) -> None:
        self._keys = keys
        self._shape = (key_count, len(horizon))
        self._standing = np.full(key_count, NO_ROW)
        undated = np.flatnonzero(rows["start"].array.isna())
        self._standing[keys[undated]] = undated
        self._pieces = _Pieces.cut(rows, horizon.edges)
        if repeats and horizon.advisory.any() and len(self._pieces.row):
            self._repeat(rows, horizon, heeds_ends)

    def _repeat(self, rows: pd.DataFrame, horizon: Horizon, heeds_ends: bool) -> None:
        hours = pd.date_range(horizon.edges[0], horizon.edges[horizon.trading_intervals], freq="60min")
        hourly = _Pieces.cut(rows, hours)
        open_cells = ~self.touched()
        ends = microseconds(rows["end"])
        parts = [self._pieces]
        for interval in np.flatnonzero(horizon.advisory & open_cells.any(axis=0)).tolist():
            clock = horizon.local_starts[interval]
            source = local_instant(horizon.trading_day, horizon.timezone, dt.time(clock.hour))
            keep = hourly.interval == hours.searchsorted(source, side="right") - 1
            keep &= open_cells[self._keys[hourly.row], interval]
            if heeds_ends:
                midnight = horizon.starts[horizon.day_number == horizon.day_number[interval]][:1]
                keep &= ends[hourly.row] <= microseconds(midnight)[0]
            copied = hourly.where(keep)
            parts.append(_Pieces(copied.row, np.full(len(copied.row), interval), copied.share, copied.at_start))
        self._pieces = _Pieces(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def _total(self, weights: Floats) -> Floats:
        cells = self._keys[self._pieces.row] * self._shape[1] + self._pieces.interval
        totals = np.bincount(cells, weights, minlength=self._shape[0] * self._shape[1])
        return np.asarray(totals, dtype=float).reshape(self._shape)

    def covered(self) -> Floats:
        """The share of each interval for which some row is in force."""
        return np.where(self._standing[:, None] == NO_ROW, self._total(self._pieces.share), 1.0)

    def touched(self) -> Flags:
        return self.covered() > 0

    def row_at_start(self) -> Ints:
        """The position of the row in force at each interval's start, or NO_ROW."""
        found = np.repeat(self._standing[:, None], self._shape[1], axis=1)
        opening = self._pieces.where(self._pieces.at_start)
        found[self._keys[opening.row], opening.interval] = opening.row
        return found

    def at_start(self, values: Floats, otherwise: Floats | float) -> Floats:
        """The value in force at each interval's start; `otherwise`, for each key, where no row is."""
        found = self.row_at_start()
        return np.where(found == NO_ROW, np.reshape(otherwise, (-1, 1)), np.append(values, np.nan)[found])

    def mean(self, values: Floats, otherwise: Floats | float) -> Floats:
        """The time-weighted mean, with `otherwise` while no row is in force. Time at a blank value is left out."""
        pieces = self._pieces
        given = ~np.isnan(values[pieces.row])
        standing = np.where(self._standing == NO_ROW, otherwise, np.append(values, np.nan)[self._standing])[:, None]
        dated = self._total(pieces.share)
        rest = np.where((dated >= WHOLE) | np.isnan(standing), 0.0, 1 - dated)
        total = self._total(np.where(given, pieces.share * values[pieces.row], 0.0)) + rest * np.nan_to_num(standing)
        weight = self._total(pieces.share * given) + rest
        mean = np.divide(total, weight, out=np.full(self._shape, np.nan), where=weight > 0)
        # A mean of equal values must be that value, or a minimum could end up above its maximum.
        opening = self.at_start(values, otherwise)
        return np.where(np.isclose(mean, opening, rtol=1e-13, atol=0), opening, mean)
