"""Local times as people read them."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from dayahead.schemas.horizon import Horizon


@dataclass(frozen=True, eq=False)
class Clock:
    horizon: Horizon

    @cached_property
    def labels(self) -> list[str]:
        """For each edge of the horizon. A later day has its weekday, and a time that comes twice has its zone."""
        local = self.horizon.edges.tz_convert(self.horizon.timezone)
        repeated = local.tz_localize(None).duplicated(keep=False).tolist()
        return [self._label(time, twice) for time, twice in zip(local, repeated, strict=True)]

    def _label(self, time: pd.Timestamp, twice: bool) -> str:
        days = (time.date() - self.horizon.trading_day).days
        if (days, time.hour, time.minute) == (1, 0, 0):
            return "24:00"
        return time.strftime(("%a " if days else "") + "%H:%M" + (" %Z" if twice else ""))

    def span(self, first: int, end: int) -> str:
        """From the start of one interval to the start of another."""
        return f"{self.labels[first]}–{self.labels[end]}"

    def in_full(self, interval: int) -> str:
        start = self.horizon.local_starts[interval]
        advisory = ", advisory" if self.horizon.advisory[interval] else ""
        return f"{start:%Y-%m-%d %H:%M %Z}, {self.horizon.minutes[interval]:g} minutes{advisory}"
