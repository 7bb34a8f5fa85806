"""The flows on the daily schedule: the market's run, and the check that it published in time."""

import datetime as dt
import logging
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any
from uuid import UUID

from prefect import Task, flow, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State, StateType, TaskRun
from prefect.runtime import deployment, flow_run
from pydantic import Field

from dayahead.flows.clearing import clear_and_show
from dayahead.flows.parameters import CaseFolder, OutFolder, Overrides
from dayahead.flows.pipeline.days import ONE_DAY, day_after
from dayahead.flows.pipeline.indexing import noting_failure
from dayahead.flows.pipeline.inputs import DayRequest, previous_result, validate
from dayahead.flows.runtime.endings import flow_function
from dayahead.flows.runtime.server.outage import if_possible
from dayahead.flows.runtime.tracking import link_report, name_run, not_converged, stage_task, tracked
from dayahead.flows.stage_tasks import TASKS
from dayahead.schemas.faults import InputError, MarketError
from dayahead.tasks.publishing.highlights import convergence_warning
from dayahead.tasks.publishing.store import REPORT, day_folder
from dayahead.tasks.validation.reader import read_settings

logger = logging.getLogger(__name__)

OPEN_STATES = [StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING]
EARLIER_RUN_SECONDS = 1800


@flow(name="daily", persist_result=False)
@flow_function
def daily_flow(
    case: CaseFolder,
    out: OutFolder,
    day: Annotated[dt.date | None, Field(description="The trading day. Blank: the day after this run is due.")] = None,
    overrides: Overrides = None,
    wait_minutes: Annotated[
        float, Field(ge=0, description="Wait for inputs that have not arrived until this long after the run is due.")
    ] = 0,
    retry_seconds: Annotated[float, Field(gt=0, description="Between two looks for those inputs.")] = 60,
) -> State[Any] | None:
    """Clear, settle, audit and publish a trading day, continuing from the previous day's result."""
    # When it was due, and not the clock: a run that starts after midnight still clears the day it was meant for.
    due = flow_run.get_scheduled_start_time()
    deadline = due + dt.timedelta(minutes=wait_minutes)
    with tracked(*TASKS, _retried_until(deadline, retry_seconds), previous_day_task) as run:
        day = day or day_after(due, read_settings(case, overrides or ()).timezone)
        name_run(day)
        request = DayRequest(case, day, out, overrides=overrides or (), chained=True)
        if wait_minutes:
            with noting_failure(request):
                request = run("wait for inputs", require_inputs, request)
        result = clear_and_show(run("find the previous day", find_previous_day, request, due), run)
        return not_converged(warning) if (warning := convergence_warning(result)) else None


@flow(name="publication-check", persist_result=False)
@flow_function
def publication_check_flow(case: CaseFolder, out: OutFolder, overrides: Overrides = None) -> None:
    """Fail if the next trading day has no result yet, so that an automation can raise the alarm."""
    with tracked():
        day = day_after(flow_run.get_scheduled_start_time(), read_settings(case, overrides or ()).timezone)
        name_run(day)
        if not day_folder(out, day).exists():
            raise MarketError(f"The publication time has passed, and {out} has no result for {day}.")
        link_report(out, day_folder(out, day) / REPORT, f"Report for {day}")


def require_inputs(request: DayRequest) -> DayRequest:
    """Give the request back if its inputs have arrived and are valid."""
    validate(request)
    return request


def _retried_until(deadline: dt.datetime, retry_seconds: float) -> Task[[DayRequest], DayRequest]:
    """The task that waits for inputs, with its retries spaced so that the last falls on the deadline."""
    seconds_left = max(0.0, (deadline - dt.datetime.now(dt.UTC)).total_seconds())
    retries = math.ceil(seconds_left / retry_seconds)
    return wait_for_inputs_task.with_options(
        retries=retries,
        retry_delay_seconds=seconds_left / max(retries, 1),
        retry_condition_fn=partial(_may_still_arrive, deadline),
    )


def _may_still_arrive(deadline: dt.datetime, task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    """Inputs that are missing are worth waiting for, and those that are invalid are not."""
    error, minutes_left = state.data, (deadline - dt.datetime.now(dt.UTC)).total_seconds() / 60
    if minutes_left <= 0 or not isinstance(error, InputError) or not all(fault.missing for fault in error.faults):
        return False
    logger.warning("Waiting for inputs, %.0f more minutes at most: %s", minutes_left, error)
    return True


def open_runs(deployment_id: UUID | str, due_by: dt.datetime) -> Sequence[FlowRun]:
    wanted = {
        "deployment_id": {"any_": [deployment_id]},
        "expected_start_time": {"before_": due_by},
        "state": {"type": {"any_": OPEN_STATES}},
    }
    with get_client(sync_client=True) as client:
        return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted))


def find_previous_day(request: DayRequest, due: dt.datetime) -> DayRequest:
    """Continue from the previous day's result, if there is one.

    After an outage several late runs start together, and each must let the one before it finish.
    """
    assert request.out and request.day
    out, day = request.out, request.day
    deadline = time.monotonic() + EARLIER_RUN_SECONDS
    deployment_id = deployment.get_id()
    with if_possible("look for earlier runs"):
        while deployment_id and not previous_result(out, day) and time.monotonic() < deadline:
            if not open_runs(deployment_id, due - dt.timedelta(seconds=1)):
                break
            time.sleep(1)
    if folder := previous_result(out, day):
        logger.info("Continuing from %s", folder)
    else:
        logger.warning("There is no result for %s: the case's initial state applies", day - ONE_DAY)
    return replace(request, after=folder)


wait_for_inputs_task = stage_task(require_inputs, "wait for inputs")
previous_day_task = stage_task(find_previous_day, "find the previous day")
