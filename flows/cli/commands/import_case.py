"""`dayahead import`."""

from pathlib import Path
from typing import Annotated

import typer

from dayahead.schemas.faults import Fault, InputError


def import_case(
    kind: Annotated[
        str, typer.Argument(metavar="FORMAT", help="rts-gmlc, pglib-uc, ucjl, matpower, psse or oasis-bids.")
    ],
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A file or folder; for rts-gmlc, also 'bundled'.")],
    case: Annotated[Path, typer.Argument(metavar="CASE", help="The case folder to write: new, or empty.")],
) -> None:
    """Write a case from another tool's data, and say what was assumed or dropped."""
    from dayahead.tasks.importers.formats import IMPORTERS
    from dayahead.tasks.validation.writer import write_case

    if kind not in IMPORTERS:
        raise InputError([Fault("FORMAT", f"{kind!r} is not a format", f"Choose one of {', '.join(IMPORTERS)}")])
    imported = IMPORTERS[kind](source)
    write_case(imported.case, case)
    sizes = ", ".join(f"{len(imported.case[table])} {table}" for table in ("resources", "buses", "branches"))
    print(f"Wrote {case}: {sizes}")
    if imported.assumptions:
        print("\nAssumed or dropped", *imported.assumptions, sep="\n- ")
    if imported.power_flow_check:
        print(f"\n{imported.power_flow_check}")
