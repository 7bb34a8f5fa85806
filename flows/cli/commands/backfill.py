"""`dayahead backfill`."""

import datetime as dt
import logging
from functools import partial
from typing import Annotated

import typer

from dayahead.flows.cli.options import CaseArgument, NoTrackOption, OutOption, SetOption, day_option
from dayahead.flows.cli.progress import showing_progress
from dayahead.schemas.day_range import days_between
from dayahead.schemas.faults import Fault, InputError

logger = logging.getLogger(__name__)


def backfill(
    case: CaseArgument,
    first_day: Annotated[dt.date, day_option("--from", "The first trading day.")],
    last_day: Annotated[dt.date, day_option("--to", "The last trading day.")],
    out: OutOption,
    overrides: SetOption = None,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help="Clear N parts of the range at once.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster.")] = None,
    no_track: NoTrackOption = False,
    redo_older: Annotated[
        bool, typer.Option("--redo-older", help="Clear again the days that an older release cleared.")
    ] = False,
) -> None:
    """Clear a range of days, each from the one before."""
    days = days_between(first_day, last_day)
    if no_track and (scheduler or (workers or 1) > 1):
        raise InputError([Fault("--no-track", "a parallel backfill runs through Prefect", "Leave --no-track out")])

    def tracked() -> None:
        from dayahead.flows.backfill import backfill_flow

        backfill_flow(case.resolve(), out.resolve(), first_day, last_day, overrides, workers, scheduler, redo_older)

    def untracked(because: str | None = None) -> None:
        from dayahead.flows.pipeline.chain import Stretch, run_stretch
        from dayahead.flows.pipeline.day import untracked_day
        from dayahead.flows.pipeline.outcomes import announce, conclude
        from dayahead.tasks.validation.reader import read_case

        if scheduler or (workers or 1) > 1:
            logger.warning("A parallel backfill needs Prefect, so the days are cleared one after another.")
        stretch = Stretch(days, redo_older=redo_older)
        outcomes = run_stretch(read_case(case, overrides or ()), out, stretch, partial(untracked_day, because))
        conclude(announce(outcomes, len(days)), out)

    with showing_progress():
        from dayahead.flows.runtime.server.connection import tracked_if_possible

        if no_track:
            untracked()
        else:
            tracked_if_possible(tracked, untracked)
