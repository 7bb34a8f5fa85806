"""Collect faults, so that all of them are reported at once."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from dayahead.schemas.faults import Fault, InputError

SHOWN = 20  # faults of one kind; the rest are counted

# A template over the cells of the faulty row, or a function of them.
Wording = str | Callable[[Mapping[str, Any]], str]


class Findings:
    def __init__(self) -> None:
        self.faults: list[Fault] = []

    def add(self, file: str, problem: str, remedy: str, row: int | None = None, column: str | None = None) -> None:
        self.faults.append(Fault(file, problem, remedy, row, column))

    def add_missing(self, file: str, problem: str, remedy: str) -> None:
        """For input that may simply not have arrived yet."""
        self.faults.append(Fault(file, problem, remedy, missing=True))

    def each(self, file: str, rows: pd.DataFrame, column: str | None, problem: Wording, remedy: Wording) -> None:
        """One fault for each of `rows`, whose index is the row in the file."""
        if rows.empty:
            return
        rows = rows.sort_index()
        for row, cells in zip(rows.index, rows.head(SHOWN).to_dict("records"), strict=False):
            self.add(file, _worded(problem, cells), _worded(remedy, cells), int(row), column)
        if len(rows) > SHOWN:
            more = f"{len(rows) - SHOWN:,} more of the same kind, from here to row {rows.index[-1]}"
            self.add(file, more, "Correct them in the same way", int(rows.index[SHOWN]), column)

    def raise_if_any(self) -> None:
        if self.faults:
            raise InputError(sorted(dict.fromkeys(self.faults), key=lambda fault: (fault.file, fault.row or 0)))


def _worded(wording: Wording, cells: Any) -> str:
    return wording.format_map(cells) if isinstance(wording, str) else wording(cells)
