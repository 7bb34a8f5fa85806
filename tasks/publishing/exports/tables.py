"""The result's tables as CSV files, or as the sheets of a workbook."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.result import Result
from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.tasks.common.atomic import creating
from dayahead.tasks.publishing.csv_files import write_csv
from dayahead.tasks.publishing.results_folder import Results
from dayahead.tasks.validation.reading.setting_layers import flatten
from dayahead.tasks.validation.reading.spelling import suggestion
from dayahead.tasks.validation.writer import SHEET_ROWS, add_sheet, save_workbook

NAMES = ("summary", *RESULT_TABLES)
LEAST_WIDTH = 21  # characters, enough for a time


def export_csv(result: Result | Results, out: Path, names: Sequence[str] = ()) -> None:
    if out.suffix.lower() in (".csv", ".xlsx"):
        problem = "the csv format is a folder with a file for each table"
        raise InputError([Fault(str(out), problem, "Name a folder, or choose another --format")])
    chosen = _chosen(names)
    with creating(out) as folder:
        folder.mkdir()
        for name in chosen:
            write_csv(_table(result, name), folder / f"{name}.csv")


def export_workbook(result: Result | Results, out: Path, names: Sequence[str] = ()) -> None:
    """A table with more rows than a sheet holds goes on in `prices 2`, `prices 3` and so on."""
    from openpyxl import Workbook

    if out.suffix.lower() != ".xlsx":
        raise InputError([Fault(str(out), "a spreadsheet won't open a workbook of this name", "End it in .xlsx")])
    chosen = _chosen(names)
    with creating(out) as path:
        workbook = Workbook(write_only=True)
        for name in chosen:
            table = _table(result, name)
            widths = {column: max(LEAST_WIDTH, len(column) + 2) for column in table.columns}
            for number, first in enumerate(range(0, max(len(table), 1), SHEET_ROWS), start=1):
                part = table.iloc[first : first + SHEET_ROWS]
                rows = part.astype(object).where(part.notna(), None).itertuples(index=False)
                add_sheet(workbook, name if number == 1 else f"{name} {number}", widths, rows)
        save_workbook(workbook, path)


def utc_text(times: "pd.Series[pd.Timestamp]", suffix: str) -> "pd.Series[str]":
    """ISO text. Each distinct time is formatted once, since a million rows share a hundred of them."""
    codes, distinct = pd.factorize(times)
    texts = pd.array([f"{time:%Y-%m-%dT%H:%M:%S}{suffix}" for time in distinct], dtype="str")
    return pd.Series(texts.take(codes, allow_fill=True), index=times.index)


def _chosen(names: Sequence[str]) -> list[str]:
    if unknown := [name for name in names if name not in NAMES]:
        every = f"Use one of {', '.join(NAMES)}"
        raise InputError(
            Fault("--table", f"a result has no table {name!r}", suggestion(name, NAMES, every)) for name in unknown
        )
    return list(dict.fromkeys(names or NAMES))


def _table(result: Result | Results, name: str) -> pd.DataFrame:
    """Beside `start` in UTC goes the local clock time, in the form that a spreadsheet takes for a date."""
    if name == "summary" and isinstance(result, Results):
        return result.summary
    if name == "summary" and isinstance(result, Result):
        return pd.DataFrame(flatten(result.summary), columns=["figure", "value"])
    table = result[name]
    if "start" not in table:
        return table
    shown = table.assign(start=utc_text(table["start"], "Z"))
    timezone = result.timezone if isinstance(result, Results) else result.summary["timezone"]
    local = table["start"].dt.tz_convert(timezone).dt.tz_localize(None)
    shown.insert(list(table.columns).index("start") + 1, "local_start", local)
    return shown
