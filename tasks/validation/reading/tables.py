"""The one reader of tables: those of a case, and any others that have a `Table` definition."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading import limits
from dayahead.tasks.validation.reading.columns import Typed, blank_rows, type_sheet
from dayahead.tasks.validation.reading.sources import Source, match_sources, sources_at


@dataclass(frozen=True)
class ReadTables:
    typed: dict[str, Typed]  # every table, empty where it is absent
    files: dict[str, str]  # of those that are present


def read_tables(
    path: Path | str, tables: Mapping[str, Table], timezone: str, required: Collection[str] = ()
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """Every one of `tables` from a folder or a workbook, indexed by its rows there, and the file that each came from.

    Checks types, ranges and blanks, but not keys or references. Raises InputError with every fault.
    """
    findings = Findings()
    read = read_sources(sources_at(Path(path), tables), tables, timezone, required, findings)
    findings.raise_if_any()
    return {name: table.frame(read.typed[name].rows) for name, table in tables.items()}, read.files


def read_file(path: Path, table: Table, timezone: str) -> pd.DataFrame:
    """One table from a CSV, Parquet or Excel file of any name, checked as `read_tables` does."""
    if not path.is_file():
        raise InputError([Fault(str(path), "there is no such file", "Check the path")])
    sources = [replace(found, name=table.name) for found in sources_at(path.parent, ()) if found.file == path.name]
    if not sources:
        raise InputError([Fault(path.name, "its format is not read", "Save it as .csv, .parquet or .xlsx")])
    findings = Findings()
    read = read_sources(sources, {table.name: table}, timezone, [table.name], findings)
    findings.raise_if_any()
    return table.frame(read.typed[table.name].rows)


def read_sources(
    sources: Iterable[Source], tables: Mapping[str, Table], timezone: str, required: Collection[str], findings: Findings
) -> ReadTables:
    matched = match_sources(sources, tables, findings)
    typed = {}
    for name, table in tables.items():
        if name in matched:
            typed[name] = _read(matched[name], table, timezone, findings)
        else:
            typed[name] = _empty(table, whole=name not in required)
    for name in required:
        columns = ", ".join(column.name for column in tables[name].columns if column.required)
        if name not in matched:
            findings.add_missing(name, "this table is missing", f"Add it, with at least the columns {columns}")
        elif typed[name].whole and typed[name].rows.empty:
            findings.add_missing(matched[name].file, "the table has no rows", f"Add some, with at least {columns}")
    return ReadTables(typed, {name: source.file for name, source in matched.items()})


def _read(source: Source, table: Table, timezone: str, findings: Findings) -> Typed:
    try:
        sheet = source.open(table)
        # Spreadsheets pad their exports with empty rows, which count only towards the general limit.
        limits.refuse_long_table(source.file, "any table", len(sheet.cells))
        typed = type_sheet(source.file, sheet, table, timezone, findings)
        limits.refuse_long_table(source.file, table.name, len(typed.rows))
    except InputError as error:
        findings.faults.extend(error.faults)
        return _empty(table, whole=False)
    return typed


def _empty(table: Table, *, whole: bool) -> Typed:
    return Typed(_no_rows(table).copy(), np.zeros(0, dtype=bool), whole)


@cache
def _no_rows(table: Table) -> pd.DataFrame:
    return blank_rows(table, pd.RangeIndex(0))
