"""Tiny markets written in a few lines, and their results as lists by interval."""

import datetime as dt
import io
from itertools import pairwise

import pandas as pd
from markets import clear
from pandera.config import config_context

from dayahead.flows import build_case
from dayahead.tasks.audit.report import audit
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.validation.day.layout import lay_out

DAY = "2020-07-06"
TIMEZONE = "America/Los_Angeles"

# The load reference is B.
TWO_BUSES = "bus,load_mw  A,0  B,1"


def resource(name, bid=None, kind="generator", **columns):
    """`bid` is {to_mw: price}, and `reserves` is {product: price, or (price, mw)}. A list is by interval."""
    return {"resource": name, "kind": kind, "bid": bid, **columns}


def peaker(**columns):
    return resource("Peaker", {1000: 100}, **columns)


def table(text):
    """CSV whose rows are separated by spaces."""
    return pd.read_csv(io.StringIO("\n".join(text.split())), dtype=str)


def case_of(*resources, load_mw, minutes=60, day=DAY, forecast_mw=None, settings=None, **tables):
    """`Load` self-schedules `load_mw`, a list by interval, at the last bus. The forecast is the same unless given."""
    edges = pd.date_range(day, periods=len(load_mw) + 1, freq=f"{minutes}min").strftime("%Y-%m-%d %H:%M")
    spans = [{"start": start, "end": end} for start, end in pairwise(edges)]
    frames = {name: table(text) for name, text in tables.items()}
    at_bus = {"node": frames["buses"]["bus"].iloc[-1]} if "buses" in frames else {}
    rows = {name: [] for name in ("resources", "availability", "energy_bids", "reserve_bids")}
    for given in (*resources, resource("Load", kind="load", self_schedule_mw=load_mw, **at_bus)):
        _add_rows(rows, dict(given), spans)
    rows["forecast"] = [{"demand_mw": mw, **span} for mw, span in zip(forecast_mw or load_mw, spans, strict=True)]
    for name, records in rows.items():
        if records:
            frames[name] = pd.concat([pd.DataFrame(records), frames.get(name)], ignore_index=True)
    hours = len(load_mw) * minutes // 60
    standing = {
        "format": 1,
        "timezone": TIMEZONE,
        "horizon": {"interval_minutes": minutes, "extension_days": int(hours > 24), "hours": hours},
        "network": {"model": "dc" if "buses" in frames else "none"},
        "solver": {"name": "highs", "gap": 0, "threads": 1},
    }
    return build_case(standing | (settings or {}), **frames)


def _add_rows(rows, columns, spans):
    key = {"resource": columns["resource"]}
    bid = columns.pop("bid") or {}
    for curve, span in zip(bid, spans, strict=True) if isinstance(bid, list) else [(bid, {})]:
        rows["energy_bids"] += [{**key, "to_mw": mw, "price": price, **span} for mw, price in curve.items()]
    for product, offer in columns.pop("reserves", {}).items():
        price, mw = offer if isinstance(offer, tuple) else (offer, None)
        rows["reserve_bids"].append({**key, "product": product, "price": price, "mw": mw})
    for name in [name for name, value in columns.items() if isinstance(value, list)]:
        values = zip(columns.pop(name), spans, strict=True)
        rows["availability"] += [{**key, name: value, **span} for value, span in values if value is not None]
    rows["resources"].append(columns)


def model_of(*resources, **parts):
    """The SCUC's model of `case_of`."""
    day, _ = lay_out(case_of(*resources, **parts), dt.date.fromisoformat(DAY))
    return MarketModel(day, Solver(day.settings.solver), {})


def run(*resources, day=DAY, after=None, **parts):
    """Clear, settle and audit the market of `case_of`."""
    with config_context(validation_enabled=False):
        return Cleared(clear(case_of(*resources, day=day, **parts), day, after=after and after.result))


def audited(cleared, *resources, day=DAY, **parts):
    """The rules that a result breaks under the inputs of `case_of`, each with its subject."""
    laid, _ = lay_out(case_of(*resources, day=day, **parts), dt.date.fromisoformat(day))
    return {(finding.rule, finding.subject) for finding in audit(laid, cleared.result.tables, cleared.result.summary)}


class Cleared:
    """Numbers are rounded to the cent, or to 0.01 MW, which hides the pricing run's margin of 0.001 MW."""

    def __init__(self, result):
        self.result = result
        self._starts = pd.DatetimeIndex(result["schedules"]["start"].unique()).sort_values()

    def _rows(self, name, **where):
        rows = self.result[name]
        for column, value in where.items():
            rows = rows[rows[column] == value]
        rows = rows.assign(t=self._starts.get_indexer(rows["start"])).drop(columns="start")
        return rows.sort_values("t", kind="stable").round(2)

    def _tuples(self, name, *columns):
        rows = self._rows(name)[list(columns)].astype(object)
        return set(rows.where(rows.notna(), None).itertuples(index=False, name=None))

    def of(self, name, column):
        return self._rows("schedules", resource=name)[column].tolist()

    def mw(self, name, product="energy"):
        return self.of(name, f"{product}_mw")

    def lmp(self, node="system"):
        return self._rows("prices", node=node)["lmp"].tolist()

    def price(self, product, region="system"):
        return self._rows("reserve_prices", product=product, region=region)["price"].tolist()

    def paid(self, name, charge):
        """Over the day, to the resource's owner."""
        return round(self._rows("ledger", owner=name, charge=charge)["amount"].sum(), 2)

    def rent(self):
        return round(self._rows("ledger", charge="congestion_rent")["amount"].sum(), 2)

    def binding(self):
        return self._tuples("constraints", "constraint", "contingency", "side", "t", "shadow_price")

    def relaxed(self):
        return self._tuples("relaxations", "kind", "name", "side", "t", "mw")

    def starts(self):
        return self._tuples("starts", "resource", "t", "binding", "cost")

    def transitions(self):
        return self._tuples("transitions", "t", "from_configuration", "to_configuration", "cost")
