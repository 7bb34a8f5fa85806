"""The elements of a RAW file as they are gathered, in the case's units."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import nan
from typing import Any

import pandas as pd

from dayahead.tasks.importers.imported import distinct_names, mention
from dayahead.tasks.importers.raw.records import RawRecord
from dayahead.tasks.importers.study.source_network import SourceNetwork
from dayahead.tasks.importers.study.topology import branch_names

Row = dict[str, Any]
NOT_STORED = complex(nan, nan)
UNBOUNDED = 9999  # MW or MVAr: the format's default limit
NO_RATING_MW = 1e9  # and above


@dataclass
class RawBus:
    name: str
    line: int
    base_kv: float
    area: str
    voltage_pu: float
    angle_deg: float
    kind: int = 1  # PSS/E's code: 1 load, 2 generator, 3 swing, 4 disconnected
    load_mva: complex = 0j
    shunt_mva: complex = 0j  # G + jB at 1 pu
    injection_mva: complex = 0j

    @property
    def live(self) -> bool:
        return self.kind != 4


@dataclass
class RawElements:
    base_mva: float
    buses: dict[str, RawBus] = field(default_factory=dict)
    branches: list[Row] = field(default_factory=list)
    links: list[Row] = field(default_factory=list)
    units: list[Row] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # the names that each concerns

    def bus(self, record: RawRecord, item: str = "I") -> RawBus:
        """A minus sign only marks the metered end."""
        number = str(abs(record.whole(item)))
        if number not in self.buses:
            raise record.refusal(item, f"there is no bus {number}", "Name a bus of the bus data")
        return self.buses[number]

    def add_branch(
        self,
        record: RawRecord,
        ends: tuple[RawBus, RawBus],
        circuit: str,
        on: bool,
        impedance_pu: complex,
        **more: float,
    ) -> bool:
        """`record` has its ratings, and `more` its further columns. Returns whether it is in service."""
        start, end = ends
        label = f"{start.name}-{end.name} circuit {circuit}"
        if start is end:
            self.notes["Branches with both ends at one bus are dropped"].append(label)
            return False
        normal, second, third = (record.positive(f"RATE{number}", nan) for number in (1, 2, 3))
        live = on and start.live and end.live
        impedance_pu *= 100 / self.base_mva
        self.branches.append(
            {"branch": label, "from_bus": start.name, "to_bus": end.name, "line": record.line, "live": live}
            | {"r_pu": impedance_pu.real, "x_pu": impedance_pu.imag, "b_pu": nan, "tap": nan, "shift_deg": nan}
            | {"limit_mw": normal, "emergency_limit_mw": third if third > 0 else second, **more}
        )
        return live

    def add_link(self, record: RawRecord, ends: list[RawBus], on: bool, min_mw: float, max_mw: float) -> None:
        live = on and all(bus.live for bus in ends)
        if live and ends[0] is ends[1]:
            raise record.refusal("NAME", f"both converters are at bus {ends[0].name}", "Correct one of them")
        for bus in ends if live else ():
            bus.injection_mva = NOT_STORED
        name = record.text("NAME", f"DC-{ends[0].name}-{ends[1].name}")
        self.links.append(
            {"link": name, "from_bus": ends[0].name, "to_bus": ends[1].name, "line": record.line, "live": live}
            | {"min_mw": min_mw, "max_mw": max_mw}
        )

    def add_unit(self, record: RawRecord, name: str, bus: RawBus, live: bool, **columns: float) -> None:
        self.units.append({"resource": name, "node": bus.name, "line": record.line, "live": live, **columns})

    def setpoint_pu(self, record: RawRecord, name: str, setpoint: str, regulated: str) -> float:
        """In a case, a unit can only hold its own bus. If it holds another in the file, its own stays as it is."""
        bus = self.bus(record)
        if str(record.whole(regulated, 0)) in ("0", bus.name):
            return record.positive(setpoint, 1.0)
        self.notes["Units that regulate a remote bus hold their own at the file's voltage"].append(name)
        return bus.voltage_pu

    def network(self, assumptions: list[str]) -> SourceNetwork:
        buses = pd.DataFrame([vars(bus) | {"live": bus.live} for bus in self.buses.values()])
        buses = buses.rename(columns={"name": "bus"}).drop(columns="kind")
        for part in ("load", "shunt"):
            mva = buses.pop(f"{part}_mva").to_numpy(dtype=complex).round(9)
            buses[f"{part}_mw"], buses[f"{part}_mvar"] = mva.real, mva.imag
        injections = pd.DataFrame({"bus": buses["bus"], "mva": buses.pop("injection_mva")})

        numbers = "r_pu x_pu b_pu tap shift_deg limit_mw emergency_limit_mw"
        branches = _table(self.branches, "branch from_bus to_bus", numbers)
        branches.loc[branches["live"], "branch"] = branch_names(branches[branches["live"]])
        ratings = ["limit_mw", "emergency_limit_mw"]
        branches[ratings] = branches[ratings].where(branches[ratings] < NO_RATING_MW)
        links = _table(self.links, "link from_bus to_bus", "min_mw max_mw")
        units = _table(self.units, "resource node", "min_mw max_mw voltage_pu min_mvar max_mvar")
        reactive = ["min_mvar", "max_mvar"]
        units[reactive] = units[reactive].where(units[reactive].abs() < UNBOUNDED)
        for rows, key in ((links, "link"), (units, "resource")):
            given = rows[key]
            rows[key] = pd.Series(distinct_names(given), dtype=str)
            self.notes["Names that are used twice get a number"] += list(rows[key][rows[key] != given])
        units = units.assign(start_cost=0.0, fuel=None, description="", cost=None)
        notes = [sentence for what, names in self.notes.items() for sentence in mention(what, names)]
        return SourceNetwork(buses, branches, links, units, injections, [*assumptions, *notes])


def _table(rows: list[Row], texts: str, numbers: str) -> pd.DataFrame:
    types = dict.fromkeys(texts.split(), "str") | dict.fromkeys(numbers.split(), "float")
    types |= {"line": "int", "live": "bool"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)
