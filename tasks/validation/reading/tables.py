"""The one reader of tables: those of a case, and any others that have a `Table` definition."""

import logging
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.schemas.case_tables import CELL_BY_CELL
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading import limits
from dayahead.tasks.validation.reading.columns import Typed, frame_of_values, type_sheet
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.header import skipped_column_message
from dayahead.tasks.validation.reading.series.joining import join_files
from dayahead.tasks.validation.reading.series.typed_series import type_series
from dayahead.tasks.validation.reading.sources import Source, match_sources, sources_at

logger = logging.getLogger(__name__)

# The tables that define the names which a later one may have as its headers.
NAMING = {"resources": "resource", "branches": "branch"}


@dataclass(frozen=True)
class ReadTables:
    typed: dict[str, Typed]  # every table, empty where it is absent
    files: dict[str, str]  # of those that are present


def read_tables(
    path: Path | str, tables: Mapping[str, Table], conventions: Conventions, required: Collection[str] = ()
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """Every one of `tables` from a folder or a workbook, indexed by its rows there, and the file that each came from.

    Checks types, ranges and blanks, but not keys or references. Raises InputError with every fault.
    """
    return _checked(sources_at(Path(path), tables), tables, conventions, required)


def read_file(path: Path, table: Table, conventions: Conventions) -> tuple[pd.DataFrame, str]:
    """One table from a CSV, Parquet or Excel file of any name, as `read_tables` gives it."""
    if not path.is_file():
        raise InputError([Fault(str(path), "there is no such file", "Check the path")])
    sources = [replace(found, name=table.name) for found in sources_at(path.parent, {}) if found.file == path.name]
    if not sources:
        raise InputError([Fault(path.name, "its format is not read", "Save it as .csv, .parquet or .xlsx")])
    frames, files = _checked(sources, {table.name: table}, conventions, [table.name])
    return frames[table.name], files[table.name]


def read_sources(
    sources: Iterable[Source],
    tables: Mapping[str, Table],
    conventions: Conventions,
    required: Collection[str],
    findings: Findings,
) -> ReadTables:
    matched = match_sources(sources, tables, findings)
    typed = {}
    for name, table in tables.items():
        if name in matched:
            typed[name] = _read_files(matched[name], table, conventions, findings)
            conventions = _with_names(conventions, name, typed[name])
        else:
            typed[name] = _empty(name, table, whole=name not in required)
    for name in required:
        columns = ", ".join(column.name for column in tables[name].columns if column.required)
        if name not in matched:
            findings.add_missing(name, "this table is missing", f"Add it, with at least the columns {columns}")
        elif typed[name].whole and typed[name].rows.empty:
            findings.add_missing(typed[name].file, "the table has no rows", f"Add some, with at least {columns}")
    return ReadTables(typed, {name: typed[name].file for name in matched})


def _checked(
    sources: Iterable[Source], tables: Mapping[str, Table], conventions: Conventions, required: Collection[str]
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    findings = Findings()
    read = read_sources(sources, tables, conventions, required, findings)
    findings.raise_if_any()
    for file, header in findings.skipped_columns:
        logger.warning("unused_column: %s", skipped_column_message(file, header))
    frames = {}
    for name, table in tables.items():
        rows = read.typed[name].rows
        # Hours with no date have no span until they are laid on a day.
        frames[name] = rows if "daily_start_hour" in table.names else table.frame(rows)
    return frames, read.files


def _read_files(
    sources: Mapping[str | None, Source], table: Table, conventions: Conventions, findings: Findings
) -> Typed:
    """`sources` are by the column that each is named for, if any."""
    if list(sources) == [None]:
        return _read(sources[None], table, None, conventions, findings)
    if table.name not in CELL_BY_CELL:  # their rows must find each other
        conventions = replace(conventions, window=None)
    before = len(findings.faults)
    files = [_read(sources[named], table, named, conventions, findings) for named in sorted(sources, key=str)]
    return join_files(files, table, findings, intact=len(findings.faults) == before)


def _read(source: Source, table: Table, named: str | None, conventions: Conventions, findings: Findings) -> Typed:
    """A fault in an excerpt may be one that the rest of the file removes, so the whole is then read."""
    if table.timed and conventions.window and (excerpt := source.open_days(table, conventions.window)):
        trial = Findings()
        typed = _typed(replace(source, open=lambda _: excerpt), table, named, conventions, trial)
        if not trial.faults:
            findings.skipped_columns += trial.skipped_columns
            return typed
    return _typed(source, table, named, conventions, findings)


def _typed(source: Source, table: Table, named: str | None, conventions: Conventions, findings: Findings) -> Typed:
    try:
        sheet = source.open(table)
        # Spreadsheets pad their exports with empty rows, which count only towards the general limit.
        limits.refuse_long_table(source.file, "any table", len(sheet.cells))
        if table.timed:
            typed = type_series(source.file, sheet, table, named, conventions, findings)
        else:
            typed = type_sheet(source.file, sheet, table, conventions, findings)
        limits.refuse_long_table(source.file, table.name, len(typed.rows))
    except InputError as error:
        findings.faults.extend(error.faults)
        return _empty(source.file, table, whole=False)
    return typed


def _with_names(conventions: Conventions, table: str, typed: Typed) -> Conventions:
    if table not in NAMING or not typed.whole:
        return conventions
    return knowing_names(conventions, table, typed.rows)


def knowing_names(conventions: Conventions, table: str, rows: pd.DataFrame) -> Conventions:
    """With those that these rows of one of the `NAMING` tables define."""
    column = NAMING[table]
    names = {*conventions.names.get(column, ()), *rows[column].dropna()}
    loads = {*conventions.loads, *(rows[column][rows["kind"] == "load"] if table == "resources" else ())}
    return replace(conventions, names={**conventions.names, column: names}, loads=loads)


def _empty(file: str, table: Table, *, whole: bool) -> Typed:
    return Typed(file, _no_rows(table).copy(deep=False), np.zeros(0, dtype=bool), whole)


@cache
def _no_rows(table: Table) -> pd.DataFrame:
    return frame_of_values(table, {}, pd.RangeIndex(0))
