"""A UnitCommitment.jl instance as a study case on a DC network."""

import math
from typing import Any

import numpy as np
import pandas as pd

from dayahead.tasks.importers.imported import Imported, Tables, mention, stack
from dayahead.tasks.importers.sources import parse, read_json, refusal
from dayahead.tasks.importers.study import assumed
from dayahead.tasks.importers.study.market import (
    demand_tables,
    injection_tables,
    reserve_offers,
    study_case,
    technology_by_size,
    typical_requirements,
)
from dayahead.tasks.importers.study.topology import main_island
from dayahead.tasks.importers.ucjl_file import OLD_RESERVE, Profiled, UcjlInstance, UcjlThermal
from dayahead.tasks.importers.ucjl_units import TimeSteps, profile_tables, storage_tables, thermal_tables

MW_PER_DEGREE = 100 * math.pi / 180  # the source's susceptance for a reactance of 1 pu
SHAPE_TOLERANCE = 1e-3  # relative, and in MW: loads this close to proportional share a zone
LIMITS = ("limit_mw", "emergency_limit_mw")


def import_case(source: str) -> Imported:
    instance = parse(UcjlInstance, read_json(source), source, "UnitCommitment.jl")
    time_steps = TimeSteps(source, instance.parameters)
    bus_mw = time_steps.frame({name: bus.load_mw for name, bus in instance.buses.items()})
    load_mw = bus_mw.clip(lower=0)
    if not load_mw.to_numpy().any():
        raise refusal(source, "no bus has load", "Give a bus some load")
    thermal = {name: unit for name, unit in instance.units.items() if isinstance(unit, UcjlThermal)}
    profiled = {name: unit for name, unit in instance.units.items() if isinstance(unit, Profiled)}
    fleet, notes = thermal_tables(thermal, time_steps)
    network = _network_tables(instance, time_steps, load_mw.max())
    if thermal and not profiled and (misfit := _misfit(fleet["resources"], bus_mw.iloc[0], network.get("branches"))):
        fleet["resources"] = fleet["resources"].drop(columns="initial_mw")
        notes.append(f"Initial outputs are dropped: {misfit}.")
    feeding = bus_mw.columns[(bus_mw < 0).any()]
    tables = stack(
        network,
        fleet,
        profile_tables(profiled, "variable", time_steps),
        profile_tables(instance.loads, "participating_load", time_steps),
        storage_tables(instance.storage, time_steps),
        demand_tables(*_zones(load_mw), time_steps.step, loss_share=0),
        injection_tables((load_mw - bus_mw)[feeding], time_steps.step),
        _reserve_tables(instance, thermal, time_steps, load_mw.sum(axis=1)),
    )
    hours = instance.parameters.steps // time_steps.steps_per_hour
    extended_hours = len(time_steps.starts) // time_steps.steps_per_hour
    settings: dict[str, Any] = {"network": {"model": "dc"}}
    if hours < 24:
        settings["horizon"] = {"extension_days": 0, "hours": hours}
    assumptions = [
        f"The source's {hours} hours begin at {time_steps.starts[0]:%Y-%m-%d} 00:00 UTC"
        + ("." if hours < 24 else f", and go on to {extended_hours} by repeating a day."),
        "Load is self-scheduled, in a zone for each shape. Hourly load is interpolated to quarter hours. "
        "The network is DC.",
        "Spinning reserve is spin, to be delivered within ten minutes, and flexiramp is imbalance reserve.",
        "The market's own penalties apply, so the objective does not compare with the source's.",
        *notes,
        *mention("Negative load becomes a self-scheduled import, at buses", feeding),
        *mention("The last level of storage is a floor at the end of each trading day", instance.storage),
        *(f"The key {key!r} is not read." for key in instance.unread_keys()),
    ]
    return study_case(tables, settings, assumptions)


def _misfit(resources: pd.DataFrame, load_mw: "pd.Series[float]", branches: pd.DataFrame | None) -> str | None:
    """Why the initial outputs are dropped, if they are: a quarter hour allows less ramp than the source's hour."""
    initial_mw, first_mw = resources["initial_mw"].sum(), load_mw.sum()
    if initial_mw == 0:
        return None
    if abs(initial_mw - first_mw) > assumed.INITIAL_MISMATCH_SHARE * first_mw:
        return f"they sum to {initial_mw:,.0f} MW, against a first load of {first_mw:,.0f} MW"
    if branches is None:
        return None
    ends = branches.fillna({"limit_mw": math.inf}).melt("limit_mw", ["from_bus", "to_bus"], value_name="bus")
    outlet_mw = ends.groupby("bus")["limit_mw"].sum() + load_mw
    excess_mw = resources.groupby("node")["initial_mw"].sum() - outlet_mw
    if excess_mw.max() > 0:
        return f"at bus {excess_mw.idxmax()} they are {excess_mw.max():,.0f} MW above its load and its lines' limits"
    return None


def _zones(load_mw: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Buses whose loads keep their proportions form a zone. Returns `aggregations`, and times × zones."""
    means_mw = load_mw.mean()
    left = means_mw[means_mw > 0].sort_values(ascending=False, kind="stable")
    members: list[pd.DataFrame] = []
    totals: dict[str, pd.Series[float]] = {}
    while len(left):
        proportional_mw = np.outer(load_mw[left.index[0]] / left.iloc[0], left)
        close = np.isclose(load_mw[left.index], proportional_mw, SHAPE_TOLERANCE, SHAPE_TOLERANCE)
        proportional = pd.Series(close.all(axis=0), index=left.index)
        zone, weights = f"ZONE_{len(totals) + 1}", left[proportional]
        members.append(pd.DataFrame({"node": zone, "bus": weights.index, "weight": weights.to_numpy()}))
        totals[zone] = load_mw[weights.index].sum(axis=1)
        left = left[~proportional]
    return pd.concat(members), pd.DataFrame(totals)


def _network_tables(instance: UcjlInstance, time_steps: TimeSteps, peak_mw: "pd.Series[float]") -> Tables:
    buses = pd.DataFrame({"bus": peak_mw.index, "load_mw": peak_mw.to_numpy()})
    if not instance.lines:
        return {"buses": buses}
    lines = instance.lines
    limits = {
        column: time_steps.frame({name: getattr(line, column) for name, line in lines.items()}) for column in LIMITS
    }
    if closed := [name for frame in limits.values() for name in frame.columns[(frame == 0).any()]]:
        raise refusal(time_steps.source, f"line {closed[0]} has a flow limit of zero", "Remove the limit or the line")
    rows = [(name, line.from_bus, line.to_bus, MW_PER_DEGREE / line.susceptance) for name, line in lines.items()]
    branches = pd.DataFrame(rows, columns=["branch", "from_bus", "to_bus", "x_pu"])
    if len(cut_off := buses["bus"][~buses["bus"].isin(main_island(buses, branches, buses["bus"]))]):
        problem = mention("islands are unsupported, and these buses have no path to the rest", cut_off)[0]
        raise refusal(time_steps.source, problem.rstrip("."), "Connect them or remove them")
    timed = [name for name, line in lines.items() if any(line.series())]
    lost = [
        {"contingency": name, column: element}
        for name, contingency in instance.contingencies.items()
        for column, elements in (("branch", contingency.lines), ("resource", contingency.units))
        for element in elements
    ]
    return {
        "buses": buses,
        "branches": branches.assign(**{column: frame.iloc[0].to_numpy() for column, frame in limits.items()}),
        "branch_availability": time_steps.spans("branch", **{column: frame[timed] for column, frame in limits.items()}),
        "contingencies": pd.DataFrame(lost),
    }


def _reserve_tables(
    instance: UcjlInstance, thermal: dict[str, UcjlThermal], time_steps: TimeSteps, load_mw: "pd.Series[float]"
) -> Tables:
    """Several spinning reserves are a region each, of the units that are eligible for it."""
    kinds = {name: reserve.kind.lower() for name, reserve in instance.reserves.items()}
    amounts_mw = time_steps.frame({name: reserve.amount_mw for name, reserve in instance.reserves.items()})
    spinning, ramping = ([name for name in kinds if kinds[name] == kind] for kind in ("spinning", "flexiramp"))
    eligible = pd.DataFrame(
        [(reserve, name) for reserve in kinds for name, unit in thermal.items() if _is_eligible(unit, reserve)],
        columns=["region", "resource"],
    )
    sizes_mw = pd.Series({name: np.max(unit.curve_mw[-1]) for name, unit in thermal.items()}, dtype=float)
    sizes_mw = sizes_mw[sizes_mw >= assumed.SMALL_MW]
    # With no start notice in the source, no unit is a peaker that could sell reserve while offline.
    offers = reserve_offers(sizes_mw.index.to_series(), technology_by_size(sizes_mw).replace("peaker", "flexible"))
    required_mw = typical_requirements(load_mw)
    for reserves, products in ((spinning, ["spin"]), (ramping, ["imbalance_up", "imbalance_down"])):
        sellers = eligible["resource"][eligible["region"].isin(reserves)].unique()
        for product in products if reserves else ():
            required_mw[product] = amounts_mw[reserves].sum(axis=1)
            certified = pd.DataFrame({"resource": sellers, "product": product, "price": 0.0})
            offers = pd.concat([offers[offers["product"] != product], certified])
    system = {"requirements": time_steps.spans("product", mw=required_mw), "reserve_bids": offers}
    if len(spinning) < 2:
        return system
    regional = time_steps.spans("region", mw=amounts_mw[spinning]).assign(product="spin")
    return stack(system, {"requirements": regional, "regions": eligible[eligible["region"].isin(spinning)]})


def _is_eligible(unit: UcjlThermal, reserve: str) -> bool:
    return bool(np.any(unit.spins)) if reserve == OLD_RESERVE else reserve in unit.reserves
