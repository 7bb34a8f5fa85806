"""A table as it stands in its source, before its cells are typed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.reading.spelling import by_plain, plain

TITLE_ROWS = 50  # how far down the header may be

Rows = Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    cells: pd.DataFrame  # columns by position, indexed by the row in the source; wholly empty ones may be left out
    header_row: int = 1
    decimal_point: bool = True  # the source shows by its form that 1.234 is a little over one
    ragged: dict[int, int] = field(default_factory=dict)  # the rows left out, with their number of cells


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def sheet_of_frame(frame: pd.DataFrame) -> Sheet:
    """Rows count as they would in a clean file, and a named index counts as columns."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    flat = frame.reset_index(named) if named else frame
    cells = flat.set_axis(range(flat.shape[1]), axis="columns").set_axis(range(2, len(flat) + 2))
    return Sheet([str(name) for name in flat.columns], cells)


def header_scores(rows: Rows, table: Table) -> list[tuple[int, int]]:
    """For each row: how many of its cells name a column, and then how many are filled."""
    columns = by_plain(table.names).keys()
    scores = []
    for row in rows[:TITLE_ROWS]:
        names = {plain(cell) for cell in row if not is_blank(cell)}
        known = len(names & columns)
        scores.append((known, len(names) if known else min(len(names), 1)))
        if known == len(names) > 1:  # a clean header, so the rest are data
            break
    return scores


def find_header(file: str, rows: Rows, table: Table) -> int:
    """The position of the header. What stands above it is a title."""
    scores = header_scores(rows, table)
    required = [column.name for column in table.columns if column.required]
    if not scores or max(scores) == (0, 0):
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
