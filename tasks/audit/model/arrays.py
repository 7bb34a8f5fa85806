"""Between tables and arrays of names × intervals."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dayahead.schemas.terms import Flags, Floats, Ints


def positions(names: pd.Index, column: "pd.Series[str]") -> Ints:
    """Where each entry of `column` stands in `names`, or -1."""
    if column.empty:
        return np.zeros(0, dtype=np.int64)
    codes, labels = column.array.factorize()
    found = np.append(names.get_indexer(pd.Index(labels)), -1)
    return np.asarray(found[codes], dtype=np.int64)


def distinct(*columns: Iterable[str]) -> pd.Index:
    """The names in these columns, in the order in which they first appear."""
    names: pd.Index = pd.Index(np.concatenate([np.asarray(column, dtype=object) for column in columns]), dtype="str")
    return names.unique()


def numbers(table: pd.DataFrame, column: str, blank: float = np.nan) -> Floats:
    return np.asarray(table[column].to_numpy(dtype=float, na_value=blank), dtype=float)


def intervals(table: pd.DataFrame) -> Ints:
    return table["interval"].to_numpy(dtype=np.int64)


def filled(values: Floats, blank: ArrayLike) -> Floats:
    return np.where(np.isnan(values), blank, values)


def laid(table: pd.DataFrame, key: str, names: pd.Index, column: str, length: int, blank: float = np.nan) -> Floats:
    """A column as names × intervals, with `blank` where it has no row or no value."""
    grid = np.full((len(names), length), blank, dtype=float)
    if table.empty:
        return grid
    rows = positions(names, table[key])
    known = rows >= 0
    grid[rows[known], intervals(table)[known]] = numbers(table, column, blank)[known]
    return grid


def counted(table: pd.DataFrame, key: str, names: pd.Index, length: int) -> Floats:
    """How many rows the table has for each name and interval."""
    return summed(table, key, names, np.ones(len(table)), length)


def summed(table: pd.DataFrame, key: str, names: pd.Index, values: Floats, length: int) -> Floats:
    if table.empty:
        return np.zeros((len(names), length))
    rows = positions(names, table[key])
    known = rows >= 0
    cells = rows[known] * length + intervals(table)[known]
    return totals(cells, values[known], (len(names), length))


def split(table: pd.DataFrame, column: str) -> defaultdict[str, pd.DataFrame]:
    """The rows with each value of a column. A value that does not occur has none."""
    nothing = table.iloc[:0]
    parts = {} if table.empty else {str(value): rows for value, rows in table.groupby(column)}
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
    if rows.empty or table.empty:
        return np.full(len(rows), np.nan)
    known = table[[*keys, column]].drop_duplicates(list(keys))
    return numbers(rows[list(keys)].merge(known, on=list(keys), how="left"), column)
