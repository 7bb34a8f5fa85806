"""Register one market's deployments, and see that no day's run is missed."""

import datetime as dt
import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import UUID

from filelock import FileLock
from prefect import Flow, get_client
from prefect.client.schemas.objects import StateType
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.states import Scheduled
from prefect.types.entrypoint import EntrypointType

from dayahead.config.settings import Settings
from dayahead.flows.backfill import backfill_flow
from dayahead.flows.daily import daily_flow, open_runs, publication_check_flow
from dayahead.flows.pipeline.day import run_day
from dayahead.flows.pipeline.days import ONE_DAY, day_after
from dayahead.flows.pipeline.errors import describe
from dayahead.flows.pipeline.inputs import DayRequest, previous_result
from dayahead.flows.runtime.alerts import find_block, set_alert
from dayahead.flows.runtime.server.registry import registry_folder
from dayahead.flows.settlement import settlement_flow
from dayahead.flows.what_if import whatif_flow
from dayahead.schemas.faults import Fault, InputError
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
    given_name: str | None = None

    @property
    def name(self) -> str:
        """Of its deployments, so that one server can hold several markets."""
        return self.given_name or re.sub(r"[^\w-]+", "-", self.case.name)

    def every_day(self, time: dt.time, **parameters: Any) -> Schedule:
        return Cron(f"{time.minute} {time.hour} * * *", timezone=self.settings.timezone, parameters=parameters)


def register(market: ServedMarket, notify: str | None) -> tuple[Runner, list[UUID]]:
    """Gives the runner and its deployments, of which the daily run's is the first."""
    block_id = find_block(notify) if notify else None
    # No limit: a long backfill must not hold up the daily run.
    runner = Runner(market.name, query_seconds=POLL_SECONDS, prefetch_seconds=0, limit=None)
    shared = {"case": str(market.case), "out": str(market.out), "overrides": market.overrides}

    def add(flow: Flow[..., Any], parameters: dict[str, Any], schedule: Schedule | None = None) -> UUID:
        module = EntrypointType.MODULE_PATH
        added = runner.add_flow(flow, market.name, schedule=schedule, parameters=parameters, entrypoint_type=module)
        return UUID(str(added))

    with FileLock(registry_folder() / "names.lock"):  # two markets may start together
        _require_own_name(market)
        # Only scheduled runs wait for inputs: one from the UI should say at once what is missing.
        daily = add(daily_flow, shared, market.every_day(market.run_time, wait_minutes=market.wait_minutes))
    others = [
        add(publication_check_flow, shared, market.every_day(market.settings.horizon.publication_time)),
        add(backfill_flow, shared),
        add(settlement_flow, {"out": shared["out"]}),
        add(whatif_flow, {"base": shared["out"], "out": str(market.out / "whatif")}),
    ]
    set_alert(f"dayahead {market.name}: a run failed", block_id, [daily, *others])
    return runner, [daily, *others]


def _require_own_name(market: ServedMarket) -> None:
    """Prefect overwrites a deployment of the same name, so that the other market would silently stop."""
    with get_client(sync_client=True) as client:
        try:
            found = client.read_deployment_by_name(f"{daily_flow.name}/{market.name}")
        except ObjectNotFound:
            return
    case, out = (Path(str(found.parameters.get(name))) for name in ("case", "out"))
    if case.resolve() != market.case:
        problem = f"belong to the case {case}"
        remedy = "Give this market another --name. If it is that case, moved, delete them in the UI"
    elif out.resolve() != market.out and not found.paused:
        problem = f"are publishing this case in {out}"
        remedy = "Give this market another --name, or stop that one. If it was killed, delete them in the UI"
    else:
        return
    raise InputError([Fault("--name", f"the deployments named {market.name!r} {problem}", remedy)])


def missed_run(market: ServedMarket, now: dt.datetime) -> dt.datetime | None:
    """When today's run was due, if that has passed with no result."""
    timezone = market.settings.timezone
    day = day_after(now, timezone)
    due = local_instant(day - ONE_DAY, timezone, market.run_time).to_pydatetime()
    return due if due <= now and not day_folder(market.out, day).exists() else None


def catch_up(market: ServedMarket, daily: UUID, *, after_outage: bool = False) -> None:
    """A schedule only looks ahead, so a `serve` that starts after the run was due would skip a day.

    After an outage, once this `serve` has no run under way, one that the server still shows as begun was lost.
    """
    if not (due := missed_run(market, dt.datetime.now(dt.UTC))):
        return
    runs = [run for run in open_runs(daily, due) if run.expected_start_time == due]
    if not any(run.state_type == StateType.SCHEDULED or not after_outage for run in runs):
        logger.warning("Today's run was due at %s and has no result: starting it now", f"{market.run_time:%H:%M}")
        with get_client(sync_client=True) as client:
            parameters = {"wait_minutes": market.wait_minutes}
            client.create_flow_run_from_deployment(daily, parameters=parameters, state=Scheduled(scheduled_time=due))


def clear_missed_day(market: ServedMarket, reason: str) -> None:
    """With no server to start it, do the run that is due. A failure is only logged, since `serve` is about to fail."""
    if not (due := missed_run(market, dt.datetime.now(dt.UTC))):
        return
    day = day_after(due, market.settings.timezone)
    logger.warning("%s. Clearing %s untracked.", reason, day)
    try:
        after = previous_result(market.out, day)
        run_day(DayRequest(market.case, day, market.out, after, market.overrides, True, untracked_because=reason))
    except Exception as error:
        logger.warning("%s failed: %s", day, describe(error))
    else:
        logger.warning("Published %s", day_folder(market.out, day))
