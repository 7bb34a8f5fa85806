"""The cells that say when each row holds, and the faults that are found in them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dayahead.schemas.faults import InputError
from dayahead.schemas.table import Table
from dayahead.schemas.terms import Flags
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.origin import locate
from dayahead.tasks.validation.reading.cells import Cells
from dayahead.tasks.validation.reading.columns import report_cells
from dayahead.tasks.validation.reading.header import QUOTED_CHARACTERS
from dayahead.tasks.validation.reading.series.examples import unreadable_layout
from dayahead.tasks.validation.reading.times import ORDER_REMEDY, UNORDERED


class TimeCells:
    """`cells` and `headers` are by role. `vacant` rows hold no value, so their hour need not exist."""

    def __init__(
        self,
        file: str,
        table: Table,
        cells: Mapping[str, Cells],
        headers: Mapping[str, str],
        index: pd.Index,
        vacant: Flags,
        findings: Findings,
    ) -> None:
        self.cells, self.headers, self.vacant = dict(cells), dict(headers), vacant
        self.faulty = np.zeros(len(index), dtype=bool)
        self._file, self._table, self._index, self._findings = file, table, index, findings

    def __len__(self) -> int:
        return len(self._index)

    def rename(self, role: str, new_role: str) -> None:
        self.cells[new_role], self.headers[new_role] = self.cells.pop(role), self.headers.pop(role)

    def refuse(self, rows: Flags, role: str, problem: str, remedy: str) -> None:
        """One fault for all of them, since they have one cause. The problem follows the first one's cell."""
        shown = np.flatnonzero(rows & ~self.faulty & ~self.vacant)
        self.faulty |= rows
        if len(shown):
            file, row, column = locate(self._file, self._index[shown[0]], role)
            more = f" (like {len(shown) - 1:,} more)" if len(shown) > 1 else ""
            self._findings.add(file, f"{self._quoted(role, shown[0])} {problem}{more}", remedy, row, column)

    def unreadable(self, rows: Flags, role: str, problem: str, remedy: str | None = None) -> InputError:
        first = int(rows.argmax())
        file, row, column = locate(self._file, self._index[first], role)
        return unreadable_layout(file, self._table, f"{self._quoted(role, first)} {problem}", row, column, remedy)

    def report_flaws(self) -> None:
        """Those of single cells. Raises InputError, with one fault, where they are the whole file's."""
        unordered = False
        for role, cells in self.cells.items():
            for which, problem, remedy in cells.flaws:
                rows = which[cells.codes]
                if problem == UNORDERED:
                    self.faulty |= rows & unordered
                    self.refuse(rows, role, problem, ORDER_REMEDY)
                    unordered = True
                elif (which | cells.blank).all() and rows.any():
                    cell = {"cell": cells.distinct[cells.codes[rows.argmax()]]}
                    raise self.unreadable(rows, role, problem, remedy if isinstance(remedy, str) else remedy(cell))
        for role, cells in self.cells.items():
            cells.flaws = [flaw for flaw in cells.flaws if flaw[1] != UNORDERED]
            self.faulty |= report_cells(self._file, role, cells, self._index, self._findings)

    def _quoted(self, role: str, position: int) -> str:
        cells = self.cells[role]
        return repr(str(cells.distinct[cells.codes[position]])[:QUOTED_CHARACTERS])
