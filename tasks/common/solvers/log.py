"""The solver's log: what it says of each solve, under a heading."""

import datetime as dt
import os
from contextlib import suppress
from pathlib import Path

from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.common.solvers.program import Program


def open_log(name: str) -> Path:
    """Raises InputError if the file can't be added to."""
    path = Path(name).absolute()
    try:
        path.open("a").close()
    except (OSError, ValueError) as error:
        problem = f"solver.log_file is {name}, which can't be written ({getattr(error, 'strerror', error)})"
        raise InputError([Fault("settings", problem, "Name a file in a folder that exists")]) from None
    return path


def append(path: Path, text: str) -> None:
    """At once, so that a long solve can be watched. A log that is lost midway does not stop the market."""
    with suppress(OSError), path.open("a", encoding="utf-8") as file:
        file.write(text)


def heading(program: Program) -> str:
    rows, columns = program.matrix.shape
    kind = "MILP" if program.integer.any() else "LP"
    return (
        f"\n=== {dt.datetime.now():%Y-%m-%d %H:%M:%S}, process {os.getpid()}: {kind}, {rows} rows, {columns} columns\n"
    )
