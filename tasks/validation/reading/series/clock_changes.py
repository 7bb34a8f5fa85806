"""The days on which the clocks change: which hour a row means where one comes twice, or not at all."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.dates import DAY, HOUR
from dayahead.tasks.validation.reading.series.time_cells import TimeCells
from dayahead.tasks.validation.reading.series.written import WrittenSpans
from dayahead.tasks.validation.reading.spelling import plain
from dayahead.tasks.validation.reading.times import WrittenTimes, local_occurrences, occurrences

HOUR_25_REMEDY = (
    'Set input.hour_25 to "repeated" if it is the hour that comes twice, as at California ISO, '
    'or to "last" if the hours are counted through the day'
)


@dataclass(frozen=True)
class RowOrder:
    """How the rows follow each other within each series."""

    series: Ints
    to_mw: Callable[[Ints], Floats]  # of these rows; zero in a table without curves

    def runs(self, chosen: Flags) -> list[tuple[Ints, int | None, int | None]]:
        """Each run of chosen rows that no other row of their series interrupts, with the rows before and after it."""
        rows = np.flatnonzero(np.isin(self.series, self.series[chosen]))
        rows = rows[np.argsort(self.series[rows], kind="stable")]
        inside, joined = chosen[rows], np.diff(self.series[rows]) == 0
        carries_on = joined & inside[1:] & inside[:-1]
        firsts = np.flatnonzero(inside & ~np.append(False, carries_on))
        lasts = np.flatnonzero(inside & ~np.append(carries_on, False))
        has_before, has_after = np.append(False, joined), np.append(joined, False)
        return [
            (rows[a : b + 1], rows[a - 1] if has_before[a] else None, rows[b + 1] if has_after[b] else None)
            for a, b in zip(firsts, lasts, strict=True)
        ]


def read_flag_as_repeat(spans: WrittenSpans, times: TimeCells, timezone: str) -> None:
    """Some files flag the repeated hour, and others all of summer time. Afterwards 1 means the repeat."""
    flagged = np.flatnonzero(spans.flag == 1)
    seconds = spans.start.seconds[flagged]
    near = _comes_twice(seconds, timezone) | _comes_twice(seconds - HOUR, timezone) | (spans.hour[flagged] == 25)
    if "flag" in times.cells and (not near.all() or plain(times.headers["flag"]) == "isdst"):
        spans.flag = np.where(_comes_twice(spans.start.seconds, timezone), 1 - spans.flag, np.nan)
    elif len(flagged):
        spans.flag[np.isin(spans.start.seconds, seconds) & np.isnan(spans.flag)] = 0


def place_numbered_hours(spans: WrittenSpans, times: TimeCells, order: RowOrder, conventions: Conventions) -> None:
    """Give an offset to each numbered hour that its number places on a day of 23 or 25 hours."""
    start = spans.start
    local = spans.by_hour & ~start.undated & np.isnan(start.offsets)
    dates = np.where(local, start.seconds - HOUR * (spans.hour - 1), np.nan)
    days = np.unique(dates[local])
    opens, closes = (_first_instants(days + later, conventions.timezone) for later in (0, DAY))
    changing = closes - opens != DAY
    placed = np.zeros(len(dates), dtype=bool)
    for day, first, last in zip(days[changing], opens[changing], closes[changing], strict=True):
        rows = dates == day
        hours = set(spans.hour[rows & ~times.vacant])
        counted = conventions.hour_25 == "last" and 24 not in hours and not (spans.flag[rows] == 1).any()
        if last - first > DAY and 25 in hours:
            placed |= rows
            twice = 1 + int(_comes_twice(day + HOUR * np.arange(24.0), conventions.timezone).argmax())
            meaning = _shown_meaning(rows, twice, spans, order) or conventions.hour_25
            counted = meaning == "last"
            if not counted:
                extra = rows & (spans.hour == 25)
                start.seconds[extra], spans.flag[extra] = day + HOUR * (twice - 1), 1
                spans.flag[rows & (spans.hour == twice)] = 0
            if meaning is None:
                problem = "may be the hour that comes twice on this day, or its last"
                times.refuse(rows & (spans.hour == 25), spans.hour_role, problem, HOUR_25_REMEDY)
        if counted:
            start.offsets[rows] = day - first
    remedy = f"Only the day on which the clocks go back in {conventions.timezone} has one"
    times.refuse(spans.by_hour & (spans.hour == 25) & ~placed, spans.hour_role, "is no hour of this day", remedy)


def repeats_by_order(seconds: Floats, ambiguous: Flags, order: RowOrder) -> Floats:
    """1 for a row in the second pass through the hour and 0 in the first, where its series shows that. Else NaN."""
    repeats = np.full(len(seconds), np.nan)
    to_mw = np.zeros(len(seconds))
    to_mw[ambiguous] = order.to_mw(np.flatnonzero(ambiguous))
    for rows, before, after in order.runs(ambiguous):
        # Positive where a neighbour shows that time runs forwards. Those next to it in time count first.
        gaps = [sign * (seconds[at] - seconds[rows[0]]) for at, sign in ((before, -1), (after, 1)) if at is not None]
        directions = {np.sign(gap) for gap in [gap for gap in gaps if abs(gap) <= 2 * HOUR] or gaps} or {1.0}
        if len(directions) != 1:
            continue
        direction = directions.pop()
        moves = direction * np.diff(seconds[rows])
        restarts = (moves < 0) | ((moves == 0) & ~(np.diff(to_mw[rows]) > 0))
        if restarts.sum() == 1:
            second_pass = np.append(0, np.cumsum(restarts))
            repeats[rows] = second_pass if direction > 0 else 1 - second_pass
    return repeats


def _shown_meaning(rows: Flags, twice: int, spans: WrittenSpans, order: RowOrder) -> str | None:
    """What a flag, or the place of its rows, shows hour 25 to be. At the day's end it may merely have been sorted."""
    flagged = set(spans.hour[rows & (spans.flag == 1)])
    if flagged in ({25}, {twice + 1}):
        return "repeated" if flagged == {25} else "last"
    runs = order.runs(rows & (spans.hour == 25))
    beside = ({spans.hour[at] for at in neighbours if at is not None} for _, *neighbours in runs)
    return "repeated" if {twice, twice + 1} in beside else None


def _comes_twice(seconds: Floats, timezone: str) -> Flags:
    first, last = local_occurrences(seconds, timezone)
    return first < last


def _first_instants(days: Floats, timezone: str) -> Floats:
    dates = WrittenTimes.blank(len(days))
    dates.seconds, dates.day_edge = days, ~dates.day_edge
    return occurrences(dates, timezone)[0]
