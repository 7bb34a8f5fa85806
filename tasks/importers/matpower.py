"""A MATPOWER file as a study case."""

from pathlib import Path

import numpy as np
import pandas as pd

from dayahead.schemas.faults import InputError
from dayahead.schemas.terms import Floats
from dayahead.tasks.importers.imported import Imported, mention
from dayahead.tasks.importers.matpower_file import LARGEST, MatpowerFile
from dayahead.tasks.importers.sources import read_csv, read_text
from dayahead.tasks.importers.study.fleet import Cost
from dayahead.tasks.importers.study.grid import grid_case
from dayahead.tasks.importers.study.source_network import SourceNetwork
from dayahead.tasks.importers.study.topology import branch_names

BUS_TYPES, ISOLATED = (1, 2, 3, 4), 4
MOST_COEFFICIENTS = 12
PIECEWISE, POLYNOMIAL = 1, 2
UNBOUNDED_OVER_LOAD = 2  # an infinite MW limit becomes this many times the load
READ = ("version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline")
LABELS = ("genfuel", "gentype", "gen_name")


def import_case(source: str) -> Imported:
    return grid_case(read_grid(source), source)


def read_grid(source: str) -> SourceNetwork:
    file = MatpowerFile(source)
    buses = _buses(file)
    gen = file.matrix("gen", "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin", "Qmax Qmin Pmax Pmin")
    bid_mw = -gen["Pmin"][(gen["Pmax"] <= 0) & np.isfinite(gen["Pmin"])].sum()
    plenty_mw = UNBOUNDED_OVER_LOAD * (buses["load_mw"].abs().sum() + bid_mw)
    units, unit_notes = _units(file, gen, buses, plenty_mw)
    links, converters = _links(file, buses, plenty_mw)
    outputs = pd.DataFrame({"bus": units["node"], "mva": gen["Pg"] + 1j * gen["Qg"]})[units["live"]]
    used = [*READ, *(field for field in LABELS if file.texts(field, len(gen)))]
    notes = [
        *mention("These statements are in the branch of an if that is not taken, on lines", file.lines_not_run),
        *mention("These fields are not read", [f"mpc.{field}" for field in file.fields if field not in used]),
        "Units hold voltage at any type of bus. Voltage and angle limits, ramp rates, capability curves and shutdown "
        "costs are dropped.",
        *unit_notes,
    ]
    unlimited = links["link"][links["live"] & links.pop("unlimited")]
    notes += mention(f"An infinite limit of a DC line becomes {plenty_mw:g} MW", unlimited)
    injections = pd.concat([outputs, converters])
    return SourceNetwork(buses, _branches(file, buses), links, units, injections, notes).in_service()


def _names(numbers: "pd.Series[float]") -> "pd.Series[str]":
    return numbers.map("{:.15g}".format).astype(str)


def _if_positive(values: "pd.Series[float]") -> "pd.Series[float]":
    """The format writes 0 or Inf for a value that isn't there."""
    return values.where((values > 0) & np.isfinite(values))


def _in_service(file: MatpowerFile, field: str, rows: pd.DataFrame, buses: pd.DataFrame) -> "pd.Series[bool]":
    live = rows["status"] > 0
    for column in rows.columns.intersection(["bus", "fbus", "tbus"]):
        names = _names(rows[column])
        file.refuse(field, rows, ~names.isin(buses["bus"]), column, "there is no such bus", "Name a bus of mpc.bus")
        live &= names.isin(buses["bus"][buses["live"]])
    if "tbus" in rows:
        file.refuse(field, rows, live & (rows["fbus"] == rows["tbus"]), "tbus", "both ends are one bus", "Correct one")
    for low, high in (("Pmin", "Pmax"), ("Qmin", "Qmax")):
        if low in rows:
            file.refuse(field, rows, live & (rows[low] > rows[high]), low, f"it is above {high}", "Lower it")
    return live


def _ends(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"from_bus": _names(rows["fbus"]), "to_bus": _names(rows["tbus"]), "line": rows["line"]})


def _buses(file: MatpowerFile) -> pd.DataFrame:
    rows = file.matrix("bus", "bus_i type Pd Qd Gs Bs area Vm Va baseKV")
    names = _names(rows["bus_i"])
    file.refuse("bus", rows, names.duplicated(), "bus_i", "the number is used twice", "Renumber one of them")
    file.refuse("bus", rows, ~rows["type"].isin(BUS_TYPES), "type", "it is not 1, 2, 3 or 4", "Correct it")
    buses = rows[["Pd", "Qd", "Gs", "Bs"]].set_axis(["load_mw", "load_mvar", "shunt_mw", "shunt_mvar"], axis=1)
    return buses.assign(
        bus=names,
        area=_names(rows["area"]),
        base_kv=_if_positive(rows["baseKV"]),
        voltage_pu=_if_positive(rows["Vm"]),
        angle_deg=rows["Va"],
        line=rows["line"],
        live=rows["type"] != ISOLATED,
    )


def _branches(file: MatpowerFile, buses: pd.DataFrame) -> pd.DataFrame:
    rows = file.matrix("branch", "fbus tbus r x b rateA rateB rateC ratio angle status", "rateA rateB rateC")
    live = _in_service(file, "branch", rows, buses)
    for column in ("rateA", "rateB", "rateC", "ratio"):
        file.refuse(
            "branch", rows, live & (rows[column] < 0), column, "it is negative", "Correct it, or give 0 for none"
        )
    to_100_mva = 100 / file.base_mva()
    return _ends(rows).assign(
        branch=branch_names,
        r_pu=rows["r"] * to_100_mva,
        x_pu=rows["x"] * to_100_mva,
        b_pu=rows["b"] / to_100_mva,
        tap=_if_positive(rows["ratio"]),
        shift_deg=rows["angle"],
        limit_mw=_if_positive(rows["rateA"]),
        emergency_limit_mw=_if_positive(rows["rateC"]).fillna(_if_positive(rows["rateB"])),
        live=live,
    )


def _limits_mw(rows: pd.DataFrame, plenty_mw: float) -> dict[str, "pd.Series[float]"]:
    """An infinite limit becomes `plenty_mw`, or the other limit if that lies beyond it."""
    finite = rows[["Pmin", "Pmax"]].replace([-np.inf, np.inf], [-plenty_mw, plenty_mw])
    max_mw = finite["Pmax"].where(np.isfinite(rows["Pmax"]), finite.max(axis=1))
    return {"min_mw": finite["Pmin"].clip(upper=max_mw), "max_mw": max_mw}


def _is_unlimited(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows[["Pmin", "Pmax"]].abs().eq(np.inf).any(axis=1)


def _links(file: MatpowerFile, buses: pd.DataFrame, plenty_mw: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links, and what their converters inject in the stored power flow."""
    rows = file.matrix("dcline", "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax", "Pmin Pmax")
    links, live = _ends(rows), _in_service(file, "dcline", rows, buses)
    ends = {"from_bus": -rows["Pf"] + 1j * rows["Qf"], "to_bus": rows["Pt"] + 1j * rows["Qt"]}
    converters = pd.concat([pd.DataFrame({"bus": links[end], "mva": mva})[live] for end, mva in ends.items()])
    links["unlimited"] = _is_unlimited(rows)
    return links.assign(link="DC-" + branch_names(links), **_limits_mw(rows, plenty_mw), live=live), converters


def _units(
    file: MatpowerFile, rows: pd.DataFrame, buses: pd.DataFrame, plenty_mw: float
) -> tuple[pd.DataFrame, list[str]]:
    live = _in_service(file, "gen", rows, buses)
    labels, notes = _labels(file, rows["bus"])
    costs = file.numbers("gencost").values.astype(float).tolist()
    if 0 < len(costs) < len(rows):
        problem = f"there are {len(costs)} rows for {len(rows)} generators"
        raise InputError([file.fault("gencost", len(costs), 0, "model", problem, "Give a row for each")])
    if len(costs) > len(rows):
        notes.append(f"The rows of mpc.gencost after the first {len(rows)}, which price reactive power, are dropped.")
    costs = costs[: len(rows)]
    units = labels.assign(
        node=_names(rows["bus"]),
        **_limits_mw(rows, plenty_mw),
        voltage_pu=_if_positive(rows["Vg"]),
        min_mvar=rows["Qmin"].where(np.isfinite),
        max_mvar=rows["Qmax"].where(np.isfinite),
        cost=pd.Series({number: _cost(file, number, row) for number, row in enumerate(costs, start=1)}, dtype=object),
        start_cost=[max(0.0, row[1]) for row in costs] or 0.0,
        line=rows["line"],
        live=live,
    )
    unbounded = units["resource"][live & _is_unlimited(rows)]
    return units, [*notes, *mention(f"An infinite output limit becomes {plenty_mw:g} MW", unbounded)]


def _cost(file: MatpowerFile, number: int, row: list[float]) -> Cost:
    """Values beyond the `n` that a row announces are padding."""

    def refusal(column: str, problem: str) -> InputError:
        return InputError([file.fault("gencost", number, 0, column, problem, "Follow MATPOWER's gencost format")])

    if len(row) < 4 or row[0] not in (PIECEWISE, POLYNOMIAL) or not (np.abs(row[:4]) < LARGEST).all() or row[3] % 1:
        raise refusal("model", "the row must open with model (1 or 2), startup, shutdown and n")
    count = int(row[3]) * (2 if row[0] == PIECEWISE else 1)
    values = np.array(row[4 : 4 + count])
    if count < 1 or len(values) < count or not (np.abs(values) < LARGEST).all():
        raise refusal("n", f"the row lacks the numbers for n = {row[3]:g}, or one is too large")
    if row[0] == POLYNOMIAL:
        if count > MOST_COEFFICIENTS:
            raise refusal("n", f"a polynomial can have at most {MOST_COEFFICIENTS} coefficients")
        return Cost(lambda mw: np.polyval(values, mw))
    if (np.diff(values[::2]) < 0).any():
        raise refusal("n", "the points must rise in MW")
    points_mw, first = np.unique(values[::2].round(9), return_index=True)
    points_cost = values[1::2][first]
    slopes = np.diff(points_cost) / np.diff(points_mw) if len(first) > 1 else np.zeros(1)

    def extended(mw: Floats) -> Floats:
        below, above = np.minimum(0, mw - points_mw[0]), np.maximum(0, mw - points_mw[-1])
        return np.asarray(np.interp(mw, points_mw, points_cost) + slopes[0] * below + slopes[-1] * above)

    return Cost(extended, points_mw.tolist())


def _labels(file: MatpowerFile, buses: "pd.Series[float]") -> tuple[pd.DataFrame, list[str]]:
    """Each generator's name, fuel and description. A row of `gen_name` may go on with a type and a fuel."""
    blank: list[list[str]] = [[]] * len(buses)
    named = file.texts("gen_name", len(buses)) or blank
    names = [row[0] for row in named if row and row[0]]
    notes = []
    if len(set(names)) < len(buses):
        notes += ["The names in mpc.gen_name are blank or repeat, so units are named by their rows."] if names else []
        names = [f"G{row}" for row in buses.index]
    if not (fuels := file.texts("genfuel", len(buses))):
        fuels, found = _fuels_beside(Path(file.source), buses)
        notes += found
    types = file.texts("gentype", len(buses)) or blank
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
