"""Settle 7/6/2020 by the one reading that leaves a file's series unbroken."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from dayahead.schemas.terms import Floats
from dayahead.tasks.validation.reading.cells import Readings
from dayahead.tasks.validation.reading.dates import DAY, EPOCH_DAY
from dayahead.tasks.validation.reading.times import clock_of

ROUNDED = 300  # seconds, so that a span which ends at 00:59 meets the next


def unbroken_order(readings: Mapping[str, Readings], *, has_hours: bool, only_day: dt.date | None) -> bool | None:
    """Whether the day comes first. None unless exactly one reading has `only_day`, or consecutive days."""
    day_first, month_first = (
        {role: _given(reading.under(first)) for role, reading in readings.items()} for first in (True, False)
    )
    if only_day is not None:
        first, second = (only_day.toordinal() - EPOCH_DAY in _days(reading) for reading in (day_first, month_first))
        if first != second:
            return first
    starts, ends = (day_first.get(role, np.zeros(0)) for role in ("start", "end"))
    # Spans that don't meet are no series, and whole days may as well be whole months.
    if len(ends) and (len(starts) < 2 or np.isin(np.ceil(ends / ROUNDED) * ROUNDED, starts, invert=True).sum() > 1):
        return None
    if not has_hours and not (starts % DAY).any() and (len(ends) or _monthly(day_first) or _monthly(month_first)):
        return None
    first, second = _consecutive(day_first), _consecutive(month_first)
    return first if first != second else None


def _given(seconds: Floats) -> Floats:
    return np.unique(seconds[~np.isnan(seconds)])


def _days(columns: Mapping[str, Floats]) -> Floats:
    return np.unique(np.concatenate(list(columns.values())) // DAY)


def _consecutive(columns: Mapping[str, Floats]) -> bool:
    return bool((np.diff(_days(columns)) == 1).all())


def _monthly(columns: Mapping[str, Floats]) -> bool:
    return bool((clock_of(_days(columns) * DAY).day == 1).all())
