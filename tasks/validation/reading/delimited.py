"""Text files with commas, semicolons, tabs or bars between their cells."""

import csv
import io
import re
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.reading.encodings import decode
from dayahead.tasks.validation.reading.sheet import TITLE_ROWS, Sheet, find_header, header_names, header_scores

DELIMITERS = ",;\t|"
HEAD_CHARACTERS = 100_000

# A leading apostrophe keeps a spreadsheet from taking a name for a formula, and is no part of the name.
FORMULA_START = r"'*[=+\-@]"


def read_delimited(file: str, data: bytes, table: Table) -> Sheet:
    text = decode(file, data)
    try:
        delimiter = delimiter_of(text[:HEAD_CHARACTERS], table)
        head = _rows(text[:HEAD_CHARACTERS], delimiter, TITLE_ROWS)
        position = find_header(file, head, table)
        header = header_names(head[position])
        cells = _regular_cells(text, delimiter, len(header)) if position == 0 else None
        ragged: dict[int, int] = {}
        if cells is None:
            cells, ragged = _any_cells(_rows(text, delimiter)[position + 1 :], position + 2, header)
    except csv.Error as error:
        raise InputError([Fault(file, f"it can't be read as CSV ({error})", "Look for an unclosed quote")]) from None
    return Sheet(header, without_guards(cells) if "'" in text else cells, position + 1, delimiter == ",", ragged)


def without_guards(cells: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(cells.apply(lambda column: column.str.replace(f"^'({FORMULA_START})", r"\1", regex=True)))


def _rows(text: str, delimiter: str, most: int | None = None) -> list[list[str]]:
    return list(islice(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True), most))


def delimiter_of(head: str, table: Table) -> str:
    """The one under which some row names the most columns."""
    scores = {
        delimiter: max(header_scores(_rows(head, delimiter, TITLE_ROWS), table), default=(0, 0, 0))
        for delimiter in DELIMITERS
        if delimiter == "," or delimiter in head
    }
    best = max(scores, key=lambda delimiter: scores[delimiter])
    if scores[best][:2] == (0, 0):
        return max(DELIMITERS, key=head.count)
    if scores[best][2] == 1 and best == ",":
        return _delimiter_of_one_column(head)
    return best


def _delimiter_of_one_column(head: str) -> str:
    """A bare comma between digits is part of a number, since there is no second column."""
    return ";" if re.search(r"^[^\w\"]*[\d. \xa0]+,\d", head, flags=re.MULTILINE) else ","


def _regular_cells(text: str, delimiter: str, width: int) -> pd.DataFrame | None:
    """The fast path, for files in which every row has the header's width."""
    if f'{delimiter} "' in text:
        return None
    names = [str(position) for position in range(width)]
    try:
        read = pyarrow.csv.read_csv(
            pa.py_buffer(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values='"' in text, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    cells: pd.DataFrame = read.slice(1).to_pandas()
    return cells.set_axis(range(width), axis="columns").set_axis(range(2, len(cells) + 2))


def _any_cells(rows: list[list[str]], first_row: int, header: list[str]) -> tuple[pd.DataFrame, dict[int, int]]:
    width = len(header)
    named = max(position + 1 for position, name in enumerate(header) if name)
    kept, ragged = {}, {}
    for number, row in enumerate(rows, start=first_row):
        if len(row) == width:
            kept[number] = row
        elif "".join(row[width:]).strip() or (len(row) < named and "".join(row).strip()):
            ragged[number] = len(row)
        else:
            kept[number] = (row + [""] * width)[:width]
    return pd.DataFrame(list(kept.values()), index=list(kept), columns=range(width), dtype="str"), ragged
