"""`dayahead init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def init(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="A new folder, or a workbook if it ends in .xlsx.")],
) -> None:
    """Write a small working case to start from."""
    from dayahead.tasks.importers.starter import write_starter

    write_starter(case)
    print(f"Wrote {case}: three buses, five plants and two loads. Clear it with:\n")
    print(f"  dayahead run {shlex.quote(str(case))} --out results")
