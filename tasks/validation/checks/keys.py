"""No duplicates: keys are unique, and the spans of one key do not overlap."""

import numpy as np
import pandas as pd

from dayahead.schemas.case_tables import CASE_TABLES, CELL_BY_CELL, TIME_COLUMNS
from dayahead.schemas.table import Table
from dayahead.schemas.terms import Ints
from dayahead.tasks.validation.checks.draft import Draft
from dayahead.tasks.validation.day.every_day import clock_spans
from dayahead.tasks.validation.day.initial_state import STATE
from dayahead.tasks.validation.day.timed_tables import group_numbers
from dayahead.tasks.validation.day.timeline import microseconds
from dayahead.tasks.validation.origin import row_name
from dayahead.tasks.validation.reading import limits


def check_keys(draft: Draft) -> None:
    for name, rows in draft.filled(*CASE_TABLES):
        table = CASE_TABLES[name]
        if table.timed:
            _check_timed(draft, table, _with_sound_spans(draft, name, rows))
        else:
            _refuse_repeats(draft, name, rows, list(table.key), table.key[0], f"has the same {', '.join(table.key)}")
    _check_one_initial_state(draft)
    days = draft["forecast"]["start"].dt.tz_convert(draft.timezone).dt.tz_localize(None).dt.floor("D").nunique()
    if days > limits.MAX_DAYS:
        problem = f"it covers {days:,} days, and the limit is {limits.MAX_DAYS:,}"
        draft.findings.add(draft.file("forecast"), problem, "Split the case into shorter periods")


def _with_sound_spans(draft: Draft, table: str, rows: pd.DataFrame) -> pd.DataFrame:
    if all(rows[column].array.isna().all() for column in TIME_COLUMNS):
        return rows
    start, end = rows["start"], rows["end"]
    remedy = "Give both start and end, or neither for a row that stands at all times"
    draft.refuse(table, start.notna() & end.isna(), "end", "the span has a start but no end", remedy)
    draft.refuse(table, start.isna() & end.notna(), "start", "the span has an end but no start", remedy)
    remedy = "The end is not part of the span: a whole day ends at 24:00, or 00:00 of the next"
    draft.refuse(table, end <= start, "end", "the span does not end after its start", remedy)
    sound = (start < end) | (start.isna() & end.isna())
    first, last = rows["daily_start_hour"], rows["daily_end_hour"]
    if (daily := first.notna() | last.notna()).any():
        unsound = daily & (first.isna() | last.isna() | (first == last) | start.notna())
        problem = "hours with no date need a start, a different end, and no span beside them"
        draft.refuse(table, unsound, "end", problem, "Write them as 06:00 and 18:00, or 00:00 and 24:00 for all day")
        sound &= ~unsound
    return rows if sound.all() else rows[sound]


def _check_timed(draft: Draft, table: Table, rows: pd.DataFrame) -> None:
    identity = [*table.key, *TIME_COLUMNS]
    if table.curve:
        # A row with no to_mw is a whole bid, or a curve's last step. Two of them are two bids for one time.
        steps, whole = rows[rows["to_mw"].notna()], rows[rows["to_mw"].isna()]
        _refuse_repeats(draft, table.name, steps, [*identity, "to_mw"], "to_mw", "has the same to_mw in this curve")
        rows = pd.concat([whole, steps])
        rows = rows[rows["to_mw"].isna() | ~rows.duplicated(identity)].sort_index()
    keys = group_numbers(rows, list(table.key))
    if table.name not in CELL_BY_CELL:
        _refuse_overlaps(draft, table, rows, keys, "start")
        return
    for column in table.names:
        if column not in identity and (given := rows[column].notna().to_numpy()).any():
            _refuse_overlaps(draft, table, rows.loc[given, identity], keys[given], column)


def _refuse_overlaps(draft: Draft, table: Table, rows: pd.DataFrame, keys: Ints, column: str) -> None:
    same = f" for the same {' and '.join(table.key)}" if table.key else ""
    standing = (rows["start"].isna() & rows["daily_start_hour"].isna()).to_numpy()
    where = None if column == "start" else column
    _refuse_repeats(draft, table.name, rows[standing], [*table.key, "start"], where, f"stands at all times{same} too")
    dated = np.flatnonzero(rows["start"].notna())
    for row, starts, ends in (
        (dated, microseconds(rows["start"])[dated], microseconds(rows["end"])[dated]),
        clock_spans(rows),
    ):
        if len(row) < 2:
            continue
        later, earlier = (row[clashing] for clashing in _clashes(keys[row], starts, ends))
        faulty = rows.iloc[later].assign(other=rows.index[earlier])
        draft.refuse_rows(
            table.name,
            faulty[~faulty.index.duplicated()],
            column,
            lambda cells: f"its span overlaps that of {row_name(draft.file(table.name), cells['other'])}{same}",
            "Shorten one of the spans, or remove one of the rows",
        )


def _clashes(keys: Ints, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """The positions of the spans that begin within another of their key, and of those others."""
    order = np.lexsort((starts, keys))
    keys, starts, ends = keys[order], starts[order], ends[order]
    reach = pd.Series(ends).groupby(keys).cummax().to_numpy()
    furthest = np.maximum.accumulate(np.where(ends == reach, np.arange(len(order)), 0))
    clashes = np.flatnonzero((keys[1:] == keys[:-1]) & (starts[1:] < reach[:-1]))
    return order[clashes + 1], order[furthest[clashes]]


def _refuse_repeats(
    draft: Draft, table: str, rows: pd.DataFrame, key: list[str], column: str | None, sameness: str
) -> None:
    if len(rows) < 2:
        return
    repeated = rows.duplicated(key)
    if repeated.any():
        first = rows.index.to_series().groupby(group_numbers(rows, key)).transform("first")
        faulty = rows.assign(other=first)[repeated]
        file, remedy = draft.file(table), "Keep one of the rows"
        draft.refuse_rows(table, faulty, column, lambda cells: f"{row_name(file, cells['other'])} {sameness}", remedy)


def _check_one_initial_state(draft: Draft) -> None:
    """A resource has a row for each bound start, and these rows must agree on its state."""
    for table, rows in draft.filled("initial_state"):
        rows = rows.drop_duplicates(list(CASE_TABLES[table].key))
        first = rows.groupby(["day", "resource"])[list(STATE)].transform("first")
        for column in STATE:
            faulty = rows[rows[column].notna() & (rows[column] != first[column])]
            problem = "an earlier row gives {resource!r} another value on {day}"
            draft.refuse_rows(table, faulty, column, problem, "Give the state in one row only")
