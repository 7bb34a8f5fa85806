"""Keep a served market going: run its deployments, watch its server, and stop promptly whatever state that is in.

Prefect's runner waits minutes for a lost server, even when it is told to stop. So it works in a thread, which
can be left behind.
"""

import asyncio
import io
import logging
import multiprocessing
import os
import tempfile
import threading
import time
from contextlib import redirect_stdout, suppress
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.events.clients import get_events_subscriber
from prefect.events.filters import EventFilter
from prefect.runner import Runner
from prefect.settings import PREFECT_API_URL, temporary_settings

from dayahead.flows.runtime.server.connection import Connection
from dayahead.flows.runtime.server.local import LocalServer
from dayahead.flows.runtime.server.outage import if_possible, why_unavailable
from dayahead.flows.runtime.server.registry import ServerUnavailableError, answer_seconds
from dayahead.flows.runtime.serving import POLL_SECONDS, ServedMarket, catch_up
from dayahead.flows.runtime.tracking import AT_WORK_VARIABLE

logger = logging.getLogger(__name__)

STOP_SECONDS = 60  # Prefect gives each run half of this to end


class Supervisor:
    def __init__(self, market: ServedMarket, connection: Connection, runner: Runner, deployment_ids: list[UUID]):
        self._market, self._connection, self._runner, self._deployment_ids = market, connection, runner, deployment_ids
        self._client = get_client(sync_client=True)
        self._thread = threading.Thread(target=self._run_deployments, daemon=True)
        self._runner_error: BaseException | None = None

    def run_until_stopped(self) -> None:
        """Ends with KeyboardInterrupt, or with ServerUnavailableError once no run is at work."""
        with self._client, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as at_work:
            os.environ[AT_WORK_VARIABLE] = at_work
            try:
                # The runner prints tracebacks when it gives up on the server.
                with redirect_stdout(io.StringIO()):
                    self._thread.start()
                    self._watch(Path(at_work))
            except KeyboardInterrupt:
                self._stop_runner()
                raise
            finally:
                del os.environ[AT_WORK_VARIABLE]
                for child in multiprocessing.active_children():
                    child.kill()

    def _watch(self, at_work: Path) -> None:
        answered, recovering, warned = time.monotonic(), False, False
        while True:
            time.sleep(POLL_SECONDS)
            reason, local = why_unavailable(self._client), self._connection.local
            if reason is None and self._thread.is_alive():
                answered, warned = time.monotonic(), False
                if recovering and not multiprocessing.active_children():
                    recovering = False
                    with if_possible("look for a missed run"):
                        catch_up(self._market, self._deployment_ids[0], after_outage=True)
                continue
            recovering = True
            # A single missed answer is forgiven, unless the server's process is known to be gone.
            if time.monotonic() - answered < 2 * answer_seconds() and not (local and not local.server.alive()):
                continue
            if not self._thread.is_alive():
                reason = reason or f"Prefect's runner has stopped ({self._runner_error})"
            elif local:
                logger.warning("%s. Starting it again.", reason)
                if (reason := self._restart(local)) is None:
                    answered = time.monotonic()
                    continue
            working = {int(marker.stem) for marker in at_work.iterdir()}
            if not any(child.pid in working for child in multiprocessing.active_children()):
                raise ServerUnavailableError(reason)
            if not warned:
                warned = True
                logger.warning("%s. Waiting for the runs that are under way.", reason)

    def _restart(self, local: LocalServer) -> str | None:
        """Gives the reason if the new server is of no use either, as when its database is damaged."""
        try:
            local.restart()
        except ServerUnavailableError as error:
            return str(error)
        return why_unavailable(self._client)

    def _stop_runner(self) -> None:
        """With a server, it cancels its runs and pauses the schedules."""
        deadline, told = time.monotonic() + STOP_SECONDS, False
        while self._thread.is_alive() and time.monotonic() < deadline:
            if why_unavailable(self._client):
                if self._connection.local:
                    self._connection.local.lost = True
                return
            if self._runner.started and not told:
                told = True
                self._runner.execute_in_background(self._runner.astop)
            self._thread.join(1)

    def _run_deployments(self) -> None:
        async def run() -> None:
            reporting = asyncio.create_task(_report_runs(self._deployment_ids))
            try:
                await self._runner.start()
            finally:
                reporting.cancel()

        try:
            with temporary_settings({PREFECT_API_URL: self._connection.url}):
                asyncio.run(run())
        except BaseException as error:
            self._runner_error = error


async def _report_runs(deployment_ids: list[UUID]) -> None:
    """A line for the terminal or the journal as each run ends. The runs' own logs are in the UI."""
    states = ("Completed", "NotConverged", "Failed", "Crashed", "Cancelled")
    wanted = {
        "event": {"name": [f"prefect.flow-run.{state}" for state in states]},
        "related": {"id": [f"prefect.deployment.{deployment_id}" for deployment_id in deployment_ids]},
    }
    seen: set[UUID] = set()  # a new subscription repeats the latest events
    while True:
        with suppress(Exception):  # a lost server is the supervisor's to report
            async with get_events_subscriber(EventFilter.model_validate(wanted)) as events:
                async for event in events:
                    flow, run = event.resource_in_role["flow"].name, event.resource
                    if event.id not in seen:
                        seen.add(event.id)
                        message = run.get("prefect.state-message") or ""
                        logger.info("%s %s: %s. %s", flow, run.name, run["prefect.state-name"], message)
        await asyncio.sleep(POLL_SECONDS)
