"""What makes a run visible in Prefect: tasks, logs, names and artifacts."""

import logging
import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import TypeVar
from uuid import UUID

from prefect import get_client, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext, TaskRunContext
from prefect.events.worker import EventsWorker
from prefect.exceptions import ObjectNotFound
from prefect.logging.handlers import APILogHandler, APILogWorker
from prefect.runtime import flow_run

from dayahead.flows.runtime.server.registry import LEASE_VARIABLE, note_flow_run

T = TypeVar("T")
RECORD_SECONDS = 20


class Tracker:
    """A `Runner` that makes each piece of work a task of the current flow run."""

    def __init__(self) -> None:
        self.last_task_run: UUID | None = None

    def __call__(self, label: str, work: Callable[[], T]) -> T:
        # Values go around Prefect, which would otherwise search every table for futures.
        outcome: list[T] = []

        @task(name=label, task_run_name=lambda: label, cache_policy=NO_CACHE, persist_result=False)
        def step() -> None:
            context = TaskRunContext.get()
            try:
                outcome.append(work())
            finally:
                self.last_task_run = context.task_run.id if context else None

        step()
        return outcome.pop()

    def show(self, pages: Callable[[], Mapping[str, str]], about: str) -> None:
        """Attach Markdown artifacts to the flow run."""
        for key, markdown in self("artifacts", pages).items():
            create_markdown_artifact(markdown, key=key, description=about)


@contextmanager
def tracked() -> Iterator[Tracker]:
    """Wraps the body of every flow."""
    _forward_logs()
    _end_with_parent()
    note_flow_run(UUID(flow_run.get_id()))
    tracker = Tracker()
    try:
        yield tracker
    finally:
        if tracker.last_task_run:
            await_record(tracker.last_task_run)


def name_run(name: object) -> None:
    with get_client(sync_client=True) as client:
        client.update_flow_run(UUID(flow_run.get_id()), name=str(name))


def await_record(task_run_id: UUID) -> None:
    """Task runs reach the database late but in order, and a local server may stop as soon as this run ends."""
    if LEASE_VARIABLE not in os.environ:
        return
    deadline = time.monotonic() + RECORD_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            with suppress(ObjectNotFound):
                state = client.read_task_run(task_run_id).state
                if state and state.is_final():
                    return
            time.sleep(0.05)


def send_backlog() -> None:
    APILogWorker.drain_all(timeout=RECORD_SECONDS)
    EventsWorker.drain_all(timeout=RECORD_SECONDS)


@cache
def _end_with_parent() -> None:
    """`serve` gives each run a child process, which must not outlive even a `serve` that is killed."""
    if parent := multiprocessing.parent_process():

        def watch() -> None:
            parent.join()
            os._exit(1)

        threading.Thread(target=watch, daemon=True).start()


def _forward_logs() -> None:
    logger = logging.getLogger("dayahead")
    if not any(isinstance(handler, APILogHandler) for handler in logger.handlers):
        handler = APILogHandler()
        handler.addFilter(lambda _: FlowRunContext.get() is not None)
        logger.addHandler(handler)
        logger.setLevel(logger.level or logging.INFO)
