"""PSS/E's transformers as branches. Each winding is an ideal transformer between its bus and the impedance."""

import math
from collections.abc import Mapping

import numpy as np

from dayahead.tasks.importers.imported import distinct_names
from dayahead.tasks.importers.raw.elements import RawBus, RawElements
from dayahead.tasks.importers.raw.file import RawFile
from dayahead.tasks.importers.raw.records import RawRecord

CorrectionTables = Mapping[int, list[tuple[float, complex]]]
PAIRS = ("1-2", "2-3", "3-1")
OUT_AT_STATUS = (4, 2, 3)  # the status that takes each winding out
LEAST_RATIO, MOST_RATIO = 0.5, 1.5  # a correction table that goes beyond these is one of angles
WATTS_PER_MW = 1e6


def add_transformers(file: RawFile, elements: RawElements) -> None:
    tables = _correction_tables(file)
    for records in file.sections["transformer"]:
        _RawTransformer(elements, records, tables).add()


class _RawTransformer:
    def __init__(self, elements: RawElements, records: list[RawRecord], tables: CorrectionTables) -> None:
        self.elements, self.tables = elements, tables
        self.first, self.impedances, *self.windings = records
        self.buses = [elements.bus(self.first, item) for item in "IJK"[: len(self.windings)]]
        self.circuit = self.first.text("CKT", "1")
        self.name = "-".join(["T", *(bus.name for bus in self.buses), self.circuit])
        codes = [self.first.code(item, 1, most) for item, most in (("CW", 3), ("CZ", 3), ("CM", 2))]
        if not all(codes) or not all(winding.number("WINDV", 1) for winding in self.windings):
            elements.notes["A winding ratio or a code of units that is 0 takes its default"].append(self.name)
        self.ratio_code, self.impedance_code, self.magnetising_code = (code or 1 for code in codes)
        self.ratios = [self._ratio(winding, bus) for winding, bus in zip(self.windings, self.buses, strict=True)]
        status = self.first.code("STAT", 1, most=4)
        self.on = [status not in (0, out) for out in OUT_AT_STATUS]

    def add(self) -> None:
        """The magnetising admittance is at the first winding's bus, if that winding is in service."""
        if self._add_branch() if len(self.windings) == 2 else self._add_star():
            self.buses[0].shunt_mva += self._magnetising_mva()

    def _add_branch(self) -> bool:
        """A branch has a ratio only at its from end, so the impedance moves across the second one."""
        (start, end), (first, second) = self.buses, self.ratios
        impedance_pu = self._impedance_pu(PAIRS[0]) * self._correction(0) * second**2
        winding = self.windings[0]
        turns = {"tap": first / second, "shift_deg": winding.number("ANG", 0)}
        return self.elements.add_branch(winding, (start, end), self.circuit, all(self.on[:2]), impedance_pu, **turns)

    def _add_star(self) -> bool:
        on = [on and bus.live for on, bus in zip(self.on, self.buses, strict=True)]
        if not any(on):
            self.elements.notes["Three-winding transformers out of service are dropped"].append(self.name)
            return False
        name = f"{self.name}-Star-Bus"
        if name in self.elements.buses:
            name = distinct_names([name], self.elements.buses)[0]
        voltage = self.impedances.positive("VMSTAR", 1.0), self.impedances.number("ANSTAR", 0)
        star = self.elements.buses[name] = RawBus(name, self.first.line, math.nan, self.buses[0].area, *voltage)
        between_pu = np.array([self._impedance_pu(pair) for pair in PAIRS])
        factors = np.array([self._correction(number) for number in range(3)])
        if self.first.code("ZCOD", 0, most=1):  # the tables apply between the buses, and not to the legs
            between_pu, factors = between_pu * factors, np.ones(3)
        legs_pu = factors * (between_pu.sum() / 2 - np.roll(between_pu, -1))
        for winding, bus, live, ratio, leg_pu in zip(self.windings, self.buses, on, self.ratios, legs_pu, strict=True):
            turns = {"tap": ratio, "shift_deg": winding.number("ANG", 0)}
            self.elements.add_branch(winding, (bus, star), self.circuit, live, complex(leg_pu), **turns)
        return on[0]

    def _ratio(self, winding: RawRecord, bus: RawBus) -> float:
        """In pu of the bus's base voltage."""
        if self.ratio_code == 2:
            return winding.positive("WINDV", bus.base_kv) / self._base_kv(winding, bus)
        return winding.positive("WINDV", 1.0) * (self._nominal_pu(winding, bus) if self.ratio_code == 3 else 1)

    def _nominal_pu(self, winding: RawRecord, bus: RawBus) -> float:
        nominal_kv = winding.positive("NOMV", 0)
        return nominal_kv / self._base_kv(winding, bus) if nominal_kv else 1.0

    def _base_kv(self, winding: RawRecord, bus: RawBus) -> float:
        if math.isnan(bus.base_kv):
            problem = f"the winding is given in kV, but bus {bus.name} has no base voltage"
            raise winding.refusal("WINDV", problem, "Give the bus its BASKV")
        return bus.base_kv

    def _own_mva(self, pair: str) -> float:
        return self.impedances.positive(f"SBASE{pair}", self.elements.base_mva)

    def _impedance_pu(self, pair: str) -> complex:
        """On the file's MVA base."""
        real, imaginary = self.impedances.number(f"R{pair}", 0), self.impedances.number(f"X{pair}")
        if self.impedance_code == 1:
            return complex(real, imaginary)
        if self.impedance_code == 3:  # the load loss in watts, and the magnitude
            real /= WATTS_PER_MW * self._own_mva(pair)
            imaginary = _other_part(self.impedances, f"X{pair}", imaginary, real)
        return complex(real, imaginary) * self.elements.base_mva / self._own_mva(pair)

    def _magnetising_mva(self) -> complex:
        given = self.first.pair("MAG1", "MAG2")
        if self.magnetising_code == 1:
            return given * self.elements.base_mva
        loss_mw, exciting_mva = given.real / WATTS_PER_MW, given.imag * self._own_mva(PAIRS[0])
        # Many files give the no-load loss and leave the exciting current at 0.
        mvar = _other_part(self.first, "MAG2", exciting_mva, loss_mw) if exciting_mva else 0
        return complex(loss_mw, -abs(mvar)) / self._nominal_pu(self.windings[0], self.buses[0]) ** 2

    def _correction(self, number: int) -> complex:
        """The factor on a winding's impedance at its present ratio or angle."""
        winding = self.windings[number]
        if not (table := winding.whole("TAB", 0)):
            return 1
        if not self.tables.get(table):
            self.elements.notes["Impedances whose correction table is missing are not corrected"].append(self.name)
            return 1
        settings, factors = zip(*self.tables[table], strict=True)
        by_angle = settings[0] < LEAST_RATIO or settings[-1] > MOST_RATIO
        return complex(np.interp(winding.number("ANG", 0) if by_angle else self.ratios[number], settings, factors))


def _other_part(record: RawRecord, item: str, magnitude: float, real: float) -> float:
    if abs(magnitude) < abs(real):
        raise record.refusal(item, "the magnitude is less than the part that the loss gives", "Correct one of the two")
    return math.copysign(math.sqrt(magnitude**2 - real**2), magnitude)


def _correction_tables(file: RawFile) -> CorrectionTables:
    """Each table's ratios or angles in rising order, with their factors. These are complex from version 34 on."""
    width = 3 if file.version >= 34 else 2
    tables = {}
    for records in file.sections["impedance correction"]:
        values = [value for record in records for value in record.numbers()][1:]
        points = [(values[at], complex(*values[at + 1 : at + width])) for at in range(0, len(values), width)]
        tables[records[0].whole("I")] = sorted((point for point in points if point[1]), key=lambda point: point[0])
    return tables
