"""The mitigation table: whether each change is allowed, and the bids that result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Floats
from dayahead.tasks.audit.findings import MW_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.arrays import filled, looked_up, numbers

CURVE = ["resource", "configuration", "interval"]
MITIGATED_KINDS = ("generator", "variable")
COPY_TOLERANCE = 1e-6  # these prices are copied or scaled, never solved for


def check_mitigation(day: MarketDay, changes: pd.DataFrame) -> Findings:
    """A change starts from the submitted bid, lowers it, and stops at the default bid or the cap on costs."""
    if changes.empty:
        return
    rows = Places.rows(day.horizon, changes, "resource", "item")
    yield from rows.where("mitigated although mitigation is switched off", not day.settings.mitigation.enabled)
    resources = day["resources"]
    open_to_it = changes["resource"].isin(resources.loc[resources["kind"].isin(MITIGATED_KINDS), "resource"])
    yield from rows.where("only generators and variable resources are mitigated", ~open_to_it)
    lowered = numbers(changes, "mitigated") < numbers(changes, "submitted")
    yield from rows.where("mitigation does not lower the bid", ~lowered)
    yield from _check_energy(day, _energy_changes(changes))
    for table, column, keys, changed in _cost_changes(changes):
        yield from _check_cost(
            day, changed, looked_up(changed, day[table], keys, column), _reference(day, table, changed)
        )


def on_final_bids(day: MarketDay, changes: pd.DataFrame) -> MarketDay:
    if changes.empty:
        return day
    tables = {**day.tables, "energy_bids": _final_curves(day["energy_bids"], _energy_changes(changes))}
    for table, column, keys, changed in _cost_changes(changes):
        mitigated = looked_up(tables[table], changed, keys, "mitigated")
        tables[table] = tables[table].assign(**{column: filled(mitigated, numbers(tables[table], column))})
    return replace(day, tables=tables)


def _energy_changes(changes: pd.DataFrame) -> pd.DataFrame:
    return changes[changes["item"] == "energy"].fillna({"from_mw": -np.inf, "to_mw": np.inf})


def _cost_changes(changes: pd.DataFrame) -> list[tuple[str, str, list[str], pd.DataFrame]]:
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


def _reference(day: MarketDay, table: str, changed: pd.DataFrame) -> Floats:
    if table == "transitions":
        return looked_up(changed, day[table], ("resource", "from_configuration", "to_configuration"), "reference_cost")
    if table == "configurations":
        return looked_up(changed, day[table], ("resource", "configuration"), "reference_min_load_cost")
    start = looked_up(changed, day["resources"], ("resource",), "reference_start_cost")
    min_load = looked_up(changed, day["resources"], ("resource",), "reference_min_load_cost")
    return np.where(changed["item"] == "start", start, min_load)


def _check_cost(day: MarketDay, changed: pd.DataFrame, submitted: Floats, reference: Floats) -> Findings:
    rows = Places.rows(day.horizon, changed, "resource", "item")
    yield from rows.where("mitigated with no such bid or no reference cost", np.isnan(submitted + reference))
    yield from rows.differ("not the submitted cost", numbers(changed, "submitted"), submitted, "$", COPY_TOLERANCE)
    cap = day.settings.mitigation.commitment_cost_cap * reference
    yield from rows.differ("not mitigated to its cap", numbers(changed, "mitigated"), cap, "$", COPY_TOLERANCE)


def _check_energy(day: MarketDay, changed: pd.DataFrame) -> Findings:
    if changed.empty:
        return
    rows = Places.rows(day.horizon, changed, "resource", "item")
    bottom, top = numbers(changed, "from_mw"), numbers(changed, "to_mw")
    inside = np.minimum(MW_TOLERANCE, (top - bottom) / 2)
    default_bids = day["default_bids"]
    last_default = looked_up(changed, default_bids.iloc[::-1], CURVE, "price")
    default = filled(_step_at(changed, top - inside, default_bids, "price"), last_default)
    submitted = [_step_at(changed, mw, day["energy_bids"], "price") for mw in (bottom + inside, top - inside)]
    yield from rows.where("mitigated with no such bid or no default bid", np.isnan(submitted[1] + default))
    misquoted = np.abs(np.array(submitted) - numbers(changed, "submitted")).max(axis=0)
    yield from rows.above("not the submitted price", misquoted, "$/MWh", COPY_TOLERANCE)
    below = default - numbers(changed, "mitigated")
    yield from rows.above("mitigated below the default bid", below, "$/MWh", COPY_TOLERANCE)


def _step_at(points: pd.DataFrame, mw: Floats, steps: pd.DataFrame, column: str) -> Floats:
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
    covered = _step_at(steps, top, changed, "from_mw") < top
    price = np.where(covered, _step_at(steps, top, changed, "mitigated"), _step_at(steps, top, bids, "price"))
    repriced = steps.assign(price=price)[np.isfinite(top + price)].sort_values([*CURVE, "to_mw"])
    return pd.concat([others, repriced], ignore_index=True)
