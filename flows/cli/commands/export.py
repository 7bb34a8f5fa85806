"""`dayahead export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from dayahead.flows.cli.options import FromOption, ToOption
from dayahead.schemas.faults import Fault, InputError


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    OASIS = "oasis"


def export(
    folder: Annotated[Path, typer.Argument(metavar="RESULT", help="One day's result, or a results folder.")],
    out: Annotated[Path, typer.Option(metavar="PATH", help="A new folder for csv, and a new file otherwise.")],
    layout: Annotated[
        Format | None,
        typer.Option("--format", case_sensitive=False, help="By default xlsx if PATH ends in .xlsx, and else csv."),
    ] = None,
    tables: Annotated[list[str] | None, typer.Option("--table", metavar="NAME", help="Only these tables.")] = None,
    first_day: FromOption = None,
    last_day: ToOption = None,
) -> None:
    """Write results as CSV files, as a workbook, or their prices in California ISO's OASIS layout."""
    from dayahead.tasks.publishing.exports.oasis import export_oasis
    from dayahead.tasks.publishing.exports.tables import export_csv, export_workbook
    from dayahead.tasks.publishing.results_folder import Results, is_one_day, stored_days
    from dayahead.tasks.publishing.store import day_folder, load_result

    layout = layout or (Format.XLSX if out.suffix.lower() == ".xlsx" else Format.CSV)
    if layout is Format.OASIS and tables:
        raise InputError([Fault("--table", "the OASIS layout holds prices only", "Leave --table out")])
    one_day = is_one_day(folder) and not (first_day or last_day)
    days = [] if one_day else stored_days(folder, first_day, last_day)
    if layout is Format.OASIS:
        export_oasis(map(load_result, [day_folder(folder, day) for day in days] or [folder]), out)
    else:
        result = Results(folder, days) if days else load_result(folder)
        (export_csv if layout is Format.CSV else export_workbook)(result, out, tables or ())
    print(f"Wrote {out}")
