"""`dayahead export`."""

import datetime as dt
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
    model: Annotated[bool, typer.Option("--model", help="Write the final pass's MILP to an .mps or .lp file.")] = False,
    trial: Annotated[
        bool, typer.Option("--trial", help="With --model: the trial pass's, on the bids as submitted.")
    ] = False,
    fixed: Annotated[bool, typer.Option("--fixed", help="With --model: the linear program of its commitment.")] = False,
) -> None:
    """Write results as CSV files, as a workbook, or their prices in the OASIS layout; or a pass's program."""
    if model and (layout or tables or first_day or last_day):
        raise InputError(
            [Fault("--model", "it writes one day's program", "Leave out --format, --table, --from and --to")]
        )
    if (trial or fixed) and not model:
        raise InputError([Fault("--trial" if trial else "--fixed", "it is for the export of a model", "Add --model")])
    if model:
        from dayahead.flows.pipeline.model_export import export_model

        export_model(folder, out, trial=trial, fixed=fixed)
    else:
        _export_tables(folder, out, layout, tables or [], first_day, last_day)
    print(f"Wrote {out}")


def _export_tables(
    folder: Path,
    out: Path,
    layout: Format | None,
    tables: list[str],
    first_day: dt.date | None,
    last_day: dt.date | None,
) -> None:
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
        (export_csv if layout is Format.CSV else export_workbook)(result, out, tables)
