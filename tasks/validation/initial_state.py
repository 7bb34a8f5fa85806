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


def rows_of_day(rows: pd.DataFrame, day: dt.date) -> pd.DataFrame:
    return rows[rows["day"] == day.isoformat()]


def given_state(case: Case, day: dt.date) -> pd.DataFrame:
    """What `initial_state` says of the day, by resource."""
    return rows_of_day(case["initial_state"], day).groupby("resource")[list(STATE)].first()


def overlay(upper: pd.DataFrame, lower: pd.DataFrame) -> pd.DataFrame:
    """Lay one state over another cell by cell. A changed status voids the lower minutes, output and configuration."""
    upper = upper.reindex(lower.index)
    running = (upper["mw"] > 0) | upper["configuration"].notna()
    status = upper["status"].mask(upper["status"].isna() & running, "on")
    changed = status.notna() & lower["status"].notna() & (status != lower["status"])
    kept = lower.assign(**{column: lower[column].mask(changed) for column in ("minutes", "mw", "configuration")})
    return upper.assign(status=status).fillna(kept)


def state_on(case: Case, day: dt.date) -> pd.DataFrame:
    """The state that applies, by resource, with the stated defaults for status and configuration."""
    resources = case["resources"].set_index("resource")
    standing = resources[list(STATE.values())].set_axis(list(STATE), axis="columns")
    running = (standing["mw"] > 0) | standing["configuration"].notna()
    standing["status"] = standing["status"].mask(standing["status"].isna() & running, "on")
    state = overlay(given_state(case, day), standing)
    stays_on = resources["must_run"].fillna(False) | (resources["kind"] != "generator")
    state["status"] = state["status"].fillna(pd.Series(np.where(stays_on, "on", "off"), index=resources.index))
    only = case["configurations"].drop_duplicates("resource", keep=False).set_index("resource")["configuration"]
    state["configuration"] = state["configuration"].fillna(only).where(state["status"] == "on")
    return state


def bound_starts(case: Case, horizon: Horizon) -> pd.DataFrame:
    rows = rows_of_day(case["initial_state"], horizon.trading_day).dropna(subset="start")
    starts = rows[["resource"]].assign(interval=horizon.interval_at(rows["start"]))
    inside = starts[starts["interval"].between(0, len(horizon) - 1)]
    return inside.drop_duplicates().sort_values(["resource", "interval"])
