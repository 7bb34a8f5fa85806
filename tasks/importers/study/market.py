"""The market around units that are known only by their costs: owners, bids, loads and reserves."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dayahead.config.settings import default_settings
from dayahead.tasks.importers.benchmark import TIMEZONE
from dayahead.tasks.importers.imported import Imported, Tables, distinct_names, mention, stack
from dayahead.tasks.importers.spans import HOUR, QUARTER_HOUR, forecast_rows, spans, to_quarter_hours
from dayahead.tasks.importers.study import assumed
from dayahead.tasks.importers.study.origins import Origins
from dayahead.tasks.importers.study.topology import reference_bus

SELLING_KINDS = ("generator", "variable")
MARKUPS = {f"seller_{number}": markup for number, markup in enumerate(assumed.SELLER_MARKUPS, start=1)}


def technology_by_size(max_mw: "pd.Series[float]") -> "pd.Series[str]":
    names = np.array([*assumed.LARGEST_MW, "steam"])
    return pd.Series(names[np.searchsorted(list(assumed.LARGEST_MW.values()), max_mw)], index=max_mw.index)


def reserve_offers(resources: "pd.Series[str]", technologies: "pd.Series[str]") -> pd.DataFrame:
    rows = [
        (resource, product, price)
        for resource, technology in zip(resources, technologies, strict=True)
        for product, price in assumed.RESERVE_PRICES.get(technology, {}).items()
    ]
    return pd.DataFrame(rows, columns=["resource", "product", "price"])


def typical_requirements(load_mw: "pd.Series[float]") -> pd.DataFrame:
    """Times × products."""
    return pd.DataFrame({product: share * load_mw for product, share in assumed.REQUIRED_LOAD_SHARES.items()}).round(3)


def demand_tables(
    zones: pd.DataFrame, load_mw: pd.DataFrame, step: pd.Timedelta, loss_share: float, taken: Iterable[str]
) -> Tables:
    """A self-scheduled load for each zone, and the forecast.

    `zones` is `aggregations`, `load_mw` is times × zones, and `taken` are the names of the other resources.
    """
    if step == HOUR:
        load_mw, step = to_quarter_hours(load_mw), QUARTER_HOUR
    nodes = pd.Series(load_mw.columns, dtype=str)
    owners = nodes.str.replace("ZONE", "retail")
    names = distinct_names(nodes.str.replace("ZONE", "LOAD"), taken)
    load_mw = load_mw.set_axis(names, axis=1).round(3)
    return {
        "aggregations": zones,
        "resources": pd.DataFrame({"resource": names, "kind": "load", "node": nodes, "owner": owners}),
        "owners": pd.DataFrame({"owner": owners, "net_buyer": True}),
        "availability": spans("resource", step, TIMEZONE, self_schedule_mw=load_mw),
        "forecast": forecast_rows(((1 + loss_share) * load_mw.sum(axis=1)).round(3), step),
    }


def injection_tables(injection_mw: pd.DataFrame, step: pd.Timedelta, taken: Iterable[str]) -> Tables:
    """Negative loads, as times × buses, become self-scheduled imports."""
    buses = list(injection_mw.columns)
    names = distinct_names((f"INJECTION_{bus}" for bus in buses), taken)
    return {
        "resources": pd.DataFrame({"resource": names, "kind": "import", "node": buses}),
        "availability": spans("resource", step, TIMEZONE, self_schedule_mw=injection_mw.set_axis(names, axis=1)),
    }


def study_case(
    at_cost: Tables, settings: Mapping[str, Any], assumptions: list[str], origins: Origins, fixed_mw: "pd.Series[float]"
) -> Imported:
    """The case in which sellers mark up the costs that `at_cost` has in place of bids.

    `fixed_mw` is the load that does not bid, by bus.
    """
    resources = _with_sellers(at_cost["resources"])
    markups = pd.Series(resources["owner"].map(MARKUPS).to_numpy(), index=resources["resource"]).dropna()
    tables = at_cost | _commitment_bids(at_cost | {"resources": resources}, markups)
    shares = ", ".join(f"{product} {share:.0%}" for product, share in assumed.REQUIRED_LOAD_SHARES.items())
    notes = [
        f"Plants are dealt to {len(MARKUPS)} sellers, who bid their costs times 1 to {max(MARKUPS.values()):g}. "
        f"Default bids are cost plus {assumed.DEFAULT_BID_ADDER:.0%}.",
        f"Units of {assumed.SMALL_MW} MW or more offer reserves at typical prices. Requirements that the source lacks "
        f"are shares of load: {shares}.",
    ]
    if "energy_bids" in tables:
        bids, cut = _energy_bids(tables["energy_bids"], markups)
        tables |= bids
        notes += mention("Prices beyond the bid limits are cut to them", cut)
    layers: dict[str, Any] = {"timezone": TIMEZONE, **settings}
    if "branches" in tables:
        reference, capacity_mw, load_mw = reference_bus(tables["buses"], tables["branches"], resources, fixed_mw)
        layers["mitigation"] = {"reference": reference}
        notes.append(
            f"Mitigation is measured against bus {reference}. It and its neighbours have {capacity_mw:,.6g} MW of "
            f"capacity and {load_mw:,.6g} MW of load. Set mitigation.reference to choose another."
        )
        if len(tables["buses"]) > assumed.LARGE_BUSES:
            layers["solver"] = {"time_limit_s": assumed.LARGE_TIME_LIMIT_S}
            notes.append(f"The grid is large, so each pass may take {assumed.LARGE_TIME_LIMIT_S:,} s.")
    else:
        layers["network"] = {"model": "none"}
        notes.append("There are no branches, so there is no network.")
    return Imported(origins.build_case(layers, stack(tables)), [*assumptions, *notes])


def _with_sellers(resources: pd.DataFrame) -> pd.DataFrame:
    """The units at one bus are a plant, and have one owner."""
    selling = resources["kind"].isin(SELLING_KINDS)
    plants = resources[selling].groupby("node")["max_mw"].sum().sort_values(ascending=False, kind="stable")
    sellers = pd.Series(np.resize(list(MARKUPS), len(plants)), index=plants.index)
    return resources.assign(owner=resources["node"].map(sellers).where(selling, resources.get("owner")))


def _marked_up(cost: "pd.Series[float]", markup: "pd.Series[float] | float") -> "pd.Series[float]":
    """A markup raises a negative cost too."""
    return (cost + (markup - 1) * cost.abs()).round(4)


def _commitment_bids(tables: Tables, markups: "pd.Series[float]") -> Tables:
    """A unit's reference costs are its highest: those of a cold start, and of its costliest hour at minimum load."""
    bids: Tables = {
        name: tables[name].copy() for name in ("resources", "availability", "start_costs") if name in tables
    }
    places = {
        "reference_start_cost": (("resources", "start_cost"), ("start_costs", "cost")),
        "reference_min_load_cost": (("resources", "min_load_cost"), ("availability", "min_load_cost")),
    }
    for reference, columns in places.items():
        highest = np.full(len(bids["resources"]), np.nan)
        for table, column in columns:
            if table in bids and column in bids[table]:
                rows = bids[table]
                costs = rows[column].astype(float)
                by_resource = costs.groupby(rows["resource"]).max().reindex(bids["resources"]["resource"])
                highest = np.fmax(highest, by_resource.to_numpy())
                rows[column] = _marked_up(costs, rows["resource"].map(markups).fillna(1))
        bids["resources"][reference] = np.maximum(highest, 0).round(4)
    return bids


def _energy_bids(costs: pd.DataFrame, markups: "pd.Series[float]") -> tuple[Tables, list[str]]:
    limits = default_settings()["bids"]
    floor, cap = limits["energy_floor"], limits["energy_cap"]
    markup = costs["resource"].map(markups)
    curve_and_price = [column for column in ("resource", "start", "price") if column in costs]
    offered = _marked_up(costs["price"], markup.fillna(1))
    default = _marked_up(costs["price"], 1 + assumed.DEFAULT_BID_ADDER)
    bids = {
        "energy_bids": costs.assign(price=offered.clip(floor, cap)),
        "default_bids": costs.assign(price=default.clip(floor, cap))[markup.notna()],
    }
    merged = {name: rows.drop_duplicates(curve_and_price, keep="last") for name, rows in bids.items()}
    return merged, list(costs["resource"][~offered.between(floor, cap)].unique())
