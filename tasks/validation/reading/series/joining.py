"""Put together a table that comes as several files, each called TABLE-COLUMN."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dayahead.schemas.case_tables import CELL_BY_CELL, TIME_COLUMNS
from dayahead.schemas.table import Table
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.origin import PART, Origin, Part, parts_of
from dayahead.tasks.validation.reading.columns import Typed
from dayahead.tasks.validation.reading.series.examples import quantities


def join_files(files: Sequence[Typed], table: Table, findings: Findings, *, intact: bool) -> Typed:
    """Rows for the same name and time become one, unless they give the same column. `intact`: no file has a fault."""
    parts: list[Part] = []
    frames = []
    for typed in files:
        frames.append(typed.rows.set_axis(typed.rows.index + PART * len(parts)))
        parts += parts_of(typed.file)
    rows = pd.concat(frames)
    usable = pd.Series(np.concatenate([typed.usable for typed in files]), index=rows.index)
    joined: dict[str, pd.Series[int]] = {}
    if len(files) > 1 and table.name not in CELL_BY_CELL:
        rows, joined = _merged(rows, np.repeat(np.arange(len(files)), [len(frame) for frame in frames]), table)
    origin, usable = Origin.of(parts, joined), usable[rows.index]
    for name in quantities(table):
        if table[name].required and (blank := usable & rows[name].isna()).any():
            usable &= ~blank
            if intact:
                remedy = f"Give it for the same names and times, in a column {name} or in {table.name}-{name}"
                problem = f"there is no {name} for this row"
                problem += f" (or {blank.sum() - 1:,} more)" * bool(blank.sum() > 1)
                findings.each(origin, rows[blank].head(1), None, problem, remedy)
    return Typed(origin, rows, usable.to_numpy(), all(typed.whole for typed in files))


def _merged(rows: pd.DataFrame, file: np.ndarray, table: Table) -> tuple[pd.DataFrame, dict[str, "pd.Series[int]"]]:
    """The steps of a curve pair up in their order."""
    identity = rows.columns.intersection([*table.key, *TIME_COLUMNS]).tolist()
    same_time = rows.groupby(identity, dropna=False, sort=False).ngroup()
    group = same_time.groupby([same_time, same_time.groupby([same_time, file]).cumcount()], sort=False).ngroup()
    values = rows[quantities(table)]
    clashing = (values.groupby(group).transform("nunique") > 1).any(axis="columns")
    place = rows.index.to_series()
    first = place.groupby(group).transform("first").where(~clashing, place)
    merged = rows.groupby(first.to_numpy(), sort=False).first()
    joined = {name: place[given].groupby(first[given]).first() for name, given in values.notna().items()}
    return merged, {str(name): places for name, places in joined.items()}
