"""The units of RTS-GMLC that burn no fuel."""

import pandas as pd

from dayahead.tasks.importers.imported import Tables, stack
from dayahead.tasks.importers.rts import assumed
from dayahead.tasks.importers.rts.source import WEATHER_DRIVEN, RtsFiles, Window, within
from dayahead.tasks.importers.rts.thermal import unit_rows
from dayahead.tasks.importers.spans import HOUR, QUARTER_HOUR, spans, to_quarter_hours

RESERVOIR = "HYDRO"  # the unit type; the other hydro is run-of-river


def variable_tables(data: RtsFiles, window: Window, *, with_hydro: bool) -> Tables:
    """Wind, solar and run-of-river hydro, and reservoir hydro too if it is to follow its hourly profile."""
    categories = (*WEATHER_DRIVEN, "Hydro")
    units = data.units_of(*categories)
    units = units[(units["Unit Type"] != RESERVOIR) | with_hydro]
    mvar = (assumed.RENEWABLE_MVAR_PER_MW * units["PMax MW"]).round(2)
    resources = unit_rows(units, "variable")
    resources["min_mvar"] = resources["min_mvar"].where(units["Category"] == "Hydro", -mvar)
    resources["max_mvar"] = resources["max_mvar"].where(units["Category"] == "Hydro", mvar)
    output_mw = within(to_quarter_hours(data.output_mw("DAY_AHEAD", categories)[units.index]), window).round(2)
    availability = spans("resource", QUARTER_HOUR, assumed.TIMEZONE, max_mw=output_mw)
    fixed = units["Category"].isin(assumed.SELF_SCHEDULED)
    availability["self_schedule_mw"] = availability["max_mw"].where(availability["resource"].isin(units.index[fixed]))
    return {"resources": resources, "availability": availability, **_flat_bids(units[~fixed], assumed.VARIABLE_PRICE)}


def hydro_tables(data: RtsFiles, window: Window) -> Tables:
    """A reservoir may release the energy of its day's profile at any time of that local day."""
    units = data.units[data.units["Unit Type"] == RESERVOIR]
    output_mw = within(data.output_mw("DAY_AHEAD", ["Hydro"]), window)[units.index]
    local_days = pd.DatetimeIndex(output_mw.index).tz_convert(assumed.TIMEZONE).normalize()
    daily_mwh = output_mw.groupby(local_days).transform("sum").round(1)
    return {
        "resources": unit_rows(units, "generator"),
        "availability": spans("resource", HOUR, assumed.TIMEZONE, max_daily_mwh=daily_mwh),
        **_flat_bids(units, assumed.RESERVOIR_HYDRO_PRICE),
    }


def battery_tables(data: RtsFiles) -> Tables:
    """It ends each trading day with at least the charge that the source starts it with."""
    units = data.units_of("Storage")
    stores = data.table("storage.csv", ("GEN UID", "position"), ("Max Volume GWh", "Initial Volume GWh"))
    stores = stores[stores["position"] == "head"].groupby("GEN UID").sum(numeric_only=True).reindex(units.index)
    resources = unit_rows(units, "storage").drop(columns=["voltage_pu", "min_mvar", "max_mvar"])
    resources = resources.assign(
        min_mw=-units["Pump Load MW"],
        efficiency=units["Storage Roundtrip Efficiency"] / 100,
        max_soc_mwh=1000 * stores["Max Volume GWh"].fillna(0),
        initial_soc_mwh=1000 * stores["Initial Volume GWh"],
        final_soc_mwh=1000 * stores["Initial Volume GWh"],
    )
    charge = pd.DataFrame({"resource": units.index, "to_mw": 0.0, "price": assumed.BATTERY_CHARGE_PRICE})
    discharge = charge.assign(to_mw=units["PMax MW"].to_numpy(), price=assumed.BATTERY_DISCHARGE_PRICE)
    return stack({"resources": resources, "energy_bids": charge}, {"energy_bids": discharge})


def condenser_tables(data: RtsFiles) -> Tables:
    """With no MW and no commitment data, they are always online and only hold voltage."""
    return {"resources": unit_rows(data.units_of("Sync_Cond"), "generator")}


def _flat_bids(units: pd.DataFrame, price: float) -> Tables:
    bids = pd.DataFrame({"resource": units.index, "to_mw": units["PMax MW"], "price": price})
    return {"energy_bids": bids, "default_bids": bids.assign(price=max(0.0, price) * (1 + assumed.DEFAULT_BID_ADDER))}
