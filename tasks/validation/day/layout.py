"""Lay a case on the horizon of one trading day."""

import datetime as dt

import numpy as np
import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.horizon import Horizon
from dayahead.schemas.market_day import MarketDay
from dayahead.tasks.validation.checks.islands import without_dead_buses
from dayahead.tasks.validation.day import timed_tables
from dayahead.tasks.validation.day.blanks import fill_blanks
from dayahead.tasks.validation.day.excerpt import with_dates_only
from dayahead.tasks.validation.day.initial_state import UNCONFIGURED, bound_starts, rows_of_day, state_on, unconfigured
from dayahead.tasks.validation.day.load_forecast import load_schedules, unused_forecast
from dayahead.tasks.validation.day.notices import Notice, input_notices, notice_table
from dayahead.tasks.validation.day.order import in_order_of_names
from dayahead.tasks.validation.day.outages import check_outages
from dayahead.tasks.validation.day.series_gaps import series_gaps
from dayahead.tasks.validation.day.timeline import WHOLE
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading import limits
from dayahead.tasks.validation.reading.header import skipped_column_message
from dayahead.tasks.validation.reading.settings import with_network_model


def first_day(case: Case) -> dt.date:
    """The first trading day that the forecast covers."""
    from_loads = case.settings.input.forecast_from_loads
    starts = (load_schedules(case) if from_loads else case["forecast"])["start"]
    if starts.isna().all():
        problem = "the forecast has no dates, so the case has no first day"
        raise InputError([Fault(_forecast_file(case), problem, "Name the trading day with --day")])
    earliest: pd.Timestamp = starts.min().tz_convert(case.settings.timezone)
    covered = starts.isna().any() or earliest <= Horizon.of(earliest.date(), case.settings).edges[0]
    return earliest.date() + dt.timedelta(days=0 if covered else 1)


def lay_out(case: Case, day: dt.date, *, as_listed: bool = False) -> tuple[MarketDay, pd.DataFrame]:
    """The case as every later stage reads it, and the notices about it. Raises InputError for faults of this day.

    `as_listed` keeps the order of the rows, for the inputs of a result that was cleared in that order. The releases
    that did so also did not repeat a span of `availability` on the extension day in which it ends.
    """
    if not limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR:
        problem = f"{day} is not in the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}"
        raise InputError([Fault("--day", problem, "Name a day within them")])
    case = case if as_listed else in_order_of_names(case)
    horizon = Horizon.of(day, case.settings)
    given, case = case, with_dates_only(case, horizon)
    findings = Findings()
    _check_forecast(case, horizon, findings)
    _check_configurations(case, day, findings)
    tables, dead_buses = without_dead_buses(case.tables, case.settings)
    live = Case(with_network_model(case.settings, has_branches=not tables["branches"].empty), tables, case.files)
    market_day = MarketDay.of(live.settings, horizon, _laid_tables(live, horizon, as_listed))
    notices = [
        *(Notice("dead_bus", bus, f"Bus {bus} is cut off and empty, so it is left out.") for bus in dead_buses),
        *check_outages(live, market_day, findings),
        *(
            Notice("unused_column", header, skipped_column_message(file, header))
            for file, header in case.skipped_columns
        ),
        *series_gaps(live, horizon),
        *unused_forecast(given, case),
        *input_notices(live, market_day),
    ]
    findings.raise_if_any()
    return market_day, notice_table(notices)


def _laid_tables(case: Case, horizon: Horizon, heeds_ends: bool) -> dict[str, pd.DataFrame]:
    tables = fill_blanks(case, horizon.trading_day)
    for table in CASE_TABLES.values():
        if table.timed:
            tables[table.name] = _lay(table.name, tables, horizon, heeds_ends)
    del tables["initial_state"]
    for name in ("initial_configurations", "initial_awards"):
        tables[name] = rows_of_day(tables[name], horizon.trading_day).drop(columns="day")
    tables["bound_starts"] = bound_starts(case, horizon)
    return {name: rows.reset_index(drop=True) for name, rows in tables.items() if len(rows)}


def _lay(table: str, tables: dict[str, pd.DataFrame], horizon: Horizon, heeds_ends: bool) -> pd.DataFrame:
    rows = timed_tables.in_horizon(tables[table], horizon)
    if table == "availability":
        return timed_tables.lay_availability(rows, tables["resources"], horizon, heeds_ends=heeds_ends)
    if rows.empty:
        return rows
    if table == "branch_availability":
        return timed_tables.lay_branch_availability(rows, tables["branches"], horizon)
    if table == "reserve_bids":
        return timed_tables.lay_reserve_bids(rows, horizon)
    if CASE_TABLES[table].curve:
        return timed_tables.lay_curves(table, rows, horizon)
    return timed_tables.lay_rows(table, rows, horizon)


def _check_forecast(case: Case, horizon: Horizon, findings: Findings) -> None:
    rows = timed_tables.in_horizon(case["forecast"], horizon)
    missing = timed_tables.timeline_of("forecast", rows, horizon)[0].covered()[0] < WHOLE
    edges = horizon.edges.tz_convert(horizon.timezone)
    for first, stop in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2):
        problem = f"the forecast does not cover all of {edges[first]:%Y-%m-%d %H:%M} to {edges[stop]:%Y-%m-%d %H:%M}"
        other_way = "lower horizon.extension_days" if horizon.advisory[first] else "choose another trading day"
        rows_of = "self-schedules of loads" if case.settings.input.forecast_from_loads else "rows"
        findings.add_missing(_forecast_file(case), problem, f"Add {rows_of} for that time, or {other_way}")


def _forecast_file(case: Case) -> str:
    return str(case.file("availability" if case.settings.input.forecast_from_loads else "forecast"))


def _check_configurations(case: Case, day: dt.date, findings: Findings) -> None:
    if case["configurations"].empty:
        return
    plants = unconfigured(state_on(case, day), case["configurations"])
    given = rows_of_day(case["initial_state"], day).drop_duplicates("resource")
    findings.each(case.file("initial_state"), given[given["resource"].isin(plants)], "configuration", *UNCONFIGURED)
    standing = case["resources"][case["resources"]["resource"].isin(set(plants) - set(given["resource"]))]
    findings.each(case.file("resources"), standing, "initial_configuration", *UNCONFIGURED)
