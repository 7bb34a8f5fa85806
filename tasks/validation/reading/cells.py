"""A column as its distinct cells, so that each is parsed only once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.table import Column
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.validation.findings import Wording

PADDING = " \t\r\n\0\xa0\u2007\u202f\u200b\u3000\ufeff"


@dataclass
class Cells:
    column: Column
    codes: Ints  # each row's position in `distinct`
    distinct: list[Any]  # trimmed, with None for a blank
    flaws: list[tuple[Flags, str, Wording]] = field(default_factory=list)  # which distinct cells, problem and remedy

    def __post_init__(self) -> None:
        self.blank = np.array([cell is None for cell in self.distinct])
        self.flawed = np.zeros(len(self.distinct), dtype=bool)

    @classmethod
    def of(cls, column: Column, series: "pd.Series[Any]") -> "Cells":
        try:
            codes, uniques = pd.factorize(series)
        except (TypeError, NotImplementedError):  # lists and the like, which then fail as text
            codes, uniques = pd.factorize(series.map(str, na_action="ignore"))
        distinct = [cell.strip(PADDING) or None if isinstance(cell, str) else cell for cell in uniques.tolist()]
        return cls(column, np.where(codes < 0, len(distinct), codes), [*distinct, None])

    def take(self, positions: Ints) -> "Cells":
        return Cells(self.column, self.codes[positions], self.distinct)

    @property
    def given(self) -> Flags:
        """For each row."""
        return np.asarray(~self.blank[self.codes])

    def refuse(self, which: Flags, problem: str, remedy: Wording) -> None:
        """Only a cell's first flaw is kept. The problem follows the cell in the message."""
        which = which & ~self.blank & ~self.flawed
        if which.any():
            self.flaws.append((which, problem, remedy))
            self.flawed = self.flawed | which


@dataclass(frozen=True)
class Readings:
    """Each distinct cell under two conventions, such as a decimal point or comma. NaN where one does not fit."""

    first: Floats
    second: Floats

    @property
    def unreadable(self) -> Flags:
        return np.asarray(np.isnan(self.first) & np.isnan(self.second))

    @property
    def ambiguous(self) -> Flags:
        return np.asarray(~np.isnan(self.first) & ~np.isnan(self.second) & (self.first != self.second))

    def under(self, follows_first: bool) -> Floats:
        return self.first if follows_first else self.second


def follows_first(columns: Sequence[Readings]) -> bool | None:
    """Whether a file follows the first convention, by the cells that fit only one. None if it has no such cell."""
    for_first = sum(int((np.isnan(column.second) & ~column.unreadable).sum()) for column in columns)
    for_second = sum(int((np.isnan(column.first) & ~column.unreadable).sum()) for column in columns)
    return for_first >= for_second if for_first or for_second else None
