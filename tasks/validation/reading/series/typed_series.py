"""Turn a sheet of a timed table, in any layout, into typed rows with spans."""

from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.case_tables import TIME_COLUMNS
from dayahead.schemas.table import Table
from dayahead.schemas.terms import Flags, Ints
from dayahead.tasks.validation.findings import SHOWN, Findings
from dayahead.tasks.validation.origin import PART
from dayahead.tasks.validation.reading.columns import BLANK, Typed, frame_of_values, type_columns
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.dates import DAY, HOUR
from dayahead.tasks.validation.reading.header import QUOTED_CHARACTERS
from dayahead.tasks.validation.reading.series.examples import quantities, unreadable_layout
from dayahead.tasks.validation.reading.series.layout import BY_KIND, LayoutReader, SeriesLayout
from dayahead.tasks.validation.reading.series.spans import Spans, read_spans
from dayahead.tasks.validation.reading.series.stack import SheetStack
from dayahead.tasks.validation.reading.sheet import Sheet
from dayahead.tasks.validation.reading.times import utc_of


def type_series(
    file: str, sheet: Sheet, table: Table, named: str | None, conventions: Conventions, findings: Findings
) -> Typed:
    """`named` is the column that a file called TABLE-COLUMN holds. Other files may then hold the required ones."""
    layout = LayoutReader(file, sheet, table, named, conventions, findings).read()
    stack = SheetStack(file, sheet, table, layout)
    spans = read_spans(stack.time_cells(findings), stack.row_order(), conventions)
    wanted = _wanted(stack, spans, conventions)
    slots, index, columns = stack.rows(wanted, timed=~np.isnan(spans.start) | ~np.isnan(spans.end) | spans.faulty)
    values, usable = type_columns(stack.origin, columns, index, table, sheet.decimal_point, conventions, findings)
    if layout.quantities == BY_KIND and "resource" in values:
        mw, is_load = values[BY_KIND[0]].to_numpy(), values["resource"].isin(list(conventions.loads))
        values |= {BY_KIND[0]: np.where(is_load, mw, np.nan), BY_KIND[1]: np.where(is_load, np.nan, mw)}
    rows = frame_of_values(table, values | _span_columns(spans, slots, values, table), index)
    usable &= ~spans.faulty[slots]
    if table["start"].required:
        usable &= _refuse_timeless(stack.origin, rows, spans.daily[slots], usable, layout, table, findings)
    _refuse_unread_distinction(file, sheet, table, layout, rows[usable])
    elsewhere = {"start", "end", *(quantities(table) if named else ())}
    whole = all(column.name in layout.columns | elsewhere for column in table.columns if column.required)
    return Typed(stack.origin, rows, usable & whole, whole and not sheet.ragged)


def _wanted(stack: SheetStack, spans: Spans, conventions: Conventions) -> Flags:
    """With a window: what reaches into it, and each series' first value, which shows that the series exists."""
    wanted = ~(spans.faulty & stack.vacant)
    if conventions.window is None:
        return wanted
    first, last = (edge.timestamp() for edge in conventions.window)
    outside = ~spans.daily & (
        (np.maximum(spans.start, spans.end) < first) | (np.minimum(spans.start, spans.end) > last)
    )
    wanted &= ~outside
    wanted[stack.first_values(outside)] = True
    return wanted


def _span_columns(spans: Spans, slots: Ints, values: dict[str, Any], table: Table) -> dict[str, Any]:
    start, end, daily = spans.start[slots], spans.end[slots], spans.daily[slots]
    columns: dict[str, Any] = {
        name: utc_of(np.where(daily, np.nan, edge)).array for name, edge in (("start", start), ("end", end))
    }
    if daily.any():
        hours = {"daily_start_hour": start % DAY / HOUR, "daily_end_hour": np.where(end > DAY, end - DAY, end) / HOUR}
        columns |= {name: np.where(daily, edge, values.get(name, np.nan)) for name, edge in hours.items()}
    return columns


def _refuse_timeless(
    file: str, rows: pd.DataFrame, daily: Flags, usable: Flags, layout: SeriesLayout, table: Table, findings: Findings
) -> Flags:
    """For a table that has no standing rows. Gives the rows that have their times."""
    if daily.any() and "daily_start_hour" not in table.names:
        raise unreadable_layout(file, table, "its hours have no dates, which this table needs", None)
    if len(rows) and rows["start"].isna().all() and not daily.any() and not layout.times:
        raise unreadable_layout(file, table, "no column says when its rows hold", None)
    blank = {edge: rows[edge].isna().to_numpy() for edge in ("start", "end")}
    if daily.any():
        blank = {edge: blank[edge] & rows[f"daily_{edge}_hour"].isna().to_numpy() for edge in blank}
    findings.each(file, rows[blank["start"] & usable], "start", *BLANK)
    findings.each(file, rows[blank["end"] & usable & ("end" in layout.times)], "end", *BLANK)
    return ~(blank["start"] | blank["end"])


def _refuse_unread_distinction(file: str, sheet: Sheet, table: Table, layout: SeriesLayout, rows: pd.DataFrame) -> None:
    """Rows for one name and time may show that a skipped column says when they hold, or that no column does."""
    is_timeless = not layout.times and layout.across in (None, *table.key) and len(rows) > SHOWN
    if not layout.skipped and not is_timeless:
        return
    identity = rows[rows.columns.intersection([*table.key, *TIME_COLUMNS, *(["to_mw"] if table.curve else [])])]
    identity = identity.join(rows[quantities(table)].isna().add_prefix("no "))
    if not (repeated := identity.duplicated()).any():
        return
    for position in layout.skipped:
        cells = sheet.cells[position].loc[rows.index % PART].astype(str).to_numpy()
        if 2 * identity.assign(skipped=cells).duplicated().sum() <= repeated.sum():
            problem = "this column is not understood, and only it tells this row from an earlier one for the same time"
            row = int(rows.index[repeated][0] % PART)
            raise unreadable_layout(file, table, problem, row, sheet.header[position][:QUOTED_CHARACTERS])
    if is_timeless and 2 * repeated.sum() > len(rows):
        raise unreadable_layout(file, table, "it has a series of rows, but no column says when each holds", None)
