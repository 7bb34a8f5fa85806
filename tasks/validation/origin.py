"""Where a table's rows come from, when that is several files, or a column for each resource or hour."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import pandas as pd

# A row's index is its row in the file, plus this times the number of its part.
PART = 100_000_000


@dataclass(frozen=True)
class Part:
    """A file, or one of its columns of values."""

    file: str
    headers: Mapping[str, str] = field(default_factory=dict)  # what it calls the table's columns, where that differs


class Origin(str):
    """A table's file, as messages name it, which can also trace each row to its part."""

    parts: Sequence[Part]
    joined: Mapping[str, "pd.Series[int]"]  # for each column, the index of the row that a joined row took it from

    @classmethod
    def of(cls, parts: Sequence[Part], joined: Mapping[str, "pd.Series[int]"] | None = None) -> Self:
        origin = cls(" and ".join(dict.fromkeys(part.file for part in parts)))
        origin.parts, origin.joined = parts, joined or {}
        return origin


def parts_of(file: str) -> Sequence[Part]:
    return file.parts if isinstance(file, Origin) else [Part(file)]


def locate(file: str, index: int, column: str | None = None) -> tuple[str, int, str | None]:
    """The file, row and column in which the user finds a cell of a table."""
    if isinstance(file, Origin) and column and column in file.joined:
        index = file.joined[column].get(index, index)
    number, row = divmod(int(index), PART)
    part = parts_of(file)[number]
    return part.file, row, column and part.headers.get(column, column)


def row_name(file: str, index: int) -> str:
    """How a message about one row names another."""
    there, row, _ = locate(file, index)
    return f"row {row}" if there == file else f"row {row} of {there}"
