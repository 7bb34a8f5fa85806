"""The arguments and options that commands share."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any

import typer

from dayahead.flows.days import parse_day


def day_option(name: str, about: str) -> Any:
    return typer.Option(name, parser=parse_day_option, metavar="YYYY-MM-DD", help=about)


def parse_day_option(text: str) -> dt.date:
    try:
        return parse_day(text)
    except ValueError as error:
        raise typer.BadParameter(str(error).removeprefix("day: ")) from None


CaseArgument = Annotated[Path, typer.Argument(metavar="CASE", help="A case folder or workbook.")]
ResultArgument = Annotated[Path, typer.Argument(metavar="DIR/YYYY-MM-DD", help="One day's result folder.")]
DayOption = Annotated[dt.date | None, day_option("--day", "By default, the first day that the forecast covers.")]
OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", file_okay=False, help="Results go in DIR/YYYY-MM-DD.")]
SetOption = Annotated[list[str] | None, typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a setting.")]
NoTrackOption = Annotated[bool, typer.Option("--no-track", help="Run the same stages with no Prefect server.")]
