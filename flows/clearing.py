"""One day as a Prefect flow: for `run` and `demo`, and within a backfill."""

import datetime as dt
import logging
from pathlib import Path
from typing import cast

from prefect import flow

from dayahead.flows.pipeline.day import run_day, untracked_day
from dayahead.flows.pipeline.inputs import DayRequest
from dayahead.flows.runtime.endings import call_flow, flow_function
from dayahead.flows.runtime.tracking import Tracker, link_report, name_run, not_converged, show_artifacts, tracked
from dayahead.flows.stage_tasks import TASKS
from dayahead.schemas.result import Result
from dayahead.tasks.publishing.highlights import convergence_warning, gap_caveats, gap_text
from dayahead.tasks.publishing.markdown import result_pages
from dayahead.tasks.publishing.store import REPORT, day_folder, trading_day

logger = logging.getLogger(__name__)


class InMemoryRequest:
    """A backfill's request holds the whole case, which is too large to be stored as a flow's parameter.

    Prefect can't encode an object with slots, and stores only the name of its class.
    """

    __slots__ = ("request",)

    def __init__(self, request: DayRequest) -> None:
        self.request = request


@flow(name="clear-day", persist_result=False)
@flow_function
def clear_flow(case: Path, out: Path, day: dt.date | None, after: Path | None, overrides: list[str]) -> Result:
    """Clear, settle, audit and publish one trading day."""
    with tracked(*TASKS) as run:
        name_run(day or case.name)
        return _ending_with(clear_and_show(DayRequest(case, day, out, after, overrides), run))


@flow(name="backfill-day", flow_run_name="{label}", persist_result=False, validate_parameters=False)
@flow_function
def backfill_day_flow(label: str, held: InMemoryRequest) -> Result:
    """One day of a backfill, or of a what-if."""
    with tracked(*TASKS) as run:
        return _ending_with(clear_and_show(held.request, run))


def clear_as_subflow(request: DayRequest) -> Result:
    label = f"{request.day}{' warm-up' if request.is_warm_up else ''}"
    return call_flow(
        lambda: backfill_day_flow(label, InMemoryRequest(request)),
        lambda reason: untracked_day(reason, request),
    )


def clear_and_show(request: DayRequest, run: Tracker) -> Result:
    result = run_day(request, run)
    day = result.summary["trading_day"]
    if request.day is None:
        name_run(day)
    if warning := convergence_warning(result):
        logger.warning("%s", warning)
    if caveats := gap_caveats(result):
        logger.warning("Gap %s; %s", gap_text(result.summary["gap"]), "; ".join(caveats))
    show_artifacts(run("artifacts", result_pages, result), f"Trading day {day}")
    if request.out and not request.is_warm_up:
        link_report(request.out, day_folder(request.out, trading_day(result)) / REPORT, f"Report for {day}")
    return result


def _ending_with(result: Result) -> Result:
    """What a flow returns. From a state, Prefect takes the run's end, and hands the flow's caller the result in it."""
    warning = convergence_warning(result)
    return cast(Result, not_converged(warning, result)) if warning else result
