"""A bare network, as a power-flow file gives it, and the study case that is built on it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dayahead.tasks.importers.benchmark import TIMEZONE, first_midnight
from dayahead.tasks.importers.imported import Imported, Tables, mention, stack
from dayahead.tasks.importers.sources import refusal
from dayahead.tasks.importers.spans import HOUR, spans
from dayahead.tasks.importers.study import assumed
from dayahead.tasks.importers.study.fleet import VARIABLE, fleet_tables, technologies
from dayahead.tasks.importers.study.market import demand_tables, injection_tables, study_case, typical_requirements
from dayahead.tasks.importers.study.topology import ENDS, contingency_table, main_island


@dataclass(frozen=True)
class SourceNetwork:
    """What is in service, in the case's own columns and units. A missing limit is NaN."""

    buses: pd.DataFrame  # with `area`, the solved `voltage_pu`, and a `load_mw` of either sign
    branches: pd.DataFrame
    links: pd.DataFrame
    # resource, node, min_mw, max_mw (both signed), voltage_pu, min_mvar, max_mvar, start_cost,
    # fuel, description (every word that the file has for its technology) and cost (a Cost, or blank)
    units: pd.DataFrame
    assumptions: list[str]


def grid_case(grid: SourceNetwork, source: str) -> Imported:
    if not (grid.units["max_mw"] > 0).any():
        raise refusal(source, "no generator in service can produce", "Put one in service")
    grid = _switch_capacitors(_one_voltage_to_a_bus(_main_island(grid)))
    if not (grid.buses["load_mw"] > 0).any():
        raise refusal(source, "no bus that a generator can reach has load", "Give a bus some load")
    hours = pd.date_range(first_midnight(source), periods=24 * assumed.DAYS, freq=HOUR)
    shapes = pd.DataFrame({name: shape * assumed.DAYS for name, shape in assumed.SHAPES.items()}, index=hours)
    units = grid.units.assign(technology=technologies(grid.units))
    network, network_notes = _network_tables(grid)
    fleet, fleet_notes = fleet_tables(units, network["buses"]["load_mw"].sum())
    output_mw = _variable_output(units, shapes)
    firm_mw = units["max_mw"][~units["resource"].isin(output_mw.columns)].sum()
    demand, demand_notes = _demand(grid, shapes["load"], firm_mw + output_mw.sum(axis=1), source)
    variable = {"availability": spans("resource", HOUR, TIMEZONE, max_mw=output_mw)}
    notes = [*grid.assumptions, *network_notes, *fleet_notes, *demand_notes]
    return study_case(stack(network, fleet, variable, demand), {}, notes)


def _main_island(grid: SourceNetwork) -> SourceNetwork:
    live = main_island(grid.buses, grid.branches, grid.units["node"][grid.units["max_mw"] > 0])
    kept = grid.buses["bus"].isin(live)
    units = grid.units["node"].isin(live)
    links = grid.links[ENDS].isin(list(live)).all(axis=1)
    lost_mw = grid.buses["load_mw"][~kept].sum()
    notes = [
        *mention(
            f"Buses outside the main AC island are dropped, with {lost_mw:g} MW of load", grid.buses["bus"][~kept]
        ),
        *mention("Units outside it are dropped", grid.units["resource"][~units]),
        *mention("DC lines that leave it are dropped", grid.links["link"][~links]),
    ]
    branches = grid.branches[grid.branches["from_bus"].isin(live)]
    return SourceNetwork(grid.buses[kept], branches, grid.links[links], grid.units[units], [*grid.assumptions, *notes])


def _one_voltage_to_a_bus(grid: SourceNetwork) -> SourceNetwork:
    units = grid.units
    given_pu = units["voltage_pu"].mask((units["min_mvar"] == 0) & (units["max_mvar"] == 0))
    held_pu = given_pu.groupby(units["node"]).transform("first").where(given_pu.notna())
    differing = units["node"][(held_pu - given_pu).abs() > 0].unique()
    notes = mention("Units that disagree on the voltage of their bus take the first one's, at buses", differing)
    return replace(grid, units=units.assign(voltage_pu=held_pu), assumptions=[*grid.assumptions, *notes])


def _switch_capacitors(grid: SourceNetwork) -> SourceNetwork:
    """A file has its capacitor banks as they are switched at the peak, which drives voltages out of range at night."""
    buses = grid.buses
    is_bank = (buses["shunt_mvar"] > 0) & ~buses["bus"].isin(grid.units["node"])
    banks = buses[is_bank]
    if banks["shunt_mvar"].sum() <= assumed.SWITCHED_BANKS_MVAR_PER_MW * buses["load_mw"].sum():
        return grid
    voltage_pu = banks["voltage_pu"].fillna(1)
    units = pd.DataFrame({"resource": "BANK_" + banks["bus"], "node": banks["bus"], "voltage_pu": voltage_pu})
    units = units.assign(min_mw=0.0, max_mw=0.0, min_mvar=0.0, max_mvar=banks["shunt_mvar"] * voltage_pu**2)
    notes = mention("Capacitor banks become units with no MW that hold the file's voltage, at buses", banks["bus"])
    return replace(
        grid,
        buses=buses.assign(shunt_mvar=buses["shunt_mvar"].mask(is_bank, 0)),
        units=pd.concat([grid.units, units.assign(description="")], ignore_index=True),
        assumptions=[*grid.assumptions, *notes],
    )


def _network_tables(grid: SourceNetwork) -> tuple[Tables, list[str]]:
    buses = grid.buses.drop(columns=["area", "voltage_pu"]).assign(load_mw=grid.buses["load_mw"].clip(lower=0))
    limit_mw, emergency_mw = grid.branches["limit_mw"], grid.branches["emergency_limit_mw"]
    typical_mw = (assumed.EMERGENCY_OVER_NORMAL * limit_mw).round(3)
    branches = grid.branches.assign(emergency_limit_mw=emergency_mw.fillna(typical_mw).clip(lower=limit_mw))
    contingencies = contingency_table(buses, branches)
    notes = [
        f"Ratings in MVA are taken as MW. A missing emergency rating is {assumed.EMERGENCY_OVER_NORMAL:g} times the "
        "normal one. Taps and phase shifts stay where the file has them.",
        f"Contingencies: the branches of highest voltage and rating that are not radial ({len(contingencies)} in all).",
        *mention("DC lines are lossless and free, and hold no voltage", grid.links["link"]),
    ]
    return {"buses": buses, "branches": branches, "dc_links": grid.links, "contingencies": contingencies}, notes


def _variable_output(units: pd.DataFrame, shapes: pd.DataFrame) -> pd.DataFrame:
    variable = units[units["technology"].isin(VARIABLE) & (units["max_mw"] > 0)]
    output_mw = shapes[list(variable["technology"])].to_numpy(dtype=float) * variable["max_mw"].to_numpy()
    return pd.DataFrame(output_mw, index=shapes.index, columns=list(variable["resource"])).round(3)


def _demand(
    grid: SourceNetwork, shape: "pd.Series[float]", capacity_mw: "pd.Series[float]", source: str
) -> tuple[Tables, list[str]]:
    buses, loss_share = grid.buses, assumed.LOSS_SHARE if len(grid.branches) else 0
    loaded, feeding = buses[buses["load_mw"] > 0], buses[buses["load_mw"] < 0]
    areas = loaded["area"] if loaded["area"].nunique() <= assumed.MOST_ZONES else "1"
    zones = pd.DataFrame({"node": "ZONE_" + areas, "bus": loaded["bus"], "weight": loaded["load_mw"]})
    zone_mw = zones.groupby("node")["weight"].sum()
    net_mw = (1 + assumed.CAPACITY_MARGIN) * zone_mw.sum() + feeding["load_mw"].sum()
    scale = min(1.0, (capacity_mw / shape).min() / net_mw) if net_mw > 0 else 1.0
    if scale <= 0:
        raise refusal(source, "in some hours no generator can produce", "Put one in service that needs no sun")

    def shaped(mw: "pd.Series[float]") -> pd.DataFrame:
        return pd.DataFrame(np.outer(scale * shape, mw), index=shape.index, columns=mw.index).round(3)

    load_mw = shaped(zone_mw)
    tables = stack(
        demand_tables(zones, load_mw, HOUR, loss_share),
        injection_tables(shaped(-feeding.set_index("bus")["load_mw"]), HOUR),
        {"requirements": spans("product", HOUR, TIMEZONE, mw=typical_requirements(load_mw.sum(axis=1)))},
    )
    peak = "the file's load"
    if scale < 1:
        peak = f"{scale:.1%} of the file's load, to leave {assumed.CAPACITY_MARGIN:.0%} of spare capacity"
    notes = [
        f"Load, wind and solar follow a summer day's shape for {assumed.DAYS} days from {shape.index[0]:%Y-%m-%d} "
        f"(UTC). The peak is {scale * zone_mw.sum():,.0f} MW: {peak}.",
        f"Each load zone ({len(zone_mw)}) self-schedules. The forecast adds {loss_share:.0%} for losses.",
        *mention("Negative load becomes a self-scheduled import, at buses", feeding["bus"]),
    ]
    return tables, notes
