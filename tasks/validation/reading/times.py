"""Columns of times and days, settled against the case's time zone."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats
from dayahead.tasks.validation.reading.cells import Cells, Readings, follows_first
from dayahead.tasks.validation.reading.dates import EPOCH, read_moment
from dayahead.tasks.validation.reading.limits import FIRST_YEAR, LAST_YEAR

ISO_REMEDY = "Write dates as YYYY-MM-DD, such as 2020-07-06 13:00"
EARLIEST, LATEST = ((dt.datetime(year, 1, 1) - EPOCH).total_seconds() for year in (FIRST_YEAR, LAST_YEAR + 1))


def parse_times(columns: Sequence[Cells], timezone: str) -> list[pd.Index]:
    """The values of all time and day columns of one file, which together settle the order of day and month."""
    read_text = cache(partial(read_moment, timezone=timezone))  # most ends are the next row's start
    moments = [
        np.array([read_text(cell) if isinstance(cell, str) else read_moment(cell, timezone) for cell in c.distinct]).T
        for c in columns
    ]
    readings = [Readings(moment[0], moment[1]) for moment in moments]
    day_first = follows_first(readings)
    parsed: list[pd.Index] = []
    for cells, reading, moment in zip(columns, readings, moments, strict=True):
        seconds = np.round(reading.under(day_first is not False))  # spreadsheets keep times as inexact fractions
        cells.refuse(reading.unreadable, "is not a date and time", _unreadable_remedy)
        cells.refuse(np.isnan(seconds), "has day and month in another order than the rest of the file", ISO_REMEDY)
        cells.refuse(reading.ambiguous & (day_first is None), "is ambiguous: day or month may come first", ISO_REMEDY)
        outside = (seconds < EARLIEST) | (seconds >= LATEST)
        cells.refuse(outside, f"is not in the years {FIRST_YEAR} to {LAST_YEAR}", "Give a date within them")
        seconds = np.where(cells.flawed, np.nan, seconds)
        is_day = cells.column.type == "day"
        parsed.append(_days(cells, seconds) if is_day else _instants(cells, seconds, moment[2], timezone))
    return parsed


def _unreadable_remedy(row: Mapping[str, Any]) -> str:
    if str(row["cell"]).replace(".", "", 1).isdigit():
        return "If it is a spreadsheet's serial number, format the column as dates and save it again"
    return ISO_REMEDY


def _clock(seconds: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(seconds, unit="s")).as_unit("us")


def _days(cells: Cells, seconds: Floats) -> pd.Index:
    cells.refuse(seconds % (24 * 3600) != 0, "has a time of day", "Give the date alone")
    return _clock(seconds).strftime("%Y-%m-%d")


def _instants(cells: Cells, seconds: Floats, offsets: Floats, timezone: str) -> pd.Index:
    is_local = np.isnan(offsets)
    local = _clock(np.where(is_local, seconds, np.nan))
    summer, winter = (
        local.tz_localize(timezone, ambiguous=np.full(len(local), is_summer), nonexistent="NaT")
        for is_summer in (True, False)
    )
    skipped = f"does not exist in {timezone}, where the clocks go forward then"
    cells.refuse(is_local & summer.isna(), skipped, "Write the time that the clock jumps to, or add a UTC offset")

    def offsets_remedy(row: Mapping[str, Any]) -> str:
        first, second = (times[row["code"]].isoformat(" ", "minutes") for times in (summer, winter))
        return f"Add the offset: {first} for the first, or {second} for the second"

    repeated = f"is ambiguous: it comes twice in {timezone}, where the clocks go back"
    cells.refuse(is_local & (summer != winter), repeated, offsets_remedy)
    return summer.tz_convert("UTC").where(is_local, _clock(seconds - offsets).tz_localize("UTC"))
