"""What the reader needs to know beyond a file's own cells."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from dayahead.config.settings import Settings

Window = tuple[pd.Timestamp, pd.Timestamp]


@dataclass(frozen=True)
class Conventions:
    timezone: str
    date_order: str | None = None
    hour_25: str | None = None
    interval_minutes: int | None = 5  # an end just before an interval's end reaches to it. None: ends are exact.
    names: Mapping[str, Collection[str]] = field(default_factory=dict)  # those that a key column is known to hold
    loads: Collection[str] = ()
    only_day: dt.date | None = None  # the day that all rows must be about
    window: Window | None = None  # rows outside it may be left unread

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """For real-time tables and history, whose intervals may be as short as five minutes."""
        return cls(settings.timezone, settings.input.date_order, settings.input.hour_25)

    @classmethod
    def of_case(cls, settings: Settings | None, timezone: str) -> Self:
        """Where the settings are faulty, any choice will do that adds no fault of its own."""
        if settings is None:
            return cls(timezone, "month_first", "repeated")
        return replace(cls.of(settings), interval_minutes=settings.horizon.interval_minutes)
