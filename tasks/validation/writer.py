"""Write a case as a folder or a workbook that reads back the same."""

import io
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.common.atomic import creating
from dayahead.tasks.validation.reading.delimited import FORMULA_START
from dayahead.tasks.validation.reading.setting_layers import SETTINGS_FILE, SETTINGS_SHEET, flatten

SHEET_ROWS = 1_048_575  # below the header
NEW_PATH = "Name a new path, or remove what is there"


def write_case(case: Case, path: Path | str) -> None:
    """A workbook if the path ends in .xlsx, and otherwise a folder. Nothing that exists is overwritten."""
    path = Path(path)
    is_workbook = path.suffix.lower() == ".xlsx"
    with creating(path, NEW_PATH, fill_empty_folder=not is_workbook) as new:
        (_write_workbook if is_workbook else _write_folder)(case, new)


def _settings(case: Case) -> dict[str, Any]:
    return case.settings.model_dump(mode="json", exclude_none=True)


def _shown_tables(case: Case) -> dict[str, pd.DataFrame]:
    """The tables and columns that hold anything, with local times as text that has their offset."""
    shown = {}
    for name, table in CASE_TABLES.items():
        if len(case[name]):
            rows = case[name].dropna(axis="columns", how="all")
            times = [column for column in rows.columns if table[column].type == "time"]
            shown[name] = with_local_times(rows, times, case.settings.timezone)
    return shown


def with_local_times(rows: pd.DataFrame, columns: Iterable[str], timezone: str) -> pd.DataFrame:
    """These columns as text, such as 2020-07-06 18:00-07:00."""
    return rows.assign(**{column: _local_text(rows[column], timezone) for column in columns})


def _local_text(times: "pd.Series[pd.Timestamp]", timezone: str) -> Any:
    codes, distinct = pd.factorize(times.dt.tz_convert(timezone))
    texts = [time.isoformat(" ", "seconds" if time.second else "minutes") for time in distinct]
    return pd.array(texts, dtype="str").take(codes, allow_fill=True)


def _write_folder(case: Case, folder: Path) -> None:
    folder.mkdir()
    (folder / SETTINGS_FILE).write_text(tomli_w.dumps(_settings(case)), encoding="utf-8", newline="\n")
    for name, rows in _shown_tables(case).items():
        texts = {column: _csv_text(rows[column], CASE_TABLES[name][column].type) for column in rows.columns}
        pd.DataFrame(texts).to_csv(folder / f"{name}.csv", index=False, encoding="utf-8", lineterminator="\n")


def _csv_text(cells: "pd.Series[Any]", kind: str) -> "pd.Series[Any]":
    if kind == "flag":
        return cells.map({True: "yes", False: "no"})
    if kind == "number":
        return cells.astype("str").str.removesuffix(".0")
    return cells.mask(cells.str.match(FORMULA_START), "'" + cells) if kind == "text" else cells


def _write_workbook(case: Case, path: Path) -> None:
    from openpyxl import Workbook

    tables = _shown_tables(case)
    if long := [name for name, rows in tables.items() if len(rows) > SHEET_ROWS]:
        raise InputError(
            Fault(name, "it has more rows than a sheet holds", "Write the case as a folder") for name in long
        )
    workbook = Workbook(write_only=True)
    settings = [(key, str(value) if isinstance(value, list) else value) for key, value in flatten(_settings(case))]
    add_sheet(workbook, SETTINGS_SHEET.name, dict.fromkeys(SETTINGS_SHEET.names, 44), settings)
    for name, rows in tables.items():
        widths = {
            column: 24 if CASE_TABLES[name][column].type == "time" else len(column) + 6 for column in rows.columns
        }
        add_sheet(workbook, name, widths, rows.astype(object).where(rows.notna(), None).itertuples(index=False))
    save_workbook(workbook, path)


def save_workbook(workbook: Any, path: Path) -> None:
    """By way of memory: if the disk fills up under openpyxl, its open streams each print a traceback."""
    content = io.BytesIO()
    workbook.save(content)
    path.write_bytes(content.getbuffer())


def add_sheet(workbook: Any, name: str, widths: Mapping[str, int], rows: Iterable[Iterable[Any]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    sheet = workbook.create_sheet(name)
    sheet.freeze_panes = "A2"
    for position, width in enumerate(widths.values(), start=1):
        sheet.column_dimensions[get_column_letter(position)].width = width

    def cell(value: Any) -> Any:
        """Left to itself, openpyxl rounds to 16 digits and takes a leading = for a formula."""
        if not isinstance(value, float | str):
            return value
        written = WriteOnlyCell(sheet, str(value))
        written.data_type = "s" if isinstance(value, str) else "n"
        return written

    try:
        sheet.append(list(widths))
        for row in rows:
            sheet.append([cell(value) for value in row])
        sheet.close()
    except OSError as error:  # openpyxl keeps a sheet in a temporary file
        with suppress(Exception):
            sheet.close()
        raise OSError(error.errno, error.strerror, tempfile.gettempdir()) from error
