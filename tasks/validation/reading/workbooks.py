"""The sheets of an .xlsx workbook."""

import re
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.reading import limits
from dayahead.tasks.validation.reading.sheet import Rows, Sheet, find_header, header_names, is_blank

UNCALCULATED = "a formula that was never calculated"


def read_workbook(path: Path) -> dict[str, Rows]:
    """The values of each sheet that has any, by its name."""
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and extensions that it drops
            sheets = _values(path)
    except InputError:
        raise
    except Exception as error:  # a damaged file fails anywhere in the zip, XML and workbook layers
        problem = f"it can't be read as an .xlsx workbook ({error})"
        raise InputError([Fault(path.name, problem, "Save it again as .xlsx, with no password")]) from None
    return {name: rows for name, rows in sheets.items() if any(not is_blank(cell) for row in rows for cell in row)}


def sheet_of_rows(file: str, rows: Rows, table: Table) -> Sheet:
    position = find_header(file, rows, table)
    width = max(map(len, rows[position:]))
    header, *body = ([*row, *[None] * (width - len(row))] for row in rows[position:])
    cells = pd.DataFrame(body, index=range(position + 2, len(rows) + 1), columns=range(width), dtype=object)
    return Sheet(header_names(header), cells, position + 1, decimal_point=False)


def _values(path: Path) -> dict[str, list[list[Any]]]:
    with zipfile.ZipFile(path) as archive:
        limits.refuse_large_file(path.name, sum(part.file_size for part in archive.infolist()), limits.MAX_FILE_MB)
        parts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
    merges = any(b"mergeCell" in part for part in parts)
    sheets = _load(path, formulas=False, merges=merges)
    if any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts):
        for name, rows in _load(path, formulas=True, merges=merges).items():
            for values, written in zip(sheets[name], rows, strict=True):
                values[:] = [UNCALCULATED if a is None and b else a for a, b in zip(values, written, strict=True)]
    return sheets


def _load(path: Path, *, formulas: bool, merges: bool) -> dict[str, list[list[Any]]]:
    from openpyxl import load_workbook

    sheets = {}
    # The quick read-only mode does not see merged cells.
    with closing(load_workbook(path, read_only=not merges, data_only=not formulas)) as workbook:
        for sheet in workbook.worksheets:
            if not merges:
                sheet.reset_dimensions()  # the stated size is often wrong
            # A formula that gave empty text has no value, but the type `str`.
            rows = [["" if c.value is None and c.data_type == "str" else c.value for c in row] for row in sheet.rows]
            for merged in sheet.merged_cells.ranges if merges else ():
                for row in rows[merged.min_row : merged.max_row]:
                    row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
            sheets[sheet.title] = rows
    return sheets
