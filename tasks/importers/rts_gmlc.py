"""RTS-GMLC as a market case. Data: DOE/NREL/Alliance for Sustainable Energy."""

import pandas as pd

from dayahead.tasks.importers.imported import Imported, stack
from dayahead.tasks.importers.rts import assumed
from dayahead.tasks.importers.rts.demand import (
    load_name,
    load_tables,
    owner_table,
    requirement_tables,
    trader_tables,
    uncertainty_tables,
)
from dayahead.tasks.importers.rts.grid import grid_tables, security_tables
from dayahead.tasks.importers.rts.initial import online_by_merit
from dayahead.tasks.importers.rts.renewables import battery_tables, condenser_tables, hydro_tables, variable_tables
from dayahead.tasks.importers.rts.source import BUNDLED, FIVE_MINUTES, WEATHER_DRIVEN, Days, RtsFiles, within
from dayahead.tasks.importers.rts.thermal import reserve_bid_tables, thermal_tables
from dayahead.tasks.importers.spans import QUARTER_HOUR, to_quarter_hours
from dayahead.tasks.validation.frames import build_case


def import_case(
    source: str,
    days: Days | None = None,
    *,
    security: bool = True,
    resource_features: bool = True,
    merit_order: bool = False,
) -> Imported:
    """The whole year, or the trading days from `days[0]` to `days[1]`, each with its extension days.

    `security` adds contingencies, the DC link, the intertie and the nomogram. `resource_features` adds the battery,
    energy limits, multi-stage generators, regional spin and mileage. With `merit_order`, only the slow units that the
    first hour needs are online before it, and not all of them.
    """
    data = RtsFiles(source)
    window = data.window(days, assumed.EXTENSION_DAYS)
    online = online_by_merit(data, window[0]) if merit_order else None
    tables = stack(
        grid_tables(data, security=security),
        thermal_tables(data, multi_stage=resource_features, online=online),
        variable_tables(data, window, with_hydro=not resource_features),
        hydro_tables(data, window) if resource_features else {},
        battery_tables(data) if resource_features else {},
        condenser_tables(data),
        reserve_bid_tables(data, mileage=resource_features),
        load_tables(data, window),
        trader_tables(),
        requirement_tables(data, window, regional_spin=resource_features, mileage=resource_features),
        uncertainty_tables(data, window),
        security_tables(data) if security else {},
    )
    tables["owners"] = owner_table(tables["resources"])
    settings = {"timezone": assumed.TIMEZONE, "mitigation": {"reference": assumed.MITIGATION_REFERENCE}}
    assumptions = assumed.describe(security=security, resource_features=resource_features, merit_order=merit_order)
    return Imported(build_case(settings, **tables), assumptions)


def actuals(days: Days | None = None, source: str = BUNDLED) -> pd.DataFrame:
    """Five-minute load by zone and available wind and solar output, as a `meters` table of signed injections."""
    data = RtsFiles(source)
    load_mw = data.load_mw("REAL_TIME").rename(columns=load_name)
    injection_mw = pd.concat([-load_mw, data.output_mw("REAL_TIME", WEATHER_DRIVEN)], axis=1)
    injection_mw = within(injection_mw, data.window(days)).round(3).rename_axis(index="start")
    meters = injection_mw.melt(var_name="resource", value_name="energy_mw", ignore_index=False).reset_index()
    return meters.assign(end=meters["start"] + FIVE_MINUTES)[["resource", "start", "end", "energy_mw"]]


def history(source: str = BUNDLED) -> pd.DataFrame:
    """Each quarter hour's net demand (load less wind and solar, without losses), as forecast and as it turned out."""
    data = RtsFiles(source)
    year = data.window(None)
    load_mw = to_quarter_hours(data.load_mw("DAY_AHEAD")).sum(axis=1)
    output_mw = to_quarter_hours(data.output_mw("DAY_AHEAD", WEATHER_DRIVEN)).sum(axis=1)
    actual_mw = data.load_mw("REAL_TIME").sum(axis=1) - data.output_mw("REAL_TIME", WEATHER_DRIVEN).sum(axis=1)
    both = pd.DataFrame({"forecast_mw": load_mw - output_mw, "actual_mw": actual_mw.resample(QUARTER_HOUR).mean()})
    both = within(both, year).round(3).rename_axis(index="start").reset_index()
    return both.assign(end=both["start"] + QUARTER_HOUR)[["start", "end", "forecast_mw", "actual_mw"]]
