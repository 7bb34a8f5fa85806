"""The Prefect flow that clears a range of days, each as a run of its own."""

import datetime as dt
from typing import Annotated, Any

from prefect import flow
from prefect.client.schemas.objects import State
from pydantic import Field

from dayahead.flows.clearing import clear_as_subflow
from dayahead.flows.parameters import CaseFolder, OutFolder, Overrides
from dayahead.flows.pipeline.chain import Stretch, run_stretch
from dayahead.flows.pipeline.outcomes import announce, backfill_pages, conclude, unconverged_days
from dayahead.flows.runtime.endings import flow_function
from dayahead.flows.runtime.tracking import link_report, not_converged, show_artifacts, tracked
from dayahead.flows.stage_tasks import TASKS
from dayahead.schemas.day_range import days_between
from dayahead.tasks.publishing.report.backfill import PAGE
from dayahead.tasks.validation.reader import read_case


@flow(name="backfill", flow_run_name="{first_day} to {last_day}", persist_result=False)
@flow_function
def backfill_flow(
    case: CaseFolder,
    out: OutFolder,
    first_day: Annotated[
        dt.date, Field(description="It continues from the result of the day before, if there is one.")
    ],
    last_day: Annotated[dt.date, Field(description="The last trading day to clear.")],
    overrides: Overrides = None,
    workers: Annotated[
        int | None, Field(ge=1, description="Cut the range into this many parts, cleared in parallel.")
    ] = None,
    scheduler: Annotated[str | None, Field(description="The address of a Dask scheduler that is running.")] = None,
    redo_older: Annotated[bool, Field(description="Clear again the days that an older release cleared.")] = False,
) -> State[Any] | None:
    """Clear a range of days, each from the one before, and skip those that are up to date."""
    days = days_between(first_day, last_day)
    with tracked(*TASKS) as run:
        if scheduler or (workers or 1) > 1:
            from dayahead.flows.runtime.parallel import run_on_dask

            outcomes = run_on_dask(case, overrides or (), out, days, workers, scheduler, redo_older=redo_older)
        else:
            whole = run("read the case", read_case, case, overrides or ())
            stretch = Stretch(days, redo_older=redo_older)
            outcomes = announce(run_stretch(whole, out, stretch, clear_as_subflow), len(days))
        show_artifacts(run("artifacts", backfill_pages, outcomes), f"{first_day} to {last_day}")
        link_report(out, out / PAGE, "Report across the days")
        conclude(outcomes, out)
        return not_converged(warning) if (warning := unconverged_days(outcomes)) else None
