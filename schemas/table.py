"""One definition of a table, which gives its pandera schema, its blank form and its page in the docs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any, Literal

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandera.errors import SchemaError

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

    def blanks(self, length: int) -> Any:
        if self.type in ("number", "integer"):
            return np.full(length, np.nan)
        return pd.array([], dtype=DTYPES[self.type]).take(np.full(length, -1), allow_fill=True)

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

    def admits(self, values: "pd.Series[Any]") -> bool:
        """Whether values of this column's dtype pass `checks`, and have no blank where none is allowed."""
        if self.type == "number":
            numbers = values.to_numpy()
            within = np.isfinite(numbers) & (numbers >= self.least) & (numbers <= self.most)
            within &= numbers > 0 if self.positive else True
            return bool(within.all() or (not self.required and (within | np.isnan(numbers)).all()))
        if self.required and values.array.isna().any():
            return False
        return not self.choices or all(value in self.choices or pd.isna(value) for value in values.array.unique())


@dataclass(frozen=True)
class Table:
    name: str
    about: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()  # the names that a row is about
    timed: bool = False  # rows may carry a span, `start` and `end`
    curve: bool = False  # rows with one key and span form a staircase, ordered by `to_mw`

    def __getitem__(self, name: str) -> Column:
        return self._by_name[name]

    @cached_property
    def _by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @property
    def names(self) -> list[str]:
        return list(self._by_name)

    @cached_property
    def schema(self) -> pa.DataFrameSchema:
        columns = {
            column.name: pa.Column(column.dtype, column.checks(), nullable=not column.required)
            for column in self.columns
        }
        return pa.DataFrameSchema(columns, name=self.name, description=self.about, strict=True)

    @cached_property
    def _schema_in_one_check(self) -> pa.DataFrameSchema:
        """pandera takes half a millisecond for each column and check, which is most of the time of a small market."""

        def admits(frame: pd.DataFrame) -> bool:
            return self._is_typed(frame) and all(column.admits(frame[column.name]) for column in self.columns)

        return pa.DataFrameSchema(checks=pa.Check(admits, ignore_na=False), name=self.name)

    def _is_typed(self, frame: pd.DataFrame) -> bool:
        return frame.columns.tolist() == self.names and frame.dtypes.tolist() == self._dtypes

    @cached_property
    def _dtypes(self) -> list[Any]:
        return [column.dtype for column in self.columns]

    def frame(self, data: pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None) -> pd.DataFrame:
        """This table from values that are typed already: columns in order, absent ones blank, and checked."""
        if data is None:
            return self._empty.copy(deep=False)
        return self._typed(data if isinstance(data, pd.DataFrame) else pd.DataFrame(data))

    @cached_property
    def _empty(self) -> pd.DataFrame:
        """Most of a small case's tables are empty, and a copy is far quicker than building one column by column."""
        return pd.DataFrame({column.name: pd.Series(dtype=column.dtype) for column in self.columns})

    def _typed(self, given: pd.DataFrame) -> pd.DataFrame:
        present = set(given.columns.tolist())
        if unknown := present - set(self.names):
            raise KeyError(f"{self.name} has no column {sorted(unknown)}")
        if not len(given):
            return self._empty.set_axis(given.index)
        if self._is_typed(given):
            return self.check(given.copy())
        typed = {
            column.name: _as(given[column.name], column.dtype) if column.name in present else column.blanks(len(given))
            for column in self.columns
        }
        return self.check(pd.DataFrame(typed, index=given.index))

    def check(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The gate at a handoff. Raises pandera's SchemaError."""
        if not len(frame) and self._is_typed(frame):
            return frame
        try:
            return self._schema_in_one_check.validate(frame, inplace=True)
        except SchemaError:
            pass
        return self.schema.validate(frame, inplace=True)  # which names the column and the rows


def _as(values: "pd.Series[Any]", dtype: Any) -> Any:
    typed = values if values.dtype == dtype else values.astype(dtype)
    return typed.to_numpy() if isinstance(dtype, np.dtype) else typed.array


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
