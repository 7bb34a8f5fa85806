"""The flows on the daily schedule: the market's run, and the check that it published in time."""

import datetime as dt
import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated
from uuid import UUID

from prefect import flow, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.runtime import deployment, flow_run
from pydantic import Field

from dayahead.flows.clearing import clear_and_show
from dayahead.flows.parameters import CaseFolder, OutFolder, Overrides
from dayahead.flows.pipeline.days import ONE_DAY, day_after
from dayahead.flows.pipeline.inputs import Request, previous_result, validate
from dayahead.flows.runtime.tracking import name_run, tracked
from dayahead.schemas.faults import InputError, MarketError
from dayahead.tasks.publishing.store import day_folder
from dayahead.tasks.validation.reader import read_settings

logger = logging.getLogger(__name__)

OPEN_STATES = [StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING]
EARLIER_RUN_SECONDS = 1800


@flow(name="daily", persist_result=False)
def daily_flow(
    case: CaseFolder,
    out: OutFolder,
    day: Annotated[dt.date | None, Field(description="The trading day. Blank: the day after this run is due.")] = None,
    overrides: Overrides = None,
    wait_minutes: Annotated[
        float, Field(ge=0, description="Wait for inputs that have not arrived until this long after the run is due.")
    ] = 0,
    retry_seconds: Annotated[float, Field(gt=0, description="Between two looks for those inputs.")] = 60,
) -> None:
    """Clear, settle, audit and publish a trading day, continuing from the previous day's result."""
    # When it was due, and not the clock: a run that starts after midnight still clears the day it was meant for.
    due = flow_run.get_scheduled_start_time()
    with tracked() as tracker:
        day = day or day_after(due, read_settings(case, overrides or ()).timezone)
        name_run(day)
        request = Request(case, day, out, overrides=overrides or (), chained=True)
        if wait_minutes:
            deadline = due + dt.timedelta(minutes=wait_minutes)
            tracker("wait for inputs", lambda: await_inputs(request, deadline, retry_seconds))
        after = tracker("find the previous day", lambda: _find_previous(out, day, due))
        clear_and_show(replace(request, after=after), tracker)


@flow(name="publication-check", persist_result=False)
def publication_check_flow(case: CaseFolder, out: OutFolder, overrides: Overrides = None) -> None:
    """Fail if the next trading day has no result yet, so that an automation can raise the alarm."""
    with tracked():
        day = day_after(flow_run.get_scheduled_start_time(), read_settings(case, overrides or ()).timezone)
        name_run(day)
        if not day_folder(out, day).exists():
            raise MarketError(f"The publication time has passed, and {out} has no result for {day}.")


def await_inputs(request: Request, deadline: dt.datetime, retry_seconds: float) -> None:
    """Return once the inputs are there. Raises at once if they are invalid, and at the deadline if they are missing."""
    while True:
        try:
            validate(request)
            return
        except InputError as error:
            seconds_left = (deadline - dt.datetime.now(dt.UTC)).total_seconds()
            if seconds_left <= 0 or not all(fault.missing for fault in error.faults):
                raise
            logger.warning("Waiting for inputs, %.0f more minutes at most: %s", seconds_left / 60, error)
            time.sleep(min(retry_seconds, seconds_left))


def open_runs(deployment_id: UUID | str, due_by: dt.datetime) -> Sequence[FlowRun]:
    wanted = {
        "deployment_id": {"any_": [deployment_id]},
        "expected_start_time": {"before_": due_by},
        "state": {"type": {"any_": OPEN_STATES}},
    }
    with get_client(sync_client=True) as client:
        return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted))


def _find_previous(out: Path, day: dt.date, due: dt.datetime) -> Path | None:
    """After an outage several late runs start together, and each must let the one before it finish."""
    deadline = time.monotonic() + EARLIER_RUN_SECONDS
    deployment_id = deployment.get_id()
    while deployment_id and not previous_result(out, day) and time.monotonic() < deadline:
        if not open_runs(deployment_id, due - dt.timedelta(seconds=1)):
            break
        time.sleep(1)
    if folder := previous_result(out, day):
        logger.info("Continuing from %s", folder)
    else:
        logger.warning("There is no result for %s: the case's initial state applies", day - ONE_DAY)
    return folder
