"""Days and results written out by hand, so that settlement is tested without a solver."""

import datetime as dt
from functools import cache

import numpy as np
import pandas as pd

from dayahead.config.settings import stack_settings
from dayahead.schemas.horizon import Horizon
from dayahead.schemas.market_day import DAY_TABLES, MarketDay
from dayahead.schemas.realtime_tables import REALTIME_MARKETS, REALTIME_TABLES
from dayahead.schemas.result_tables import CLEARING_TABLES, SCHEDULES
from dayahead.schemas.terms import DOWNWARD_PRODUCTS, UPWARD_PRODUCTS

ZONE = "America/Los_Angeles"


@cache
def blank(table):
    return DAY_TABLES[table].frame()


def make_day(resources, forecast_mw, date="2020-07-06", availability=None, **horizon):
    """`resources` maps a name to (kind, owner). `availability` maps a column to {resource: value or values}."""
    horizon = {"interval_minutes": 60, "extension_days": 0, **horizon}
    settings = stack_settings({"timezone": ZONE, "horizon": horizon})
    grid = Horizon.of(dt.date.fromisoformat(date), settings)
    listed = pd.DataFrame(resources.values(), columns=["kind", "owner"])
    listed = listed.assign(resource=list(resources), node="system", must_run=False)
    given = {"status": {}, "self_schedule_mw": {}, **(availability or {})}
    tables = {
        "resources": listed,
        "forecast": pd.DataFrame({"demand_mw": np.broadcast_to(forecast_mw, len(grid))}),
        "availability": pd.DataFrame({c: laid(v, resources, len(grid), None).ravel() for c, v in given.items()}),
    }
    return MarketDay(settings, grid, {**{name: blank(name) for name in DAY_TABLES}, **tables})


def laid(values, resources, intervals, rest=0.0):
    """Resources × intervals, from {resource: value or values}, or from what broadcasts to that."""
    if isinstance(values, dict):
        return np.array([np.broadcast_to(values.get(name, rest), intervals) for name in resources], dtype=object)
    return np.broadcast_to(values, (len(resources), intervals))


def make_tables(day, *, energy=0.0, loss=0.0, reserve_prices=None, rows=None, **columns):
    """`columns` are those of `schedules`. Own prices default to the system's, less the interties' share.

    `rows` gives other tables as lists of dicts, with an `interval` in place of `start`.
    """
    starts, count = day.horizon.starts, len(day.horizon)
    values = {column.name: 0.0 for column in SCHEDULES.columns if column.type == "number"}
    values = {**values, "online": 1.0, "lmp": np.add(energy, loss), **columns}
    values = {name: laid(value, day.resources, count).astype(float) for name, value in values.items()}
    system = {"imbalance_up": 0.0, "imbalance_down": 0.0, **(reserve_prices or {})}
    for product, price in system.items():
        share = values["intertie_up_price"] * (product in UPWARD_PRODUCTS)
        share += values["intertie_down_price"] * (product in DOWNWARD_PRODUCTS)
        if f"{product}_price" not in columns:
            values[f"{product}_price"] = price - share
    keys = {"resource": day.resources.repeat(count), "start": starts[np.tile(np.arange(count), len(day.resources))]}
    tables = {
        "schedules": pd.DataFrame({**keys, **{name: value.ravel() for name, value in values.items()}}),
        "prices": pd.DataFrame({"node": "system", "start": starts, "energy": energy, "loss": loss}),
        "reserve_prices": pd.concat(
            pd.DataFrame({"product": product, "region": "system", "start": starts, "price": price})
            for product, price in system.items()
        ),
    }
    for name in ("starts", "transitions", "corrective"):
        given = [dict(row) for row in (rows or {}).get(name, [])]
        tables[name] = CLEARING_TABLES[name].frame([{"start": starts[row.pop("interval")], **row} for row in given])
    return tables


def select(ledger, **where):
    for column, value in where.items():
        ledger = ledger[ledger[column] == value]
    return ledger


def total(ledger, **where):
    """$, summed exactly."""
    return int((select(ledger, **where)["amount"] * 100).round().sum()) / 100


def assert_sound(ledger):
    cents = ledger["amount"] * 100
    assert np.allclose(cents, cents.round(), rtol=0, atol=1e-4)
    assert total(ledger) == 0
    assert ((ledger["quantity"] * ledger["price"] - ledger["amount"]).abs() <= 0.01).all()


def imbalance_up_day(**horizon):
    """The worked case `imbalance-up`: λ = 25, ρ = 5, and RC = 1,000 − 800 = 200."""
    resources = {
        "G1": ("generator", "north"),
        "G2": ("generator", "south"),
        "L": ("load", "city"),
        "V": ("virtual_supply", "trader"),
    }
    day = make_day(resources, 1000.0, **horizon)
    tables = make_tables(
        day,
        energy=25.0,
        reserve_prices={"imbalance_up": 5.0},
        energy_mw={"G1": 600, "G2": 200, "L": -900, "V": 100},
        imbalance_up_mw={"G2": 300},
    )
    return day, tables


def make_realtime(day, **tables):
    """Each table is a list of dicts, whose `minutes` = (from, to) count from midnight and default to the whole day."""
    first, last = day.horizon.edges[[0, day.horizon.trading_intervals]]

    def dated(row):
        row = dict(row)
        start, end = (
            (first + pd.Timedelta(minutes=m) for m in row.pop("minutes")) if "minutes" in row else (first, last)
        )
        return {**row, "start": start, "end": end}

    tables.setdefault("ramp_prices", [{"market": m, "up_price": 0, "down_price": 0} for m in REALTIME_MARKETS])
    return {name: table.frame([dated(row) for row in tables.get(name, [])]) for name, table in REALTIME_TABLES.items()}
