"""From the faults of a derived case back to the lines of its source."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from dayahead.schemas.case import Case
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.importers.imported import Tables
from dayahead.tasks.importers.sources import FAULTS_SHOWN, LineFault
from dayahead.tasks.validation.frames import build_case

KEYS = ("contingency", "region", "resource", "branch", "link", "bus")
FIRST_ROW = 2


@dataclass(frozen=True)
class Origins:
    source: str
    line_of: Callable[[str, str], int | None]  # from one of KEYS, and a name

    def build_case(self, settings: Mapping[str, Any], tables: Tables) -> Case:
        try:
            return build_case(settings, **tables)
        except InputError as error:
            faults = [self._in_source(fault, tables) for fault in error.faults]
        # Totals are wrong only because their parts are, and one fault to a line is enough.
        by_line = {fault.row: fault for fault in reversed(faults)}
        placed = [by_line[line] for line in sorted(line for line in by_line if line)]
        raise InputError(placed[:FAULTS_SHOWN] or faults[:1])

    def _in_source(self, fault: Fault, tables: Tables) -> LineFault:
        what, line = f"the {fault.file}", None
        if fault.file in tables and fault.row is not None and fault.row >= FIRST_ROW:
            row = tables[fault.file].iloc[fault.row - FIRST_ROW].dropna()
            if key := next((key for key in KEYS if key in row), None):
                what, line = f"the {key} {row[key]!r}", self.line_of(key, row[key])
        quantity = f"{fault.column} of " if fault.column and fault.column not in KEYS else ""
        return LineFault(self.source, f"{quantity}{what} would be invalid: {fault.problem}", "Correct its data", line)
