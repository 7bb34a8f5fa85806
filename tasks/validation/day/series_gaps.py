"""Notices of holes in the series that decide what a resource must or can do."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.horizon import Horizon
from dayahead.schemas.terms import PHYSICAL_KINDS, Flags
from dayahead.tasks.validation.day.notices import Notice
from dayahead.tasks.validation.day.timed_tables import in_horizon
from dayahead.tasks.validation.day.timeline import WHOLE, RowsInForce

NAMED_GAPS = 6  # in one message
# What holds in a gap where `resources` has no value either.
OTHERWISE = {
    "self_schedule_mw": "it has no self-schedule (0 MW)",
    "min_mw": "0 MW is used",
    "max_mw": "it has no limit but its bid or self-schedule",
}


def series_gaps(case: Case, horizon: Horizon) -> Iterator[Notice]:
    """One for each resource and column. A standing row in `availability` fills a series on purpose."""
    resources, rows = case["resources"].set_index("resource"), case["availability"]
    variable = rows["resource"].isin(resources.index[resources["kind"] == "variable"])
    for column, otherwise in OTHERWISE.items():
        given = rows.loc[
            rows[column].notna() & (variable | (column == "self_schedule_mw")), ["resource", "start", "end"]
        ]
        if given["start"].isna().all():
            continue
        names = pd.Index(given["resource"].unique()).sort_values()
        given = in_horizon(given, horizon)
        keys = names.get_indexer(pd.Index(given["resource"]))
        gaps = RowsInForce(given, keys, len(names), horizon, repeats=True).covered() < WHOLE
        kinds = resources["kind"].reindex(names)
        looks_ahead = kinds.isin(PHYSICAL_KINDS) | ((kinds == "load") & case.settings.input.forecast_from_loads)
        gaps &= ~np.outer(~looks_ahead, horizon.advisory)
        for position in np.flatnonzero(gaps.any(axis=1)):
            name, gap = names[position], gaps[position]
            standing_mw = resources.loc[name, column] if column in resources else np.nan
            used = otherwise if pd.isna(standing_mw) else f"its {standing_mw:g} MW from resources is used"
            message = f"The series of {column} for {name} leaves out {_hours(gap, horizon)}, so {used} then."
            yield Notice("series_gap", name, message, horizon.starts[gap.argmax()])


def _hours(gap: Flags, horizon: Horizon) -> str:
    edges = horizon.edges.tz_convert(horizon.timezone)
    runs = np.flatnonzero(np.diff(gap, prepend=False, append=False)).reshape(-1, 2)
    named = []
    for first, stop in runs[:NAMED_GAPS]:
        start, end = edges[first], edges[stop]
        named.append(f"{start:%Y-%m-%d %H:%M} to {end:{'%H:%M' if end.date() == start.date() else '%Y-%m-%d %H:%M'}}")
    more = [f"{len(runs) - NAMED_GAPS} more spans"] * (len(runs) > NAMED_GAPS)
    *others, last = *named, *more
    return f"{', '.join(others)} and {last}" if others else last
