"""The study case that is built on a bare network."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dayahead.tasks.importers.benchmark import TIMEZONE, first_midnight
from dayahead.tasks.importers.imported import Imported, Tables, distinct_names, mention, stack
from dayahead.tasks.importers.sources import refusal
from dayahead.tasks.importers.spans import HOUR, spans
from dayahead.tasks.importers.study import assumed
from dayahead.tasks.importers.study.fleet import VARIABLE, fleet_tables, technologies
from dayahead.tasks.importers.study.market import demand_tables, injection_tables, study_case, typical_requirements
from dayahead.tasks.importers.study.mismatch import describe_mismatch
from dayahead.tasks.importers.study.origins import Origins
from dayahead.tasks.importers.study.source_network import SourceNetwork
from dayahead.tasks.importers.study.topology import ENDS, contingency_table, main_island

BUS_COLUMNS = ["bus", "load_mw", "load_mvar", "shunt_mw", "shunt_mvar", "base_kv"]


def grid_case(whole: SourceNetwork, source: str) -> Imported:
    if not (whole.units["max_mw"] > 0).any():
        raise refusal(source, "no generator in service can produce", "Put one in service")
    grid = _main_island(whole.changed([], buses=whole.buses.assign(bid_mw=0.0)))
    fixed_mw = grid.buses.set_index("bus")["load_mw"].clip(lower=0)
    grid = _switch_capacitors(_one_voltage_to_a_bus(grid if fixed_mw.any() else _bids_as_load(grid, source)))
    hours = pd.date_range(first_midnight(source), periods=24 * assumed.DAYS, freq=HOUR)
    shapes = pd.DataFrame({name: shape * assumed.DAYS for name, shape in assumed.SHAPES.items()}, index=hours)
    units = grid.units.assign(technology=technologies(grid.units))
    network, network_notes = _network_tables(grid)
    fleet, fleet_notes = fleet_tables(units, network["buses"]["load_mw"].sum())
    output_mw = _variable_output(units, shapes)
    firm_mw = units["max_mw"][~units["resource"].isin(output_mw.columns)].sum()
    capacity_mw = firm_mw + output_mw.sum(axis=1)
    demand, demand_notes = _demand(grid, shapes["load"], capacity_mw, list(fleet["resources"]["resource"]), source)
    variable = {"availability": spans("resource", HOUR, TIMEZONE, max_mw=output_mw)}
    notes = [*grid.assumptions, *network_notes, *fleet_notes, *demand_notes]
    imported = study_case(stack(network, fleet, variable, demand), {}, notes, Origins(source, grid.line_of), fixed_mw)
    return replace(imported, power_flow_check=describe_mismatch(whole))


def _at_buses(values: "pd.Series[float]", units: pd.DataFrame, buses: pd.DataFrame) -> "pd.Series[float]":
    return buses["bus"].map(values.groupby(units["node"]).sum()).fillna(0.0)


def _bid_mw(units: pd.DataFrame) -> "pd.Series[float]":
    """The size of each unit that can only consume."""
    return (-units["min_mw"]).where(units["max_mw"] <= 0, 0.0)


def _main_island(grid: SourceNetwork) -> SourceNetwork:
    load_mw = grid.buses["load_mw"] + _at_buses(_bid_mw(grid.units), grid.units, grid.buses)
    live = main_island(grid.buses.assign(load_mw=load_mw), grid.branches, grid.units["node"][grid.units["max_mw"] > 0])
    kept = grid.buses["bus"].isin(live)
    units = grid.units["node"].isin(live)
    links = grid.links[ENDS].isin(list(live)).all(axis=1)
    dropped = f"Buses outside the main AC island are dropped, with {load_mw[~kept].sum():g} MW of load"
    notes = [
        *mention(dropped, grid.buses["bus"][~kept]),
        *mention("Units outside it are dropped", grid.units["resource"][~units]),
        *mention("DC lines that leave it are dropped", grid.links["link"][~links]),
    ]
    branches = grid.branches[grid.branches["from_bus"].isin(live)]
    return grid.changed(
        notes, buses=grid.buses[kept], branches=branches, links=grid.links[links], units=grid.units[units]
    )


def _bids_as_load(grid: SourceNetwork, source: str) -> SourceNetwork:
    """Where all demand bids, it gives the buses their weights and power factors, and `bid_mw` marks it."""
    units, buses, bid_mw = grid.units, grid.buses, _bid_mw(grid.units)
    if not bid_mw.any():
        raise refusal(source, "no bus that a generator can reach has load, fixed or bid", "Give a bus some load")
    # One reactive limit of a dispatchable load is zero, and the other is its output at full size.
    bid_mvar = -(units["min_mvar"] + units["max_mvar"]).where(bid_mw > 0)
    buses = buses.assign(
        bid_mw=_at_buses(bid_mw, units, buses), load_mvar=buses["load_mvar"] + _at_buses(bid_mvar, units, buses)
    )
    reactive = {column: units[column].mask(bid_mw > 0) for column in ("voltage_pu", "min_mvar", "max_mvar")}
    return grid.changed([], buses=buses, units=units.assign(**reactive))


def _one_voltage_to_a_bus(grid: SourceNetwork) -> SourceNetwork:
    units = grid.units
    given_pu = units["voltage_pu"].mask((units["min_mvar"] == 0) & (units["max_mvar"] == 0))
    held_pu = given_pu.groupby(units["node"]).transform("first").where(given_pu.notna())
    differing = units["node"][(held_pu - given_pu).abs() > 0].unique()
    notes = mention("Units that disagree on the voltage of their bus take the first one's, at buses", differing)
    return grid.changed(notes, units=units.assign(voltage_pu=held_pu))


def _switch_capacitors(grid: SourceNetwork) -> SourceNetwork:
    """A file has its capacitor banks as they are switched at the peak, which drives voltages out of range at night."""
    buses = grid.buses
    is_bank = (buses["shunt_mvar"] > 0) & ~buses["bus"].isin(grid.units["node"])
    banks = buses[is_bank]
    if banks["shunt_mvar"].sum() <= assumed.SWITCHED_BANKS_MVAR_PER_MW * (buses["load_mw"] + buses["bid_mw"]).sum():
        return grid
    voltage_pu = banks["voltage_pu"].fillna(1)
    names = distinct_names("BANK_" + banks["bus"], grid.units["resource"])
    units = pd.DataFrame({"resource": names, "node": banks["bus"], "voltage_pu": voltage_pu, "line": banks["line"]})
    units = units.assign(min_mw=0.0, max_mw=0.0, min_mvar=0.0, max_mvar=banks["shunt_mvar"] * voltage_pu**2)
    notes = mention("Capacitor banks become units with no MW that hold the file's voltage, at buses", banks["bus"])
    return grid.changed(
        notes,
        buses=buses.assign(shunt_mvar=buses["shunt_mvar"].mask(is_bank, 0)),
        units=pd.concat([grid.units, units.assign(description="")], ignore_index=True),
    )


def _network_tables(grid: SourceNetwork) -> tuple[Tables, list[str]]:
    buses = grid.buses[BUS_COLUMNS].assign(load_mw=grid.buses["load_mw"].clip(lower=0) + grid.buses["bid_mw"])
    limit_mw, emergency_mw = grid.branches["limit_mw"], grid.branches["emergency_limit_mw"]
    typical_mw = (assumed.EMERGENCY_OVER_NORMAL * limit_mw).round(3)
    branches = grid.branches.assign(emergency_limit_mw=emergency_mw.fillna(typical_mw).clip(lower=limit_mw))
    branches, links = branches.drop(columns="line"), grid.links.drop(columns="line")
    contingencies = contingency_table(buses, branches)
    notes = [
        f"Ratings in MVA are taken as MW. A missing emergency rating is {assumed.EMERGENCY_OVER_NORMAL:g} times the "
        "normal one. Taps and phase shifts stay where the file has them.",
        *mention(
            "An emergency rating below the normal one is raised to it", branches["branch"][emergency_mw < limit_mw]
        ),
        *mention("Branches with no rating have no limit", branches["branch"][limit_mw.isna()]),
        f"Contingencies: the branches of highest voltage and rating that are not radial ({len(contingencies)} in all).",
        *mention("DC lines are lossless and free, and hold no voltage", grid.links["link"]),
    ]
    return {"buses": buses, "branches": branches, "dc_links": links, "contingencies": contingencies}, notes


def _variable_output(units: pd.DataFrame, shapes: pd.DataFrame) -> pd.DataFrame:
    variable = units[units["technology"].isin(VARIABLE) & (units["max_mw"] > 0)]
    output_mw = shapes[list(variable["technology"])].to_numpy(dtype=float) * variable["max_mw"].to_numpy()
    return pd.DataFrame(output_mw, index=shapes.index, columns=list(variable["resource"])).round(3)


def _demand(
    grid: SourceNetwork, shape: "pd.Series[float]", capacity_mw: "pd.Series[float]", taken: list[str], source: str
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

    load_mw, bid_mw = shaped(zone_mw), buses["bid_mw"].sum()
    demand = demand_tables(zones, load_mw, HOUR, loss_share, taken)
    # The forecast leaves out demand that bids, which counts as negative supply. Its losses belong there.
    demand["forecast"]["demand_mw"] += round(loss_share * bid_mw, 3)
    tables = stack(
        demand,
        injection_tables(shaped(-feeding.set_index("bus")["load_mw"]), HOUR, taken),
        {"requirements": spans("product", HOUR, TIMEZONE, mw=typical_requirements(load_mw.sum(axis=1) + bid_mw))},
    )
    days = f"follow a summer day's shape for {assumed.DAYS} days from {shape.index[0]:%Y-%m-%d} (UTC)"
    peak = "the file's load"
    if scale < 1:
        peak = f"{scale:.1%} of the file's load, to leave {assumed.CAPACITY_MARGIN:.0%} of spare capacity"
    if bid_mw:
        notes = [
            f"All demand bids, for up to {bid_mw:,.6g} MW in every hour. The forecast is its losses, at "
            f"{loss_share:.0%}. Wind and solar {days}."
        ]
    else:
        notes = [
            f"Load, wind and solar {days}. The peak is {scale * zone_mw.sum():,.6g} MW: {peak}.",
            f"Each load zone ({len(zone_mw)}) self-schedules. The forecast adds {loss_share:.0%} for losses.",
        ]
    return tables, [*notes, *mention("Negative load becomes a self-scheduled import, at buses", feeding["bus"])]
