"""What is compared, for one design on one day."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import is_converged
from dayahead.schemas.terms import INTERTIE_KINDS, VIRTUAL_KINDS, Floats
from dayahead.tasks.settlement.positions import Cleared
from dayahead.tasks.studies.compare.delivery import delivery_mwh
from dayahead.tasks.studies.replay.markets import Replay
from dayahead.tasks.studies.replay.outputs import production_costs, shortages_mwh

DAY_AHEAD, REAL_TIME = "day-ahead cost, $", "real-time cost, $"
COMMITMENTS, PRICES, SHORTAGES = "commitments", "prices, $/MWh", "real-time shortages, MWh"
PAID, ALLOCATED, OWNERS = "paid to, $", "allocated, $", "paid to owner, $"
DAY_AHEAD_HOURS, REAL_TIME_HOURS = "day-ahead LMP by hour, $/MWh", "real-time LMP by hour, $/MWh"
DELIVERY = "imbalance reserve, MWh"
TOTAL, GAP = "total", "solver gap"
BASE_SAVING = "saving in the design before too"

# A ledger line with no resource goes to the first of these groups in which its owner has a resource.
PARTIES = {
    "load": ("load", "participating_load"),
    "virtual bids": VIRTUAL_KINDS,
    "interties": INTERTIE_KINDS,
    "generators": ("generator", "demand_response"),
    "variable resources": ("variable",),
    "storage": ("storage",),
}
POOLS = {  # by a pattern for the beginning of the ledger's charge
    "bid cost recovery": "bid_cost_recovery_cost",
    "ancillary services": "ancillary_cost",
    "reliability capacity": "reliability_(?:up|down)_tier",
    "uncertainty": "uncertainty_",
    "scheduled energy": "scheduled_energy_",
}


@dataclass(frozen=True, eq=False)
class DayAhead:
    """One design's result."""

    day: MarketDay
    tables: Mapping[str, pd.DataFrame]
    summary: Mapping[str, Any]
    base_saving: float = 0.0  # what its commitment would have saved in the design before


def measure(ahead: DayAhead, replayed: Replay, ledger: pd.DataFrame) -> pd.DataFrame:
    """A row for each section and measure, with its value."""
    cleared, costs = Cleared(ahead.day, ahead.tables), production_costs(replayed)
    ahead_price, real_price = _load_prices(cleared, replayed)
    hour = replayed.rtd.day.horizon.local_starts.strftime("%H:00")
    sections: dict[str, Mapping[str, float]] = {
        DAY_AHEAD: _day_ahead_costs(ahead, cleared),
        REAL_TIME: {**costs, TOTAL: sum(costs.values())},
        COMMITMENTS: _commitments(ahead, cleared, replayed),
        PRICES: {
            "day-ahead LMP of load": ahead_price.mean(),
            "day-ahead imbalance up": cleared.position.up_price.mean(),
            "day-ahead imbalance down": cleared.position.down_price.mean(),
            "real-time LMP of load": real_price.mean(),
            "distance between the two LMPs": np.abs(real_price - ahead_price).mean(),
        },
        SHORTAGES: shortages_mwh(replayed.rtd),
        DELIVERY: delivery_mwh(ahead.tables["schedules"], replayed.rtd, real_price),
        PAID: _paid_to_parties(ahead.day, ledger),
        ALLOCATED: allocated(ledger),
        OWNERS: _by(ledger["amount"].groupby(ledger["owner"]).sum()),
        DAY_AHEAD_HOURS: _by(pd.Series(ahead_price).groupby(hour).mean()),
        REAL_TIME_HOURS: _by(pd.Series(real_price).groupby(hour).mean()),
    }
    rows = [(section, name, float(value)) for section, values in sections.items() for name, value in values.items()]
    return pd.DataFrame(rows, columns=["section", "measure", "value"])


def _by(values: "pd.Series[float]") -> dict[str, float]:
    return {str(name): value for name, value in values.items()}


def allocated(ledger: pd.DataFrame) -> dict[str, float]:
    """$ that each pool charges out."""
    return {pool: -ledger.loc[ledger["charge"].str.match(charge), "amount"].sum() for pool, charge in POOLS.items()}


def _day_ahead_costs(ahead: DayAhead, cleared: Cleared) -> dict[str, float]:
    """Of the trading day, as bid and without penalties. The gap is of the whole horizon, and blank if not proven."""
    costs = {
        "energy, less demand bids": cleared["energy_cost"].sum() - _displaced_cost(cleared),
        "minimum load": cleared["min_load_cost"].sum(),
        "starts and transitions": sum(cleared.locate(table)[0]["cost"].sum() for table in ("starts", "transitions")),
        "reserves and capacity": cleared["reserve_cost"].sum() + cleared["reliability_cost"].sum(),
    }
    runs = [(ahead.summary.get(f"{run}objective", 0), ahead.summary.get(f"{run}bound", 0)) for run in ("", "ruc_")]
    objective, bound = np.array(runs, dtype=float).T
    return {**costs, TOTAL: sum(costs.values()), GAP: (objective - bound).sum(), BASE_SAVING: ahead.base_saving}


def _displaced_cost(cleared: Cleared) -> float:
    """$ of the IFM's energy that the minimum load of RUC's units makes needless.

    It is valued at the IFM's price, but at no more than the highest bid of any supply that the IFM runs.
    """
    day, (rows, resources, intervals) = cleared.day, cleared.locate("schedules")
    rows = rows.assign(interval=intervals, plant_mw=day.availability("min_mw")[resources, intervals])
    running = rows.loc[rows["energy_mw"] > 0, ["resource", "configuration", "interval"]]
    highest_bid = running.merge(day["energy_bids"]).groupby("interval")["price"].max()
    added = rows[rows["ruc_committed"]].merge(day["configurations"][["resource", "configuration", "min_mw"]], "left")
    price = np.fmin(added["lmp"], added["interval"].map(highest_bid))
    return float((np.fmax(added["plant_mw"], added["min_mw"]) * price).sum() * cleared.hours)


def _commitments(ahead: DayAhead, cleared: Cleared, replayed: Replay) -> dict[str, float]:
    """Hours online are of the generators that have a minimum load or a cost of running at it."""
    day, fmm = ahead.day, replayed.fmm
    has_minimum = (day.availability("min_mw") > 0) | (day.availability("min_load_cost") != 0)
    staged = day.resources.isin(day["configurations"]["resource"])
    counted = (has_minimum.any(axis=1) | staged) & (day["resources"]["kind"] == "generator").to_numpy()
    real_online = fmm.schedules["online"].to_numpy().reshape(len(day.resources), -1)
    return {
        "day-ahead starts": len(cleared.locate("starts")[0]),
        "day-ahead unit-hours online": cleared["online"][counted].sum() * cleared.hours,
        "starts after real time": len(fmm.starts),
        "unit-hours after real time": real_online[counted].sum() * fmm.day.horizon.hours[0],
        "runs unconverged or out of time": ahead.summary["time_limit_hit"] or not is_converged(ahead.summary),
    }


def _load_prices(cleared: Cleared, replayed: Replay) -> tuple[Floats, Floats]:
    """By five minutes, the day-ahead and RTD LMPs at the loads' nodes, weighted by actual load."""
    day, rtd = cleared.day, replayed.rtd
    is_load = (day["resources"]["kind"] == "load").to_numpy()
    load_mw = -rtd.schedules["energy_mw"].to_numpy().reshape(len(is_load), -1)[is_load].clip(max=0)
    weights = np.where(load_mw.any(axis=0), load_mw, 1.0)
    ahead = np.repeat(cleared.node_price("lmp"), len(rtd.day.horizon) // len(cleared.starts), axis=1)
    real = rtd.lmp[day.resource_nodes]
    return np.average(ahead[is_load], 0, weights), np.average(real[is_load], 0, weights)


def _paid_to_parties(day: MarketDay, ledger: pd.DataFrame) -> dict[str, float]:
    """Net of every payment and allocation, so that they sum to zero."""
    resources = day["resources"]
    party = resources["kind"].map({kind: name for name, kinds in PARTIES.items() for kind in kinds})
    ranked = party.sort_values(key=lambda names: names.map(list(PARTIES).index))
    of_owner = ranked.groupby(resources["owner"]).first()
    payee = ledger["resource"].map(party.set_axis(day.resources)).fillna(ledger["owner"].map(of_owner)).fillna("market")
    totals = _by(ledger["amount"].groupby(payee).sum())
    return {name: totals[name] for name in (*PARTIES, "market") if name in totals}
