"""The final bids: those submitted, with the changes that market power mitigation (MPM) published."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Floats
from dayahead.tasks.audit.model.arrays import filled, looked_up, numbers

CURVE = ["resource", "configuration", "interval"]
MITIGATED_KINDS = ("generator", "variable", "demand_response", "storage")


def on_final_bids(day: MarketDay, changes: pd.DataFrame) -> MarketDay:
    if changes.empty:
        return day
    tables = {**day.tables, "energy_bids": _final_curves(day["energy_bids"], energy_changes(changes))}
    for table, column, keys, changed in cost_changes(changes):
        mitigated = looked_up(tables[table], changed, keys, "mitigated")
        tables[table] = tables[table].assign(**{column: filled(mitigated, numbers(tables[table], column))})
    return replace(day, tables=tables)


def energy_changes(changes: pd.DataFrame) -> pd.DataFrame:
    return changes[changes["item"] == "energy"].fillna({"from_mw": -np.inf, "to_mw": np.inf})


def cost_changes(changes: pd.DataFrame) -> list[tuple[str, str, list[str], pd.DataFrame]]:
    """The input table, column and keys that each kind of commitment cost stands in, with its changes."""
    start, min_load = changes["item"] == "start", changes["item"] == "min_load"
    by_time_offline, by_configuration = changes["offline_minutes"].notna(), changes["configuration"].notna()
    moves = changes[changes["item"] == "transition"].rename(columns={"configuration": "to_configuration"})
    return [
        ("availability", "start_cost", ["resource", "interval"], changes[start & ~by_time_offline]),
        ("start_costs", "cost", ["resource", "offline_minutes"], changes[start & by_time_offline]),
        ("availability", "min_load_cost", ["resource", "interval"], changes[min_load & ~by_configuration]),
        ("configurations", "min_load_cost", ["resource", "configuration"], changes[min_load & by_configuration]),
        ("transitions", "cost", ["resource", "from_configuration", "to_configuration"], moves),
    ]


def step_at(points: pd.DataFrame, mw: Floats, steps: pd.DataFrame, column: str) -> Floats:
    """The column of the first step of each point's curve whose `to_mw` is at or above the point."""
    steps = steps[steps["resource"].isin(points["resource"].unique())]
    if steps.empty:
        return np.full(len(points), np.nan)
    asked = points[CURVE].assign(to_mw=mw, order=np.arange(len(points))).sort_values("to_mw")
    known = steps[[*CURVE, "to_mw", column]].sort_values("to_mw")
    unstaged = {"configuration": ""}
    found = pd.merge_asof(asked.fillna(unstaged), known.fillna(unstaged), on="to_mw", by=CURVE, direction="forward")
    return numbers(found.sort_values("order"), column)


def _final_curves(bids: pd.DataFrame, changed: pd.DataFrame) -> pd.DataFrame:
    """The submitted staircases, split at the ends of each changed segment and repriced between them."""
    if changed.empty:
        return bids
    touched = bids["resource"].isin(changed["resource"].unique())
    others, bids = bids[~touched], bids[touched]
    ends = [changed[CURVE].assign(to_mw=changed[end]) for end in ("from_mw", "to_mw")]
    steps = pd.concat([bids[[*CURVE, "to_mw"]], *ends], ignore_index=True).drop_duplicates()
    top = numbers(steps, "to_mw")
    covered = step_at(steps, top, changed, "from_mw") < top
    price = np.where(covered, step_at(steps, top, changed, "mitigated"), step_at(steps, top, bids, "price"))
    repriced = steps.assign(price=price)[np.isfinite(top + price)].sort_values([*CURVE, "to_mw"])
    return pd.concat([others, repriced], ignore_index=True)
