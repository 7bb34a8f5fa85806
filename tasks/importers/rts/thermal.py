"""The thermal units of RTS-GMLC: limits, costs from heat rates, bids and multi-stage plants."""

import numpy as np
import pandas as pd

from dayahead.schemas.terms import RELIABILITY_PRODUCTS
from dayahead.tasks.importers.imported import Tables, stack
from dayahead.tasks.importers.rts import assumed
from dayahead.tasks.importers.rts.source import HEAT_STATES, SEGMENTS, RtsFiles

MMBTU_PER_MWH = 1e-3  # in one BTU/kWh
SHARES = {assumed.PART_CONFIGURATION: assumed.PART_SHARE, assumed.FULL_CONFIGURATION: 1.0}


def unit_rows(units: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The columns of `resources` that every unit of the source has."""
    columns = {
        "resource": units.index,
        "kind": kind,
        "node": units["Bus ID"],
        "owner": units["owner"],
        "fuel": units["Fuel"].str.lower().replace("ng", "gas").where(units["PMax MW"] > 0),
        "max_mw": units["PMax MW"],
        "voltage_pu": units["voltage_pu"],
        "min_mvar": units["QMin MVAR"],
        "max_mvar": units["QMax MVAR"],
        "mileage_multiplier": units["Category"].map(assumed.MILEAGE_MULTIPLIERS),
    }
    return pd.DataFrame(columns, index=units.index)


def thermal_tables(data: RtsFiles, *, multi_stage: bool, online: pd.Index | None = None) -> Tables:
    """Without `online`, every slow unit is on before the first day."""
    units = data.units_of(*assumed.THERMAL)
    was_on = units["Category"].isin(assumed.INITIALLY_ON) if online is None else units.index.isin(online)
    units = units.assign(markup=_markup(units), was_on=was_on)
    staged = units.index.isin(assumed.MULTI_STAGE_PLANTS) & multi_stage
    plain = units[~staged]
    return stack(
        {"resources": _resources(plain), "start_costs": _start_costs(plain)},
        _bids(plain),
        _multi_stage_tables(units[staged]) if staged.any() else {},
    )


def reserve_bid_tables(data: RtsFiles, *, mileage: bool) -> Tables:
    rows = []
    for name, category in data.units["Category"].items():
        prices = dict(assumed.RESERVE_PRICES.get(category, {}))
        prices |= dict(zip(RELIABILITY_PRODUCTS, assumed.RELIABILITY_PRICES.get(category, ()), strict=False))
        if mileage and category in assumed.MILEAGE_PRICES:
            prices |= dict.fromkeys(("mileage_up", "mileage_down"), assumed.MILEAGE_PRICES[category])
        rows += [(name, product, price) for product, price in prices.items()]
    return {"reserve_bids": pd.DataFrame(rows, columns=["resource", "product", "price"])}


def full_load_cost(units: pd.DataFrame) -> "pd.Series[float]":
    """Each unit's mean bid at its maximum, $/MWh."""
    cost, below_mw = _min_load_cost(units), units["PMin MW"]
    for segment in SEGMENTS:
        to_mw = units["PMax MW"] * units[f"Output_pct_{segment}"]
        cost, below_mw = cost + (to_mw - below_mw) * _energy_cost(units, f"HR_incr_{segment}"), to_mw
    return _markup(units) * cost / units["PMax MW"]


def _markup(units: pd.DataFrame) -> "pd.Series[float]":
    return units["owner"].map(assumed.MARKUPS).fillna(1.0)


def _energy_cost(units: pd.DataFrame, heat_rate: str) -> "pd.Series[float]":
    return units[heat_rate] * MMBTU_PER_MWH * units["Fuel Price $/MMBTU"] + units["VOM"]


def _min_load_cost(units: pd.DataFrame) -> "pd.Series[float]":
    return units["PMin MW"] * _energy_cost(units, "HR_avg_0")


def _start_cost(units: pd.DataFrame, state: str) -> "pd.Series[float]":
    return units[f"Start Heat {state} MBTU"] * units["Fuel Price $/MMBTU"] + units["Non Fuel Start Cost $"]


def _resources(units: pd.DataFrame) -> pd.DataFrame:
    must_run = units["Category"].isin(assumed.MUST_RUN)
    notice_minutes = units["Category"].map(assumed.QUICK_START_MINUTES).fillna(60 * units[assumed.START_NOTICE])
    return unit_rows(units, "generator").assign(
        min_mw=units["PMin MW"],
        ramp_up_mw_per_min=units["Ramp Rate MW/Min"],
        ramp_down_mw_per_min=units["Ramp Rate MW/Min"],
        min_up_minutes=(60 * units["Min Up Time Hr"]).round(),
        min_down_minutes=(60 * units["Min Down Time Hr"]).round(),
        start_minutes=notice_minutes.mask(must_run),
        must_run=must_run,
        initial_status=np.where(units["was_on"], "on", "off"),
        min_load_cost=(units["markup"] * _min_load_cost(units)).round(2),
        reference_min_load_cost=_min_load_cost(units).round(2),
        reference_start_cost=_start_cost(units, "Cold").round(2),
    )


def _start_costs(units: pd.DataFrame, share: float = 1.0) -> pd.DataFrame:
    """A tier for each heat state that is still possible once the minimum down time has passed."""
    units = units[~units["Category"].isin(assumed.MUST_RUN)]
    tiers = []
    for state in HEAT_STATES:
        hours = units[f"Start Time {state} Hr"] if state != "Hot" else 0 * units["Min Down Time Hr"]
        minutes = (60 * hours.clip(lower=units["Min Down Time Hr"])).round()
        cost = (share * units["markup"] * _start_cost(units, state)).round(2)
        tiers.append(pd.DataFrame({"resource": units.index, "offline_minutes": minutes, "cost": cost}))
    rows = pd.concat(tiers, ignore_index=True).drop_duplicates(["resource", "offline_minutes"], keep="last")
    return rows.sort_values(["resource", "offline_minutes"])


def _bids(units: pd.DataFrame, share: float = 1.0) -> Tables:
    segments = []
    for segment in SEGMENTS:
        to_mw = (share * units["PMax MW"] * units[f"Output_pct_{segment}"]).round(2)
        price = _energy_cost(units, f"HR_incr_{segment}")
        segments.append(pd.DataFrame({"resource": units.index, "to_mw": to_mw, "price": price}))
    costs = pd.concat(segments, ignore_index=True).sort_values(["resource", "to_mw"])
    costs = costs.drop_duplicates(["resource", "price"], keep="last")
    return {
        "energy_bids": costs.assign(price=(costs["price"] * costs["resource"].map(units["markup"])).round(2)),
        "default_bids": costs.assign(price=(costs["price"] * (1 + assumed.DEFAULT_BID_ADDER)).round(2)),
    }


def _multi_stage_tables(units: pd.DataFrame) -> Tables:
    """A plant starts into its part configuration, and pays for a hot start of the rest on moving up."""
    whole = _resources(units)
    plants = whole.drop(columns=["min_load_cost", "reference_min_load_cost"]).assign(
        min_mw=assumed.PART_SHARE * whole["min_mw"],
        reference_start_cost=assumed.PART_SHARE * whole["reference_start_cost"],
        initial_configuration=whole["initial_status"].map({"on": assumed.PART_CONFIGURATION}),
    )
    start_costs = _start_costs(units, assumed.PART_SHARE)
    parts = [{"resources": plants, "start_costs": start_costs, "transitions": _transitions(units)}]
    scaled = ["min_mw", "max_mw", "ramp_up_mw_per_min", "ramp_down_mw_per_min"]
    for configuration, share in SHARES.items():
        limits = (share * whole[[*scaled, "min_load_cost", "reference_min_load_cost"]]).assign(
            resource=units.index,
            min_up_minutes=assumed.CONFIGURATION_MIN_MINUTES,
            min_down_minutes=assumed.CONFIGURATION_MIN_MINUTES,
        )
        tables = {"configurations": limits, **_bids(units, share)}
        parts.append({name: rows.assign(configuration=configuration) for name, rows in tables.items()})
    return stack(*parts)


def _transitions(units: pd.DataFrame) -> pd.DataFrame:
    part, full = SHARES
    rest_cost = (1 - assumed.PART_SHARE) * _start_cost(units, "Hot")
    moves = (
        (None, part, 0 * rest_cost, np.nan),
        (part, full, rest_cost, assumed.TRANSITION_UP_MINUTES),
        (full, part, 0 * rest_cost, assumed.TRANSITION_DOWN_MINUTES),
        (part, None, 0 * rest_cost, np.nan),
    )
    rows = []
    for old, new, cost, minutes in moves:
        costs = {"cost": (units["markup"] * cost).round(2), "reference_cost": cost.round(2)}
        ends = {"from_configuration": old, "to_configuration": new}
        rows.append(pd.DataFrame({"resource": units.index, **ends, **costs, "minutes": minutes}))
    return pd.concat(rows).sort_values("resource", kind="stable")
