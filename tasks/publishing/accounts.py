"""Sums of money and energy that several pages show. Each takes the trading day's rows of a result's tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dayahead.schemas.terms import METERED_DEMAND_KINDS

Tables = Mapping[str, pd.DataFrame]

SCHEDULED_COSTS = ["energy_cost", "min_load_cost", "reserve_cost", "reliability_cost"]
# The names of the award, and of what physical energy earns in the same constraint.
IMBALANCE_PARTS = {"imbalance_up": ("IRU awards", "ρ on energy"), "imbalance_down": ("IRD awards", "σ on energy")}


def interval_hours(schedules: pd.DataFrame) -> float:
    return float(schedules["minutes"].iloc[0]) / 60


def rent(constraints: pd.DataFrame, hours: float) -> "pd.Series[float]":
    """Shadow price × limit × hours, in $. A gas limit by day is in MWh already."""
    return constraints["shadow_price"] * constraints["limit_mw"] * np.where(constraints["side"] == "day", 1, hours)


def resource_accounts(tables: Tables) -> pd.DataFrame:
    """By resource: its energy, its lines of the ledger, its final bid costs, and the margin between them."""
    schedules = tables["schedules"]
    totals = schedules.groupby("resource")[["energy_mw", *SCHEDULED_COSTS]].sum()

    def summed(table: str, column: str) -> "pd.Series[float]":
        return tables[table].groupby("resource")[column].sum().reindex(totals.index, fill_value=0.0)

    revenue = summed("ledger", "amount")
    cost = totals[SCHEDULED_COSTS].sum(axis=1) + summed("starts", "cost") + summed("transitions", "cost")
    energy_mwh = totals["energy_mw"] * interval_hours(schedules)
    return pd.DataFrame({"energy_mwh": energy_mwh, "revenue": revenue, "cost": cost, "margin": revenue - cost})


def load_energy(schedules: pd.DataFrame, resources: pd.DataFrame) -> tuple[float, float]:
    """The MWh that metered demand buys, and their value at its own LMPs in $."""
    buyers = resources.loc[resources["kind"].isin(METERED_DEMAND_KINDS), "resource"]
    rows = schedules[schedules["resource"].isin(buyers)]
    mwh = -rows["energy_mw"] * interval_hours(schedules)
    return float(mwh.sum()) + 0.0, float((mwh * rows["lmp"]).sum())


def with_imbalance_split(ledger: pd.DataFrame, schedules: pd.DataFrame) -> pd.DataFrame:
    """The ledger's `charge` and `amount`, with each day-ahead imbalance line in two.

    One line pays for both the award and the energy, and the energy is usually far the larger part.
    """
    bundled = (ledger["market"] == "dam") & ledger["charge"].isin(IMBALANCE_PARTS)
    parts, cells = [ledger.loc[~bundled, ["charge", "amount"]]], schedules.set_index(["resource", "start"])
    for product, names in IMBALANCE_PARTS.items():
        paid = ledger[bundled & (ledger["charge"] == product)].groupby(["resource", "start"])["amount"].sum()
        award = (cells[f"{product}_mw"] * cells[f"{product}_price"] * interval_hours(schedules)).round(2)
        for name, amounts in zip(names, (award, paid.sub(award, fill_value=0.0).round(2)), strict=True):
            if len(lines := amounts[amounts != 0].to_numpy()):
                parts.append(pd.DataFrame({"charge": f"{product}: {name}", "amount": lines}))
    return pd.concat(parts, ignore_index=True)
