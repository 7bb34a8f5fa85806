"""Turn columns of cells into a typed table, with a fault for each cell that can't be."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.table import DTYPES, Column, Table
from dayahead.schemas.terms import Flags
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.origin import PART, parts_of
from dayahead.tasks.validation.reading import words
from dayahead.tasks.validation.reading.cells import Cells
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.header import QUOTED_CHARACTERS, match_header
from dayahead.tasks.validation.reading.numbers import parse_numbers
from dayahead.tasks.validation.reading.sheet import Sheet
from dayahead.tasks.validation.reading.times import parse_times

BLANK = ("the cell is blank", "Fill it in, or remove the row")


@dataclass(frozen=True)
class Typed:
    """Every column of a table, with its faulty cells blank."""

    file: str
    rows: pd.DataFrame
    usable: Flags  # the rows whose key and span are valid, and so can be checked further
    whole: bool  # no row or column of the source is missing from `rows`


def type_sheet(file: str, sheet: Sheet, table: Table, conventions: Conventions, findings: Findings) -> Typed:
    """A table without spans."""
    positions = match_header(file, sheet, table, findings)
    columns = {name: Cells.of(table[name], sheet.cells[position]) for name, position in positions.items()}
    filled = np.zeros(len(sheet.cells), dtype=bool)
    for cells in columns.values():
        filled |= cells.given
    columns = {name: cells.take(np.flatnonzero(filled)) for name, cells in columns.items()}
    index = sheet.cells.index[filled]
    values, usable = type_columns(file, columns, index, table, sheet.decimal_point, conventions, findings)
    whole = all(column.name in columns for column in table.columns if column.required)
    return Typed(file, frame_of_values(table, values, index), usable & whole, whole and not sheet.ragged)


def type_columns(
    file: str,
    columns: Mapping[str, Cells],
    index: pd.Index,
    table: Table,
    decimal_point: bool,
    conventions: Conventions,
    findings: Findings,
) -> tuple[dict[str, Any], Flags]:
    """The values of each column, and the rows in which the key and the required ones are valid."""
    parsed = _parse(columns, decimal_point, conventions)
    usable = np.ones(len(index), dtype=bool)
    values = {}
    for name, cells in columns.items():
        faulty = report_cells(file, name, cells, index, findings)
        values[name] = pd.array(parsed[name], dtype=_dtype(cells.column)).take(np.where(faulty, -1, cells.codes))
        if cells.column.required or name in table.key:
            usable &= ~faulty
    return values, usable


def report_cells(file: str, name: str, cells: Cells, index: pd.Index, findings: Findings) -> Flags:
    """Add the faults of one column, and give the rows that have any."""
    for which, problem, remedy in cells.flaws:
        rows = _once_per_cell(file, name, pd.DataFrame({"code": cells.codes}, index=index)[which[cells.codes]])
        quoted = {code: str(cells.distinct[code])[:QUOTED_CHARACTERS] for code in rows["code"].unique()}
        rows["cell"] = pd.Series([quoted[code] for code in rows["code"]], index=rows.index, dtype=object)
        findings.each(file, rows, name, "{cell!r} " + problem, remedy)
    missing = ~cells.given & cells.column.required
    if missing.any():
        findings.each(file, _once_per_cell(file, name, index[missing].to_frame(name="row")), name, *BLANK)
    return np.asarray(cells.flawed[cells.codes] | missing)


def frame_of_values(table: Table, values: Mapping[str, Any], index: pd.Index) -> pd.DataFrame:
    columns = {
        column.name: pd.Series(values[column.name], index=index, dtype=_dtype(column)).array
        if column.name in values
        else column.blanks(len(index))
        for column in table.columns
    }
    return pd.DataFrame(columns, index=index, copy=False)


def _once_per_cell(file: str, name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A cell beside many columns of values is in as many rows of the table."""
    headers = pd.factorize(pd.Series([part.headers.get(name) for part in parts_of(file)]))[0]
    number, row = np.divmod(rows.index.to_numpy(), PART)
    return rows[~pd.Index(headers[number] * PART + row).duplicated()]


def _parse(columns: Mapping[str, Cells], decimal_point: bool, conventions: Conventions) -> dict[str, Any]:
    numeric = {name: cells for name, cells in columns.items() if cells.column.type in ("number", "integer")}
    timed = {name: cells for name, cells in columns.items() if cells.column.type in ("time", "day")}
    parsed: dict[str, Any] = dict(zip(numeric, parse_numbers(list(numeric.values()), decimal_point), strict=True))
    parsed |= parse_times(timed, conventions)
    for name, cells in columns.items():
        if cells.column.type == "flag":
            parsed[name] = words.parse_flags(cells)
        elif cells.column.type == "text":
            parsed[name] = words.parse_choices(cells) if cells.column.choices else words.parse_names(cells)
    return parsed


def _dtype(column: Column) -> Any:
    """One that can hold a blank, also for a required column."""
    return DTYPES["number" if column.type == "integer" else column.type]
