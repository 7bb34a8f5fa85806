"""`dayahead whatif` and `dayahead diff`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dayahead.flows.cli.options import FromOption, SetOption, ToOption, out_option
from dayahead.flows.cli.progress import showing_progress
from dayahead.flows.pipeline.plausibility import PLAUSIBILITY_PROCESS
from dayahead.tasks.common.imports import import_quickly

if TYPE_CHECKING:
    from dayahead.tasks.studies.whatif.difference import Difference

BaseArgument = Annotated[Path, typer.Argument(metavar="BASE", help="One day's result, or a results folder.")]


def whatif(
    base: BaseArgument,
    out: Annotated[Path, out_option("DIR", "For the new results and difference.html.")],
    changes: Annotated[
        Path | None, typer.Argument(metavar="[CHANGES]", help="A folder or workbook with the rows that differ.")
    ] = None,
    fuel: Annotated[
        list[str] | None, typer.Option(metavar="NAME=FACTOR", help="Scale a fuel's bids and costs.")
    ] = None,
    load: Annotated[float | None, typer.Option(metavar="FACTOR", help="Scale the loads and the forecast.")] = None,
    outages: Annotated[
        list[str] | None, typer.Option("--outage", metavar="NAME", help="Take a resource, branch or DC link out.")
    ] = None,
    first_day: FromOption = None,
    last_day: ToOption = None,
    overrides: SetOption = None,
    track: Annotated[bool, typer.Option("--track/--no-track", help="Record the run in Prefect.")] = False,
) -> None:
    """Clear a result again with a change, starting from its commitment, and show what differs."""

    def tracked() -> "Difference":
        from dayahead.flows.what_if import whatif_flow

        return whatif_flow(
            base.resolve(),
            out.resolve(),
            first_day,
            last_day,
            changes and changes.resolve(),
            fuel,
            load,
            outages,
            overrides,
        )

    def untracked(because: str | None = None) -> "Difference":
        import_quickly("dayahead.flows.pipeline.what_if")
        from dayahead.flows.pipeline.day import untracked_day
        from dayahead.flows.pipeline.what_if import WhatIfRequest, fuel_factors, run_what_if

        factors = fuel_factors(fuel or ())
        request = WhatIfRequest(base, changes, out, factors, load, outages or (), first_day, last_day, overrides or ())
        return run_what_if(request, partial(untracked_day, because))

    with showing_progress():
        PLAUSIBILITY_PROCESS.start()
        from dayahead.flows.runtime.server.connection import tracked_if_possible

        difference = tracked_if_possible(tracked, untracked) if track else untracked()

    from dayahead.flows.pipeline.differences import print_difference

    print_difference(difference, out)


def diff(
    base: BaseArgument,
    other: Annotated[Path, typer.Argument(metavar="OTHER", help="Another of the same days.")],
    out: Annotated[Path | None, out_option("DIR", "Also write difference.html and difference.json here.")] = None,
    first_day: FromOption = None,
    last_day: ToOption = None,
) -> None:
    """Show what differs between two results, or two results folders."""
    from dayahead.flows.pipeline import differences

    differences.print_difference(differences.diff(base, other, first=first_day, last=last_day, out=out), out)
