"""Match the headers of a sheet to a table's columns."""

from collections.abc import Collection

import pandas as pd

from dayahead.schemas.table import Table
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading.sheet import Sheet
from dayahead.tasks.validation.reading.spelling import (
    by_plain,
    is_remark,
    is_slip,
    is_within,
    nearest,
    plain_header,
    resembles,
)

QUOTED_CHARACTERS = 60
TO_SKIP = "If it is a column of your own, start its name with #"


def match_header(
    file: str, sheet: Sheet, table: Table, findings: Findings, taken: Collection[int] = (), given: Collection[str] = ()
) -> dict[str, int]:
    """The position of each column. A misspelt one is a fault, but its cells are still checked.

    The positions `taken` have another use, and the columns `given` come from elsewhere.
    """
    known = by_plain(table.names)
    present = {known.get(plain_header(header)) for header in sheet.header}
    absent = [name for name in table.names if name not in present and name not in given]
    found: dict[str, int] = {}
    guessed: dict[str, int] = {}
    for position, header in enumerate(sheet.header):
        name = known.get(plain_header(header))
        if position in taken or is_remark(header):
            continue
        if name in found:
            findings.add(file, "the column is there twice", "Keep one of them", sheet.header_row, header)
        elif name is not None:
            found[name] = position
        elif not header:
            _refuse_nameless(file, sheet, position, findings)
        elif (meant := near_miss(header, table.names, absent)) is None:
            findings.skipped_columns.append((file, header[:QUOTED_CHARACTERS]))
        else:
            remedy = f"The nearest is {meant!r}" + (
                "" if is_slip(header, meant) and meant in absent else f". {TO_SKIP}"
            )
            findings.add(file, f"{table.name} has no such column", remedy, sheet.header_row, header[:QUOTED_CHARACTERS])
            if meant in absent and (is_slip(header, meant) or table[meant].required):
                guessed[meant] = position
    found = guessed | found
    for column in table.columns:
        needed = column.required and not (table.timed and column.type == "time")  # spans have many layouts
        if needed and column.name in absent and column.name not in found and sheet.header:
            findings.add(file, "this column is missing", "Add it to the header", sheet.header_row, column.name)
    ragged = pd.DataFrame({"cells": sheet.ragged})
    problem = f"the row has {{cells}} cells, and the header {len(sheet.header)}"
    findings.each(file, ragged, None, problem, "Give each column one cell, and quote any cell that holds the separator")
    return found


def near_miss(header: str, names: Collection[str], absent: Collection[str]) -> str | None:
    """The name that an unknown header may stand for: a slip for any, or something like one that is absent."""
    for is_like, options in ((is_slip, absent), (is_within, absent), (resembles, absent), (is_slip, names)):
        if alike := sorted(name for name in options if is_like(header, name)):
            return nearest(header, alike) or alike[0]
    return None


def skipped_column_message(file: str, header: str) -> str:
    return f"The column {header!r} of {file} is not read. Start its name with # to have it skipped with no notice."


def _refuse_nameless(file: str, sheet: Sheet, position: int, findings: Findings) -> None:
    if position not in sheet.cells:
        return
    cells = sheet.cells[position].dropna()
    if len(rows := cells.index[cells.astype(str).str.strip() != ""]):
        problem = f"column number {position + 1} has no name, but a value in row {rows[0]}"
        findings.add(file, problem, "Name it in the header, or remove it", sheet.header_row)
