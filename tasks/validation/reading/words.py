"""Columns of names, fixed words and flags."""

import datetime as dt
import re
import unicodedata

import numpy as np

from dayahead.tasks.validation.reading.cells import Cells
from dayahead.tasks.validation.reading.limits import MAX_NAME_CHARACTERS
from dayahead.tasks.validation.reading.spelling import by_plain, plain, suggestion
from dayahead.tasks.validation.reading.workbooks import UNCALCULATED

FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "on", "1", "1.0", "1,0"), True),
    **dict.fromkeys(("false", "no", "n", "f", "off", "0", "0.0", "0,0"), False),
}
SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", UNCALCULATED)
CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


def parse_names(cells: Cells) -> list[str | None]:
    names = [None if cell is None else as_text(cell) for cell in cells.distinct]
    dates = np.array([isinstance(cell, dt.date | dt.time | dt.timedelta) for cell in cells.distinct])
    cells.refuse(dates, "is a date, not a name", "Format the column as text, and type the name again")
    errors = np.array([name in SPREADSHEET_ERRORS for name in names])
    cells.refuse(errors, "is a spreadsheet's error, not a name", "Correct the formula, and save the file again")
    broken = np.array([bool(CONTROL.search(name or "")) for name in names])
    cells.refuse(broken, "holds a line break or another control character", "Remove it, or close the open quote")
    long = np.array([len(name or "") > MAX_NAME_CHARACTERS for name in names])
    cells.refuse(long, f"begins a name of over {MAX_NAME_CHARACTERS:,} characters", "Shorten it")
    return [None if flawed else name for name, flawed in zip(names, cells.flawed, strict=True)]


def parse_choices(cells: Cells) -> list[str | None]:
    choices = cells.column.choices
    known = by_plain(choices)
    if set(choices) == {"on", "off"}:
        known |= {word: "on" if value else "off" for word, value in FLAGS.items()}
    values = [None if cell is None else known.get(_word(cell)) for cell in cells.distinct]
    unknown = np.array([value is None for value in values])
    cells.refuse(unknown, f"is no {cells.column.name}", lambda row: suggestion(row["cell"], choices))
    return values


def parse_flags(cells: Cells) -> list[bool | None]:
    values = [FLAGS.get(_word(cell)) for cell in cells.distinct]
    cells.refuse(np.array([value is None for value in values]), "is not yes or no", "Write yes, no, 1 or 0")
    return values


def as_text(cell: object) -> str:
    """A bus typed as 101 is called 101, also where its column is held as floats."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return unicodedata.normalize("NFC", str(cell)).replace("\xa0", " ")


def _word(cell: object) -> str:
    text = str(cell)
    return text if text.startswith("-") else plain(text)  # −1 is not 1
