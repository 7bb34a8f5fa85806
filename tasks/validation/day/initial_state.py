"""The state in which each resource enters a day."""

import datetime as dt

import numpy as np
import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.horizon import Horizon

# The columns of `initial_state`, and those of `resources` that they outrank.
STATE = {
    "status": "initial_status",
    "minutes": "initial_minutes",
    "mw": "initial_mw",
    "soc_mwh": "initial_soc_mwh",
    "configuration": "initial_configuration",
}
UNCONFIGURED = ("{resource!r} is on at the start, but in none of its configurations", "Name the one that is running")


def rows_of_day(rows: pd.DataFrame, day: dt.date) -> pd.DataFrame:
    return rows[rows["day"] == day.isoformat()] if len(rows) else rows


def given_state(case: Case, day: dt.date) -> pd.DataFrame:
    """What `initial_state` says of the day, by resource."""
    return rows_of_day(case["initial_state"], day).groupby("resource")[list(STATE)].first()


def _implied_status(state: pd.DataFrame) -> "pd.Series[str]":
    running = (state["mw"] > 0) | state["configuration"].notna()
    return state["status"].mask(state["status"].isna() & running, "on")


def overlay(upper: pd.DataFrame, lower: pd.DataFrame) -> pd.DataFrame:
    """Override one state with another, cell by cell. A new status drops the old minutes, output and configuration."""
    upper = upper.reindex(lower.index)
    status = _implied_status(upper)
    changed = status.notna() & lower["status"].notna() & (status != lower["status"])
    kept = lower.assign(**{column: lower[column].mask(changed) for column in ("minutes", "mw", "configuration")})
    return upper.assign(status=status).fillna(kept)


def standing_state(resources: pd.DataFrame) -> pd.DataFrame:
    """The state in `resources`, which is indexed by resource, with the stated default for its status."""
    state = resources[list(STATE.values())].set_axis(list(STATE), axis="columns")
    stays_on = resources["must_run"].fillna(False) | (resources["kind"] != "generator")
    default = pd.Series(np.where(stays_on, "on", "off"), index=resources.index, dtype="str")
    return state.assign(status=_implied_status(state).fillna(default))


def state_on(case: Case, day: dt.date) -> pd.DataFrame:
    """The state that applies, by resource. A plant that is on and has one configuration is in it."""
    state = standing_state(case["resources"].set_index("resource"))
    if len(case["initial_state"]):
        state = overlay(given_state(case, day), state)
    only = case["configurations"].drop_duplicates("resource", keep=False).set_index("resource")["configuration"]
    return state.assign(configuration=state["configuration"].fillna(only).where(state["status"] == "on"))


def unconfigured(state: pd.DataFrame, configurations: pd.DataFrame) -> pd.Index:
    """The plants that are on, but in none of their several configurations."""
    several = state.index.isin(configurations.loc[configurations["resource"].duplicated(), "resource"])
    return state.index[several & (state["status"] == "on") & state["configuration"].isna()]


def bound_starts(case: Case, horizon: Horizon) -> pd.DataFrame:
    rows = rows_of_day(case["initial_state"], horizon.trading_day).dropna(subset="start")
    starts = rows[["resource"]].assign(interval=horizon.interval_at(rows["start"]))
    inside = starts[starts["interval"].between(0, len(horizon) - 1)]
    return inside.drop_duplicates().sort_values(["resource", "interval"])
