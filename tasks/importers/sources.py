"""Reading other people's files, with a clear fault for whatever is wrong in them."""

import gzip
import io
import re
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.validation.reading.encodings import decode
from dayahead.tasks.validation.reading.limits import MAX_FILE_MB

FAULTS_SHOWN = 20
GZIP_MARK = b"\x1f\x8b"


class LineFault(Fault):
    """A fault in a text that is no table: its `row` is the line of the file, and its `column` the item on it."""

    def __str__(self) -> str:
        line = "" if self.row is None else f", line {self.row}"
        item = "" if self.column is None else f", {self.column}"
        return f"{self.file}{line}{item}: {self.problem}. {self.remedy}."


def refusal(
    source: str | Path, problem: str, remedy: str, row: int | None = None, column: str | None = None
) -> InputError:
    return InputError([Fault(str(source), problem, remedy, row, column)])


def line_refusal(source: str, line: int | None, problem: str, remedy: str, column: str | None = None) -> InputError:
    return InputError([LineFault(source, problem, remedy, line, column)])


def read_text(source: str | Path) -> str:
    """A file's text, unpacked if it is gzipped, with \\n at the end of each line."""
    most_bytes = int(MAX_FILE_MB * 1e6)
    try:
        with Path(source).open("rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise refusal(source, f"it can't be read ({error.strerror})", "Give the path of a readable file") from None
    try:
        if content.startswith(GZIP_MARK):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise refusal(source, f"it can't be unpacked ({error})", "Fetch the file again") from None
    if len(content) > most_bytes:
        raise refusal(source, f"it holds more than the limit of {MAX_FILE_MB} MB", "Reduce the system")
    try:
        text = decode(str(source), content)
    except InputError:  # comments come in every encoding, and the numbers read the same in all of them
        text = content.decode("utf-8-sig", errors="replace")
    return re.sub(r"\r\r?\n|\r", "\n", text)


def read_csv(path: Path, text: Sequence[str] = (), numbers: Sequence[str] = ()) -> pd.DataFrame:
    """The named columns of a CSV file, none of whose cells may be blank."""
    try:
        frame = pd.read_csv(io.StringIO(read_text(path)), dtype=dict.fromkeys(text, str))
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise refusal(path, f"it is not a CSV table ({str(error).strip()})", "Restore the file") from None
    if missing := [column for column in (*text, *numbers) if column not in frame]:
        raise InputError(Fault(str(path), "the column is missing", "Add it", column=column) for column in missing)
    values = frame[list(numbers)].apply(pd.to_numeric, errors="coerce").astype(float)
    bad = pd.concat([frame[list(text)].isna(), values.replace([np.inf, -np.inf], np.nan).isna()], axis=1)
    if cells := np.argwhere(bad.to_numpy(dtype=bool))[:FAULTS_SHOWN].tolist():
        problem = "the cell is blank or not a number"
        raise InputError(Fault(str(path), problem, "Fill it in", row + 2, bad.columns[at]) for row, at in cells)
    return pd.concat([frame[list(text)], values], axis=1)
