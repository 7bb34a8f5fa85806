"""One definition of a table, which gives its pandera schema, its blank form and its page in the docs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any, Literal

import numpy as np
import pandas as pd
import pandera.pandas as pa

from dayahead.schemas.terms import Ints

ColumnType = Literal["text", "number", "integer", "flag", "time", "day"]

# A day is ISO text, so that it is never mistaken for an instant.
DTYPES: dict[ColumnType, Any] = {
    "text": pd.StringDtype(na_value=np.nan),
    "day": pd.StringDtype(na_value=np.nan),
    "number": np.dtype("float64"),
    "integer": np.dtype("int64"),
    "flag": pd.BooleanDtype(),
    "time": pd.DatetimeTZDtype("us", "UTC"),
}


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    about: str
    required: bool = False  # never blank
    choices: tuple[str, ...] = ()
    least: float = -inf
    most: float = inf
    positive: bool = False
    refers_to: str | None = None  # "table.column", or "node" for a bus or an aggregation

    @property
    def dtype(self) -> Any:
        return np.dtype("bool") if self.type == "flag" and self.required else DTYPES[self.type]

    def as_required(self) -> "Column":
        return replace(self, required=True)

    def checks(self) -> list[pa.Check]:
        if self.choices:
            return [pa.Check.isin(self.choices)]
        if self.type != "number":
            return []
        # Plain range checks let infinity through.
        return [
            pa.Check(np.isfinite, name="finite"),
            *([pa.Check.ge(self.least)] if self.least > -inf else []),
            *([pa.Check.le(self.most)] if self.most < inf else []),
            *([pa.Check.gt(0)] if self.positive else []),
        ]


@dataclass(frozen=True)
class Table:
    name: str
    about: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()  # the names that a row is about
    timed: bool = False  # rows may carry a span, `start` and `end`
    curve: bool = False  # rows with one key and span form a staircase, ordered by `to_mw`

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def schema(self) -> pa.DataFrameSchema:
        columns = {
            column.name: pa.Column(column.dtype, column.checks(), nullable=not column.required)
            for column in self.columns
        }
        return pa.DataFrameSchema(columns, name=self.name, description=self.about, strict=True)

    def frame(self, data: pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None) -> pd.DataFrame:
        """This table from values that are typed already: columns in order, absent ones blank, and checked."""
        if data is None:
            return self._empty.copy()
        return self._typed(data if isinstance(data, pd.DataFrame) else pd.DataFrame(data))

    @cached_property
    def _empty(self) -> pd.DataFrame:
        """Most of a small case's tables are empty, and a copy is far quicker than building one column by column."""
        return pd.DataFrame({column.name: pd.Series(dtype=column.dtype) for column in self.columns})

    def _typed(self, given: pd.DataFrame) -> pd.DataFrame:
        if unknown := set(given.columns) - set(self.names):
            raise KeyError(f"{self.name} has no column {sorted(unknown)}")
        if not len(given):
            return self._empty.set_axis(given.index)
        if given.dtypes.equals(self._empty.dtypes):
            return self.check(given.copy())
        typed = {
            column.name: given[column.name].astype(column.dtype)
            if column.name in given
            else pd.Series(index=given.index, dtype=DTYPES[column.type])
            for column in self.columns
        }
        return self.check(pd.DataFrame(typed, index=given.index))

    def check(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The gate at a handoff. Raises pandera's SchemaError."""
        if not len(frame) and frame.dtypes.equals(self._empty.dtypes):
            return frame
        return self.schema.validate(frame, inplace=True)


def name(column: str, about: str, refers_to: str | None = None, *, required: bool = True) -> Column:
    return Column(column, "text", about, required, refers_to=refers_to)


def choice(column: str, about: str, choices: Sequence[str], *, required: bool = False) -> Column:
    return Column(column, "text", about, required, choices=tuple(choices))


def number(column: str, about: str, *, required: bool = False) -> Column:
    return Column(column, "number", about, required)


def amount(column: str, about: str, *, required: bool = False) -> Column:
    """A number that can't be negative."""
    return Column(column, "number", about, required, least=0)


def non_positive(column: str, about: str) -> Column:
    return Column(column, "number", about, most=0)


def positive(column: str, about: str, *, required: bool = False) -> Column:
    return Column(column, "number", about, required, positive=True)


def flag(column: str, about: str, *, required: bool = False) -> Column:
    return Column(column, "flag", about, required)


def by_name(*tables: Table) -> dict[str, Table]:
    return {table.name: table for table in tables}


def complete(tables: Mapping[str, Table], frames: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Every one of `tables`, checked, with those that `frames` lacks empty."""
    if unknown := set(frames) - set(tables):
        raise KeyError(f"there is no table {sorted(unknown)}")
    return {key: table.frame(frames.get(key)) for key, table in tables.items()}


def runs(frame: pd.DataFrame, key: Sequence[str]) -> tuple[pd.DataFrame, Ints]:
    """The first row of each run of rows with one key, and its length. A join on millions of names takes gigabytes."""
    begins = np.arange(len(frame)) == 0
    for column in key:
        begins[1:] |= np.diff(frame[column].array.factorize()[0]) != 0
    firsts = np.flatnonzero(begins)
    return frame.iloc[firsts], np.diff(firsts, append=len(frame))
