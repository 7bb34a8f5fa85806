"""One day as a Prefect flow: for `run` and `demo`, and within a backfill."""

import datetime as dt
from pathlib import Path

from prefect import flow

from dayahead.flows.pipeline import day as pipeline
from dayahead.flows.pipeline.inputs import Request
from dayahead.flows.runtime.tracking import Tracker, name_run, tracked
from dayahead.schemas.result import Result
from dayahead.tasks.publishing.markdown import result_pages


@flow(name="clear-day", persist_result=False)
def clear_flow(case: Path, out: Path, day: dt.date | None, after: Path | None, overrides: list[str]) -> Result:
    """Clear, settle, audit and publish one trading day."""
    with tracked() as tracker:
        name_run(day or case.name)
        return clear_and_show(Request(case, day, out, after, overrides), tracker)


def clear_and_show(request: Request, tracker: Tracker) -> Result:
    result = pipeline.run(request, tracker)
    day = result.summary["trading_day"]
    if request.day is None:
        name_run(day)
    tracker.show(lambda: result_pages(result), f"Trading day {day}")
    return result


def clear_as_subflow(request: Request) -> Result:
    """One day of a backfill. Its case is in memory, and too large to be a flow's parameter."""
    results: list[Result] = []
    warm_up = "" if request.chained else " warm-up"

    @flow(name="backfill-day", flow_run_name=f"{request.day}{warm_up}", persist_result=False)
    def backfill_day() -> None:
        """One day of a backfill."""
        with tracked() as tracker:
            results.append(clear_and_show(request, tracker))

    backfill_day()
    return results.pop()
