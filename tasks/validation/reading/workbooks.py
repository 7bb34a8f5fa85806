"""The sheets of an .xlsx workbook. The work grows with the cells that hold something, and not with a sheet's area."""

import io
import re
import warnings
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.reading import limits
from dayahead.tasks.validation.reading.sheet import TITLE_ROWS, Sheet, find_header, header_names, is_blank

UNCALCULATED = "a formula that was never calculated"

Values = dict[int, dict[int, Any]]  # by row from 1, and then by column from 0


class Worksheet:
    """Parsed only when it is opened, so that the user's own sheets cost little."""

    def __init__(self, file: str, xml: bytes, reader: Any) -> None:
        self._file = file
        self._reader = reader
        found = re.search(rb"<(\w+:)?sheetData", xml)
        prefix = (found and found[1]) or b""
        self._row_count = xml.count(b"<%brow " % prefix) + xml.count(b"<%brow>" % prefix)
        self._xml = b"" if self._row_count > limits.MAX_SHEET_ROWS else _without_empty_cells(xml, prefix)

    def is_empty(self) -> bool:
        return bool(self._xml) and not any(cells for _, cells in _filled_rows(self._parser()))

    def open(self, file: str, table: Table) -> Sheet:
        limits.refuse_long_sheet(file, self._row_count)
        with _as_workbook(self._file):
            parser = self._parser()
            values = {row: cells for row, cells in _filled_rows(parser) if cells}
            _fill_merged(values, parser.merged_cells.mergeCell if parser.merged_cells else ())
        return _sheet(file, values, table)

    def _parser(self) -> Any:
        """openpyxl's own worksheets make an object for each cell of the area that is spanned, filled or not."""
        from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

        class Parser(WorkSheetParser):  # type: ignore[misc]
            def parse_cell(self, element: Any) -> Any:
                cell = super().parse_cell(element)
                # A formula that gave empty text has no value, but the type `str`.
                if cell["value"] is None and cell["data_type"] != "str" and element.find(FORMULA_TAG) is not None:
                    cell["value"] = UNCALCULATED
                return cell

        book = self._reader.wb
        formats = (book.epoch, book._date_formats, book._timedelta_formats)
        return Parser(io.BytesIO(self._xml), self._reader.shared_strings, True, *formats)


def read_workbook(path: Path) -> dict[str, Worksheet]:
    """Each sheet that has any value, by its name."""
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.stylesheet import apply_stylesheet

    with _as_workbook(path.name):
        reader: Any = ExcelReader(path, read_only=True, keep_links=False)
        with closing(reader.archive) as archive:
            limits.refuse_large_file(path.name, sum(part.file_size for part in archive.infolist()), limits.MAX_FILE_MB)
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            apply_stylesheet(archive, reader.wb)
            sheets = {
                sheet.name: Worksheet(path.name, archive.read(part.target), reader)
                for sheet, part in reader.parser.find_sheets()
                if "chartsheet" not in part.Type and part.target in reader.valid_files
            }
        return {name: sheet for name, sheet in sheets.items() if not sheet.is_empty()}


@contextmanager
def _as_workbook(file: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and extensions that it drops
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged file fails anywhere in the zip, XML and workbook layers
        problem = f"it can't be read as an .xlsx workbook ({error})"
        raise InputError([Fault(file, problem, "Save it again as .xlsx, with no password")]) from None


def _without_empty_cells(xml: bytes, prefix: bytes) -> bytes:
    """Drop cells and rows that hold only a format, unless the next one has no address and counts on from them."""
    for tag, parent in ((b"c", b"row"), (b"row", b"sheetData")):
        names = {b"tag": prefix + tag, b"parent": prefix + parent}
        empty = rb"<%(tag)b [^>]*+(?:(?<=/)>|></%(tag)b>)\s*+" % names
        addressed = re.compile(rb"</%(parent)b>|<%(tag)b [^>]*\br=" % names)

        def dropped(run: re.Match[bytes], addressed: re.Pattern[bytes] = addressed) -> bytes:
            return b"" if addressed.match(run.string, run.end()) else run[0]

        xml = re.sub(b"%b(?:%b)*+" % (empty, empty), dropped, xml)
    return xml


def _filled_rows(parser: Any) -> Iterator[tuple[int, dict[int, Any]]]:
    for row, cells in parser.parse():
        yield row, {cell["column"] - 1: cell["value"] for cell in cells if not is_blank(cell["value"])}


def _fill_merged(values: Values, ranges: Any) -> None:
    """A cell that is merged over several rows holds for each of them that has anything else."""
    rows = sorted(values)
    for merged in ranges:
        value = values.get(merged.min_row, {}).get(merged.min_col - 1)
        if value is not None:
            for row in rows[bisect_right(rows, merged.min_row) : bisect_right(rows, merged.max_row)]:
                values[row][merged.min_col - 1] = value


def _sheet(file: str, values: Values, table: Table) -> Sheet:
    limits.refuse_long_sheet(file, max(values))
    top = [values.get(row, {}) for row in range(1, TITLE_ROWS + 1)]
    head = [[cells.get(column) for column in range(max(cells, default=-1) + 1)] for cells in top]
    header_row = find_header(file, head, table) + 1
    body = {row: cells for row, cells in values.items() if row > header_row}
    columns = sorted(set(values[header_row]).union(*body.values()))
    limits.refuse_large_area(file, len(body), len(columns))
    rows = [list(map(cells.get, columns)) for cells in body.values()]
    header = header_names([values[header_row].get(column) for column in range(columns[-1] + 1)])
    cells = pd.DataFrame(rows, index=pd.Index(list(body), dtype="int64"), columns=columns, dtype=object)
    return Sheet(header, cells, header_row, decimal_point=False)
