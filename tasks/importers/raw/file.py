"""A RAW file as its sections. Each is a list of elements, and an element is one record or several."""

import math
import re
from collections import defaultdict
from dataclasses import replace

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers.raw.layouts import OPTIONAL_SECTIONS, SECTIONS, VERSIONS, positions
from dayahead.tasks.importers.raw.records import CHECK_VERSION, NUMBER, QUOTES, RawRecord, split_items
from dayahead.tasks.importers.sources import line_refusal, read_text

WHOLE_FILE = f"Give a whole RAW file of a version from {VERSIONS[0]} to {VERSIONS[-1]}"
COLUMN_HEADINGS = "@!"
TITLE_LINES = 2
VERSION_IN_COMMENT = re.compile(r"(?:PSS\S{0,6}E[- ]|RAWD)([0-9]{2})", re.IGNORECASE)
CORRECTION_VALUES_TO_A_LINE = 18
GNE_VALUES_TO_A_LINE = 10


class RawFile:
    def __init__(self, source: str) -> None:
        self.source = source
        lines = enumerate(read_text(source).rstrip("\x1a\n").split("\n"), start=1)  # DOS ends a file with \x1a
        self._lines = [(number, text) for number, text in lines if not text.lstrip().startswith(COLUMN_HEADINGS)]
        self._at = 0
        self.version = VERSIONS[0]
        self.base_mva = self._read_header()
        self.sections: dict[str, list[list[RawRecord]]] = defaultdict(list)
        for name, versions, _ in SECTIONS:
            if self.version in versions:
                self._read_section(name)
        self.has_substations = self._read_rest()

    def records(self, section: str) -> list[RawRecord]:
        """The first record of each element."""
        return [records[0] for records in self.sections[section]]

    def _read_header(self) -> float:
        if not (items := self._next_items()) or not NUMBER.fullmatch(items[0] or "0"):
            raise self._refusal("this is not the first line of a RAW file", WHOLE_FILE)
        stated = VERSION_IN_COMMENT.search(self._lines[self._at][1])
        header = self._take("header")
        self.version = int(header.number("REV", 0)) or (int(stated[1]) if stated else 0)
        if not self.version:
            raise header.refusal("REV", "the version is missing", "Give it as the third item, as in: 0, 100.0, 33")
        if self.version not in VERSIONS:
            raise header.refusal("REV", f"version {self.version} is unsupported", WHOLE_FILE)
        if header.whole("IC", 0):
            raise header.refusal("IC", "the file holds changes to another case", "Save the whole case, with IC = 0")
        self._at += TITLE_LINES
        return header.positive("SBASE", 100.0)

    def _read_section(self, name: str) -> None:
        """A section ends with a record of 0. A record of Q ends every section that is left."""
        while items := self._next_items():
            if items[0].upper() == "Q":
                return
            if items[0] == "0":
                self._check_closing_comment(name)
                self._at += 1
                return
            if name == "system-wide" and NUMBER.fullmatch(items[0]):
                return  # the section is left out, and this is a bus
            first = self._take(name)
            self.sections[name].append([first, *self._further_records(first)])
        if name not in OPTIONAL_SECTIONS or self.sections[name]:
            raise self._refusal(f"the file ends within the {name} data", WHOLE_FILE)

    def _check_closing_comment(self, name: str) -> None:
        """A section too many or too few would have its successors' records read as something else."""
        comment = split_items(self._lines[self._at][1])[1]
        called = {other for other, _, words in SECTIONS if re.search(f"END OF ({words})", comment, re.IGNORECASE)}
        if self.sections[name] and called and name not in called:
            problem = f"the {min(called)} data end here, where version {self.version} has the {name} data"
            raise self._refusal(problem, "Correct the sections, or the version in the file's first line")

    def _further_records(self, first: RawRecord) -> list[RawRecord]:
        match first.kind:
            case "transformer":
                windings = 3 if first.whole("K", 0) else 2
                return [self._take("transformer impedance"), *(self._take("winding") for _ in range(windings))]
            case "two-terminal DC":
                return [self._take("converter"), self._take("converter")]
            case "VSC":
                return [self._take("VSC converter"), self._take("VSC converter")]
            case "multi-terminal DC":
                converters = [self._take("converter") for _ in range(first.whole("NCONV"))]
                for _ in range(first.whole("NDCBS") + first.whole("NDCLN")):
                    self._take("DC network")
                return converters
            case "impedance correction" if self.version >= 34:
                return self._further_corrections(first)
            case "GNE":
                after_buses = first.positions["NTERM"] + 1 + first.whole("NTERM", 1)
                counts = replace(first, items=first.items[after_buses:][:3]).numbers()
                lines = 1 + sum(math.ceil(count / GNE_VALUES_TO_A_LINE) for count in counts)
                return [self._take("GNE values") for _ in range(lines)]
        return []

    def _further_corrections(self, first: RawRecord) -> list[RawRecord]:
        """A table goes on until a line is not full, or ends with a factor of zero."""
        records, values = [], first.numbers()[1:]
        while len(values) >= CORRECTION_VALUES_TO_A_LINE and any(values[-2:]) and self._next_items() != ["0"]:
            records.append(self._take(first.kind))
            values = records[-1].numbers()
        return records

    def _read_rest(self) -> bool:
        """Whether substations follow. Nothing else may."""
        while (items := self._next_items()) and items[0].upper() != "Q":
            if items[0] != "0":
                if self.version >= 34:
                    return True
                raise self._refusal(f"version {self.version} has no section left for this record", CHECK_VERSION)
            self._at += 1
        return False

    def _next_items(self) -> list[str]:
        """Move on to the next line that has items, and look at them. There are none at the end of the file."""
        while self._at < len(self._lines):
            if items := split_items(self._lines[self._at][1])[0]:
                return items
            self._at += 1
        return []

    def _take(self, kind: str) -> RawRecord:
        if self._at >= len(self._lines):
            raise self._refusal(f"the file ends where a {kind} record should be", WHOLE_FILE)
        line, text = self._lines[self._at]
        items = split_items(text)[0]
        if items and items[-1].startswith(QUOTES) and not items[-1][1:].endswith(items[-1][0]):
            raise self._refusal("a quote is not closed", "Close it")
        self._at += 1
        return RawRecord(self.source, line, kind, items, positions(kind, self.version))

    def _refusal(self, problem: str, remedy: str) -> InputError:
        line = self._lines[min(self._at, len(self._lines) - 1)][0] if self._lines else 1
        return line_refusal(self.source, line, problem, remedy)
