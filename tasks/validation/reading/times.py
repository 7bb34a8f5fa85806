"""Columns of times and days, as written and as instants. Times are seconds since 1970, with NaN for a blank."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.validation.reading.cells import Cells, Readings, follows_first
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.dates import DAY, EPOCH, read_clock, read_moments, written_hour
from dayahead.tasks.validation.reading.limits import FIRST_YEAR, LAST_YEAR

ISO_REMEDY = "Write dates as YYYY-MM-DD, such as 2020-07-06 13:00"
UNREADABLE = "is not a date and time"
UNORDERED = "is ambiguous: day or month may come first"
ORDER_REMEDY = f'{ISO_REMEDY}, or set input.date_order to "month_first" or "day_first"'
SKIPPED = "does not exist in {zone}, where the clocks go forward then"
SKIPPED_REMEDY = "Write the time that the clock jumps to, or add a UTC offset"
REPEATED = "is ambiguous: it comes twice in {zone}, where the clocks go back"
EARLIEST, LATEST = ((dt.datetime(year, 1, 1) - EPOCH).total_seconds() for year in (FIRST_YEAR, LAST_YEAR + 1))

# Whether the day comes first, by what the two readings make of a whole file. None if that doesn't show it.
OrderRule = Callable[[Mapping[str, Readings]], bool | None]


@dataclass
class WrittenTimes:
    seconds: Floats  # on the written clock
    offsets: Floats  # from UTC. NaN: local time.
    day_edge: Flags  # a date alone or its 24:00, which is a day's first instant even where the clocks change then
    undated: Flags  # a time of day alone: its seconds count from midnight

    def take(self, positions: Ints) -> "WrittenTimes":
        return WrittenTimes(*(values[positions] for values in vars(self).values()))

    @classmethod
    def blank(cls, count: int) -> "WrittenTimes":
        return cls(np.full(count, np.nan), np.full(count, np.nan), np.zeros(count, bool), np.zeros(count, bool))


def parse_times(columns: Mapping[str, Cells], conventions: Conventions) -> dict[str, pd.Index]:
    """The values of all time and day columns of one file, each cell on its own."""
    parsed: dict[str, pd.Index] = {}
    for name, written in read_written(columns, conventions).items():
        cells = columns[name]
        cells.refuse(written.undated, UNREADABLE, ISO_REMEDY)
        is_day = cells.column.type == "day"
        parsed[name] = _days(cells, written) if is_day else _instants(cells, written, conventions.timezone)
    return parsed


def read_written(
    columns: Mapping[str, Cells], conventions: Conventions, last_resort: OrderRule = lambda _: None
) -> dict[str, WrittenTimes]:
    """Each distinct cell of all the columns of one file, which together settle the order of day and month."""
    moments = {name: read_moments(cells.distinct, conventions.timezone) for name, cells in columns.items()}
    readings = {name: Readings(moment[0], moment[1]) for name, moment in moments.items()}
    day_first = follows_first(list(readings.values()))
    if day_first is None and any(reading.ambiguous.any() for reading in readings.values()):
        day_first = conventions.date_order == "day_first" if conventions.date_order else last_resort(readings)
    return {name: _written(cells, readings[name], moments[name][2], day_first) for name, cells in columns.items()}


def occurrences(times: WrittenTimes, timezone: str) -> tuple[Floats, Floats]:
    """The first and the last instant at which the clock shows each time. NaN for a time that it skips."""
    first, last = local_occurrences(np.where(np.isnan(times.offsets), times.seconds, np.nan), timezone)
    exact = np.where(times.undated, times.seconds, times.seconds - times.offsets)
    first, last = (np.where(np.isnan(exact), instants, exact) for instants in (first, last))
    skipped = np.flatnonzero(times.day_edge & np.isnan(first))
    jump = clock_of(times.seconds[skipped]).tz_localize(timezone, ambiguous="NaT", nonexistent="shift_forward")
    first[skipped] = last[skipped] = _seconds(jump)
    return first, last


def local_occurrences(seconds: Floats, timezone: str) -> tuple[Floats, Floats]:
    codes, distinct = pd.factorize(seconds, use_na_sentinel=False)
    local = clock_of(distinct)
    summer, winter = (
        _seconds(local.tz_localize(timezone, ambiguous=np.full(len(local), is_summer), nonexistent="NaT"))
        for is_summer in (True, False)
    )
    return np.minimum(summer, winter)[codes], np.maximum(summer, winter)[codes]


def offsets_remedy(first: float, last: float, timezone: str) -> str:
    times = [time.isoformat(" ", "minutes") for time in utc_of(np.array([first, last])).tz_convert(timezone)]
    return f"Add the offset: {times[0]} for the first, or {times[1]} for the second"


def clock_of(seconds: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]").astype("datetime64[us]"))


def utc_of(seconds: Floats) -> pd.DatetimeIndex:
    return clock_of(seconds).tz_localize("UTC")


def _seconds(times: pd.DatetimeIndex) -> Floats:
    return np.asarray((times.tz_convert(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


def _written(cells: Cells, reading: Readings, offsets: Floats, day_first: bool | None) -> WrittenTimes:
    seconds = np.round(reading.under(day_first is not False))  # spreadsheets keep times as inexact fractions
    clock = np.full(len(seconds), np.nan)
    clock[reading.unreadable] = [read_clock(cells.distinct[at]) for at in np.flatnonzero(reading.unreadable)]
    if any(isinstance(cells.distinct[at], dt.time) for at in np.flatnonzero(~np.isnan(clock))):
        clock[seconds == EARLIEST] = DAY  # a workbook's 24:00 is the first day of its calendar
    dated = np.isnan(clock)
    cells.refuse(reading.unreadable & dated, UNREADABLE, _unreadable_remedy)
    cells.refuse(np.isnan(seconds) & dated, "has day and month in another order than the rest of the file", ISO_REMEDY)
    cells.refuse(reading.ambiguous & (day_first is None), UNORDERED, ORDER_REMEDY)
    outside = (seconds < EARLIEST) | (seconds >= LATEST)
    cells.refuse(outside, f"is not in the years {FIRST_YEAR} to {LAST_YEAR}", "Give a date within them")
    seconds = np.where(cells.flawed, np.nan, np.where(dated, seconds, clock))
    day_edge = dated & (seconds % DAY == 0)
    day_edge[day_edge] = [written_hour(cells.distinct[at]) in (None, 24) for at in np.flatnonzero(day_edge)]
    return WrittenTimes(seconds, offsets, day_edge, ~dated)


def _unreadable_remedy(row: Mapping[str, Any]) -> str:
    if str(row["cell"]).replace(".", "", 1).isdigit():
        return "If it is a spreadsheet's serial number, format the column as dates and save it again"
    return ISO_REMEDY


def _days(cells: Cells, written: WrittenTimes) -> pd.Index:
    cells.refuse(written.seconds % DAY != 0, "has a time of day", "Give the date alone")
    return clock_of(written.seconds).strftime("%Y-%m-%d")


def _instants(cells: Cells, written: WrittenTimes, timezone: str) -> pd.Index:
    first, last = occurrences(written, timezone)
    cells.refuse(np.isnan(first), SKIPPED.format(zone=timezone), SKIPPED_REMEDY)
    cells.refuse(
        (first < last) & ~written.day_edge,
        REPEATED.format(zone=timezone),
        lambda row: offsets_remedy(first[int(row["code"])], last[int(row["code"])], timezone),
    )
    return utc_of(first)
