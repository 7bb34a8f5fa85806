"""California ISO's demand forecast (the OASIS report SLD_FCST) as a case's `forecast`."""

from dataclasses import replace
from functools import partial

import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Column, Table
from dayahead.tasks.validation.reading.oasis_reports import has_column, report_rows
from dayahead.tasks.validation.reading.sheet import Sheet
from dayahead.tasks.validation.reading.sources import Source
from dayahead.tasks.validation.reading.spelling import plain

AREA, ITEM = "TAC_AREA_NAME", "XML_DATA_ITEM"
COLUMNS = {"INTERVALSTARTTIME_GMT": "start", "INTERVALENDTIME_GMT": "end", "MW": "demand_mw"}
REPORT = Table(
    "SLD_FCST",
    "California ISO's demand forecast.",
    (
        Column(AREA, "text", "The area.", required=True),
        Column(ITEM, "text", "Which forecast it is, such as SYS_FCST_DA_MW.", required=True),
        Column("INTERVALSTARTTIME_GMT", "time", "The interval's start.", required=True),
        Column("INTERVALENDTIME_GMT", "time", "Its end.", required=True),
        Column("MW", "number", "The demand."),
    ),
)


def with_oasis_forecast(source: Source, area: str | None) -> Source:
    """If the source is the forecast and proves to be that report, it opens as the rows of one area."""
    return replace(source, open=partial(_open, source, area)) if plain(source.name) == "forecast" else source


def _open(source: Source, area: str | None, table: Table) -> Sheet:
    sheet = source.open(table)
    if not has_column(sheet, ITEM):
        return sheet
    if not has_column(sheet, AREA):
        problem = f"it is an OASIS report, but no demand forecast, since it has no column {AREA}"
        raise InputError([Fault(source.file, problem, f"Use the report {REPORT.name}")])
    rows = _of_area(source.file, report_rows(source.file, sheet, REPORT), area)
    if len(items := rows[ITEM].unique()) > 1:
        problem = f"it mixes the forecasts {', '.join(sorted(items))}"
        raise InputError([Fault(source.file, problem, "Keep the rows of one", column=ITEM)])
    cells = rows[list(COLUMNS)].set_axis(range(len(COLUMNS)), axis="columns")
    return Sheet(list(COLUMNS.values()), cells, sheet.header_row)


def _of_area(file: str, rows: pd.DataFrame, area: str | None) -> pd.DataFrame:
    names = sorted(rows[AREA].unique())
    chosen = [name for name in names if area is None or plain(name) == plain(area)]
    if len(chosen) != 1:
        problem = f"it has no area {area!r}" if area and not chosen else f"it has {len(names)} areas"
        remedy = f"Set input.forecast_area to one of {', '.join(names)}"
        raise InputError([Fault(file, problem, remedy, column=AREA)])
    return rows[rows[AREA].isin(chosen)]
