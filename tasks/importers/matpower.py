"""A MATPOWER file as a study case."""

from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.schemas.faults import InputError
from dayahead.schemas.terms import Floats
from dayahead.tasks.importers.imported import Imported, mention
from dayahead.tasks.importers.matpower_file import MatpowerFile
from dayahead.tasks.importers.sources import read_csv, read_text
from dayahead.tasks.importers.study.fleet import Cost
from dayahead.tasks.importers.study.grid import SourceNetwork, grid_case
from dayahead.tasks.importers.study.topology import branch_names

ISOLATED = 4  # the type of a dead bus
PIECEWISE, POLYNOMIAL = 1, 2
UNBOUNDED_OVER_LOAD = 2  # an infinite MW limit becomes this many times the load
READ = ("version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline", "genfuel", "gentype", "gen_name")


def import_case(source: str) -> Imported:
    return grid_case(read_grid(source), source)


def read_grid(source: str) -> SourceNetwork:
    file = MatpowerFile(source)
    buses = _buses(file)
    plenty_mw = UNBOUNDED_OVER_LOAD * buses["load_mw"].abs().sum()
    units, notes = _units(file, buses, plenty_mw)
    elements = {
        "bus": buses,
        "branch": _branches(file, buses),
        "link": _links(file, buses, plenty_mw),
        "resource": units,
    }
    for (key, rows), what in zip(elements.items(), ("Buses", "Branches", "DC lines", "Units"), strict=True):
        notes += mention(f"{what} out of service are dropped", rows[key][~rows["live"]])
    notes += mention("These fields are not read", [f"mpc.{field}" for field in file.fields if field not in READ])
    notes.append("Units hold voltage at any type of bus. Voltage and angle limits and shutdown costs are dropped.")
    buses, branches, links, units = (rows[rows["live"]].drop(columns="live") for rows in elements.values())
    return SourceNetwork(buses, branches, links, units, notes)


def _names(numbers: "pd.Series[float]") -> "pd.Series[str]":
    return numbers.map("{:.15g}".format).astype(str)


def _if_positive(values: "pd.Series[float]") -> "pd.Series[float]":
    """The format writes 0 or Inf for a value that isn't there."""
    return values.where((values > 0) & np.isfinite(values))


def _at_live_buses(file: MatpowerFile, field: str, ends: pd.DataFrame, buses: pd.DataFrame) -> "pd.Series[bool]":
    live = pd.Series(True, index=ends.index)
    for column in ends.columns:
        names = _names(ends[column])
        file.refuse(field, ~names.isin(buses["bus"]), column, "there is no such bus", "Name a bus of mpc.bus")
        live &= names.isin(buses["bus"][buses["live"]])
    return live


def _buses(file: MatpowerFile) -> pd.DataFrame:
    rows = file.matrix("bus", "bus_i type Pd Qd Gs Bs area Vm Va baseKV")
    file.refuse("bus", rows["bus_i"].duplicated(), "bus_i", "the number is used twice", "Renumber one of them")
    buses = rows[["Pd", "Qd", "Gs", "Bs"]].set_axis(["load_mw", "load_mvar", "shunt_mw", "shunt_mvar"], axis=1)
    return buses.assign(
        bus=_names(rows["bus_i"]),
        area=_names(rows["area"]),
        base_kv=_if_positive(rows["baseKV"]),
        voltage_pu=_if_positive(rows["Vm"]),
        live=rows["type"] != ISOLATED,
    )


def _branches(file: MatpowerFile, buses: pd.DataFrame) -> pd.DataFrame:
    rows = file.matrix("branch", "fbus tbus r x b rateA rateB rateC ratio angle status", "rateA rateB rateC")
    live = _at_live_buses(file, "branch", rows[["fbus", "tbus"]], buses) & (rows["status"] > 0)
    file.refuse("branch", live & (rows["x"] == 0), "x", "the reactance is zero", "Give a small one, or merge the buses")
    file.refuse("branch", live & (rows["fbus"] == rows["tbus"]), "tbus", "both ends are one bus", "Remove the branch")
    to_100_mva = 100 / file.base_mva()
    branches = pd.DataFrame({"from_bus": _names(rows["fbus"]), "to_bus": _names(rows["tbus"])})
    return branches.assign(
        branch=branch_names(branches),
        r_pu=rows["r"] * to_100_mva,
        x_pu=rows["x"] * to_100_mva,
        b_pu=rows["b"] / to_100_mva,
        tap=_if_positive(rows["ratio"]),
        shift_deg=rows["angle"],
        limit_mw=_if_positive(rows["rateA"]),
        emergency_limit_mw=_if_positive(rows["rateC"]).fillna(_if_positive(rows["rateB"])),
        live=live,
    )


def _links(file: MatpowerFile, buses: pd.DataFrame, plenty_mw: float) -> pd.DataFrame:
    rows = file.matrix("dcline", "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax", "Pmin Pmax")
    live = _at_live_buses(file, "dcline", rows[["fbus", "tbus"]], buses) & (rows["status"] > 0)
    file.refuse("dcline", live & (rows["Pmin"] > rows["Pmax"]), "Pmin", "it is above Pmax", "Lower it")
    links = pd.DataFrame({"from_bus": _names(rows["fbus"]), "to_bus": _names(rows["tbus"])})
    limits = rows[["Pmin", "Pmax"]].replace([-np.inf, np.inf], [-plenty_mw, plenty_mw])
    return links.assign(link="DC-" + branch_names(links), min_mw=limits["Pmin"], max_mw=limits["Pmax"], live=live)


def _units(file: MatpowerFile, buses: pd.DataFrame, plenty_mw: float) -> tuple[pd.DataFrame, list[str]]:
    rows = file.matrix("gen", "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin", "Qmax Qmin Pmax Pmin")
    live = _at_live_buses(file, "gen", rows[["bus"]], buses) & (rows["status"] > 0)
    for low, high in (("Pmin", "Pmax"), ("Qmin", "Qmax")):
        file.refuse("gen", live & (rows[low] > rows[high]), low, f"it is above {high}", "Lower it")
    labels, notes = _labels(file, rows["bus"])
    limits = rows[["Pmin", "Pmax"]].replace([-np.inf, np.inf], [-plenty_mw, plenty_mw])
    costs = file.rows("gencost")[: len(rows)]  # any further rows price reactive power
    if 0 < len(costs) < len(rows):
        problem = f"there are {len(costs)} rows for {len(rows)} generators"
        raise InputError([file.fault("gencost", len(costs) + 1, "model", problem, "Give a row for each")])
    units = labels.assign(
        node=_names(rows["bus"]),
        min_mw=limits["Pmin"],
        max_mw=limits["Pmax"],
        voltage_pu=_if_positive(rows["Vg"]),
        min_mvar=rows["Qmin"].where(np.isfinite),
        max_mvar=rows["Qmax"].where(np.isfinite),
        cost=pd.Series({number: _cost(file, number, row) for number, row in enumerate(costs, start=1)}, dtype=object),
        start_cost=[max(0.0, row[1]) for row in costs] or 0.0,
        live=live,
    )
    unbounded = units["resource"][live & (limits != rows[["Pmin", "Pmax"]]).any(axis=1)]
    return units, [*notes, *mention(f"An infinite output limit becomes {plenty_mw:g} MW", unbounded)]


def _cost(file: MatpowerFile, number: int, row: list[float]) -> Cost:
    """Values beyond the `n` that a row announces are padding."""

    def refusal(column: str, problem: str) -> InputError:
        return InputError([file.fault("gencost", number, column, problem, "Follow MATPOWER's gencost format")])

    if len(row) < 4 or row[0] not in (PIECEWISE, POLYNOMIAL) or not np.isfinite(row[:4]).all():
        raise refusal("model", "the row must open with model (1 or 2), startup, shutdown and n")
    count = int(row[3]) * (2 if row[0] == PIECEWISE else 1)
    values = np.array(row[4 : 4 + count])
    if count < 1 or len(values) < count or not np.isfinite(values).all():
        raise refusal("n", f"the row lacks the numbers for n = {row[3]:g}")
    if row[0] == POLYNOMIAL:
        return Cost(lambda mw: np.polyval(values, mw))
    if (np.diff(values[::2]) < 0).any():
        raise refusal("n", "the points must rise in MW")
    points_mw, first = np.unique(values[::2], return_index=True)
    points_cost = values[1::2][first]
    slopes = np.diff(points_cost) / np.diff(points_mw) if len(first) > 1 else np.zeros(1)

    def extended(mw: Floats) -> Floats:
        below, above = np.minimum(0, mw - points_mw[0]), np.maximum(0, mw - points_mw[-1])
        return np.asarray(np.interp(mw, points_mw, points_cost) + slopes[0] * below + slopes[-1] * above)

    return Cost(extended, points_mw.tolist())


def _labels(file: MatpowerFile, buses: "pd.Series[float]") -> tuple[pd.DataFrame, list[str]]:
    """Each generator's name, fuel and description. A row of `gen_name` may go on with a type and a fuel."""
    blank: list[list[str]] = [[]] * len(buses)
    named = file.cells("gen_name", len(buses)) or blank
    names = [row[0] for row in named if row and row[0]]
    if len(set(names)) < len(buses):
        names = [f"G{row}" for row in buses.index]
    fuels, notes = file.cells("genfuel", len(buses)), list[str]()
    if not fuels:
        fuels, notes = _fuels_beside(Path(file.source), buses)
    types = file.cells("gentype", len(buses)) or blank
    words = [[*kind, *name[1:], *fuel] for kind, name, fuel in zip(types, named, fuels or blank, strict=True)]
    columns = {
        "resource": names,
        "fuel": [row[-1].lower() if row else None for row in words],
        "description": [" ".join(row) for row in words],
    }
    return pd.DataFrame(columns, index=buses.index).astype("str"), notes


def _fuels_beside(path: Path, buses: "pd.Series[float]") -> tuple[list[list[str]] | None, list[str]]:
    """From a *gen*.csv in the same folder with a fuel column, whose `bus` column is that of mpc.gen."""
    for table in sorted(path.parent.glob("*[gG]en*.csv")):
        header = read_text(table).partition("\n")[0].strip().split(",")
        fuel = next((column for column in header if "fuel" in column.lower()), None)
        if fuel and "bus" in header:
            rows = read_csv(table, text=["bus", fuel])
            if list(rows["bus"]) == list(_names(buses)):
                return [[text] for text in rows[fuel]], [
                    f"Fuels are read from {table.name}, whose buses match mpc.gen."
                ]
    return None, []
