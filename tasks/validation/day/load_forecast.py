"""The forecast that `input.forecast_from_loads` makes of the loads' self-schedules."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.horizon import Horizon
from dayahead.tasks.validation.day.notices import Notice
from dayahead.tasks.validation.day.timed_tables import in_horizon, lay_availability


def load_schedules(case: Case) -> pd.DataFrame:
    resources, rows = case["resources"], case["availability"]
    loads = resources.loc[resources["kind"] == "load", "resource"]
    return rows[rows["resource"].isin(loads) & rows["self_schedule_mw"].notna()]


def forecast_of_loads(case: Case, horizon: Horizon) -> pd.DataFrame:
    """A row for each interval in which some load has a self-schedule."""
    rows, network = in_horizon(load_schedules(case), horizon), case.settings.network
    loads = case["resources"][case["resources"]["resource"].isin(rows["resource"])].sort_values("resource")
    if loads.empty:
        return CASE_TABLES["forecast"].frame()
    load_mw = lay_availability(rows, loads, horizon)["self_schedule_mw"].to_numpy().reshape(len(loads), -1)
    loss_share = network.initial_loss_share if network.model == "ac" else 0.0  # of the forecast
    spans = {"start": horizon.starts, "end": horizon.edges[1:]}
    forecast = pd.DataFrame({"demand_mw": np.nansum(load_mw, axis=0) / (1 - loss_share), **spans})
    return CASE_TABLES["forecast"].frame(forecast.iloc[np.flatnonzero(~np.isnan(load_mw).all(axis=0))])


def unused_forecast(given: Case, dated: Case) -> Iterator[Notice]:
    """A result's inputs hold the forecast that was made, which needs no notice."""
    tables = (case["forecast"].reset_index(drop=True) for case in (given, dated))
    if given.settings.input.forecast_from_loads and len(given["forecast"]) and not next(tables).equals(next(tables)):
        message = f"{given.file('forecast')} is not used, since input.forecast_from_loads is set."
        yield Notice("unused", "forecast", message)
