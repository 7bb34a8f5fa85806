"""The storage of a UnitCommitment.jl instance. In a case, its rates and costs can change with time, and no more."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dayahead.tasks.importers.imported import Tables, mention
from dayahead.tasks.importers.ucjl_file import UcjlStorage
from dayahead.tasks.importers.ucjl_units import TimeSteps


def storage_tables(units: Mapping[str, UcjlStorage], time_steps: TimeSteps) -> tuple[Tables, list[str]]:
    def frame(field: str) -> pd.DataFrame:
        return time_steps.frame({name: getattr(unit, field) for name, unit in units.items()})

    def changing(*fields: str) -> list[str]:
        return [name for name, unit in units.items() if any(np.ptp(getattr(unit, field)) for field in fields)]

    min_mw, max_mw = -frame("charge_mw"), frame("discharge_mw")
    resources = [
        {
            "resource": name,
            "kind": "storage",
            "node": unit.bus,
            "min_mw": min_mw[name].min(),
            "max_mw": max_mw[name].max(),
        }
        | _levels(unit)
        for name, unit in units.items()
    ]
    # A bid is one staircase: up to 0 MW it buys, and beyond that it sells.
    buying = -frame("charge_cost").loc[:, min_mw.any()] * time_steps.steps_per_hour
    selling = frame("discharge_cost").loc[:, max_mw.any()] * time_steps.steps_per_hour
    timed = changing("charge_cost", "discharge_cost")
    bids = []
    for name in units:
        steps = [
            (to_mw, prices[name]) for to_mw, prices in ((0.0, buying), (max_mw[name].max(), selling)) if name in prices
        ]
        for to_mw, prices in steps:
            rows = {"start": time_steps.starts, "end": time_steps.starts + time_steps.step} if name in timed else {}
            price = prices.to_numpy()[: None if rows else 1]
            bids.append(pd.DataFrame({"resource": name, "to_mw": to_mw, "price": price, **rows}))
    limited = changing("charge_mw", "discharge_mw")
    tables = {
        "resources": pd.DataFrame(resources),
        "energy_bids": pd.concat(bids or [pd.DataFrame()]),
        "availability": time_steps.spans("resource", min_mw=min_mw[limited], max_mw=max_mw[limited]),
    }
    ending = [row["resource"] for row in resources if "final_soc_mwh" in row]
    widened = [name for name, unit in units.items() if _range_mwh(unit) != (np.max(unit.min_mwh), np.min(unit.max_mwh))]
    return tables, [
        *mention(
            "Storage never charges and discharges at once, and counts its level as the energy it can deliver", units
        ),
        *mention("The last level of storage is a floor at the end of each trading day", ending),
        *mention("Limits on the level that change with time take their tightest value", changing("min_mwh", "max_mwh")),
        *mention("Limits on the level widen to hold the initial and the last level", widened),
        *mention(
            "An efficiency that changes with time takes its mean", changing("charge_efficiency", "discharge_efficiency")
        ),
    ]


def _range_mwh(unit: UcjlStorage) -> tuple[float, float]:
    least, most = np.max(unit.min_mwh), np.min(unit.max_mwh)
    return min(least, unit.initial_mwh), max(most, unit.initial_mwh, _final_mwh(unit))


def _final_mwh(unit: UcjlStorage) -> float:
    return max(unit.final_mwh or 0.0, float(np.ravel(unit.min_mwh)[-1]))


def _levels(unit: UcjlStorage) -> dict[str, Any]:
    """Levels count the energy that can be delivered, which moves the loss of discharging into the one efficiency."""
    least_mwh, most_mwh = _range_mwh(unit)
    levels_mwh = {"min": least_mwh, "max": most_mwh, "initial": unit.initial_mwh}
    if unit.final_mwh is not None or _final_mwh(unit) > least_mwh:
        levels_mwh["final"] = _final_mwh(unit)
    delivered = np.mean(unit.discharge_efficiency)
    efficiency = np.mean(unit.charge_efficiency) * delivered
    return {"efficiency": efficiency, **{f"{key}_soc_mwh": delivered * mwh for key, mwh in levels_mwh.items()}}
