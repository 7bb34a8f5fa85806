"""A PSS/E RAW file, version 33 or 35, as a study case. pypowsybl reads it."""

import math
from typing import Any

import numpy as np
import pandas as pd

from dayahead.tasks.importers.imported import Imported, mention
from dayahead.tasks.importers.psse_file import Network, load_network
from dayahead.tasks.importers.study.grid import SourceNetwork, grid_case
from dayahead.tasks.importers.study.topology import ENDS, branch_names

BASE_MVA = 100  # pypowsybl's per-unit base, whatever the file's
UNBOUNDED = 9999  # MW or MVAr: the format's default limit


def import_case(source: str) -> Imported:
    return grid_case(read_grid(source), source)


def read_grid(source: str) -> SourceNetwork:
    network, remarks = load_network(source)
    buses = _buses(network)
    ratings_mw = _ratings_mw(network)
    network.per_unit = True
    lines, transformers = network.get_lines(), network.get_2_windings_transformers(all_attributes=True)
    branches = pd.concat([_lines(lines, buses), _transformers(transformers, buses)])
    branches = branches.assign(limit_mw=ratings_mw.reindex(branches.index), emergency_limit_mw=np.nan)
    units, links = _units(network, buses), _links(network, buses)
    live = branches[ENDS].notna().all(axis=1) & (branches["from_bus"] != branches["to_bus"])
    live_links = links[ENDS].notna().all(axis=1)
    notes = [
        *mention("pypowsybl remarks", remarks),
        *mention("Branches out of service are dropped", branches.index[~live].str.strip()),
        *mention("Units out of service are dropped", units["resource"][units["node"].isna()]),
        *mention("DC lines out of service are dropped", links["link"][~live_links]),
        "Only the first rating of a branch and the constant-power part of a load are read. A unit holds the voltage of "
        "its own bus. Line-end and magnetising shunts become bus shunts, and a three-winding transformer a star.",
        "A line with no reactance gets 0.0001 pu. A line-commutated DC line carries up to its schedule, one way.",
    ]
    branches = branches[live]
    buses = _with_loads_and_shunts(network, buses, branches)
    branches = branches.drop(columns=["from_shunt_pu", "to_shunt_pu"]).reset_index(drop=True)
    branches["branch"] = branch_names(branches)
    return SourceNetwork(buses, branches, links[live_links], units[units["node"].notna()], notes)


def _buses(network: Network) -> pd.DataFrame:
    """Indexed by pypowsybl's name for each bus that something is connected to, and named by the file's number."""
    buses = network.get_buses()
    given = network.get_bus_breaker_view_buses().reset_index().groupby("bus_id")["id"].first()
    levels = buses["voltage_level_id"]
    areas = network.get_areas_voltage_levels().reset_index().groupby("voltage_level_id")["id"].first()
    columns = {
        "bus": given.reindex(buses.index).str.replace(r"^B(?=\d+$)|\s", "", regex=True),
        "base_kv": levels.map(network.get_voltage_levels()["nominal_v"]),
        "area": levels.map(areas).fillna("A1").astype(str).str.removeprefix("A"),
    }
    return pd.DataFrame(columns).assign(voltage_pu=buses["v_mag"] / columns["base_kv"])


def _ratings_mw(network: Network) -> "pd.Series[float]":
    """pypowsybl has turned each rating into a current at the nominal voltage of its side."""
    limits = network.get_loading_limits().reset_index()
    limits = limits[(limits["type"] == "CURRENT") & (limits["acceptable_duration"] == -1)]
    branches = network.get_branches()
    levels = limits["element_id"].map(branches["voltage_level1_id"])
    levels = levels.where(limits["side"] == "ONE", limits["element_id"].map(branches["voltage_level2_id"]))
    voltage_kv = levels.map(network.get_voltage_levels()["nominal_v"])
    rating_mw: pd.Series[float] = (math.sqrt(3) * voltage_kv * limits["value"] / 1000).astype(float)
    return rating_mw[rating_mw > 0].groupby(limits["element_id"]).min().round(6)


def _ends(rows: pd.DataFrame, buses: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"from_bus": rows["bus1_id"].map(buses["bus"]), "to_bus": rows["bus2_id"].map(buses["bus"])})


def _lines(lines: pd.DataFrame, buses: pd.DataFrame) -> pd.DataFrame:
    charging_pu = lines["b1"] + lines["b2"]
    return _ends(lines, buses).assign(
        r_pu=lines["r"],
        x_pu=lines["x"],
        b_pu=charging_pu,
        from_shunt_pu=lines["g1"] + 1j * (lines["b1"] - charging_pu / 2),
        to_shunt_pu=lines["g2"] + 1j * (lines["b2"] - charging_pu / 2),
    )


def _transformers(rows: pd.DataFrame, buses: pd.DataFrame) -> pd.DataFrame:
    """pypowsybl multiplies the from voltage by `rho` at angle `alpha`, where MATPOWER divides it by the tap."""
    return _ends(rows, buses).assign(
        r_pu=rows["r_at_current_tap"],
        x_pu=rows["x_at_current_tap"],
        tap=1 / rows["rho"],
        shift_deg=0.0 - np.degrees(rows["alpha"]),
        from_shunt_pu=(rows["g_at_current_tap"] + 1j * rows["b_at_current_tap"]) * rows["rho"] ** 2,
        to_shunt_pu=0j,
    )


def _with_loads_and_shunts(network: Network, buses: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    def by_bus(values_pu: "pd.Series[Any]", at: "pd.Series[str]") -> Any:
        return BASE_MVA * values_pu.astype(complex).groupby(at).sum().reindex(buses["bus"], fill_value=0).to_numpy()

    loads, shunts = network.get_loads(), network.get_shunt_compensators()
    load = by_bus(loads["p0"] + 1j * loads["q0"], loads["bus_id"].map(buses["bus"]))
    shunt = by_bus(shunts["g"] + 1j * shunts["b"], shunts["bus_id"].map(buses["bus"]))
    shunt += by_bus(branches["from_shunt_pu"], branches["from_bus"]) + by_bus(
        branches["to_shunt_pu"], branches["to_bus"]
    )
    values = {"load_mw": load.real, "load_mvar": load.imag, "shunt_mw": shunt.real, "shunt_mvar": shunt.imag}
    return buses.assign(**values).round(9).reset_index(drop=True)


def _units(network: Network, buses: pd.DataFrame) -> pd.DataFrame:
    """Generators, and static compensators as units with no MW."""
    generators = network.get_generators()
    generators["target_v"] = generators["target_v"].where(generators["voltage_regulator_on"])
    compensators = network.get_static_var_compensators().rename(columns={"b_min": "min_q", "b_max": "max_q"})
    rows = pd.concat([generators, compensators.assign(min_p=0.0, max_p=0.0)])
    limits = (BASE_MVA * rows[["min_p", "max_p", "min_q", "max_q"]].astype(float)).round(9)
    reactive = limits[["min_q", "max_q"]].where(limits.abs() < UNBOUNDED)
    columns = {
        "resource": rows.index.str.replace(" ", ""),
        "node": rows["bus_id"].map(buses["bus"]),
        # The format's default minimum is -9999 MW, which is no offer to consume.
        "min_mw": limits["min_p"].mask(limits["min_p"] <= -UNBOUNDED, 0.0),
        "max_mw": limits["max_p"],
        "voltage_pu": rows["target_v"].astype(float).round(9),
        "min_mvar": reactive["min_q"],
        "max_mvar": reactive["max_q"],
    }
    return pd.DataFrame(columns).assign(start_cost=0.0, fuel=None, description="", cost=None).reset_index(drop=True)


def _links(network: Network, buses: pd.DataFrame) -> pd.DataFrame:
    """A line-commutated link runs one way, up to its scheduled power. A voltage-source link runs both ways."""
    lines = network.get_hvdc_lines()
    one_way, two_way = network.get_lcc_converter_stations(), network.get_vsc_converter_stations()
    at = pd.concat([one_way["bus_id"], two_way["bus_id"]]).map(buses["bus"])
    first, second = lines["converter_station1_id"].map(at), lines["converter_station2_id"].map(at)
    forward = lines["converters_mode"] == "SIDE_1_RECTIFIER_SIDE_2_INVERTER"
    reversible = lines["converter_station1_id"].isin(two_way.index)
    max_mw = (BASE_MVA * lines["max_p"].where(reversible, lines["target_p"])).astype(float).round(9)
    columns = {
        "link": [name.removeprefix("TwoTerminalDc-").strip() for name in lines.index],
        "from_bus": first.where(forward, second),
        "to_bus": second.where(forward, first),
        "min_mw": (-max_mw).where(reversible, 0.0),
        "max_mw": max_mw,
    }
    return pd.DataFrame(columns).reset_index(drop=True)
