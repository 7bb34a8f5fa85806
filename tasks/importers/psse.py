"""A PSS/E RAW file as a study case."""

from math import nan

from dayahead.tasks.importers.imported import Imported
from dayahead.tasks.importers.raw.converters import add_dc_lines, add_facts_devices
from dayahead.tasks.importers.raw.elements import NOT_STORED, UNBOUNDED, RawBus, RawElements
from dayahead.tasks.importers.raw.file import WHOLE_FILE, RawFile
from dayahead.tasks.importers.raw.records import RawRecord
from dayahead.tasks.importers.raw.transformers import add_transformers
from dayahead.tasks.importers.sources import refusal
from dayahead.tasks.importers.study.grid import grid_case
from dayahead.tasks.importers.study.source_network import SourceNetwork

LOAD_BUS = 1


def import_case(source: str) -> Imported:
    return grid_case(read_grid(source), source)


def read_grid(source: str) -> SourceNetwork:
    file = RawFile(source)
    elements = RawElements(file.base_mva)
    for add in (_add_buses, _add_loads, _add_shunts, _add_generators, _add_lines, add_transformers):
        add(file, elements)
    add_dc_lines(file, elements)
    add_facts_devices(file, elements)
    _note_repeats(file, elements)
    elements.notes["GNE devices are dropped"] += [record.text("NAME") for record in file.records("GNE")]
    notes = [
        f"The file is RAW version {file.version}. Line-end and magnetising shunts become bus shunts, and a "
        "three-winding transformer becomes a star. Voltage limits, zones, owners and interchange schedules are dropped."
    ]
    if file.has_substations:
        notes.append("The substation data are not read: each bus stays whole, whatever its switches.")
    return elements.network(notes).in_service()


def _label(record: RawRecord) -> str:
    return f"{record.text('I')} '{record.text('ID', '1')}'"


def _add_buses(file: RawFile, elements: RawElements) -> None:
    for record in file.records("bus"):
        name = str(record.whole("I"))
        if name in elements.buses:
            raise record.refusal("I", f"line {elements.buses[name].line} has bus {name} too", "Renumber one of them")
        # These are not used, but a fraction in one shows that the items are those of another version.
        record.whole("ZONE", 1), record.whole("OWNER", 1)
        elements.buses[name] = RawBus(
            name,
            record.line,
            base_kv=record.positive("BASKV", nan),
            area=str(record.whole("AREA", 1)),
            voltage_pu=record.positive("VM", 1.0),
            angle_deg=record.number("VA", 0),
            kind=abs(record.code("IDE", LOAD_BUS, most=4, least=-2)) or LOAD_BUS,  # -2: at a reactive limit
            shunt_mva=record.pair("GL", "BL"),
        )
    if not elements.buses:
        raise refusal(file.source, "it has no buses", WHOLE_FILE)


def _add_loads(file: RawFile, elements: RawElements) -> None:
    for record in file.records("load"):
        bus = elements.bus(record)
        if not record.is_on():
            elements.notes["Loads out of service are dropped"].append(_label(record))
            continue
        # YQ is a susceptance, so it is negative for a load that consumes.
        current_mva, admittance_mva = record.pair("IP", "IQ"), record.pair("YP", "YQ").conjugate()
        bus.load_mva += record.pair("PL", "QL") + current_mva + admittance_mva
        bus.injection_mva += current_mva * (1 - bus.voltage_pu) + admittance_mva * (1 - bus.voltage_pu**2)
        if current_mva or admittance_mva:
            note = "Loads of constant current or admittance become constant power, at their value for 1 pu"
            elements.notes[note].append(_label(record))
        if record.whole("DGENM", 0) and (generation_mva := record.pair("DGENP", "DGENQ")):
            bus.load_mva -= generation_mva
            elements.notes["Distributed generation is taken off its load"].append(_label(record))
    for record in file.records("induction machine"):
        bus = elements.bus(record)
        if record.is_on():
            bus.load_mva += record.number("PSET")
            bus.injection_mva = NOT_STORED
        note = "become loads of their scheduled MW, with no MVAr" if record.is_on() else "out of service are dropped"
        elements.notes[f"Induction machines {note}"].append(_label(record))


def _add_shunts(file: RawFile, elements: RawElements) -> None:
    for record in (*file.records("fixed shunt"), *file.records("switched shunt")):
        bus = elements.bus(record)
        if not record.is_on():
            elements.notes["Shunts out of service are dropped"].append(_label(record))
        elif record.kind == "fixed shunt":
            bus.shunt_mva += record.pair("GL", "BL")
        else:
            bus.shunt_mva += 1j * record.number("BINIT", 0)
            elements.notes["Switched shunts are read as the file has them switched (BINIT), at buses"].append(bus.name)


def _add_generators(file: RawFile, elements: RawElements) -> None:
    for record in file.records("generator"):
        bus = elements.bus(record)
        name, live = f"B{bus.name}-G{record.text('ID', '1')}".replace(" ", ""), record.is_on() and bus.live
        if not live:
            elements.add_unit(record, name, bus, live)
            continue
        min_mw, max_mw = _limits(record, "PB", "PT")
        min_mvar, max_mvar = _limits(record, "QB", "QT")
        if min_mw <= -UNBOUNDED:  # the default, which is no offer to consume
            min_mw = min(0.0, max_mw)
            elements.notes[f"A minimum output of -{UNBOUNDED} MW, the format's default, is read as 0"].append(name)
        if max_mw == UNBOUNDED:
            elements.notes[f"A capacity of {UNBOUNDED} MW, the format's default, is taken as it stands"].append(name)
        if bus.kind == LOAD_BUS:
            voltage_pu = nan
            elements.notes["Units at a load bus (type 1), which PSS/E leaves idle, are kept, with no MVAr"].append(name)
        else:
            voltage_pu = elements.setpoint_pu(record, name, "VS", "IREG")
            bus.injection_mva += record.pair("PG", "QG")
        limits = {"min_mw": min_mw, "max_mw": max_mw, "min_mvar": min_mvar, "max_mvar": max_mvar}
        elements.add_unit(record, name, bus, live, voltage_pu=voltage_pu, **limits)


def _limits(record: RawRecord, bottom: str, top: str) -> tuple[float, float]:
    low, high = record.number(bottom, -UNBOUNDED), record.number(top, UNBOUNDED)
    if low > high:
        raise record.refusal(bottom, f"{low:g} is above the {top} of {high:g}", "Correct one of the two")
    return low, high


def _add_lines(file: RawFile, elements: RawElements) -> None:
    for record in (*file.records("branch"), *file.records("switching device")):
        start, end = elements.bus(record), elements.bus(record, "J")
        is_switch, circuit = record.kind == "switching device", record.text("CKT", "1")
        impedance_pu = complex(record.number("R", 0), record.number("X", 0 if is_switch else None))
        charging_pu = record.number("B", 0) * file.base_mva / 100
        # A switch's status of 2 is "stuck closed".
        on = record.code("STAT", 1, most=2) > 0 if is_switch else record.is_on()
        if elements.add_branch(record, (start, end), circuit, on, impedance_pu, b_pu=charging_pu):
            start.shunt_mva += file.base_mva * record.pair("GI", "BI")
            end.shunt_mva += file.base_mva * record.pair("GJ", "BJ")
            if is_switch:
                elements.notes["Closed switches become branches"].append(elements.branches[-1]["branch"])


def _note_repeats(file: RawFile, elements: RawElements) -> None:
    """PSS/E never writes these, and would keep only the last. Other programs mean each to count."""
    for section in ("load", "fixed shunt", "generator", "branch", "switching device", "transformer"):
        seen = set()
        for record in file.records(section):
            buses = frozenset(abs(record.whole(item, 0)) for item in "IJK")
            key = buses, record.text("ID", "1"), record.text("CKT", "1")
            if key in seen:
                note = "Records with the buses and the identifier of an earlier one count as well, on lines"
                elements.notes[note].append(str(record.line))
            seen.add(key)
