"""Small days and seeded random grids, laid out directly."""

import datetime as dt
from functools import cache

import numpy as np
import pandas as pd

from dayahead.config.settings import stack_settings
from dayahead.schemas.horizon import Horizon
from dayahead.schemas.market_day import DAY_TABLES, MarketDay
from dayahead.tasks.network.rows import Dispatch

BLANKS = {
    "resources": {
        "kind": "generator", "must_run": False, "hourly": False, "initial_status": "on", "efficiency": 1.0,
        "mileage_multiplier": 1.0, "min_mw": 0.0, "max_mw": np.nan, "start_cost": 0.0, "min_load_cost": 0.0,
    },
    "buses": {"load_mw": 0.0, "load_mvar": 0.0, "shunt_mw": 0.0, "shunt_mvar": 0.0, "intertie": False},
    "branches": {"x_pu": 0.1, "r_pu": 0.0, "b_pu": 0.0, "tap": 1.0, "shift_deg": 0.0},
    "contingencies": {"kind": "preventive"},
    "nomogram_terms": {"coefficient": 1.0},
    "configurations": {"min_load_cost": 0.0},
    "transitions": {"cost": 0.0, "minutes": 0.0},
    "online_members": {"weight": 1.0},
}  # fmt: skip


_blank = cache(lambda table: table.frame())


def typed(definitions, frames):
    """Like `complete`, but checks each absent table once for all tests."""
    return {name: table.frame(frames[name]) if name in frames else _blank(table) for name, table in definitions.items()}


def make_day(hours=1, settings=None, **given):
    """Hourly intervals. A timed table without an `interval` holds in all; `availability` lists only changes."""
    horizon = {"interval_minutes": 60, "hours": hours, "extension_days": 2}
    settings = stack_settings({"timezone": "UTC", "horizon": horizon}, settings or {})
    tables = {name: pd.DataFrame(rows) for name, rows in given.items()}
    every = pd.DataFrame({"interval": range(hours)})
    for name, table in tables.items():
        for column, blank in BLANKS.get(name, {}).items():
            table[column] = table[column].fillna(blank) if column in table else blank
        if "interval" in DAY_TABLES[name].names and "interval" not in table:
            order = [key for key in (*DAY_TABLES[name].key, "interval", "to_mw") if key in (*table, "interval")]
            tables[name] = table.merge(every, how="cross").sort_values(order, ignore_index=True)
    resources = tables["resources"]
    resources["owner"] = resources.get("owner", resources["resource"]).fillna(resources["resource"])
    standing = resources[["resource", "min_mw", "max_mw", "start_cost", "min_load_cost"]].merge(every, how="cross")
    if "availability" in tables:
        standing = standing.set_index(["resource", "interval"])
        changes = tables["availability"].set_index(["resource", "interval"])
        standing = changes.combine_first(standing).loc[standing.index].reset_index()
    tables["availability"] = standing
    owners = resources["owner"].unique()
    tables.setdefault("owners", pd.DataFrame({"owner": owners, "portfolio": owners, "net_buyer": False}))
    tables.setdefault("forecast", every.assign(demand_mw=100.0))
    return MarketDay(settings, Horizon.of(dt.date(2020, 7, 6), settings), typed(DAY_TABLES, tables))


def dispatch_of(day, energy_mw, offline=(), link_mw=(), corrective_mw=None):
    """From mappings of resource to MW, each a number or one for every interval."""

    def laid(values):
        return np.array([np.broadcast_to(values.get(r, 0), len(day.horizon)) for r in day.resources], dtype=float)

    online = np.repeat(~day.resources.isin(offline)[:, None], len(day.horizon), axis=1)
    links = np.array([np.broadcast_to(mw, len(day.horizon)) for mw in link_mw]).reshape(-1, len(day.horizon))
    return Dispatch(laid(energy_mw), online, links, {name: laid(mw) for name, mw in (corrective_mw or {}).items()})


def line(name, **columns):
    """A branch named after its two one-letter buses."""
    return {"branch": name, "from_bus": name[0], "to_bus": name[1], **columns}


def random_tables(seed, size=12, hours=1):
    """A ring with chords, taps, a phase shifter and shunts. Gives the tables, and MW by resource."""
    rng = np.random.default_rng(seed)
    names = np.array([f"b{bus}" for bus in range(size)])
    load_mw = rng.uniform(10, 60, size) * (np.arange(size) % 4 != 1)
    buses = {
        "bus": names,
        "load_mw": load_mw,
        "load_mvar": load_mw * rng.uniform(0, 0.4, size),
        "shunt_mw": rng.uniform(0, 2, size) * (rng.random(size) < 0.2),
        "shunt_mvar": rng.uniform(-10, 15, size) * (rng.random(size) < 0.3),
    }
    near = np.append(np.arange(size), rng.integers(size, size=size // 2))
    far = (near + np.append(np.ones(size, dtype=int), rng.integers(1, size, size // 2))) % size
    count = len(near)
    x_pu = rng.uniform(0.03, 0.15, count)
    branches = {
        "branch": [f"l{branch}" for branch in range(count)],
        "from_bus": names[near],
        "to_bus": names[far],
        "x_pu": x_pu,
        "r_pu": x_pu * rng.uniform(0.05, 0.3, count),
        "b_pu": rng.uniform(0, 0.04, count),
        "tap": np.where(np.arange(count) % 5 == 2, rng.uniform(0.97, 1.03, count), 1),
        "shift_deg": np.where(np.arange(count) == 3, 3.0, 0),
        "limit_mw": rng.uniform(40, 120, count),
    }
    branches["emergency_limit_mw"] = 1.2 * branches["limit_mw"]
    resources, energy_mw = [], {}
    sites = names[::3]
    level = rng.uniform(0.7, 1, hours) if hours > 1 else np.ones(1)
    for bus, share in zip(sites, rng.dirichlet(np.full(len(sites), 4)), strict=True):
        most_mvar = 300 if bus == "b0" else rng.uniform(10, 45)
        limits = {"max_mw": rng.uniform(300, 600), "min_mvar": -most_mvar / 2, "max_mvar": most_mvar}
        resources.append({"resource": f"G{bus}", "node": bus, "voltage_pu": rng.uniform(1.0, 1.04), **limits})
        energy_mw[f"G{bus}"] = share * load_mw.sum() * level * rng.uniform(0.95, 1.1, hours)
    for bus, mw in zip(names[load_mw > 0], load_mw[load_mw > 0], strict=True):
        resources.append({"resource": f"L{bus}", "kind": "load", "node": bus})
        energy_mw[f"L{bus}"] = -mw * level
    tables = {"buses": buses, "branches": branches, "resources": resources}
    return {name: pd.DataFrame(rows) for name, rows in tables.items()}, energy_mw
