"""Stack the columns of a sheet that has one for each name or each hour, so that every layout becomes rows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Column, Table
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.origin import PART, Origin, Part
from dayahead.tasks.validation.reading import limits
from dayahead.tasks.validation.reading.cells import Cells
from dayahead.tasks.validation.reading.numbers import parse_numbers, settles_decimal_mark
from dayahead.tasks.validation.reading.series.clock_changes import RowOrder
from dayahead.tasks.validation.reading.series.examples import quantities
from dayahead.tasks.validation.reading.series.layout import SeriesLayout
from dayahead.tasks.validation.reading.series.roles import HOUR_ROLES
from dayahead.tasks.validation.reading.series.time_cells import TimeCells
from dayahead.tasks.validation.reading.sheet import Sheet
from dayahead.tasks.validation.reading.words import as_text


class SheetStack:
    """A *slot* is what has one span: a row of the sheet or, where times stand in the header, one cell of a row."""

    def __init__(self, file: str, sheet: Sheet, table: Table, layout: SeriesLayout) -> None:
        self._sheet, self._table, self._layout = sheet, table, layout
        self._times_across = layout.across is not None and layout.across not in table.key
        self._labels = [sheet.header[position] for position in layout.value_columns]
        self._width = len(self._labels) if self._times_across else 1
        limits.refuse_long_table(file, "any table", len(sheet.cells) * self._width)
        self._row, self._label = np.divmod(np.arange(len(sheet.cells) * self._width), self._width)
        self.origin = Origin.of([Part(file, self._headers(label)) for label in self._labels or [""]])

    @cached_property
    def vacant(self) -> Flags:
        """The slots with no value."""
        return ~np.asarray(np.logical_or.reduce([np.zeros(len(self._row), dtype=bool), *self._filled]))

    def time_cells(self, findings: Findings) -> TimeCells:
        times = self._layout.times
        columns = {role: self._sheet.cells[position] for role, position in times.items()}
        if "year" in columns:
            year, month, day = (
                columns.pop(part).astype(object).map(as_text, na_action="ignore") for part in ("year", "month", "date")
            )
            columns["date"] = (year + "-" + month + "-" + day).replace("--", None)
        cells = {role: Cells.of(Column(role, "time", ""), column).take(self._row) for role, column in columns.items()}
        headers = {role: self._sheet.header[times[role]] for role in cells}
        if self._times_across:
            role = str(self._layout.across)
            cells[role], headers[role] = Cells(Column(role, "time", ""), self._label, [*self._labels]), role
        index = self._index(self._row, self._label)
        return TimeCells(self.origin, self._table, cells, headers, index, self.vacant, findings)

    def row_order(self) -> RowOrder:
        return RowOrder(self._series, self._to_mw)

    def first_values(self, among: Flags) -> Ints:
        """The first of these slots in each series, and the first in which it has each of its quantities."""
        found = []
        for filled in (among, *self._filled):
            slots = np.flatnonzero(filled & among)
            first = np.full(self._series.max(initial=0) + 1, len(among))
            np.minimum.at(first, self._series[slots], slots)
            found.append(first[first < len(among)])
        return np.concatenate(found)

    def rows(self, wanted: Flags, timed: Flags) -> tuple[Ints, pd.Index, dict[str, Cells]]:
        """The slot, index and cells of each row of the table that the wanted slots give. Blanks give none."""
        slots, label, columns = self._cells(np.flatnonzero(wanted))
        numeric = [name for name, cells in columns.items() if cells.column.type == "number"]
        if (self._sheet.is_excerpt or not wanted.all()) and not settles_decimal_mark([columns[n] for n in numeric]):
            if self._sheet.is_excerpt:
                raise InputError([Fault(self.origin, "these days don't show the decimal mark", "Read the whole file")])
            every_slot, _, every = self._cells(np.arange(len(wanted)))
            columns |= {name: every[name].take(np.flatnonzero(wanted[every_slot])) for name in numeric}
        if self._layout.across:
            filled = columns[self._layout.quantities[0]].given
        else:
            filled = np.logical_or.reduce([timed[slots], *(cells.given for cells in columns.values())])
        kept = np.flatnonzero(filled)
        index = self._index(self._row[slots], label)[kept]
        return slots[kept], index, {name: cells.take(kept) for name, cells in columns.items()}

    def _cells(self, slots: Ints) -> tuple[Ints, Ints, dict[str, Cells]]:
        layout, cells = self._layout, self._sheet.cells
        label, columns = self._label[slots], {}
        if layout.across:
            if self._times_across:
                by_label = [slots[label == number] for number in range(self._width)]
            else:
                limits.refuse_long_table(self.origin, "any table", len(slots) * len(self._labels))
                by_label = [slots] * len(self._labels)
            slots = np.concatenate(by_label)
            label = np.repeat(np.arange(len(by_label)), [len(own) for own in by_label])
            values = [cells[at].take(self._row[own]) for at, own in zip(layout.value_columns, by_label, strict=True)]
            # Joined as they are, a column of whole numbers or of nothing could change the type of the others.
            values = values if len({column.dtype for column in values}) == 1 else [v.astype(object) for v in values]
            quantity = replace(self._table[layout.quantities[0]], required=False)
            columns[quantity.name] = Cells.of(quantity, pd.concat(values, ignore_index=True))
            if not self._times_across:
                columns[layout.across] = Cells(self._table[layout.across], label, [*self._labels])
        for name, position in layout.fields.items():
            columns[name] = Cells.of(self._table[name], cells[position].take(self._row[slots]))
        return slots, label, columns

    def _headers(self, label: str) -> dict[str, str]:
        """What a part calls each role, and each column that it does not call by its own name."""
        layout, header = self._layout, self._sheet.header
        headers = {role: header[position] for role, position in layout.times.items() if header[position]}
        if label:
            headers |= dict.fromkeys([str(layout.across), *layout.quantities], label)
        stand_in = next((headers[role] for role in ("start", *HOUR_ROLES, "date") if role in headers), None)
        return (dict.fromkeys(("start", "end", "date"), stand_in) if stand_in else {}) | headers

    def _index(self, row: Ints, label: Ints) -> pd.Index:
        index: pd.Index = pd.Index(self._sheet.cells.index.to_numpy(dtype=np.int64)[row] + PART * label)
        return index

    @cached_property
    def _filled(self) -> list[Flags]:
        """For each column of values, the slots in which it holds one."""
        layout = self._layout
        positions = layout.value_columns or [at for n, at in layout.fields.items() if n in quantities(self._table)]
        filled = [_holds_something(self._sheet.cells[position]) for position in positions]
        return [np.column_stack(filled).ravel()] if self._times_across else filled

    @cached_property
    def _series(self) -> Ints:
        """A number for each slot, which is the same for those with the same key."""
        series = np.zeros(len(self._sheet.cells), dtype=np.int64)
        for names in self._names():
            series = pd.factorize(series * (names.max(initial=0) + 1) + names)[0] if series.any() else names
        return series[self._row]

    def _names(self) -> Iterator[Ints]:
        for name in self._table.key:
            if name in self._layout.fields:
                cells = Cells.of(self._table[name], self._sheet.cells[self._layout.fields[name]])
                spelt = [as_text(cell).lower() if cells.column.choices else as_text(cell) for cell in cells.distinct]
                yield pd.factorize(np.array(spelt, dtype=object))[0][cells.codes]

    def _to_mw(self, slots: Ints) -> Floats:
        if not self._table.curve or "to_mw" not in self._layout.fields:
            return np.zeros(len(slots))
        cells = Cells.of(self._table["to_mw"], self._sheet.cells[self._layout.fields["to_mw"]])
        return parse_numbers([cells], self._sheet.decimal_point)[0][cells.codes[self._row[slots]]]


def _holds_something(column: "pd.Series[Any]") -> Flags:
    return (
        np.asarray(column.notna() & (column != ""))
        if column.dtype in ("str", "category", object)
        else np.asarray(column.notna())
    )
