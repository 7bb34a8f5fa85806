"""A UnitCommitment.jl instance as a study case on a DC network."""

import math
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.faults import InputError
from dayahead.schemas.terms import SYSTEM
from dayahead.tasks.importers.imported import Imported, Tables, distinct_names, mention, stack
from dayahead.tasks.importers.json_source import JsonSource
from dayahead.tasks.importers.sources import FAULTS_SHOWN
from dayahead.tasks.importers.study import assumed
from dayahead.tasks.importers.study.market import (
    demand_tables,
    injection_tables,
    reserve_offers,
    study_case,
    technology_by_size,
    typical_requirements,
)
from dayahead.tasks.importers.study.origins import Origins
from dayahead.tasks.importers.ucjl_file import OLD_RESERVE, Profiled, UcjlInstance, UcjlThermal
from dayahead.tasks.importers.ucjl_network import network_tables
from dayahead.tasks.importers.ucjl_storage import storage_tables
from dayahead.tasks.importers.ucjl_units import TimeSteps, profile_tables, thermal_tables

SHAPE_TOLERANCE = 1e-3  # relative, and in MW: loads this close to proportional share a zone
STORAGE, LOADS = "Storage units", "Price-sensitive loads"
SECTIONS = {"bus": "Buses", "branch": "Transmission lines", "contingency": "Contingencies", "region": "Reserves"}


def import_case(source: str) -> Imported:
    file = JsonSource(source)
    instance = file.parse(UcjlInstance, "UnitCommitment.jl")
    if conflicts := list(islice(instance.conflicts(), FAULTS_SHOWN)):
        raise InputError(file.fault(path, problem, "Correct it") for path, problem in conflicts)
    time_steps = TimeSteps(file, instance.parameters)
    names = _resource_names(instance)
    thermal = {name: unit for name, unit in instance.units.items() if isinstance(unit, UcjlThermal)}
    profiled = {name: unit for name, unit in instance.units.items() if isinstance(unit, Profiled)}
    loads = {names[LOADS, name]: load for name, load in instance.loads.items()}
    storage = {names[STORAGE, name]: unit for name, unit in instance.storage.items()}

    bus_mw = time_steps.frame({name: bus.load_mw for name, bus in instance.buses.items()})
    load_mw = bus_mw.clip(lower=0)
    weights_mw = load_mw if load_mw.to_numpy().any() else _bid_mw(instance, time_steps)
    if not weights_mw.to_numpy().any():
        raise file.refusal(("Buses",), "no bus has load, fixed or price-sensitive", "Give a bus some load")
    fleet, notes = thermal_tables(thermal, time_steps)
    stores, storage_notes = storage_tables(storage, time_steps)
    network, network_notes = network_tables(instance, time_steps, weights_mw.max())
    first_mw = bus_mw.iloc[0] + (weights_mw - load_mw).iloc[0]
    if thermal and not profiled and (misfit := _misfit(fleet["resources"], first_mw, network.get("branches"))):
        fleet["resources"] = fleet["resources"].drop(columns="initial_mw")
        notes.append(f"Initial outputs are dropped: {misfit}.")
    feeding = bus_mw.columns[(bus_mw < 0).any()]
    tables = stack(
        network,
        fleet,
        profile_tables(profiled, "variable", time_steps),
        profile_tables(loads, "participating_load", time_steps),
        stores,
        demand_tables(*_zones(load_mw), time_steps.step, 0, names.values()),
        injection_tables((load_mw - bus_mw)[feeding], time_steps.step, names.values()),
        _reserve_tables(instance, thermal, time_steps, weights_mw.sum(axis=1)),
    )
    hours = instance.parameters.steps // time_steps.steps_per_hour
    extended_hours = len(time_steps.starts) // time_steps.steps_per_hour
    settings: dict[str, Any] = {"network": {"model": "dc"}}
    if hours < 24:
        settings["horizon"] = {"extension_days": 0, "hours": hours}
    partly = [name for name, unit in thermal.items() if np.any(unit.spins) and not np.all(unit.spins)]
    renamed = [f"{given} of {section} is {name}" for (section, given), name in names.items() if name != given]
    assumptions = [
        f"The source's {hours} hours begin at {time_steps.starts[0]:%Y-%m-%d} 00:00 UTC"
        + ("." if hours == extended_hours else f", and go on to {extended_hours} by repeating a day."),
        "Load is self-scheduled, in a zone for each shape. Hourly load is interpolated to quarter hours."
        if load_mw.to_numpy().any()
        else "All demand bids, so the forecast is zero.",
        "Spinning reserve is spin, to be delivered within ten minutes, and flexiramp is imbalance reserve.",
        "The market's own penalties apply, so the objective does not compare with the source's.",
        *network_notes,
        *notes,
        *mention("A unit that provides spinning reserve in some steps may do so in all", partly),
        *storage_notes,
        *mention("Negative load becomes a self-scheduled import, at buses", feeding),
        *mention("Names that an earlier section uses get a number", renamed),
        *(f"The key {key!r} is not read." for key in instance.unread_keys()),
    ]
    paths = {name: path for path, name in names.items()}

    def line_of(key: str, name: str) -> int | None:
        return file.line(paths.get(name, ()) if key == "resource" else (SECTIONS[key], name))

    return study_case(tables, settings, assumptions, Origins(source, line_of), load_mw.max())


def _resource_names(instance: UcjlInstance) -> dict[tuple[str, str], str]:
    """By section and name. Each section of the source has names of its own, and generators keep theirs."""
    sections = {"Generators": instance.units.keys(), STORAGE: instance.storage.keys(), LOADS: instance.loads.keys()}
    paths = [(section, name) for section, given in sections.items() for name in given]
    return dict(zip(paths, distinct_names(name for _, name in paths), strict=True))


def _bid_mw(instance: UcjlInstance, time_steps: TimeSteps) -> pd.DataFrame:
    """Price-sensitive demand, as times × buses."""
    bid_mw = time_steps.frame(dict.fromkeys(instance.buses, 0))
    for load in instance.loads.values():
        bid_mw[load.bus] += time_steps.values(load.max_mw)
    return bid_mw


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
    names = iter(distinct_names((f"ZONE_{number + 1}" for number in range(len(left))), load_mw.columns))
    totals: dict[str, pd.Series[float]] = {}
    while len(left):
        proportional_mw = np.outer(load_mw[left.index[0]] / left.iloc[0], left)
        close = np.isclose(load_mw[left.index], proportional_mw, SHAPE_TOLERANCE, SHAPE_TOLERANCE)
        proportional = pd.Series(close.all(axis=0), index=left.index)
        zone, weights = next(names), left[proportional]
        members.append(pd.DataFrame({"node": zone, "bus": weights.index, "weight": weights.to_numpy()}))
        totals[zone] = load_mw[weights.index].sum(axis=1)
        left = left[~proportional]
    return pd.concat(members or [pd.DataFrame()]), pd.DataFrame(totals, index=load_mw.index)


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
    members = eligible[eligible["region"].isin(spinning)]
    # A region needs a member. A reserve that no unit is eligible for still counts in the system's requirement.
    regional = time_steps.spans("region", mw=amounts_mw[members["region"].unique()]).assign(product="spin")
    names = dict(zip(spinning, distinct_names(spinning, [SYSTEM]), strict=True))
    regional, members = (rows.assign(region=rows["region"].map(names)) for rows in (regional, members))
    return stack(system, {"requirements": regional, "regions": members})


def _is_eligible(unit: UcjlThermal, reserve: str) -> bool:
    return bool(np.any(unit.spins)) if reserve == OLD_RESERVE else reserve in unit.reserves
