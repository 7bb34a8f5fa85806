"""Text files with commas, semicolons, tabs or bars between their cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.reading import limits
from dayahead.tasks.validation.reading.encodings import decode
from dayahead.tasks.validation.reading.sheet import TITLE_ROWS, Sheet, find_header, header_names, header_scores

DELIMITERS = ",;\t|"
HEAD_CHARACTERS = 100_000
PADDING_COLUMNS = 100

# A leading apostrophe keeps a spreadsheet from taking a name for a formula, and is no part of the name.
FORMULA_START = r"'*[=+\-@]"


def read_delimited(file: str, data: bytes, table: Table) -> Sheet:
    text = decode(file, data)
    lines = max(text.count("\n"), text.count("\r"))
    if lines > limits.MAX_ROWS + TITLE_ROWS:
        limits.refuse_long_table(file, "any table", lines - 1)
    try:
        delimiter = delimiter_of(text[:HEAD_CHARACTERS], table)
        head = list(_rows(text[:HEAD_CHARACTERS], delimiter, TITLE_ROWS))
        position = find_header(file, head, table)
        header = header_names(head[position])
        # The fast path makes a cell for each line and column, also for blank lines and a spreadsheet's padding.
        is_dense = (lines - position) * len(header) <= 2 * len(text) and header.count("") <= PADDING_COLUMNS
        cells = _regular_cells(text, delimiter, position, len(header)) if is_dense else None
        ragged: dict[int, int] = {}
        if cells is None:
            cells, ragged = _any_cells(file, islice(_rows(text, delimiter), position + 1, None), position + 2, header)
    except csv.Error as error:
        raise InputError([Fault(file, f"it can't be read as CSV ({error})", "Look for an unclosed quote")]) from None
    return Sheet(header, without_guards(cells) if "'" in text else cells, position + 1, delimiter == ",", ragged)


def without_guards(cells: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(cells.apply(lambda column: column.str.replace(f"^'({FORMULA_START})", r"\1", regex=True)))


def _rows(text: str, delimiter: str, most: int | None = None) -> Iterator[list[str]]:
    return islice(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True), most)


def delimiter_of(head: str, table: Table) -> str:
    """The one under which some row names the most columns."""
    scores = {
        delimiter: max(header_scores(list(_rows(head, delimiter, TITLE_ROWS)), table), default=(0, 0, 0))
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


def _regular_cells(text: str, delimiter: str, title_rows: int, width: int) -> pd.DataFrame | None:
    """The fast path, for files in which every row has the header's width."""
    title = re.match(rf'(?:[^"\r\n]*+(?:\r\n|\r|\n)){{{title_rows}}}+', text)
    if title is None or f'{delimiter} "' in text:
        return None
    names = [str(position) for position in range(width)]
    try:
        read = pyarrow.csv.read_csv(
            pa.py_buffer(text[title.end() :].encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values='"' in text, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    cells: pd.DataFrame = read.slice(1).to_pandas()
    return cells.set_axis(range(width), axis="columns").set_axis(pd.RangeIndex(len(cells)) + title_rows + 2)


def _any_cells(
    file: str, rows: Iterable[list[str]], first_row: int, header: list[str]
) -> tuple[pd.DataFrame, dict[int, int]]:
    """Blank rows are left out, and so are the empty columns after the last that has a name."""
    named = max(position + 1 for position, name in enumerate(header) if name)
    kept, ragged = {}, {}
    for number, row in enumerate(rows, start=first_row):
        if not "".join(row).strip():
            continue
        if len(row) < named or "".join(row[len(header) :]).strip():
            ragged[number] = len(row)
        else:
            kept[number] = row[: len(header) if "".join(row[named:]).strip() else named]
    width = max(map(len, kept.values()), default=named)
    if width > named:
        limits.refuse_large_area(file, len(kept), width)
    index = pd.Index(list(kept), dtype="int64")
    return pd.DataFrame(list(kept.values()), index=index, columns=range(width), dtype="str"), ragged
