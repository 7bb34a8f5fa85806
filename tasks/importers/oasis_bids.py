"""California ISO's public day-ahead bids (OASIS group PUB_DAM_GRP), as a case with no network."""

from pathlib import Path
from typing import Any

import pandas as pd

from dayahead.config.settings import default_settings
from dayahead.tasks.importers.imported import Imported, Tables, mention, stack
from dayahead.tasks.importers.oasis import assumed
from dayahead.tasks.importers.oasis.bid_files import ENERGY, PublicBids, read_bids
from dayahead.tasks.importers.oasis.day import import_day
from dayahead.tasks.importers.oasis.kinds import IDENTITY, identify, kind_assumptions, resource_table
from dayahead.tasks.importers.oasis.reserves import PRODUCTS
from dayahead.tasks.validation.frames import build_case

DROPPED_PRODUCTS = {"LFU": "LFU (load following up)", "LFD": "LFD (load following down)"}
# The penalties that must stay beyond each limit on bids.
BEYOND = {
    "energy_cap": ("demand_self_schedule", "balance_short"),
    "energy_floor": ("supply_self_schedule", "balance_long"),
    "reserve_cap": (),
}


def import_case(source: str) -> Imported:
    bids = read_bids(Path(source))
    resources = identify(bids.days)
    names = resources[[*IDENTITY, "name", "kind"]]
    days = [import_day(day, rows.merge(names, on=IDENTITY)) for day, rows in bids.days.items()]
    tables = stack({"resources": resource_table(resources)}, *(day.tables for day in days))
    tables = stack(tables, _no_self_schedule_otherwise(tables, resources))
    limits, penalties = _price_limits(tables)
    settings = {
        "timezone": assumed.TIMEZONE,
        "horizon": {"interval_minutes": 60, "extension_days": 0},
        "solver": {"gap": assumed.GAP},
        "bids": limits,
        "penalties": penalties,
        "design_2026": {
            "reliability_cap": max(
                default_settings()["design_2026"]["reliability_cap"], _highest_reserve_bid(tables, of_ruc=True)
            )
        },
    }
    merged = "Points that make no single curve, such as those of several configurations, are merged into one"
    assumptions = [
        *_general(bids),
        *kind_assumptions(resources),
        *mention(merged, sorted({name for day in days for name in day.merged})),
        *mention(
            "Limits on bids are widened to admit every price, and the penalties beyond them in proportion",
            (f"bids.{name} to {price:g}" for name, price in limits.items()),
        ),
        *_dropped(bids, resources),
    ]
    return Imported(build_case(settings, **tables), assumptions)


def _no_self_schedule_otherwise(tables: Tables, resources: pd.DataFrame) -> Tables:
    """Standing rows, so that an hour with none is no gap in a series. For storage, 0 MW would forbid charging."""
    if "availability" not in tables:
        return {}
    scheduled = tables["availability"].dropna(subset="self_schedule_mw")["resource"]
    names = resources.loc[resources["name"].isin(scheduled) & (resources["kind"] != "storage"), "name"]
    return {"availability": pd.DataFrame({"resource": names, "self_schedule_mw": 0.0})}


def _price_limits(tables: Tables) -> tuple[dict[str, float], dict[str, Any]]:
    """The settings of `bids` and `penalties` that must differ from their defaults."""
    energy = tables.get("energy_bids", pd.DataFrame({"price": [0.0]}))["price"]
    extremes = {
        "energy_cap": energy.max(),
        "energy_floor": energy.min(),
        "reserve_cap": _highest_reserve_bid(tables, of_ruc=False),
    }
    defaults, limits, penalties = default_settings(), {}, {}
    for name, price in extremes.items():
        if (factor := price / defaults["bids"][name]) > 1:
            limits[name] = float(price)
            for penalty in BEYOND[name]:
                scheduling = defaults["penalties"][penalty]["scheduling"]
                penalties[penalty] = {"scheduling": float(scheduling * factor), "pricing": float(abs(price))}
    return limits, penalties


def _highest_reserve_bid(tables: Tables, *, of_ruc: bool) -> float:
    bids = tables.get("reserve_bids", pd.DataFrame(columns=["product", "price"]))
    return float(max(bids.loc[(bids["product"] == "reliability_up") == of_ruc, "price"], default=0.0))


def _general(bids: PublicBids) -> list[str]:
    first, last = min(bids.days), max(bids.days)
    covered = f"{first}" if first == last else f"{len(bids.days)} days from {first} to {last}"
    shares = ", ".join(f"{product} {share:.0%}" for product, share in assumed.REQUIRED_LOAD_SHARES.items())
    return [
        f"The case covers {covered}, in hours and with no extension day. Names are the masked numbers.",
        "The files have no locations, start costs, minimum times, ramp rates, energy limits or virtual bids, and so "
        "neither has the case. Expect prices below the published ones.",
        "Where a generator has no self-schedule, its first point is its minimum load, which costs its first price.",
        f"The forecast is the most that the loads bid for. The requirements are shares of it: {shares}. "
        "No imbalance reserve is bought.",
        "RUC bids are bids for reliability_up, which only the 2026 design buys. The files have none for "
        "reliability_down, and none for the capacity that must be offered to RUC at 0 $/MWh.",
        "Of a resource's several ancillary bids for one product and hour, the largest is kept. What it provides for "
        "itself is added to that bid, or else offered at 0 $/MWh.",
    ]


def _dropped(bids: PublicBids, resources: pd.DataFrame) -> list[str]:
    products = {product for rows in bids.days.values() for product in rows["product"].unique()} - {ENERGY, *PRODUCTS}
    exports = resources.loc[(resources["kind"] == "export") & resources["sells_reserve"], "name"]
    return [
        *mention("Bids for these products are dropped", (DROPPED_PRODUCTS.get(p, p) for p in sorted(products))),
        *mention("The ancillary bids of exports are dropped", exports),
        *mention("These parts of bids are dropped", bids.unused),
        *mention("Files that hold no public bids are skipped", bids.skipped_files),
    ]
