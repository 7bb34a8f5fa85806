"""Register one market's deployments, and run them until stopped."""

import asyncio
import datetime as dt
import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import Flow, get_client
from prefect.events.clients import get_events_subscriber
from prefect.events.filters import EventFilter
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.states import Scheduled
from prefect.types.entrypoint import EntrypointType

from dayahead.config.settings import Settings
from dayahead.flows.backfill import backfill_flow
from dayahead.flows.daily import daily_flow, open_runs, publication_check_flow
from dayahead.flows.pipeline.days import ONE_DAY, day_after
from dayahead.flows.runtime.alerts import find_block, set_alert
from dayahead.flows.settlement import settlement_flow
from dayahead.schemas.horizon import local_instant
from dayahead.tasks.publishing.store import day_folder

logger = logging.getLogger(__name__)

POLL_SECONDS = 2


@dataclass(frozen=True)
class ServedMarket:
    case: Path
    out: Path
    overrides: list[str]
    settings: Settings
    run_time: dt.time
    wait_minutes: float

    @property
    def name(self) -> str:
        """Of its deployments, so that one server can hold several markets."""
        return re.sub(r"[^\w-]+", "-", self.case.name)

    def every_day(self, time: dt.time, **parameters: Any) -> Schedule:
        return Cron(f"{time.minute} {time.hour} * * *", timezone=self.settings.timezone, parameters=parameters)


def register(market: ServedMarket, notify: str | None) -> tuple[Runner, list[UUID]]:
    block_id = find_block(notify) if notify else None
    # No limit: a long backfill must not hold up the daily run.
    runner = Runner(market.name, query_seconds=POLL_SECONDS, prefetch_seconds=0, limit=None)
    shared = {"case": str(market.case), "out": str(market.out), "overrides": market.overrides}

    def add(flow: Flow[..., Any], parameters: dict[str, Any], schedule: Schedule | None = None) -> UUID:
        module = EntrypointType.MODULE_PATH
        added = runner.add_flow(flow, market.name, schedule=schedule, parameters=parameters, entrypoint_type=module)
        return UUID(str(added))

    # Only scheduled runs wait for inputs: one from the UI should say at once what is missing.
    daily = add(daily_flow, shared, market.every_day(market.run_time, wait_minutes=market.wait_minutes))
    others = [
        add(publication_check_flow, shared, market.every_day(market.settings.horizon.publication_time)),
        add(backfill_flow, shared),
        add(settlement_flow, {"out": shared["out"]}),
    ]
    set_alert(f"dayahead {market.name}: a run failed", block_id, [daily, *others])
    _catch_up(market, daily)
    return runner, [daily, *others]


async def run_until_stopped(runner: Runner, deployment_ids: list[UUID]) -> None:
    reporting = asyncio.create_task(_report_runs(deployment_ids))
    try:
        await runner.start()
    finally:
        reporting.cancel()


async def _report_runs(deployment_ids: list[UUID]) -> None:
    """A line for the terminal or the journal as each run ends. The runs' own logs are in the UI."""
    wanted = {
        "event": {"name": [f"prefect.flow-run.{state}" for state in ("Completed", "Failed", "Crashed", "Cancelled")]},
        "related": {"id": [f"prefect.deployment.{deployment_id}" for deployment_id in deployment_ids]},
    }
    try:
        async with get_events_subscriber(EventFilter.model_validate(wanted)) as events:
            async for event in events:
                flow, run = event.resource_in_role["flow"].name, event.resource
                message = run.get("prefect.state-message") or ""
                logger.info("%s %s: %s. %s", flow, run.name, run["prefect.state-name"], message)
    except Exception as error:
        logger.warning("Runs go on, but are now reported only in the UI (%s)", error)


def missed_run(market: ServedMarket, now: dt.datetime) -> dt.datetime | None:
    """When today's run was due, if that has passed with no result."""
    timezone = market.settings.timezone
    day = day_after(now, timezone)
    due = local_instant(day - ONE_DAY, timezone, market.run_time).to_pydatetime()
    return due if due <= now and not day_folder(market.out, day).exists() else None


def _catch_up(market: ServedMarket, daily: UUID) -> None:
    """A schedule only looks ahead, so a `serve` that starts after the run was due would skip a day."""
    due = missed_run(market, dt.datetime.now(dt.UTC))
    if due and not any(run.expected_start_time == due for run in open_runs(daily, due)):
        logger.warning("Today's run was due at %s and has no result: starting it now", f"{market.run_time:%H:%M}")
        with get_client(sync_client=True) as client:
            parameters = {"wait_minutes": market.wait_minutes}
            client.create_flow_run_from_deployment(daily, parameters=parameters, state=Scheduled(scheduled_time=due))
