"""RUC as one more pass of the SCUC, and the day's tables with its awards, starts and prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.notices import RUC
from dayahead.schemas.result import Clearing
from dayahead.schemas.result_tables import RUC_TABLES
from dayahead.schemas.ruc_day import ruc_day
from dayahead.schemas.terms import DOWNWARD_PRODUCTS, RUC_CONSTRAINT_KINDS, SYSTEM, UPWARD_PRODUCTS, Floats
from dayahead.tasks.common.steps import StepRunner, run_directly
from dayahead.tasks.ruc.held import Held
from dayahead.tasks.ruc.units import LEAST_PRICE, RELIABILITY, ruc_units
from dayahead.tasks.scuc.market_pass import run_pass
from dayahead.tasks.scuc.model.market import EarlierMarket
from dayahead.tasks.scuc.pricing.schedules import NOISE_MW, clean

MOVES = ("starts", "transitions")
SHORTFALLS = {"short": "reliability_up", "long": "reliability_down"}


@dataclass(frozen=True, eq=False)
class RucClearing:
    tables: Mapping[str, pd.DataFrame]  # those of `RUC_TABLES`, and those of the IFM that RUC adds to
    iterations: pd.DataFrame
    notices: pd.DataFrame
    figures: Mapping[str, Any]  # its part of `summary.json`
    time_limit_hit: bool


def run_ruc(day: MarketDay, ifm: Clearing, run: StepRunner = run_directly) -> RucClearing:
    """`day` is on the final bids."""
    held = Held(day, ifm)
    residual = ruc_day(day, held.energy_mw, held.awards_mw(UPWARD_PRODUCTS), held.awards_mw(DOWNWARD_PRODUCTS))
    ruc, _ = run_pass(residual, "ruc", run=run, earlier=EarlierMarket(ruc_units(residual, held), held.running_cost()))
    schedules = _schedules(ifm["schedules"], ruc["schedules"], held)
    tables = {
        **_own_tables(ruc),
        **{name: ruc[name] for name in MOVES},
        "schedules": schedules,
        "relaxations": pd.concat([ifm["relaxations"], _relaxations(ruc["relaxations"])], ignore_index=True),
        "reserve_prices": pd.concat(
            [ifm["reserve_prices"], *_system_prices(residual, ruc, held, schedules)], ignore_index=True
        ),
    }
    # The pass pays for the IFM's starts too, since it may move them, and for bids of zero at `LEAST_PRICE`.
    not_its_own = sum(ifm[name]["cost"].sum() for name in MOVES)
    not_its_own += ruc["schedules"]["energy_cost"].sum() - schedules["reliability_cost"].sum()
    figures = {
        "ruc_objective": round(float(ruc.objective - not_its_own), 6) + 0.0,
        "ruc_bound": None if ruc.bound is None else round(float(ruc.bound - not_its_own), 6) + 0.0,
        "ruc_gap": ruc.gap,
        "ruc_converged": ruc.converged,
    }
    return RucClearing(tables, ruc["iterations"], _notices(ruc), figures, ruc.time_limit_hit)


def _price(prices: "pd.Series[float]") -> "pd.Series[float]":
    """One that a bid of zero sets is zero."""
    return prices.mask(prices.abs() < 1.5 * LEAST_PRICE, 0.0)


def _schedules(ifm: pd.DataFrame, ruc: pd.DataFrame, held: Held) -> pd.DataFrame:
    added = ruc["online"] & ~ifm["online"]
    change_mw = ruc["energy_mw"].to_numpy() - held.energy_mw.ravel()
    columns: dict[str, Any] = {"reliability_cost": 0.0}
    for direction, product in RELIABILITY.items():
        mw = clean(np.where(direction * change_mw > NOISE_MW, direction * change_mw, 0.0))
        columns |= {f"{product}_mw": mw, f"{product}_price": direction * _price(ruc["lmp"]) + 0.0}
        columns["reliability_cost"] += clean(mw * held.bids[product].price.ravel() * ifm["minutes"].to_numpy() / 60)
    return ifm.assign(
        online=ifm["online"] | added,
        configuration=ifm["configuration"].mask(added, ruc["configuration"]),
        min_load_cost=ifm["min_load_cost"].mask(added, ruc["min_load_cost"]),
        ruc_committed=added,
        **columns,
    )


def _own_tables(ruc: Clearing) -> dict[str, pd.DataFrame]:
    tables = {**ruc.tables, "prices": ruc["prices"].assign(price=_price(ruc["prices"]["lmp"]))}
    return {name: table.frame(tables[name.removeprefix("ruc_")][table.names]) for name, table in RUC_TABLES.items()}


def _relaxations(rows: pd.DataFrame) -> pd.DataFrame:
    """Without those of the resources' own limits, which repeat the IFM's."""
    balance, limits = rows[rows["kind"] == "balance"], rows[rows["kind"].isin(RUC_CONSTRAINT_KINDS)]
    uncovered = balance.assign(kind=balance["name"].map(SHORTFALLS), name=SYSTEM)
    return pd.concat([uncovered, limits.assign(kind=limits["kind"].map(RUC_CONSTRAINT_KINDS))])


def _system_prices(day: MarketDay, ruc: Clearing, held: Held, schedules: pd.DataFrame) -> list[pd.DataFrame]:
    """At the load reference. What is required is the distance from the IFM's physical supply to the forecast."""
    price = _price(ruc["prices"]["energy"].iloc[: len(day.horizon)]).to_numpy()
    uncovered_mw: Floats = day.demand_mw - held.energy_mw.sum(axis=0)
    return [
        pd.DataFrame(
            {
                "product": product,
                "region": SYSTEM,
                "start": day.horizon.starts,
                "price": direction * price + 0.0,
                "shadow_price": direction * price + 0.0,
                "required_mw": clean((direction * uncovered_mw).clip(min=0)),
                "awarded_mw": schedules[f"{product}_mw"].to_numpy().reshape(held.energy_mw.shape).sum(axis=0),
            }
        )
        for direction, product in RELIABILITY.items()
    ]


def _notices(ruc: Clearing) -> pd.DataFrame:
    """Those about the grid or the solver are the IFM's already."""
    notices = ruc["notices"][~ruc["notices"]["kind"].isin(("skipped_contingency", "dead_bus", "solver"))]
    return notices.assign(message=RUC + notices["message"])
