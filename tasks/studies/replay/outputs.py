"""A replay as the tables of a real-time folder, and as a few figures."""

import numpy as np
import pandas as pd

from dayahead.schemas.realtime_tables import REALTIME_TABLES
from dayahead.schemas.table import complete
from dayahead.schemas.terms import CONSTRAINT_KINDS, RESOURCE_LIMIT_KINDS, VIRTUAL_KINDS
from dayahead.tasks.studies.replay.duties import RELEASE
from dayahead.tasks.studies.replay.markets import RealTimeMarket, Replay

AWARDS = {"imbalance_up_mw": "ramp_up_mw", "imbalance_down_mw": "ramp_down_mw"}
PRICE_DECIMALS = 6
SHORTAGES = {
    "unserved energy": ("short",),
    "excess energy": ("long",),
    "ancillary capacity released": (RELEASE,),
    "ramping up short": ("imbalance_up",),
    "ramping down short": ("imbalance_down",),
    "network limits exceeded": CONSTRAINT_KINDS,
    "self-schedules cut": ("self_schedule",),
}


def realtime_tables(replayed: Replay) -> dict[str, pd.DataFrame]:
    """The tables of `REALTIME_TABLES`. Every meter reads what the five-minute dispatch asked for."""
    markets = [_tables(replayed.fmm, "fmm"), _tables(replayed.rtd, "rtd")]
    tables = {name: pd.concat([market[name] for market in markets], ignore_index=True) for name in markets[0]}
    tables["meters"] = markets[1]["schedules"][REALTIME_TABLES["meters"].names].reset_index(drop=True)
    return complete(REALTIME_TABLES, tables)


def _tables(market: RealTimeMarket, name: str) -> dict[str, pd.DataFrame]:
    day, edges = market.day, market.day.horizon.edges
    real = market.schedules["resource"].isin(day.resources[~day["resources"]["kind"].isin(VIRTUAL_KINDS)])
    schedules = market.schedules.loc[real, ["resource", "start", "energy_mw", *AWARDS]].rename(columns=AWARDS)
    spans = pd.DataFrame({"market": name, "start": edges[:-1], "end": edges[1:]})
    up_price, down_price = (market.ramp_prices[f"imbalance_{side}"].round(PRICE_DECIMALS) for side in ("up", "down"))
    nodes = pd.DataFrame({"node": day.nodes}).merge(spans, how="cross")
    return {
        "schedules": schedules.merge(spans, on="start"),
        "ramp_prices": spans.assign(up_price=up_price, down_price=down_price),
        "prices": nodes.assign(lmp=market.lmp.ravel().round(PRICE_DECIMALS) + 0.0),
    }


def production_costs(replayed: Replay) -> dict[str, float]:
    """$ of what ran, as bid, less the value of exports and participating load. Reserves and penalties don't count."""
    fmm, rtd = replayed.fmm, replayed.rtd
    return {
        "energy": float(rtd.schedules["energy_cost"].sum()),
        "minimum load": float(rtd.schedules["min_load_cost"].sum()),
        "starts and transitions": float(fmm.starts["cost"].sum() + fmm.transitions["cost"].sum()),
    }


def shortages_mwh(market: RealTimeMarket) -> dict[str, float]:
    """What gave way, over the day. A limit that several contingencies exceed counts once, at its worst."""
    rows = market.relaxations
    rows = rows.assign(kind=rows["kind"].mask(rows["kind"] == "balance", rows["name"]))
    steps = rows.groupby(["kind", "name", "side", "contingency", "start"], dropna=False, as_index=False)[["mw"]].sum()
    worst = steps.groupby(["kind", "name", "side", "start"], dropna=False, as_index=False)[["mw"]].max()
    mwh = worst["mw"] * np.where(worst["side"] == "day", 1.0, market.day.horizon.hours[0])
    return {shortage: float(mwh[worst["kind"].isin(kinds)].sum()) for shortage, kinds in SHORTAGES.items()}


def relaxed_resources(replayed: Replay) -> list[str]:
    """Those that can't follow their day-ahead commitment on shorter intervals without breaking a limit of their own."""
    rows = pd.concat([replayed.fmm.relaxations, replayed.rtd.relaxations])
    return sorted(rows.loc[rows["kind"].isin(RESOURCE_LIMIT_KINDS), "name"].unique())
