"""Read the history of net demand, as forecast and as it turned out."""

from pathlib import Path

import pandas as pd

from dayahead.schemas.table import Column, Table, number
from dayahead.tasks.settlement.spans import SpanChecks
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.tables import read_file

HISTORY = Table(
    "history",
    "Net demand: demand less wind and solar. Rows have one length, of an hour or less. Gaps are allowed.",
    (
        Column("start", "time", "Start of the span, as local time or with an offset.", required=True),
        Column("end", "time", "End of the span, which it does not include.", required=True),
        number("forecast_mw", "As forecast before the day-ahead market.", required=True),
        number("actual_mw", "As it turned out. Blank where that is not known yet."),
    ),
    timed=True,
)


def read_history(path: Path | str, conventions: Conventions) -> pd.DataFrame:
    """The table `HISTORY` from a CSV, Parquet or Excel file of any name. Raises InputError."""
    rows, file = read_file(Path(path), HISTORY, conventions)
    findings = Findings()
    if rows["actual_mw"].isna().all():
        findings.add(file, "no row has an actual", "Give the net demand that came", column="actual_mw")
    _check_spans(SpanChecks.of(findings, file, rows, (), conventions.timezone))
    findings.raise_if_any()
    return rows


def _check_spans(checks: SpanChecks) -> None:
    """Every error counts once, towards one hour of the day."""
    checks.refuse_overlaps()
    start = checks.rows["start"]
    minutes = (checks.rows["end"] - start).dt.total_seconds() / 60
    crosses = start.dt.minute + minutes > 60
    checks.refuse(crosses, "end", "the span runs past the end of its clock hour", "Give rows of an hour or less")
    counted = checks.rows["actual_mw"].notna() & ~crosses
    if counted.any():
        usual = minutes[counted].mode().iloc[0]
        problem = f"the span is not {usual:g} minutes long, as most with an actual are"
        checks.refuse(counted & (minutes != usual), "end", problem, "Bring the history to one length of interval")
