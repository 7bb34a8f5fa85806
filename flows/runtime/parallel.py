"""Run a backfill on Dask, cut into stretches of consecutive days."""

import datetime as dt
import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from uuid import UUID

import dask.config
import distributed
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterParentFlowRunId
from prefect.runtime import flow_run
from prefect.settings import PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED, temporary_settings
from prefect_dask.task_runners import DaskTaskRunner, PrefectDaskFuture

from dayahead.flows.clearing import clear_as_subflow
from dayahead.flows.pipeline.chain import Stretch, run_stretch, split
from dayahead.flows.pipeline.outcomes import DayOutcome, announce_day
from dayahead.flows.runtime.server.crashes import mark_crashed
from dayahead.flows.runtime.server.outage import if_possible, watching
from dayahead.flows.runtime.server.registry import LOOPBACK
from dayahead.flows.runtime.tracking import await_record, stage_task
from dayahead.schemas.faults import MarketError
from dayahead.tasks.validation.reader import read_case

logger = logging.getLogger(__name__)

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
# Dask's own defaults listen on every interface.
LOCAL_CLUSTER = {
    "host": LOOPBACK,
    "dashboard_address": f"{LOOPBACK}:0",
    "worker_dashboard_address": f"{LOOPBACK}:0",
    "scheduler_kwargs": {"dashboard": False},
    "processes": True,
    "threads_per_worker": 1,
    "memory_limit": None,
    "silence_logs": logging.CRITICAL,
}
# Dask's defaults hand every freed array back to the system, and interrupt the worker to profile it.
WORKER_CONFIG = {
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}


def clear_stretch(case: Path, overrides: Sequence[str], out: Path, stretch: Stretch, topic: str) -> list[DayOutcome]:
    """If its worker dies, Dask runs it again on another, which skips the days that are done."""
    outcomes = []
    with watching():
        for outcome in run_stretch(read_case(case, overrides), out, stretch, clear_as_subflow):
            distributed.get_worker().log_event(topic, (outcome.day.isoformat(), outcome.status))
            outcomes.append(outcome)
    return outcomes


stretch_task = stage_task(clear_stretch, "clear consecutive days", task_run_name="days from {stretch.days[0]}")


def run_on_dask(
    case: Path,
    overrides: Sequence[str],
    out: Path,
    days: Sequence[dt.date],
    workers: int | None,
    scheduler: str | None,
    *,
    redo_older: bool = False,
) -> list[DayOutcome]:
    """Workers read the case and write the results themselves, so they must see the same paths."""
    whole = read_case(case, overrides)
    topic = f"dayahead-{flow_run.get_id()}"
    with _task_runner(min(workers or 1, len(days)), scheduler) as runner:
        cluster: distributed.Client = runner.client
        stretches = split(whole, out, days, workers or len(cluster.nthreads()), redo_older=redo_older)
        logger.info("Clearing in parallel, from %s", ", ".join(str(stretch.days[0]) for stretch in stretches))
        shared = {"case": case, "overrides": overrides, "out": out, "topic": topic}
        # With that check, a worker could not begin its task without the server.
        with temporary_settings({PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED: False}):
            futures = [runner.submit(stretch_task, {**shared, "stretch": stretch}) for stretch in stretches]
        with _reaching(scheduler):
            _follow(cluster, futures, topic, len(days))
        outcomes = [one for pair in zip(stretches, futures, strict=True) for one in _outcomes(*pair)]
    with if_possible("close the runs of lost workers"), get_client(sync_client=True) as client:
        children = FlowRunFilter(parent_flow_run_id=FlowRunFilterParentFlowRunId(any_=[UUID(flow_run.get_id())]))
        mark_crashed(client, [run.id for run in client.read_flow_runs(flow_run_filter=children)])
    return outcomes


@contextmanager
def _task_runner(workers: int, scheduler: str | None) -> Iterator[DaskTaskRunner]:
    if scheduler:
        runner = DaskTaskRunner(address=scheduler, client_kwargs={"timeout": CONNECT_SECONDS})
    else:
        runner = DaskTaskRunner(cluster_kwargs={**LOCAL_CLUSTER, "n_workers": workers})
    with dask.config.set(WORKER_CONFIG), runner:
        with _reaching(scheduler):
            runner.client.wait_for_workers(1, timeout=WORKER_SECONDS)
        yield runner


@contextmanager
def _reaching(scheduler: str | None) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        problem = f"There is no Dask scheduler with a worker at {scheduler or LOOPBACK} ({error})"
        raise MarketError(f"{problem}. Days that were finished are kept: run again to resume.") from None


def _follow(client: distributed.Client, futures: Sequence[PrefectDaskFuture[Any]], topic: str, total: int) -> None:
    """Show each day as a worker finishes it, until every stretch has ended."""
    seen: set[str] = set()
    running = True
    while running:
        time.sleep(0.5)
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
        running = not all(future.wrapped_future.done() for future in futures)
        for _, (day, status) in client.get_events(topic):
            if day not in seen:
                seen.add(day)
                announce_day(dt.date.fromisoformat(day), status, len(seen), total)


def _outcomes(stretch: Stretch, future: PrefectDaskFuture[list[DayOutcome]]) -> list[DayOutcome]:
    try:
        outcomes = future.result()
    except Exception as error:
        lost = f"its worker was lost: run again to resume ({type(error).__name__}: {error})"
        return [DayOutcome(day, "failed", error=lost) for day in stretch.days]
    await_record(future.task_run_id)
    return outcomes
