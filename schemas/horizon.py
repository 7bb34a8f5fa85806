"""The time grid: the trading day's intervals, then the extension days' hours."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.config.settings import Settings
from dayahead.schemas.terms import Flags, Floats, Ints


def local_instant(day: dt.date, timezone: str, time: dt.time = dt.time()) -> pd.Timestamp:
    """A local clock time as UTC: the first of a repeated one, and the next that exists after a skipped one."""
    naive = pd.Timestamp(dt.datetime.combine(day, time))
    return naive.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward").tz_convert("UTC").as_unit("us")


@dataclass(frozen=True, eq=False)
class Horizon:
    trading_day: dt.date
    timezone: str
    edges: pd.DatetimeIndex  # UTC: each interval's start, then the last one's end

    @classmethod
    def of(cls, trading_day: dt.date, settings: Settings) -> "Horizon":
        rules = settings.horizon
        first, midnight, last = (
            local_instant(trading_day + dt.timedelta(days=days), settings.timezone)
            for days in (0, 1, 1 + rules.extension_days)
        )
        trading = pd.date_range(first, midnight, freq=f"{rules.interval_minutes}min", inclusive="left")
        edges = trading.union(pd.date_range(midnight, last, freq="60min")).union(pd.DatetimeIndex([last]))
        if rules.hours is not None:
            edges = edges[edges <= first + pd.Timedelta(hours=rules.hours)]
        return cls(trading_day, settings.timezone, pd.DatetimeIndex(edges).as_unit("us"))

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def starts(self) -> pd.DatetimeIndex:
        return self.edges[:-1]

    @cached_property
    def local_starts(self) -> pd.DatetimeIndex:
        return self.starts.tz_convert(self.timezone)

    @cached_property
    def elapsed_minutes(self) -> Floats:
        """From the horizon's start to each edge."""
        return np.asarray((self.edges - self.edges[0]).total_seconds() / 60, dtype=float)

    @cached_property
    def minutes(self) -> Floats:
        return np.diff(self.elapsed_minutes)

    @cached_property
    def hours(self) -> Floats:
        return self.minutes / 60

    @cached_property
    def day_number(self) -> Ints:
        """0 on the trading day, then 1 and 2."""
        return np.array([(day - self.trading_day).days for day in self.local_starts.date], dtype=np.int64)

    @cached_property
    def advisory(self) -> Flags:
        return self.day_number > 0

    @cached_property
    def trading_intervals(self) -> int:
        return int((~self.advisory).sum())

    @cached_property
    def hour_number(self) -> Ints:
        """Which clock hour of the horizon each interval lies in."""
        return np.asarray(np.cumsum(self.local_starts.minute == 0) - 1, dtype=np.int64)

    def interval_at(self, times: "pd.Series[pd.Timestamp] | pd.DatetimeIndex") -> Ints:
        """The interval that holds each time: -1 before the horizon, and its length after it."""
        if not len(times):
            return np.zeros(0, dtype=np.int64)
        return np.asarray(self.edges.searchsorted(times, side="right"), dtype=np.int64) - 1
