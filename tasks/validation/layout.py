"""Lay a case on the horizon of one trading day."""

import datetime as dt

import numpy as np
import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.horizon import Horizon
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result_tables import CLEARING_TABLES
from dayahead.tasks.validation import timed_tables
from dayahead.tasks.validation.blanks import fill_blanks
from dayahead.tasks.validation.initial_state import bound_starts, rows_of_day
from dayahead.tasks.validation.timeline import WHOLE


def first_day(case: Case) -> dt.date:
    """The first trading day that the forecast covers."""
    starts = case["forecast"]["start"]
    if starts.isna().all():
        problem = "the forecast has no dates, so the case has no first day"
        raise InputError([Fault(case.file("forecast"), problem, "Name the trading day with --day")])
    earliest: pd.Timestamp = starts.min().tz_convert(case.settings.timezone)
    covered = starts.isna().any() or earliest <= Horizon.of(earliest.date(), case.settings).edges[0]
    return earliest.date() + dt.timedelta(days=0 if covered else 1)


def lay_out(case: Case, day: dt.date) -> tuple[MarketDay, pd.DataFrame]:
    """The case as every later stage reads it, and the notices about it."""
    horizon = Horizon.of(day, case.settings)
    if faults := _forecast_gaps(case, horizon):
        raise InputError(faults)
    tables = fill_blanks(case, day)
    for table in CASE_TABLES.values():
        if table.timed:
            tables[table.name] = _lay(table.name, tables, horizon)
    del tables["initial_state"]
    tables["initial_configurations"] = rows_of_day(tables["initial_configurations"], day).drop(columns="day")
    tables["bound_starts"] = bound_starts(case, horizon)
    laid = {name: rows.reset_index(drop=True) for name, rows in tables.items() if len(rows)}
    return MarketDay.of(case.settings, horizon, laid), CLEARING_TABLES["notices"].frame()


def _lay(table: str, tables: dict[str, pd.DataFrame], horizon: Horizon) -> pd.DataFrame:
    rows = timed_tables.in_horizon(tables[table], horizon)
    if table == "availability":
        return timed_tables.lay_availability(rows, tables["resources"], horizon)
    if rows.empty:
        return rows
    if table == "branch_availability":
        return timed_tables.lay_branch_availability(rows, tables["branches"], horizon)
    if CASE_TABLES[table].curve:
        return timed_tables.lay_curves(table, rows, horizon)
    return timed_tables.lay_rows(table, rows, horizon)


def _forecast_gaps(case: Case, horizon: Horizon) -> list[Fault]:
    rows = timed_tables.in_horizon(case["forecast"], horizon)
    missing = timed_tables.timeline_of("forecast", rows, horizon)[0].covered()[0] < WHOLE
    edges = horizon.edges.tz_convert(horizon.timezone)
    faults = []
    for first, stop in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2):
        problem = f"the forecast does not cover {edges[first]:%Y-%m-%d %H:%M} to {edges[stop]:%Y-%m-%d %H:%M}"
        other_way = "lower horizon.extension_days" if horizon.advisory[first] else "choose another trading day"
        faults.append(Fault(case.file("forecast"), problem, f"Add rows for that time, or {other_way}"))
    return faults
