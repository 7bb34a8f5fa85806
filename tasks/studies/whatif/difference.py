"""The difference between two results, or between two runs of days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.case import table_sizes
from dayahead.schemas.result import Result, is_converged
from dayahead.schemas.terms import METERED_DEMAND_KINDS
from dayahead.tasks.publishing.accounts import interval_hours, load_energy, rent, resource_accounts
from dayahead.tasks.publishing.report.day import Day
from dayahead.tasks.publishing.report.overview import bid_cost
from dayahead.tasks.publishing.results_folder import of_trading_day

SIDES = ("base", "other")
CENT = 0.01
# What names a row of each table. All other columns are figures, which each side has.
KEYS = {
    "prices": ["node", "start"],
    "resources": ["resource"],
    "constraints": ["kind", "constraint", "contingency"],
    "owners": ["owner"],
}


@dataclass(frozen=True, eq=False)
class DayDifference:
    figures: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    timezone: str
    warnings: list[str]


def day_difference(base: Result, other: Result, base_saving: float = 0.0) -> DayDifference:
    """Both have their day-ahead ledgers. `base_saving` is what the other's commitment would have saved in the base."""
    results = dict(zip(SIDES, (base, other), strict=True))
    (base_totals, base_tables), (other_totals, other_tables) = map(_measured, results.values())
    best = base.summary["objective"] - base_saving
    objective, bound, base_bound = other.summary["objective"], other.summary["bound"], base.summary["bound"]
    figures = {
        "day": base.summary["trading_day"],
        "objective_change": objective - best,
        "lowest": np.nan if bound is None else bound - best,
        "highest": np.nan if base_bound is None else objective - base_bound,
        "base_saving": base_saving,
        **{f"{name}_base": value for name, value in base_totals.items()},
        **{f"{name}_other": value for name, value in other_totals.items()},
    }
    tables = {
        name: base_tables[name].merge(other_tables[name], "outer", key, suffixes=("_base", "_other"))
        for name, key in KEYS.items()
    }
    tables["resources"] = tables["resources"].assign(
        hours_recommitted=tables["resources"]["resource"].map(_hours_recommitted(base, other))
    )
    warnings = [
        f"The {side} result of {figures['day']} did NOT converge, so its prices are not reliable."
        for side, result in results.items()
        if not is_converged(result.summary)
    ]
    figures["bids_mitigated_differently"] = _bids_mitigated_differently(base, other)
    return DayDifference(figures, tables, base.summary["timezone"], warnings)


def _measured(result: Result) -> tuple[dict[str, float], dict[str, pd.DataFrame]]:
    """Of the trading day, but for the objective."""
    tables, resources = of_trading_day(result.tables), result.inputs["resources"]
    schedules, ledger, prices = tables["schedules"], tables["ledger"], tables["prices"]
    hours, midnight = interval_hours(schedules), schedules["start"].min()
    load_mwh, at_lmp = load_energy(schedules, resources)
    buyers = resources.loc[resources["kind"].isin(METERED_DEMAND_KINDS), "resource"]
    totals = {
        "objective": result.summary["objective"],
        "ruc_objective": result.summary.get("ruc_objective", 0.0),
        "bid_cost": bid_cost(Day(result)),
        "load_pays": -ledger.loc[ledger["resource"].isin(buyers), "amount"].sum(),
        "load_energy_cost": at_lmp,
        "load_mwh": load_mwh,
    }
    accounts = resource_accounts(tables)
    accounts["hours_online"] = schedules.groupby("resource")["online"].sum() * hours
    accounts["starts"] = tables["starts"].groupby("resource").size().reindex(accounts.index, fill_value=0)
    owner = resources["owner"].fillna(resources["resource"]).set_axis(resources["resource"])
    owners = pd.DataFrame(
        {"revenue": ledger.groupby("owner")["amount"].sum(), "cost": accounts["cost"].groupby(owner).sum()}
    ).fillna(0.0)
    hour = midnight + (prices["start"] - midnight).dt.floor("h")
    binding = tables["constraints"].assign(rent=rent(tables["constraints"], hours))
    constraints = binding.groupby(KEYS["constraints"], dropna=False).agg(
        hours=("start", "nunique"), rent=("rent", "sum")
    )
    return {name: float(value) for name, value in totals.items()}, {
        "prices": prices.groupby(["node", hour])["lmp"].mean().reset_index(),
        "resources": accounts.reset_index(),
        "constraints": constraints.assign(hours=constraints["hours"] * hours).reset_index(),
        "owners": owners.assign(margin=owners["revenue"] - owners["cost"]).rename_axis("owner").reset_index(),
    }


def _hours_recommitted(base: Result, other: Result) -> "pd.Series[float]":
    """By resource: the hours of the trading day in which its status or configuration differs."""
    columns = ["resource", "start", "minutes", "online", "configuration"]
    sides = (result["schedules"].query("not advisory")[columns].sort_values("start") for result in (base, other))
    finer, coarser = sorted(sides, key=interval_hours)
    both = pd.merge_asof(finer, coarser, on="start", by="resource").dropna(subset="online_y")
    differs = (both["online_x"] != both["online_y"]) | (
        both["configuration_x"].fillna("") != both["configuration_y"].fillna("")
    )
    return differs.groupby(both["resource"]).sum().astype(float) * interval_hours(finer)


def _bids_mitigated_differently(base: Result, other: Result) -> int:
    """Those that only one side mitigates, counted by resource, item and interval of the whole horizon."""
    cells = [result["mitigation"][["resource", "start", "item"]].drop_duplicates() for result in (base, other)]
    return len(pd.concat(cells).drop_duplicates(keep=False))


@dataclass(frozen=True, eq=False)
class Difference:
    """`difference["resources"]` is a DataFrame, and `difference.summary` what `difference.json` holds."""

    _days: Sequence[DayDifference]
    _changes: Sequence[str] | None = None  # in words, for a what-if

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        tables = {"days": pd.DataFrame([day.figures for day in self._days])}
        for name, key in KEYS.items():
            rows = pd.concat([day.tables[name] for day in self._days], ignore_index=True)
            # A node that one side lacks has no price there. Anything else that it lacks counts as zero.
            tables[name] = rows if name == "prices" else rows.groupby(key, dropna=False, as_index=False).sum()
        return {name: _with_changes(rows) for name, rows in tables.items()}

    @cached_property
    def summary(self) -> Mapping[str, Any]:
        days = self["days"]
        totals = days.drop(columns="day").sum(skipna=False)
        lowest, highest = totals["lowest"], totals["highest"]
        exact, has_sign = highest - lowest < CENT, lowest >= CENT or highest <= -CENT
        return {
            "first_day": days["day"].iloc[0],
            "last_day": days["day"].iloc[-1],
            "timezone": self._days[0].timezone,
            "paired": self._changes is not None,
            "changes": list(self._changes or ()),
            **_in_cents(totals),
            "bids_mitigated_differently": int(totals["bids_mitigated_differently"]),
            "within_noise": not (exact or has_sign),
            "warnings": [warning for day in self._days for warning in day.warnings],
            "days": [{"day": day, **_in_cents(row)} for day, row in days.set_index("day").iterrows()],
        }

    def __repr__(self) -> str:
        return f"{verdict(self.summary)}\n{table_sizes(self.tables)}"


def _with_changes(rows: pd.DataFrame) -> pd.DataFrame:
    """Each figure as base, other and change. The objective has a change of its own."""
    figures = [column.removesuffix("_base") for column in rows.columns if column.endswith("_base")]
    changes = {
        f"{name}_change": rows[f"{name}_other"] - rows[f"{name}_base"]
        for name in figures
        if f"{name}_change" not in rows
    }
    in_threes = [f"{name}_{part}" for name in figures for part in (*SIDES, "change")]
    return rows.assign(**changes)[[*rows.columns.difference(in_threes, sort=False), *in_threes]]


def _in_cents(figures: "pd.Series[float]") -> dict[str, float | None]:
    return {str(name): None if np.isnan(value) else round(value, 2) + 0.0 for name, value in figures.items()}


def verdict(summary: Mapping[str, Any]) -> str:
    """The answer, in two or three sentences."""
    change, lowest, highest = (summary[name] for name in ("objective_change", "lowest", "highest"))
    words = [
        f"The objective {'rises' if change > 0 else 'falls'} by {abs(change):,.2f} $."
        if change
        else "The objective does not change."
    ]
    if lowest is None or highest is None:
        words.append("A side has no bound, so no range is proven.")
    else:
        words.append(f"The bounds prove a change between {lowest:+,.2f} and {highest:+,.2f} $.")
    if summary["within_noise"] and change:
        words.append(
            "The effect lies within the solver's noise, so its sign is not proven. "
            "A lower solver.gap narrows the range."
        )
    if summary["base_saving"]:
        words.append(
            f"The new commitment would have saved {summary['base_saving']:,.2f} $ in the base too, "
            "which is not credited to the change."
        )
    if summary["ruc_objective_change"]:
        words.append(f"That is the IFM's. RUC's objective changes by {summary['ruc_objective_change']:+,.2f} $.")
    return " ".join(words)
