"""PSS/E's DC lines and FACTS devices."""

from dayahead.tasks.importers.raw.elements import NOT_STORED, UNBOUNDED, RawElements
from dayahead.tasks.importers.raw.file import RawFile
from dayahead.tasks.importers.raw.records import RawRecord

BLOCKED, CURRENT_CONTROL = 0, 2  # the modes of a DC line
BYPASSED, FIXED_IMPEDANCE = 2, 3  # the modes of a FACTS device's series element
DEFAULT_LINX_PU = 0.05


def add_dc_lines(file: RawFile, elements: RawElements) -> None:
    for line, *converters in file.sections["two-terminal DC"]:
        mode, schedule = line.code("MDC", BLOCKED, most=2), abs(line.number("SETVL"))
        max_mw = schedule * line.positive("VSCHD", 0) / 1000 if mode == CURRENT_CONTROL else schedule
        elements.add_link(line, [elements.bus(end) for end in converters], mode != BLOCKED, 0.0, max_mw)
        if elements.links[-1]["live"]:
            note = "Line-commutated DC lines carry up to their schedule, from rectifier to inverter"
            elements.notes[note].append(elements.links[-1]["link"])
    for line, *converters in file.sections["VSC"]:
        on = line.is_on("MDC") and all(end.code("TYPE", 1, most=2) for end in converters)
        max_mw = min(end.positive("SMAX", UNBOUNDED) for end in converters)
        elements.add_link(line, [elements.bus(end) for end in converters], on, -max_mw, max_mw)
    for line, *converters in file.sections["multi-terminal DC"]:
        elements.notes["Multi-terminal DC lines are dropped"].append(line.text("NAME"))
        for converter in converters if line.code("MDC", BLOCKED, most=2) != BLOCKED else ():
            elements.bus(converter).injection_mva = NOT_STORED


def add_facts_devices(file: RawFile, elements: RawElements) -> None:
    for record in file.records("FACTS"):
        bus, mode, name = elements.bus(record), record.code("MODE", 1, most=8), f"FACTS_{record.text('NAME')}"
        if not (mode and bus.live):
            elements.notes["FACTS devices out of service are dropped"].append(name)
            continue
        bus.injection_mva = NOT_STORED
        if size_mvar := abs(record.number("SHMX", UNBOUNDED)):
            limits = {"min_mw": 0.0, "max_mw": 0.0, "min_mvar": -size_mvar, "max_mvar": size_mvar}
            voltage_pu = elements.setpoint_pu(record, name, "VSET", "REMOT")
            elements.add_unit(record, name, bus, True, voltage_pu=voltage_pu, **limits)
        if record.whole("J", 0):
            far = elements.bus(record, "J")
            far.injection_mva = NOT_STORED
            elements.add_branch(record, (bus, far), name, True, _series_impedance_pu(record, mode))
            elements.notes["The series part of a FACTS device is a fixed impedance, and controls no flow"].append(name)


def _series_impedance_pu(record: RawRecord, mode: int) -> complex:
    if mode == FIXED_IMPEDANCE:
        return record.pair("SET1", "SET2")
    return 0j if mode == BYPASSED else 1j * record.number("LINX", DEFAULT_LINX_PU)
