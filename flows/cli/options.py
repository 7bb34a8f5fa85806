"""The arguments and options that commands share."""

import datetime as dt
import os
from pathlib import Path
from typing import Annotated, Any

import typer

from dayahead.flows.pipeline.days import parse_day


def day_option(name: str, about: str) -> Any:
    return typer.Option(name, parser=parse_day_option, metavar="YYYY-MM-DD", help=about)


def parse_day_option(text: str) -> dt.date:
    try:
        return parse_day(text)
    except ValueError as error:
        raise typer.BadParameter(str(error).removeprefix("day: ")) from None


def out_option(metavar: str, about: str) -> Any:
    return typer.Option("--out", metavar=metavar, callback=writable_folder, help=about)


def writable_folder(out: Path | None) -> Path | None:
    """Checked before the work, which may take hours."""
    if out is None:
        return None
    existing = next(path for path in (out, *out.absolute().parents) if os.access(path, os.F_OK))
    if not existing.is_dir():
        raise typer.BadParameter(f"{existing} is a file. Name a folder.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise typer.BadParameter(f"{existing} can't be written. Check its permissions.")
    return out


CaseArgument = Annotated[Path, typer.Argument(metavar="CASE", help="A case folder or workbook.")]
ResultArgument = Annotated[Path, typer.Argument(metavar="DIR/YYYY-MM-DD", help="One day's result folder.")]
DayOption = Annotated[dt.date | None, day_option("--day", "By default, the first day that the forecast covers.")]
FromOption = Annotated[dt.date | None, day_option("--from", "Of a results folder. By default its first day.")]
ToOption = Annotated[dt.date | None, day_option("--to", "By default its last day.")]
OutOption = Annotated[Path, out_option("DIR", "Results go in DIR/YYYY-MM-DD.")]
SetOption = Annotated[list[str] | None, typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a setting.")]
NoTrackOption = Annotated[bool, typer.Option("--no-track", help="Run the same stages with no Prefect server.")]
