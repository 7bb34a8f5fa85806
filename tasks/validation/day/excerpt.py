"""The part of a case that bears on one trading day."""

import datetime as dt
from dataclasses import replace

import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.horizon import Horizon, local_instant
from dayahead.tasks.validation.day.every_day import with_dates
from dayahead.tasks.validation.day.initial_state import rows_of_day
from dayahead.tasks.validation.day.load_forecast import forecast_of_loads
from dayahead.tasks.validation.day.timed_tables import in_horizon

# Timed tables that define names. Each name keeps a row, or the rows that refer to it would no longer be valid.
DEFINING = ("interties", "gas_limits", "online_capacity", "nomograms", "dc_links")


def for_day(case: Case, day: dt.date) -> Case:
    """A valid case that lays out on that day exactly as this one does. Spans are cut to the horizon.

    Rows keep their order, and their numbers for messages, so the values do not depend on other days' rows.
    """
    horizon = Horizon.of(day, case.settings)
    case = with_dates_only(case, horizon)
    tables = dict(case.tables)
    for name, table in CASE_TABLES.items():
        if table.timed and len(case[name]):
            tables[name] = _timed_rows(name, case[name], horizon)
        elif "day" in table.names:
            tables[name] = rows_of_day(case[name], day)
    return replace(case, tables=tables)


def with_dates_only(case: Case, horizon: Horizon) -> Case:
    """The case with dated rows for this horizon in place of hours with no date, and with the forecast that applies."""
    # Whole days, so that a name which only such hours define keeps a row in a horizon that ends early.
    first = horizon.edges[0]
    last = local_instant(horizon.local_starts[-1].date() + dt.timedelta(days=1), horizon.timezone)
    tables = dict(case.tables)
    for name, table in CASE_TABLES.items():
        if table.timed and len(case[name]):
            tables[name] = with_dates(case[name], table, first, last, horizon.timezone)
    if case.settings.input.forecast_from_loads:
        tables["forecast"] = forecast_of_loads(replace(case, tables=tables), horizon)
    return replace(case, tables=tables)


def _timed_rows(table: str, rows: pd.DataFrame, horizon: Horizon) -> pd.DataFrame:
    kept = in_horizon(rows, horizon)
    first, last = horizon.edges[0], horizon.edges[-1]
    start, end = kept["start"], kept["end"]
    if start.notna().any():
        kept = kept.assign(start=start.mask(start < first, first), end=end.mask(end > last, last))
    if table not in DEFINING:
        return kept
    key = CASE_TABLES[table].key[0]
    return pd.concat([kept, rows[~rows[key].isin(kept[key])].drop_duplicates(key)])
