"""Turn a sheet into a typed table, with a fault for each header or cell that can't be."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.table import DTYPES, Column, Table
from dayahead.schemas.terms import Flags
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading import words
from dayahead.tasks.validation.reading.cells import Cells
from dayahead.tasks.validation.reading.numbers import parse_numbers
from dayahead.tasks.validation.reading.sheet import Sheet
from dayahead.tasks.validation.reading.spelling import by_plain, is_remark, nearest, plain, suggestion
from dayahead.tasks.validation.reading.times import parse_times

QUOTED_CHARACTERS = 60


@dataclass(frozen=True)
class Typed:
    """Every column of a table, with its faulty cells blank."""

    rows: pd.DataFrame
    usable: Flags  # the rows whose key and span are valid, and so can be checked further
    whole: bool  # no row or column of the source is missing from `rows`


def blank_rows(table: Table, index: pd.Index) -> pd.DataFrame:
    return _frame(table, {}, index)


def type_sheet(file: str, sheet: Sheet, table: Table, timezone: str, findings: Findings) -> Typed:
    positions = match_header(file, sheet, table, findings)
    columns = {name: Cells.of(table[name], sheet.cells[position]) for name, position in positions.items()}
    parsed = _parse(columns, sheet.decimal_point, timezone)
    filled = np.zeros(len(sheet.cells), dtype=bool)
    for cells in columns.values():
        filled |= ~cells.blank[cells.codes]
    index = sheet.cells.index[filled]
    whole = all(column.name in columns for column in table.columns if column.required)
    usable = np.full(len(index), whole)
    values = {}
    for name, cells in columns.items():
        codes = cells.codes[filled]
        faulty = _report(file, cells, pd.Series(codes, index=index), findings)
        values[name] = pd.array(parsed[name], dtype=_dtype(cells.column)).take(np.where(faulty, -1, codes))
        if cells.column.required or name in (*table.key, "start", "end"):
            usable &= ~faulty
    return Typed(_frame(table, values, index), usable, whole and not sheet.ragged)


def match_header(file: str, sheet: Sheet, table: Table, findings: Findings) -> dict[str, int]:
    """The position of each column. A misspelt one is a fault, but its cells are still checked."""
    known = by_plain(table.names)
    found: dict[str, int] = {}
    guessed: dict[str, int] = {}
    for position, header in enumerate(sheet.header):
        name = known.get(plain(header))
        if name in found:
            findings.add(file, "the column is there twice", "Keep one of them", sheet.header_row, header)
        elif name is not None:
            found[name] = position
        elif not header:
            _refuse_nameless(file, sheet, position, findings)
        elif not is_remark(header):
            absent = [column for column in table.names if plain(column) not in map(plain, sheet.header)]
            remedy = suggestion(header, absent, "Remove it, or start its name with # to have it skipped")
            findings.add(file, f"{table.name} has no such column", remedy, sheet.header_row, header[:QUOTED_CHARACTERS])
            if (guess := nearest(header, absent)) is not None:
                guessed[guess] = position
    found = guessed | found
    for column in table.columns:
        if column.required and column.name not in found and sheet.header:
            findings.add(file, "this column is missing", "Add it to the header", sheet.header_row, column.name)
    ragged = pd.DataFrame({"cells": sheet.ragged})
    problem = f"the row has {{cells}} cells, and the header {len(sheet.header)}"
    findings.each(file, ragged, None, problem, "Give each column one cell, and quote any cell that holds the separator")
    return found


def _refuse_nameless(file: str, sheet: Sheet, position: int, findings: Findings) -> None:
    if position not in sheet.cells:
        return
    cells = sheet.cells[position].dropna()
    if len(rows := cells.index[cells.astype(str).str.strip() != ""]):
        problem = f"column number {position + 1} has no name, but a value in row {rows[0]}"
        findings.add(file, problem, "Name it in the header, or remove it", sheet.header_row)


def _parse(columns: Mapping[str, Cells], decimal_point: bool, timezone: str) -> dict[str, Any]:
    numeric = {name: cells for name, cells in columns.items() if cells.column.type in ("number", "integer")}
    timed = {name: cells for name, cells in columns.items() if cells.column.type in ("time", "day")}
    parsed: dict[str, Any] = dict(zip(numeric, parse_numbers(list(numeric.values()), decimal_point), strict=True))
    parsed |= zip(timed, parse_times(list(timed.values()), timezone), strict=True)
    for name, cells in columns.items():
        if cells.column.type == "flag":
            parsed[name] = words.parse_flags(cells)
        elif cells.column.type == "text":
            parsed[name] = words.parse_choices(cells) if cells.column.choices else words.parse_names(cells)
    return parsed


def _report(file: str, cells: Cells, codes: "pd.Series[int]", findings: Findings) -> Flags:
    """Add the faults of one column, and give the rows that have any."""
    name = cells.column.name
    for which, problem, remedy in cells.flaws:
        rows = codes[which[codes]].to_frame("code")
        quoted = np.array([str(cell)[:QUOTED_CHARACTERS] for cell in cells.distinct], dtype=object)
        rows["cell"] = pd.Series(quoted[rows["code"]], index=rows.index, dtype=object)
        findings.each(file, rows, name, "{cell!r} " + problem, remedy)
    missing = cells.blank[codes] & cells.column.required
    if missing.any():
        findings.each(file, codes[missing].to_frame(), name, "the cell is blank", "Fill it in, or remove the row")
    return np.asarray(cells.flawed[codes] | missing)


def _dtype(column: Column) -> Any:
    """One that can hold a blank, also for a required column."""
    return DTYPES["number" if column.type == "integer" else column.type]


def _frame(table: Table, values: Mapping[str, Any], index: pd.Index) -> pd.DataFrame:
    columns = {c.name: pd.Series(values.get(c.name), index=index, dtype=_dtype(c)) for c in table.columns}
    return pd.DataFrame(columns, copy=False)
