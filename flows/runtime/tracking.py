"""What makes a run visible in Prefect: tasks, logs, names and artifacts."""

import logging
import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from inspect import signature
from pathlib import Path
from typing import Any, cast
from uuid import UUID, uuid4

from prefect import Task, get_client
from prefect.artifacts import create_link_artifact, create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.exceptions import ObjectNotFound
from prefect.logging.handlers import APILogHandler, APILogWorker
from prefect.runtime import flow_run
from prefect.states import Completed
from prefect.task_engine import run_task
from prefect.transactions import get_transaction
from prefect.utilities.annotations import opaque, quote

from dayahead.flows.pipeline.errors import EXPECTED, describe
from dayahead.flows.runtime.addresses import address_of
from dayahead.flows.runtime.server.outage import ServerWatch, if_possible, watching, why_unavailable
from dayahead.flows.runtime.server.registry import LEASE_VARIABLE, note_flow_run
from dayahead.tasks.common.steps import Answer, Arguments

RECORD_SECONDS = 20
AT_WORK_VARIABLE = "DAYAHEAD_AT_WORK"  # a folder in which each run that `serve` starts keeps a file while it works


def stage_task(function: Callable[Arguments, Answer], name: str, **options: Any) -> Task[Arguments, Answer]:
    """Its values stay in memory: Prefect neither hashes nor stores them."""
    return Task(function, name=name, cache_policy=NO_CACHE, persist_result=False, **options)


class Tracker:
    """A `StepRunner` that runs each function as its Prefect task, in the current flow run."""

    def __init__(self, tasks: Iterable[Task[..., Any]]) -> None:
        self._tasks: dict[Callable[..., Any], Task[..., Any]] = {task.fn: task for task in tasks}
        self.last_task_run: UUID | None = None

    def __call__(
        self, label: str, step: Callable[Arguments, Answer], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Answer:
        task = self._tasks[step]
        arguments = {
            name: _unsearched(value) for name, value in signature(step).bind(*args, **kwargs).arguments.items()
        }
        task_run_id = uuid4()
        try:
            return cast(Answer, run_task(task.with_options(task_run_name=label), task_run_id, parameters=arguments))
        finally:
            self.last_task_run = task_run_id
            # An enclosing task would keep every inner task's result in memory, and roll them all back if one failed.
            if enclosing := get_transaction():
                enclosing.children.clear()


def _unsearched(value: object) -> object:
    """Keep Prefect from searching a large value for futures. Through `opaque` it still sees which task made the value.

    It tells that by the value's address, which it can verify only for a type that takes weak references. Any other,
    such as a str or a dict, could draw a false edge, so `quote` hides it altogether.
    """
    return opaque(value) if type(value).__weakrefoffset__ else quote(value)


def show_artifacts(pages: Mapping[str, str], about: str) -> None:
    """Attach Markdown pages, by key, to the flow run."""
    with if_possible("attach the artifacts"):
        for key, markdown in pages.items():
            create_markdown_artifact(markdown, key=key, description=about)


def link_report(out: Path, page: Path, text: str) -> None:
    """Lead from the flow run to a page in the results folder."""
    with if_possible("attach the link to the report"):
        create_link_artifact(address_of(out, page), text, key="report", description=f"`{page}`")


@contextmanager
def tracked(*tasks: Task[..., Any]) -> Iterator[Tracker]:
    """Wraps the body of every flow, and gives the runner of these tasks."""
    _forward_logs()
    _end_with_parent()
    note_flow_run(UUID(flow_run.get_id()))
    tracker = Tracker(tasks)
    with watching():
        try:
            with _at_work():
                yield tracker
        finally:
            if tracker.last_task_run:
                await_record(tracker.last_task_run)


@contextmanager
def _at_work() -> Iterator[None]:
    """A `serve` that has lost its server waits for this, and not for Prefect's attempts to record the run's end."""
    folder = os.environ.get(AT_WORK_VARIABLE)
    marker = Path(folder, f"{os.getpid()}.{uuid4().hex}") if folder else None
    if marker:
        with suppress(OSError):
            marker.touch()
    try:
        yield
    finally:
        if marker:
            marker.unlink(missing_ok=True)


def name_run(name: object) -> None:
    with if_possible("name the run"), get_client(sync_client=True) as client:
        client.update_flow_run(UUID(flow_run.get_id()), name=str(name))


def not_converged(message: str, value: object = None) -> State[Any]:
    """The final state of a run that published an unconverged result. It counts as completed, under its own name."""
    return Completed(name="NotConverged", message=message, data=value)


def await_record(task_run_id: UUID) -> None:
    """Task runs reach the database late but in order, and a local server may stop as soon as this run ends."""
    if LEASE_VARIABLE not in os.environ:
        return
    deadline = time.monotonic() + RECORD_SECONDS
    with if_possible("confirm the record of the tasks"), get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            with suppress(ObjectNotFound):
                state = client.read_task_run(task_run_id).state
                if state and state.is_final():
                    return
            time.sleep(0.05)


def send_backlog(watch: ServerWatch) -> None:
    """Wait for the logs and events that are on their way, and give up those that a lost server will never take."""
    drains: list[Any] = [worker.drain_all(timeout=0) for worker in (APILogWorker, EventsWorker)]
    sending = {future for _, unfinished in drains for future in unfinished}
    deadline = time.monotonic() + RECORD_SECONDS
    while sending and not watch.lost and time.monotonic() < deadline:
        if (sending := wait(sending, timeout=1).not_done) and why_unavailable():
            watch.lose()
    if sending or watch.lost:
        # Prefect would wait for them when Python exits, with no limit, and has no public way to drop them.
        with suppress(ImportError, AttributeError):
            import_module("prefect._internal.concurrency.services")._reset_services_after_fork()


@cache
def _end_with_parent() -> None:
    """`serve` gives each run a child process, which must not outlive even a `serve` that is killed."""
    if parent := multiprocessing.parent_process():

        def watch() -> None:
            parent.join()
            os._exit(1)

        threading.Thread(target=watch, daemon=True).start()


def _in_plain_words(record: logging.LogRecord) -> bool:
    """Prefect logs a task's error as a `repr` with a traceback, which only an unexpected one needs."""
    for error in (record.exc_info[1] if record.exc_info else None, *(record.args or ())):
        if isinstance(error, EXPECTED):
            record.msg = record.getMessage().replace(repr(error), describe(error))
            record.args = record.exc_info = None
    return True


def _forward_logs() -> None:
    logging.raiseExceptions = False  # or each batch of logs that a lost server misses is printed as an error
    logging.getLogger("prefect.task_runs").addFilter(_in_plain_words)
    logger = logging.getLogger("dayahead")
    if not any(isinstance(handler, APILogHandler) for handler in logger.handlers):
        handler = APILogHandler()
        handler.addFilter(lambda _: FlowRunContext.get() is not None)
        logger.addHandler(handler)
        logger.setLevel(logger.level or logging.INFO)
