"""The tables are all there, well formed, and about this day. The other checks rely on that."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd
from pandera.errors import SchemaError, SchemaErrors

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result_tables import CONSTRAINT_KEY, RESULT_TABLES
from dayahead.schemas.terms import CONSTRAINT_KINDS, PRODUCTS, SYSTEM
from dayahead.tasks.audit.findings import Finding, Findings, Places
from dayahead.tasks.audit.model.arrays import counted, intervals, laid, looked_up, numbers, positions
from dayahead.tasks.audit.model.offers import Regions

Tables = Mapping[str, pd.DataFrame]

# These tell how the result came about. Nothing in them follows from the inputs and the final pass.
NARRATIVE = ("iterations", "competitiveness")
AUDITED = tuple(name for name in RESULT_TABLES if name not in NARRATIVE)
UNIQUE = {
    "starts": ("resource", "start"),
    "transitions": ("resource", "start"),
    "reserve_prices": ("product", "region", "start"),
    "constraints": CONSTRAINT_KEY,
    "corrective": ("contingency", "resource", "start"),
    "link_flows": ("link", "start"),
}


def check_form(day: MarketDay, tables: Tables, summary: Mapping[str, Any]) -> Findings:
    objective = summary.get("objective")
    if not isinstance(objective, int | float) or not isfinite(objective):
        yield Finding("the objective is not a number", "summary")
    stated = {
        "trading_day": day.horizon.trading_day,
        "intervals": day.horizon.trading_intervals,
        "horizon_intervals": len(day.horizon),
    }
    for key, value in stated.items():
        if key in summary and str(summary[key]) != str(value):
            yield Finding(f"{key} should be {value}", "summary")
    for name in AUDITED:
        if name in tables:
            yield from _check_table(day, name, tables[name])
        else:
            yield Finding("the table is missing", name)


def _check_table(day: MarketDay, name: str, table: pd.DataFrame) -> Findings:
    try:
        RESULT_TABLES[name].check(table)
    except (SchemaError, SchemaErrors) as error:
        yield Finding(f"the table breaks its schema ({str(error).splitlines()[0][:200]})", name)
        return
    starts = pd.DatetimeIndex(table["start"].dropna().unique())
    if name == "ledger":  # real-time lines have shorter intervals
        interval = day.horizon.interval_at(starts)
        strays = starts[(interval < 0) | (interval >= day.horizon.trading_intervals)]
    else:
        strays = starts[:0] if name == "notices" else starts.difference(day.horizon.starts)
    if len(strays):
        yield Finding("a row is dated outside the intervals that the table covers", name, strays[0])


def with_intervals(day: MarketDay, tables: Tables) -> Tables:
    """The audited tables, each with the position of its `start` in the horizon."""
    dated = {name: tables[name].reset_index(drop=True) for name in AUDITED}
    return {name: table.assign(interval=day.horizon.interval_at(table["start"])) for name, table in dated.items()}


def check_coverage(day: MarketDay, tables: Tables) -> Findings:
    yield from _check_names(day, tables)
    yield from _check_one_row_each(day, tables, "schedules", "resource", day.resources, True)
    yield from _check_one_row_each(day, tables, "prices", "node", day.nodes, True)
    for name, key in UNIQUE.items():
        rows = Places.rows(day.horizon, tables[name], *key[:-1])
        yield from rows.where(f"{name} repeats a row", tables[name].duplicated(list(key)))
    yield from _check_schedule_labels(day, tables["schedules"])
    yield from _check_power_flow_rows(day, tables)
    required = day["requirements"]
    price = looked_up(required, tables["reserve_prices"], ("product", "region", "interval"), "price")
    rows = Places.rows(day.horizon, required, "product", "region")
    yield from rows.where("reserve_prices has no row for a requirement", np.isnan(price))


def _check_names(day: MarketDay, tables: Tables) -> Findings:
    regions = Regions(day).names
    known = {
        "resource": day.resources,
        "node": day.nodes,
        "bus": pd.Index(day["buses"]["bus"]),
        "link": day.links,
        "contingency": pd.Index(day["contingencies"]["contingency"].unique()),
        "region": regions,
    }
    for name, table in tables.items():
        for column in known.keys() & set(table.columns):
            unknown = table[column].notna() & (positions(known[column], table[column]) < 0)
            yield from Places.rows(day.horizon, table, column).where(f"{name} names an unknown {column}", unknown)
    relaxed = tables["relaxations"]
    kind, named = relaxed["kind"], relaxed["name"]
    fits = np.select(
        [kind == "balance", kind.isin(PRODUCTS), kind.isin(CONSTRAINT_KINDS)],
        [named.isin(["short", "long"]), named.isin(regions), True],
        named.isin(day.resources),
    )
    yield from Places.rows(day.horizon, relaxed, "kind", "name").where("relaxations names nothing of that kind", ~fits)


def _check_one_row_each(
    day: MarketDay, tables: Tables, name: str, key: str, names: pd.Index, expected: bool | np.ndarray
) -> Findings:
    count = counted(tables[name], key, names, len(day.horizon))
    cells = Places.grid(day.horizon, names)
    yield from cells.where(f"{name} lacks a row", count < expected)
    yield from cells.where(f"{name} has a row too many", count > expected)


def _check_schedule_labels(day: MarketDay, schedules: pd.DataFrame) -> Findings:
    rows = Places.rows(day.horizon, schedules, "resource")
    interval = intervals(schedules)
    yield from rows.where("minutes is wrong", numbers(schedules, "minutes") != day.horizon.minutes[interval])
    yield from rows.where("advisory is wrong", schedules["advisory"] != day.horizon.advisory[interval])
    staged = schedules["resource"].isin(day["configurations"]["resource"]) & schedules["online"]
    labelled = schedules["configuration"].notna()
    yield from rows.where("only an online multi-stage generator has a configuration, and always", staged != labelled)
    running = schedules[labelled]
    floor = looked_up(running, day["configurations"], ("resource", "configuration"), "min_mw")
    yield from Places.rows(day.horizon, running, "resource").where("the configuration is unknown", np.isnan(floor))


def _check_power_flow_rows(day: MarketDay, tables: Tables) -> Findings:
    model = day.settings.network.model
    if model == "none":
        return
    flows = tables["power_flows"].assign(name=SYSTEM)
    system = pd.Index([SYSTEM])
    yield from _check_one_row_each(day, {"power_flows": flows}, "power_flows", "name", system, True)
    solved_ac = laid(flows.assign(ac=flows["model"] == "ac"), "name", system, "ac", len(day.horizon), 0) > 0
    yield from Places.grid(day.horizon, system).where("an AC power flow under dc", solved_ac & (model == "dc"))
    yield from _check_one_row_each(day, tables, "voltages", "bus", pd.Index(day["buses"]["bus"]), solved_ac)
