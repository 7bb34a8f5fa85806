"""A table as it stands in its source, before its cells are typed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isnan
from typing import Any

import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.reading.dates import read_clock
from dayahead.tasks.validation.reading.series.roles import count_time_headers, time_role
from dayahead.tasks.validation.reading.spelling import by_plain, plain_header

TITLE_ROWS = 50  # how far down the header may be

Rows = Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    cells: pd.DataFrame  # columns by position, indexed by the row in the source; wholly empty ones may be left out
    header_row: int = 1
    decimal_point: bool = True  # the source shows by its form that 1.234 is a little over one
    ragged: dict[int, int] = field(default_factory=dict)  # the rows left out, with their number of cells
    is_excerpt: bool = False  # rows of other days have been passed over

    def first_cell(self, position: int) -> Any:
        """The first that holds anything, or None."""
        cells = self.cells.get(position, ())
        return next((cell for cell in cells if not is_blank(cell) and pd.isna(cell) is not True), None)


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def sheet_of_frame(frame: pd.DataFrame, *, timed: bool = False) -> Sheet:
    """Rows count as they would in a clean file. A named index counts as columns, as does one of times if `timed`."""
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if timed and frame.index.name is None and frame.index.inferred_type in ("date", "datetime", "datetime64"):
        roles = {time_role(str(name)): position for position, name in enumerate(frame.columns)}
        if "date" not in roles and "start" not in roles:
            frame = frame.rename_axis("start")
        elif "date" not in roles and not isnan(read_clock(frame.iloc[0, roles["start"]] if len(frame) else None)):
            frame = frame.rename_axis("date")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    flat = frame.reset_index(named) if named else frame
    cells = flat.set_axis(range(flat.shape[1]), axis="columns").set_axis(range(2, len(flat) + 2))
    return Sheet([str(name) for name in flat.columns], cells)


def header_scores(rows: Rows, table: Table) -> list[tuple[int, int, int]]:
    """For each row: how many of its cells name a column, then how many name a time, and then how many are filled."""
    columns = by_plain(table.names).keys()
    scores = []
    for row in rows[:TITLE_ROWS]:
        names = {plain_header(cell) for cell in row if not is_blank(cell)}
        known = len(names & columns)
        times = count_time_headers(names - columns) if table.timed else 0
        scores.append((known, times, len(names) if known or times else min(len(names), 1)))
        if known + times == len(names) > 1:  # a clean header, so the rest are data
            break
    return scores


def find_header(file: str, rows: Rows, table: Table) -> int:
    """The position of the header. What stands above it is a title."""
    scores = header_scores(rows, table)
    required = [column.name for column in table.columns if column.required]
    if not scores or max(scores) == (0, 0, 0):
        raise empty_source(file, table)
    position = scores.index(max(scores))
    for row, cells in enumerate(rows[:position], start=1):
        filled = [str(cell).strip() for cell in cells if not is_blank(cell)]
        if len(filled) >= max(len(required), 3) and any(re.fullmatch(r"-?\d+([.,]\d+)?", cell) for cell in filled):
            problem = f"this row looks like data, but stands above the header in row {position + 1}"
            raise InputError([Fault(file, problem, "Move it below the header, or remove it", row)])
    return position


def empty_source(file: str, table: Table) -> InputError:
    required = ", ".join(column.name for column in table.columns if column.required)
    return InputError([Fault(file, "it is empty", f"Give it a header row with {required}, or remove it")])


def header_names(row: Sequence[Any]) -> list[str]:
    return ["" if is_blank(cell) else str(cell).strip() for cell in row]
