"""The start and the end of each row as its cells write them, whichever columns those are in."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dayahead.schemas.table import Column
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.validation.reading.cells import Cells
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.dates import DAY, HOUR, read_moment, written_hour
from dayahead.tasks.validation.reading.series.date_order import unbroken_order
from dayahead.tasks.validation.reading.series.hours import HourLabel, read_hour
from dayahead.tasks.validation.reading.series.roles import HOUR_ROLES, is_utc
from dayahead.tasks.validation.reading.series.time_cells import TimeCells
from dayahead.tasks.validation.reading.times import ISO_REMEDY, WrittenTimes, read_written
from dayahead.tasks.validation.reading.words import parse_flags

ENDINGS = "If these times are the ends of hours, call the column hour_ending"


@dataclass
class WrittenSpans:
    start: WrittenTimes
    end: WrittenTimes
    hour: Floats  # the hour ending, from 1 to 25, where a row has one
    hour_role: str
    by_hour: Flags  # the rows that have no other start, and so last that hour
    flag: Floats  # 1, 0 or NaN, from a column of flags or an hour such as 2*


def read_written_spans(times: TimeCells, conventions: Conventions) -> WrittenSpans:
    role = next((role for role in HOUR_ROLES if role in times.cells), None)
    labels = [] if role is None else _hour_labels(times, role)
    flag = _flags(times, role, labels)
    zone = _zone_offsets(times, conventions.timezone)
    columns = _dated_columns(times, conventions, has_hours=role is not None)
    times.report_flaws()
    start, end, date = (_of_rows(times, columns, name, zone) for name in ("start", "end", "date"))
    hour = np.full(len(times), np.nan) if role is None else _hours_ending(times, role, labels, date)
    _refuse_starts_at_24(times, columns)
    _add_dates(start, end, date)
    by_hour = ~np.isnan(hour) & np.isnan(start.seconds) & ~times.faulty
    if role is not None:
        start.undated |= by_hour & np.isnan(date.seconds)
        start.seconds[by_hour] = (np.nan_to_num(date.seconds) + HOUR * (hour - 1))[by_hour]
        start.offsets[by_hour] = 0.0 if is_utc(times.headers[role]) else date.offsets[by_hour]
    whole_day = ~np.isnan(date.seconds) & np.isnan(start.seconds) & np.isnan(end.seconds)
    for edge, days in ((start, 0), (end, 1)):
        edge.seconds[whole_day] = date.seconds[whole_day] + days * DAY
        edge.offsets[whole_day], edge.day_edge[whole_day] = date.offsets[whole_day], True
    return WrittenSpans(start, end, hour, role or "start", by_hour, flag)


def _hour_labels(times: TimeCells, role: str) -> list[HourLabel]:
    cells = times.cells[role]
    labels = [read_hour(cell) for cell in cells.distinct]
    if "date" not in times.cells and any(label.date for label in labels):
        times.cells["date"] = Cells(Column("date", "time", ""), cells.codes, [label.date for label in labels])
        times.headers["date"] = times.headers[role]
    unknown = np.array([np.isnan(label.number) for label in labels])
    cells.refuse(unknown, "is not an hour of the day", "Number the hours 1 to 24, or 01:00 to 24:00")
    return labels


def _hours_ending(times: TimeCells, role: str, labels: list[HourLabel], date: WrittenTimes) -> Floats:
    codes = times.cells[role].codes
    numbers = np.array([label.number for label in labels], dtype=float)
    meant = {label.role for label in labels if label.role} or {role}
    if meant == {"hour"}:
        meant = {"hour_beginning"} if 0 in numbers else set()
        meant |= {"hour_ending"} if (numbers >= 24).any() else set()
    hour: Floats = numbers[codes]
    if len(meant) != 1 and not np.isnan(hour).all():
        problem = "may be the hour that begins or the one that ends then: there must be either a 0 or a 24 to show it"
        remedy = "Call the column hour_ending or hour_beginning, or each hour HE01 or HB00 and so on"
        raise times.unreadable(~np.isnan(hour), role, problem, remedy)
    if meant == {"hour_beginning"}:
        times.refuse(hour > 23, role, "is no hour's beginning", "Number the hours 0 to 23, or use hour_ending")
        return hour + 1
    # A clock shows the end of the day as 00:00, with the next day's date or with none.
    on_clock = np.array([":" in str(cell) for cell in times.cells[role].distinct])[codes]
    own_date = np.array([label.date is not None for label in labels])[codes]
    midnight = (hour == 0) & on_clock & (own_date | np.isnan(date.seconds)) & (24 not in numbers)
    date.seconds[midnight] -= DAY
    hour[midnight] = 24
    times.refuse(hour == 0, role, "is no hour's ending", "Number the hours 1 to 24, or call the column hour_beginning")
    return hour


def _flags(times: TimeCells, role: str | None, labels: list[HourLabel]) -> Floats:
    flag = np.full(len(times), np.nan)
    if cells := times.cells.get("flag"):
        cells.distinct = ["yes" if cell in ("*", "x", "X") else cell for cell in cells.distinct]
        flag = np.array(parse_flags(cells), dtype=float)[cells.codes]
    if role is not None:
        flag[np.array([label.repeats for label in labels])[times.cells[role].codes]] = 1
    return flag


def _zone_offsets(times: TimeCells, timezone: str) -> Floats:
    if (cells := times.cells.get("zone")) is None:
        return np.full(len(times), np.nan)
    offsets = np.array([read_moment(f"2020-01-01 00:00 {cell}", timezone)[2] for cell in cells.distinct])
    local = np.array([str(cell).lower() in (timezone.lower(), "local") for cell in cells.distinct])
    cells.refuse(np.isnan(offsets) & ~local, f"is no offset from UTC in {timezone}", "Write it as -07:00 or UTC")
    return np.asarray(offsets[cells.codes])


def _dated_columns(times: TimeCells, conventions: Conventions, *, has_hours: bool) -> dict[str, WrittenTimes]:
    cells = {role: cells for role, cells in times.cells.items() if role in ("start", "end", "date")}
    has_clock = has_hours or ("date" in cells and "start" in cells)
    columns = read_written(
        cells, conventions, partial(unbroken_order, has_hours=has_clock, only_day=conventions.only_day)
    )
    # People call a column of timestamps `date`, and one of dates beside the hours `timestamp`.
    for role, new_role, fits in (("date", "start", not has_hours), ("start", "date", has_hours)):
        if fits and columns.keys() - {"end"} == {role}:
            is_dates = not (columns[role].seconds % DAY > 0).any()
            if is_dates == (new_role == "date") and not (is_dates and "end" in columns):
                times.rename(role, new_role)
                columns[new_role] = columns.pop(role)
    if "date" in columns:
        timed = (columns["date"].seconds % DAY > 0) | columns["date"].undated
        times.cells["date"].refuse(timed, "is not a date alone", ISO_REMEDY.removesuffix(" 13:00"))
        columns["date"] = replace(columns["date"], offsets=np.full(len(timed), np.nan))
    return columns


def _of_rows(times: TimeCells, columns: dict[str, WrittenTimes], role: str, zone: Floats) -> WrittenTimes:
    if role not in columns:
        return replace(WrittenTimes.blank(len(times)), offsets=zone.copy())
    written = columns[role].take(times.cells[role].codes)
    if "zone" in times.cells or is_utc(times.headers[role]):
        implied = 0.0 if is_utc(times.headers[role]) else zone
        written.offsets = np.where(np.isnan(written.offsets), implied, written.offsets)
    return written


def _refuse_starts_at_24(times: TimeCells, columns: dict[str, WrittenTimes]) -> None:
    """A series with no ends that runs up to 24:00 is stamped with its ends."""
    if "start" in columns and "end" not in columns:
        cells, start = times.cells["start"], columns["start"]
        at_24 = start.undated & (start.seconds == DAY)
        at_24[start.day_edge] = [written_hour(cells.distinct[at]) == 24 for at in np.flatnonzero(start.day_edge)]
        if at_24.any():
            raise times.unreadable(at_24[cells.codes], "start", "can't be a start, as it ends the day", ENDINGS)


def _add_dates(start: WrittenTimes, end: WrittenTimes, date: WrittenTimes) -> None:
    """A time of day takes its row's date. An end that is not after the start is on the next day."""
    if not (start.undated.any() or end.undated.any()):
        return
    dated = start.undated & ~np.isnan(date.seconds)
    start.seconds[dated] += date.seconds[dated]
    start.undated &= ~dated
    follows = end.undated & ~np.isnan(start.seconds)
    clock, midnight = end.seconds[follows], start.seconds[follows] // DAY * DAY
    end.seconds[follows] = midnight + clock + DAY * ((midnight + clock < start.seconds[follows]) | (clock == 0))
    end.day_edge[follows] = clock % DAY == 0
    end.undated[follows] = start.undated[follows]
    for edge, rows in ((start, dated), (end, follows)):
        edge.offsets[rows] = np.where(np.isnan(edge.offsets), date.offsets, edge.offsets)[rows]
    end.offsets[follows] = np.where(np.isnan(end.offsets), start.offsets, end.offsets)[follows]
