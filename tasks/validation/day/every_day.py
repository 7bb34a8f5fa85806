"""Rows that hold at the same hours of every day, as dated rows of the days in hand."""

import numpy as np
import pandas as pd

from dayahead.schemas.case_tables import CELL_BY_CELL
from dayahead.schemas.table import Table
from dayahead.schemas.terms import Ints
from dayahead.tasks.validation.day.timed_tables import group_numbers
from dayahead.tasks.validation.day.timeline import microseconds, positions_within

DAILY = ["daily_start_hour", "daily_end_hour"]
DAY_SECONDS = 86400
MICROSECONDS = 1_000_000


def clock_spans(rows: pd.DataFrame) -> tuple[Ints, Ints, Ints]:
    """The position of each such row, and its span in seconds after midnight. One over midnight counts as two."""
    hours = np.array([rows[column].to_numpy() for column in DAILY])
    daily = np.flatnonzero(~np.isnan(hours).any(axis=0))
    start, end = np.round(hours[:, daily] * 3600).astype(np.int64)
    wraps = end <= start
    row, first = np.append(daily, daily[wraps]), np.append(start, 0 * start[wraps])
    last = np.append(np.where(wraps, DAY_SECONDS, end), end[wraps])
    return row[first < last], first[first < last], last[first < last]


def with_dates(
    rows: pd.DataFrame, table: Table, first: pd.Timestamp, last: pd.Timestamp, timezone: str
) -> pd.DataFrame:
    """In place of each such row, one for each time that it holds from `first` to `last` and no dated row does."""
    is_daily = rows["daily_start_hour"].notna()
    if not is_daily.any():
        return rows
    others, laid = rows[~is_daily], _on_days(rows, first, last, timezone)
    dated = others[(others["start"] < last) & (others["end"] > first)]
    if table.name not in CELL_BY_CELL:
        return pd.concat([others, outside(laid, dated, table)])
    columns = [name for name in table.names if name not in (*table.key, "start", "end", *DAILY)]
    parts = [others]
    for column in columns:
        own = laid.loc[laid[column].notna(), [*table.key, "start", "end", column]]
        parts.append(outside(own, dated[dated[column].notna()], table))
    return (
        pd.concat([part for part in parts if len(part)] or [others]).reindex(columns=rows.columns).astype(rows.dtypes)
    )


def _on_days(rows: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp, timezone: str) -> pd.DataFrame:
    """So an hour that the clock shows twice holds twice, and one that it skips does not hold."""
    row, start, end = clock_spans(rows)
    parts = []
    for opens, clock, length in _steady_stretches(first, last, timezone):
        begins, ends = np.maximum(start, clock) - clock, np.minimum(end, clock + length) - clock
        held = begins < ends
        edges = {"start": begins[held], "end": ends[held]}
        times = {name: _times(opens + MICROSECONDS * seconds) for name, seconds in edges.items()}
        parts.append(rows.iloc[row[held]].assign(**times, **dict.fromkeys(DAILY, np.nan)))
    return pd.concat(parts)


def _steady_stretches(first: pd.Timestamp, last: pd.Timestamp, timezone: str) -> list[tuple[int, int, int]]:
    """Between midnights and changes of the clocks: each one's first instant, time of day and length in seconds."""
    step = 900  # every zone's changes fall on a quarter hour
    instants = pd.date_range(first, last, freq=f"{step}s", inclusive="left")
    clock = microseconds(instants.tz_convert(timezone)) // MICROSECONDS % DAY_SECONDS
    opens = np.flatnonzero(np.diff(clock, prepend=clock[0]) != step)
    lengths = step * np.diff(opens, append=len(clock))
    return list(zip(microseconds(instants)[opens], clock[opens], lengths, strict=True))


def outside(rows: pd.DataFrame, dated: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The parts of the rows' spans that no dated row with the same key covers."""
    if rows.empty or dated.empty:
        return rows
    both = pd.concat([rows[[*table.key, "start", "end"]], dated[[*table.key, "start", "end"]]])
    instants, ranks = np.unique(np.append(microseconds(both["start"]), microseconds(both["end"])), return_inverse=True)
    # One line holds all the keys' times, one key after another.
    start, end = ranks.reshape(2, -1) + group_numbers(both, list(table.key)) * len(instants)
    covered = np.unique([start[len(rows) :], end[len(rows) :]], axis=1)
    start, end = start[: len(rows)], end[: len(rows)]
    free_from, free_to = np.append(0, covered[1]), np.append(covered[0], np.iinfo(np.int64).max)
    lowest = np.searchsorted(covered[0], start, side="right")
    counts = np.searchsorted(covered[0], end, side="left") + 1 - lowest
    row = np.repeat(np.arange(len(rows)), counts)
    gap = lowest[row] + positions_within(counts)
    begins, ends = np.maximum(start[row], free_from[gap]), np.minimum(end[row], free_to[gap])
    left = begins < ends
    edges = {"start": begins[left], "end": ends[left]}
    parts: pd.DataFrame = rows.iloc[row[left]]
    return parts.assign(**{name: _times(instants[at % len(instants)]) for name, at in edges.items()})


def _times(instants: Ints) -> pd.api.extensions.ExtensionArray:
    return pd.DatetimeIndex(instants.astype("datetime64[us]"), tz="UTC").array
