"""Reading other people's files, with a clear fault for whatever is wrong in them."""

import gzip
import io
import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, ValidationError

from dayahead.schemas.faults import Fault, InputError

FAULTS_SHOWN = 20
GZIP_MARK = b"\x1f\x8b"


class Record(BaseModel):
    """An object in a JSON source."""

    model_config = ConfigDict(allow_inf_nan=False)


R = TypeVar("R", bound=Record)


def refusal(
    source: str | Path, problem: str, remedy: str, row: int | None = None, column: str | None = None
) -> InputError:
    return InputError([Fault(str(source), problem, remedy, row, column)])


def read_text(source: str | Path) -> str:
    """A file's text, unpacked if it is gzipped."""
    try:
        content = Path(source).read_bytes()
    except OSError as error:
        raise refusal(source, f"it can't be read ({error.strerror})", "Give the path of a readable file") from None
    try:
        content = gzip.decompress(content) if content.startswith(GZIP_MARK) else content
    except (OSError, EOFError, zlib.error) as error:
        raise refusal(source, f"it can't be unpacked ({error})", "Fetch the file again") from None
    return content.decode("utf-8-sig", errors="replace")


def read_json(source: str) -> dict[str, Any]:
    try:
        document = json.loads(read_text(source))
    except json.JSONDecodeError as error:
        raise refusal(source, f"it is not JSON ({error.msg})", "Check the format and the file", error.lineno) from None
    if not isinstance(document, dict):
        raise refusal(source, "it holds no JSON object", "Check the format and the file")
    return document


def parse(model: type[R], document: dict[str, Any], source: str, format_name: str) -> R:
    """The document as `model`, or a fault for each field that doesn't fit, named by its path."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        faults = []
        for item in error.errors()[:FAULTS_SHOWN]:
            place = " > ".join(map(str, item["loc"]))
            message = item["msg"].removeprefix("Value error, ")
            faults.append(
                Fault(source, f"{place}: {message}" if place else message, f"Follow the {format_name} format")
            )
        raise InputError(faults) from None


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
