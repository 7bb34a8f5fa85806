"""The span of each row of a timed table."""

from dataclasses import dataclass, replace

import numpy as np

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.dates import DAY, HOUR
from dayahead.tasks.validation.reading.series import clock_changes
from dayahead.tasks.validation.reading.series.clock_changes import RowOrder
from dayahead.tasks.validation.reading.series.steps import left_out_seconds, regular_steps
from dayahead.tasks.validation.reading.series.time_cells import TimeCells
from dayahead.tasks.validation.reading.series.written import WrittenSpans, read_written_spans
from dayahead.tasks.validation.reading.times import (
    REPEATED,
    SKIPPED,
    SKIPPED_REMEDY,
    local_occurrences,
    occurrences,
    offsets_remedy,
    utc_of,
)

REPEATED_REMEDY = "Give both hours in their order, or say which it is in a column repeated_hour, with yes or no"
SHORT_DAY_REMEDY = 'Leave that hour out. If the hours are counted through the day, set input.hour_25 to "last"'


@dataclass(frozen=True)
class Spans:
    """Seconds since 1970 in UTC or, for a row that holds on every day, since local midnight. NaN for a blank."""

    start: Floats
    end: Floats
    daily: Flags
    faulty: Flags


def read_spans(times: TimeCells, order: RowOrder, conventions: Conventions) -> Spans:
    written = read_written_spans(times, conventions)
    daily = written.start.undated
    role = "start" if "start" in times.cells else written.hour_role
    remedy = "Hours with no date are local: give dates, or local hours"
    times.refuse(daily & ~np.isnan(written.start.offsets), role, "has a time zone but no date", remedy)
    times.refuse(daily & (written.flag == 1), role, "is marked as repeated, but has no date", "Give its date")
    if "end" in times.cells:
        mixed = ~np.isnan(written.end.seconds) & (written.end.undated != daily)
        times.refuse(mixed, "end", "does not go with the start", "Give both with a date, or both as a time of day")
    if not np.isnan(written.flag).all():
        clock_changes.read_flag_as_repeat(written, times, conventions.timezone)
    if written.by_hour.any():
        clock_changes.place_numbered_hours(written, times, order, conventions)
    start, placed = _starts(written, times, order, conventions.timezone)
    end = _ends(written, times, start, placed, order.series, conventions.timezone)
    series = 2 * order.series + daily
    if "end" not in times.cells:
        _end_after_one_step(written, times, start, end, series, conventions.timezone)
    elif conventions.interval_minutes:
        end += left_out_seconds(series, start, end, written.end.seconds, conventions.interval_minutes)
    _refuse_other_hours(written, times, start, conventions.timezone)
    return Spans(np.where(times.faulty, np.nan, start), np.where(times.faulty, np.nan, end), daily, times.faulty)


def _starts(written: WrittenSpans, times: TimeCells, order: RowOrder, timezone: str) -> tuple[Floats, Flags]:
    """Also the rows in the repeated hour that a flag or their order has placed."""
    first, last = occurrences(written.start, timezone)
    skipped, ambiguous = ~np.isnan(written.start.seconds) & np.isnan(first), (first < last) & ~times.faulty
    times.refuse(skipped & written.by_hour, written.hour_role, SKIPPED.format(zone=timezone), SHORT_DAY_REMEDY)
    times.refuse(skipped, "start", SKIPPED.format(zone=timezone), SKIPPED_REMEDY)
    repeats = written.flag
    if (unflagged := ambiguous & np.isnan(repeats)).any():
        repeats = np.where(unflagged, clock_changes.repeats_by_order(written.start.seconds, ambiguous, order), repeats)
        unplaced = ambiguous & np.isnan(repeats) & ~written.start.day_edge
        times.refuse(unplaced & written.by_hour, written.hour_role, REPEATED.format(zone=timezone), REPEATED_REMEDY)
        _refuse_repeated(unplaced, "start", first, last, times, timezone)
    return np.where(ambiguous & (repeats == 1), last, first), ambiguous & ~np.isnan(repeats)


def _ends(written: WrittenSpans, times: TimeCells, start: Floats, placed: Flags, series: Ints, zone: str) -> Floats:
    first, last = occurrences(written.end, zone)
    times.refuse(~np.isnan(written.end.seconds) & np.isnan(first), "end", SKIPPED.format(zone=zone), SKIPPED_REMEDY)
    unplaced = (first < last) & ~written.end.day_edge & ~placed
    if unplaced.any():
        # An end at which a placed row starts is that start.
        meeting = set(zip(series[placed], start[placed], strict=True))
        unplaced[unplaced] = [pair not in meeting for pair in zip(series[unplaced], first[unplaced], strict=True)]
        _refuse_repeated(unplaced, "end", first, last, times, zone)
    # From within the repeated hour, 01:00 to 02:00 is an hour, and so is 01:00 to 01:00.
    rows = np.flatnonzero(placed & np.isnan(written.end.offsets))
    length = written.end.seconds[rows] - written.start.seconds[rows]
    within_hour = length <= HOUR - written.start.seconds[rows] % HOUR
    first[rows] = np.where(length <= 0, last[rows], np.where(within_hour, start[rows] + length, first[rows]))
    return np.where(written.by_hour, start + HOUR, first)


def _refuse_repeated(rows: Flags, role: str, first: Floats, last: Floats, times: TimeCells, timezone: str) -> None:
    if (rows := rows & ~times.faulty).any():
        remedy = offsets_remedy(first[rows.argmax()], last[rows.argmax()], timezone)
        times.refuse(rows, role, REPEATED.format(zone=timezone), remedy)


def _end_after_one_step(
    written: WrittenSpans, times: TimeCells, start: Floats, end: Floats, series: Ints, timezone: str
) -> None:
    open_ended = ~np.isnan(start) & np.isnan(end) & ~times.faulty
    if not open_ended.any():
        return
    rows = np.flatnonzero(open_ended)
    step, alone = regular_steps(series[rows], start[rows])
    if len(steps := np.unique(step[~alone])) == 1:
        step[alone] = steps[0]
    end[rows] = start[rows] + step
    # Steps of several hours or of days follow the local clock, where that makes them regular.
    long = rows[~(step <= HOUR) & ~written.start.undated[rows]]
    clock = _local_clock(start[long], timezone)
    clock = np.where(written.start.day_edge[long] & np.isnan(written.start.offsets[long]), clock // DAY * DAY, clock)
    clock_step, alone = regular_steps(series[long], clock)
    clock_step = np.where(alone, end[long] - start[long], clock_step)
    blank = written.end.take(long)
    edges = replace(blank, seconds=clock + clock_step, offsets=blank.seconds, day_edge=~np.isnan(clock_step))
    end[long] = np.where(clock_step > HOUR, occurrences(edges, timezone)[0], end[long])
    if (stepless := open_ended & np.isnan(end) & ~times.vacant).any() and not (times.faulty & ~times.vacant).any():
        problem = "has no end, and its series has no regular step to give it one"
        raise times.unreadable(stepless, "start", problem, "Add a column end, or give a row for every step")
    times.faulty |= open_ended & np.isnan(end)


def _refuse_other_hours(written: WrittenSpans, times: TimeCells, start: Floats, timezone: str) -> None:
    """Where a row has both a start and an hour, a start outside that hour is likely an end, or in another zone."""
    rows = np.flatnonzero(~np.isnan(written.hour) & ~written.by_hour & ~np.isnan(start) & ~written.start.undated)
    clock = _local_clock(start[rows], timezone)
    midnights = (local_occurrences(clock // DAY * DAY + later, timezone)[0] for later in (DAY, 0))
    differs = np.zeros(len(start), dtype=bool)
    differs[rows] = (clock % DAY // HOUR + 1 != written.hour[rows]) & (np.subtract(*midnights) == DAY)
    times.refuse(differs, "start", "is not in the hour that this row names", "Remove the column that is wrong")


def _local_clock(instants: Floats, timezone: str) -> Floats:
    local = utc_of(instants).tz_convert(timezone).tz_localize(None)
    return np.asarray(local.to_numpy().astype("datetime64[s]").astype(float))
