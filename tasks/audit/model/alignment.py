"""Line a result's tables up with the day's inputs. `PublishedResult` needs tables with no mismatch."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result_tables import CONSTRAINT_KEY, RESULT_TABLES
from dayahead.schemas.terms import CONSTRAINT_KINDS, PRODUCTS, RELIABILITY_PRODUCTS, RUC_CONSTRAINT_KINDS, SYSTEM
from dayahead.tasks.audit.findings import Findings, Places
from dayahead.tasks.audit.model.arrays import counted, distinct, intervals, laid, looked_up, numbers, positions
from dayahead.tasks.audit.model.deployment import deployed_shares
from dayahead.tasks.audit.model.offers import Regions

Tables = Mapping[str, pd.DataFrame]


# These tell how the result came about. Nothing in them follows from the inputs and the final pass.
NARRATIVE = ("iterations",)
AUDITED = tuple(name for name in RESULT_TABLES if name not in NARRATIVE)
UNIQUE = {
    "starts": ("resource", "start"),
    "transitions": ("resource", "start"),
    "reserve_prices": ("product", "region", "start"),
    "constraints": CONSTRAINT_KEY,
    "corrective": ("contingency", "resource", "start"),
    "link_flows": ("link", "start"),
    "relaxations": ("kind", "name", "contingency", "side", "start"),
}


def with_intervals(day: MarketDay, tables: Tables) -> Tables:
    """The audited tables, each with the position of its `start` in the horizon."""
    dated = {name: tables[name].reset_index(drop=True) for name in AUDITED}
    return {name: table.assign(interval=day.horizon.interval_at(table["start"])) for name, table in dated.items()}


def mismatches(day: MarketDay, tables: Tables) -> Findings:
    """Names that the case lacks, and rows that are missing, repeated or mislabelled."""
    yield from _unknown_names(day, tables)
    yield from _not_one_row_each(day, tables, "schedules", "resource", day.resources, True)
    yield from _not_one_row_each(day, tables, "prices", "node", day.nodes, True)
    for name, key in UNIQUE.items():
        rows = Places.rows(day.horizon, tables[name], *key[:-1])
        yield from rows.where(f"{name} repeats a row", tables[name].duplicated(list(key)))
    yield from _wrong_schedule_labels(day, tables["schedules"])
    yield from _wrong_power_flow_rows(day, tables)
    for name, table in tables.items():
        if "advisory" in table and len(table):
            advisory = table["start"].notna() & (table["interval"] >= day.horizon.trading_intervals)
            rows = Places.rows(day.horizon, table, str(table.columns[0]))
            yield from rows.where(f"advisory is wrong in {name}", table["advisory"] != advisory)
    required = day["requirements"]
    price = looked_up(required, tables["reserve_prices"], ("product", "region", "interval"), "price")
    rows = Places.rows(day.horizon, required, "product", "region")
    yield from rows.where("reserve_prices has no row for a requirement", np.isnan(price))


def _unknown_names(day: MarketDay, tables: Tables) -> Findings:
    regions = Regions(day).names
    known = {
        "resource": day.resources,
        "node": day.nodes,
        "bus": pd.Index(day["buses"]["bus"]),
        "branch": pd.Index(day["branches"]["branch"]),
        "link": day.links,
        "contingency": distinct(day["contingencies"]["contingency"], list(deployed_shares(day))),
        "region": regions,
    }
    for name, table in tables.items():
        for column in sorted(known.keys() & set(table.columns)) if len(table) else ():
            unknown = table[column].notna().to_numpy() & (positions(known[column], table[column]) < 0)
            yield from Places.rows(day.horizon, table, column).where(f"{name} names an unknown {column}", unknown)
    if len(tables["relaxations"]):
        yield from _unknown_relaxations(day, tables["relaxations"], regions)


def _unknown_relaxations(day: MarketDay, relaxed: pd.DataFrame, regions: pd.Index) -> Findings:
    kind, named = relaxed["kind"], relaxed["name"]
    of_constraint = kind.isin([*CONSTRAINT_KINDS, *RUC_CONSTRAINT_KINDS.values()])
    fits = np.select(
        [kind == "balance", kind.isin(PRODUCTS), kind.isin(RELIABILITY_PRODUCTS), of_constraint],
        [named.isin(["short", "long"]), named.isin(regions), named == SYSTEM, True],
        named.isin(day.resources),
    )
    yield from Places.rows(day.horizon, relaxed, "kind", "name").where("relaxations names nothing of that kind", ~fits)
    qualified = (relaxed["contingency"].notna() | relaxed["side"].notna()) & ~of_constraint
    yield from Places.rows(day.horizon, relaxed, "kind", "name").where(
        "only a constraint has a contingency or a side", qualified
    )


def _not_one_row_each(
    day: MarketDay, tables: Tables, name: str, key: str, names: pd.Index, expected: bool | np.ndarray
) -> Findings:
    count = counted(tables[name], key, names, len(day.horizon))
    cells = Places.grid(day.horizon, names)
    yield from cells.where(f"{name} lacks a row", count < expected)
    yield from cells.where(f"{name} has a row too many", count > expected)


def _wrong_schedule_labels(day: MarketDay, schedules: pd.DataFrame) -> Findings:
    rows = Places.rows(day.horizon, schedules, "resource")
    interval = intervals(schedules)
    yield from rows.where("minutes is wrong", numbers(schedules, "minutes") != day.horizon.minutes[interval])
    staged = schedules["resource"].isin(day["configurations"]["resource"]) & schedules["online"]
    labelled = schedules["configuration"].notna()
    yield from rows.where("only an online multi-stage generator has a configuration, and always", staged != labelled)
    running = schedules[labelled]
    floor = looked_up(running, day["configurations"], ("resource", "configuration"), "min_mw")
    yield from Places.rows(day.horizon, running, "resource").where("the configuration is unknown", np.isnan(floor))


def _wrong_power_flow_rows(day: MarketDay, tables: Tables) -> Findings:
    model = day.settings.network.model
    if model == "none":
        for name in ("power_flows", "flows", "voltages"):
            yield from Places.rows(day.horizon, tables[name].assign(name=name), "name").where(
                "there is no network", True
            )
        return
    flows = tables["power_flows"].assign(name=SYSTEM)
    system = pd.Index([SYSTEM])
    yield from _not_one_row_each(day, {"power_flows": flows}, "power_flows", "name", system, True)
    solved_ac = laid(flows.assign(ac=flows["model"] == "ac"), "name", system, "ac", len(day.horizon), 0) > 0
    yield from Places.grid(day.horizon, system).where("an AC power flow under dc", solved_ac & (model == "dc"))
    yield from _not_one_row_each(day, tables, "voltages", "bus", pd.Index(day["buses"]["bus"]), solved_ac)
    if len(tables["flows"]):  # an older result has none
        yield from _not_one_row_each(day, tables, "flows", "branch", pd.Index(day["branches"]["branch"]), True)
