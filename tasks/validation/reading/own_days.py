"""Pass over other days' rows while a long file is scanned, so that years of history cost a daily run little.

This is only a short cut. It leaves out rows whose ISO dates are days away from the window, and gives up (None) on any
file in which that could change what the others mean.
"""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from dayahead.schemas.faults import InputError
from dayahead.schemas.table import Table
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.validation.reading import limits
from dayahead.tasks.validation.reading.conventions import Window
from dayahead.tasks.validation.reading.dates import EPOCH_DAY
from dayahead.tasks.validation.reading.delimited import HEAD_CHARACTERS, delimiter_of, read_delimited, without_guards
from dayahead.tasks.validation.reading.series.roles import HOUR_ROLES, time_role
from dayahead.tasks.validation.reading.sheet import Sheet
from dayahead.tasks.validation.reading.spelling import by_plain, plain_header

LEAST_BYTES = 200_000  # a smaller file is as quickly read whole
BLOCK_BYTES = 4_000_000
MARGIN_DAYS = 2  # for any time zone, and the hours that give a row's neighbours


def open_own_days(path: Path, table: Table, window: Window) -> Sheet | None:
    try:
        if not LEAST_BYTES <= path.stat().st_size <= limits.MAX_FILE_MB * 1e6:
            return None
        if path.suffix.lower() == ".parquet":
            return _of_parquet(path, table, window)
        return _of_text(path, table, window) if path.suffix.lower() in (".csv", ".tsv", ".txt") else None
    except (pa.ArrowException, OSError, UnicodeDecodeError, InputError):  # which reading it whole will explain
        return None


def _of_text(path: Path, table: Table, window: Window) -> Sheet | None:
    with path.open("rb") as file:
        head = file.read(HEAD_CHARACTERS).rpartition(b"\n")[0]
    top, delimiter = read_delimited(path.name, head, table), delimiter_of(head.decode(), table)
    if top.header_row != 1 or f'{delimiter} "' in head.decode():
        return None
    names = [str(position) for position in range(len(top.header))]
    with pyarrow.csv.open_csv(
        path,
        pyarrow.csv.ReadOptions(column_names=names, skip_rows_after_names=1, use_threads=False, block_size=BLOCK_BYTES),
        pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=b'"' in head, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    ) as batches:
        cells = _kept_cells(batches, top.header, table, window)
    return None if cells is None else Sheet(top.header, without_guards(cells), 1, top.decimal_point, is_excerpt=True)


def _of_parquet(path: Path, table: Table, window: Window) -> Sheet | None:
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as parquet:
        header = [name for name in parquet.schema_arrow.names if not name.startswith("__index_level_")]
        limits.refuse_large_parquet(path.name, table.name, parquet.metadata)
        cells = _kept_cells(parquet.iter_batches(columns=header), header, table, window)
    return None if cells is None else Sheet(header, cells, is_excerpt=True)


def _kept_cells(
    batches: Iterable[pa.RecordBatch], header: list[str], table: Table, window: Window
) -> pd.DataFrame | None:
    """The rows near the window, and the first in which each name has each column, to show that its series exists."""
    roles = [time_role(name) for name in header]
    # A series with starts alone takes its step from all its rows.
    edges = ("start", "end") if "end" in roles or "start" in roles else ("date", "date")
    if any(roles.count(edge) != 1 for edge in edges):
        return None
    keys = [at for at, name in enumerate(header) if plain_header(name) in by_plain(table.key)]
    values = [at for at, role in enumerate(roles) if role is None and at not in keys]
    first, last = (edge.toordinal() - EPOCH_DAY for edge in window)
    seen: set[tuple[object, ...]] = set()
    kept, numbers, row = [], [], 2
    for batch in batches:
        start, end = (batch.column(roles.index(edge)) for edge in edges)
        if edges[0] == "date" and set(HOUR_ROLES).isdisjoint(roles) and not _holds_dates_alone(start):
            return None
        start_day, end_day = _days(start), _days(end)
        far = (np.maximum(start_day, end_day) < first - MARGIN_DAYS) | (
            np.minimum(start_day, end_day) > last + MARGIN_DAYS
        )
        far[_first_rows(batch, far, keys, values, seen)] = False
        kept.append(batch.filter(pa.array(~far)))
        numbers.append(row + np.flatnonzero(~far))
        row += len(batch)
    if not kept:
        return None
    cells: pd.DataFrame = pa.Table.from_batches(kept).to_pandas(ignore_metadata=True)
    return cells.set_axis(range(len(header)), axis="columns").set_axis(pd.Index(np.concatenate(numbers)))


def _first_rows(
    batch: pa.RecordBatch, far: Flags, keys: Sequence[int], values: Sequence[int], seen: set[tuple[object, ...]]
) -> list[int]:
    series = np.zeros(len(batch), dtype=np.int64)
    for key in keys:
        names = pc.dictionary_encode(batch.column(key), null_encoding="encode")
        series = pd.factorize(series * len(names.dictionary) + names.indices.fill_null(-1).to_numpy())[0]
    found = []
    for position in (None, *values):
        rows: Ints = np.flatnonzero(far if position is None else far & _is_filled(batch.column(position)))
        firsts = rows[~pd.Index(series[rows]).duplicated()]
        columns = [batch.column(at).take(firsts).to_pylist() for at in keys]
        for first, *name in zip(firsts.tolist(), *columns, strict=True):
            if (position, *name) not in seen:
                seen.add((position, *name))
                found.append(first)
    return found


def _is_text(column: pa.Array) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def _is_filled(column: pa.Array) -> Flags:
    filled = (
        pc.binary_length(column).fill_null(0) if _is_text(column) else pc.invert(pc.is_null(column, nan_is_null=True))
    )
    return np.asarray(filled.to_numpy(zero_copy_only=False) > 0)


def _holds_dates_alone(column: pa.Array) -> bool:
    return bool(
        pa.types.is_date(column.type) or (_is_text(column) and (pc.max(pc.binary_length(column)).as_py() or 0) <= 10)
    )


def _days(column: pa.Array) -> Floats:
    """Since 1970, give or take a time zone. NaN for a cell that is blank or no ISO date."""
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        days = column.to_numpy(zero_copy_only=False).astype("datetime64[D]")
        return np.where(np.isnat(days), nan, days.astype(np.int64))
    if not _is_text(column):
        return np.full(len(column), nan)
    dates = pc.binary_slice(column.fill_null("").cast(pa.large_binary()), 0, 10).dictionary_encode()
    return np.asarray(np.array([_iso_day(date) for date in dates.dictionary.to_pylist()])[dates.indices.to_numpy()])


@lru_cache(maxsize=limits.MAX_DAYS * 2)
def _iso_day(date: bytes) -> float:
    try:
        is_iso = re.fullmatch(rb"\d{4}-\d\d-\d\d", date)
        return dt.date.fromisoformat(date.decode()).toordinal() - EPOCH_DAY if is_iso else nan
    except ValueError:
        return nan
