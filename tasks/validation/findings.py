"""Collect faults, so that all of them are reported at once."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.validation.origin import locate, row_name

SHOWN = 20  # faults of one kind; the rest are counted

# A template over the cells of the faulty row, or a function of them.
Wording = str | Callable[[Mapping[str, Any]], str]


class Findings:
    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.skipped_columns: list[tuple[str, str]] = []  # file and header

    def add(self, file: str, problem: str, remedy: str, row: int | None = None, column: str | None = None) -> None:
        self.faults.append(Fault(file, problem, remedy, row, column))

    def add_missing(self, file: str, problem: str, remedy: str) -> None:
        """For input that may simply not have arrived yet."""
        self.faults.append(Fault(file, problem, remedy, missing=True))

    def each(self, file: str, rows: pd.DataFrame, column: str | None, problem: Wording, remedy: Wording) -> None:
        """One fault for each of `rows`, whose index is the row in the file, or its place in an `Origin`."""
        if rows.empty:
            return
        rows = rows.sort_index()
        for index, cells in zip(rows.index, rows.head(SHOWN).to_dict("records"), strict=False):
            there, row, header = locate(file, index, column)
            self.add(there, _worded(problem, cells), _worded(remedy, cells), row, header)
        if len(rows) > SHOWN:
            more = f"{len(rows) - SHOWN:,} more of the same kind, from here to {row_name(file, rows.index[-1])}"
            there, row, header = locate(file, rows.index[SHOWN], column)
            self.add(there, more, "Correct them in the same way", row, header)

    def raise_if_any(self) -> None:
        if self.faults:
            raise InputError(sorted(dict.fromkeys(self.faults), key=lambda fault: (fault.file, fault.row or 0)))


def _worded(wording: Wording, cells: Any) -> str:
    return wording.format_map(cells) if isinstance(wording, str) else wording(cells)
