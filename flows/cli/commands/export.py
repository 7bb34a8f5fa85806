"""`dayahead export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from dayahead.flows.cli.options import ResultArgument
from dayahead.schemas.faults import Fault, InputError


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    OASIS = "oasis"


def export(
    folder: ResultArgument,
    out: Annotated[Path, typer.Option(metavar="PATH", help="A new folder for csv, and a new file otherwise.")],
    layout: Annotated[
        Format | None,
        typer.Option("--format", case_sensitive=False, help="By default xlsx if PATH ends in .xlsx, and else csv."),
    ] = None,
    tables: Annotated[list[str] | None, typer.Option("--table", metavar="NAME", help="Only these tables.")] = None,
) -> None:
    """Write a result as CSV files, as a workbook, or its prices in California ISO's OASIS layout."""
    from dayahead.tasks.publishing.exports.oasis import export_oasis
    from dayahead.tasks.publishing.exports.tables import export_csv, export_workbook
    from dayahead.tasks.publishing.store import load_result

    layout = layout or (Format.XLSX if out.suffix.lower() == ".xlsx" else Format.CSV)
    if layout is Format.OASIS and tables:
        raise InputError([Fault("--table", "the OASIS layout holds prices only", "Leave --table out")])
    result = load_result(folder)
    if layout is Format.OASIS:
        export_oasis(result, out)
    else:
        (export_csv if layout is Format.CSV else export_workbook)(result, out, tables or ())
    print(f"Wrote {out}")
