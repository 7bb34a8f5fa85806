"""Between tables and arrays of names × intervals."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from dayahead.schemas.terms import Flags, Floats, Ints


def positions(names: pd.Index, column: "pd.Series[str]") -> Ints:
    """Where each entry of `column` stands in `names`, or -1."""
    if not len(column):
        return np.zeros(0, dtype=np.int64)
    return _first_of(_arrow(column), _arrow(names), blanks_match=False)


def _arrow(values: "pd.Series[Any] | pd.Index") -> Any:
    """Arrow looks names up without a Python object for each, and without pandas' milliseconds for each join."""
    return pa.array(values.values, from_pandas=True)


def _first_of(values: Any, among: Any, *, blanks_match: bool = True) -> Ints:
    if not len(among):
        return np.full(len(values), -1, dtype=np.int64)
    found = pc.index_in(values, value_set=among, skip_nulls=not blanks_match)
    return np.asarray(np.fmax(found.to_numpy(zero_copy_only=False), -1), dtype=np.int64)


def distinct(*columns: Iterable[str]) -> pd.Index:
    """The names in these columns, in the order in which they first appear."""
    names: pd.Index = pd.Index(np.concatenate([np.asarray(column, dtype=object) for column in columns]), dtype="str")
    return names.unique()


def numbers(table: pd.DataFrame, column: str, blank: float = np.nan) -> Floats:
    if not len(table):
        return np.zeros(0)
    values = table[column].to_numpy(dtype=float)
    return values if np.isnan(blank) else filled(values, blank)


def intervals(table: pd.DataFrame) -> Ints:
    return table["interval"].to_numpy(dtype=np.int64)


def filled(values: Floats, blank: ArrayLike) -> Floats:
    return np.where(np.isnan(values), blank, values)


def laid(table: pd.DataFrame, key: str, names: pd.Index, column: str, length: int, blank: float = np.nan) -> Floats:
    """A column as names × intervals, with `blank` where it has no row or no value."""
    grid = np.full((len(names), length), blank, dtype=float)
    if not len(table):
        return grid
    rows = positions(names, table[key])
    known = rows >= 0
    grid[rows[known], intervals(table)[known]] = numbers(table, column, blank)[known]
    return grid


def counted(table: pd.DataFrame, key: str, names: pd.Index, length: int) -> Floats:
    """How many rows the table has for each name and interval."""
    return summed(table, key, names, np.ones(len(table)), length)


def summed(table: pd.DataFrame, key: str, names: pd.Index, values: Floats, length: int) -> Floats:
    if not len(table):
        return np.zeros((len(names), length))
    rows = positions(names, table[key])
    known = rows >= 0
    cells = rows[known] * length + intervals(table)[known]
    return totals(cells, values[known], (len(names), length))


def split(table: pd.DataFrame, column: str) -> defaultdict[str, pd.DataFrame]:
    """The rows with each value of a column. A value that does not occur has none."""
    nothing = table.iloc[:0]
    parts = {} if not len(table) else {str(value): rows for value, rows in table.groupby(column)}
    return defaultdict(lambda: nothing, parts)


def totals(cells: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    """The sum of the values that fall in each cell of a flattened array."""
    return np.bincount(cells, values, minlength=int(np.prod(shape))).astype(float).reshape(shape)


def earlier(values: Floats, first: ArrayLike) -> Floats:
    """The value one interval before, with `first` before the horizon."""
    return np.hstack([np.broadcast_to(first, (len(values), 1)), values[:, :-1]])


def was(state: Flags, first: ArrayLike) -> Flags:
    return earlier(state.astype(float), first) > 0


def latest(events: Flags, times: Floats, before: ArrayLike) -> Floats:
    """The time of the last event up to each interval, with `before` for the last one before the horizon."""
    return np.maximum.accumulate(np.where(events, times, before), axis=1)


def looked_up(rows: pd.DataFrame, table: pd.DataFrame, keys: Sequence[str], column: str) -> Floats:
    """For each of `rows`, the column of the row of `table` with the same keys, blanks included. NaN if it has none."""
    if not len(rows) or not len(table):
        return np.full(len(rows), np.nan)
    found = matching([rows[key] for key in keys], [table[key] for key in keys])
    return np.append(numbers(table, column), np.nan)[found]


def matching(sought: Sequence["pd.Series[Any]"], listed: Sequence["pd.Series[Any]"]) -> Ints:
    """For each row of the columns `sought`, the first row of `listed` that is the same, blanks included, or -1."""
    count = len(listed[0])
    ours, theirs = np.zeros(len(sought[0]), dtype=np.int64), np.zeros(count, dtype=np.int64)
    for values, among in zip(map(_arrow, sought), map(_arrow, listed), strict=True):
        # A pair of row numbers as one number: the first row that agrees so far, and the first that agrees here.
        pairs = pa.array(theirs * (count + 1) + _first_of(among, among))
        ours = _first_of(pa.array(ours * (count + 1) + _first_of(values, among)), pairs)
        theirs = _first_of(pairs, pairs)
    return ours
