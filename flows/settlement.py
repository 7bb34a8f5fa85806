"""The Prefect flow that settles real time."""

import datetime as dt
from pathlib import Path
from typing import Annotated

from prefect import flow
from pydantic import Field

from dayahead.flows.parameters import OutFolder
from dayahead.flows.pipeline.settling import describe_settlement, settle_day
from dayahead.flows.runtime.endings import flow_function
from dayahead.flows.runtime.tracking import link_report, show_artifacts, tracked
from dayahead.flows.stage_tasks import TASKS
from dayahead.tasks.publishing.store import REPORT, day_folder


@flow(name="settlement", flow_run_name="{day}", persist_result=False)
@flow_function
def settlement_flow(
    out: OutFolder,
    day: Annotated[dt.date, Field(description="A trading day that has been published.")],
    realtime: Annotated[Path, Field(description="The folder of that day's real-time schedules, prices and meters.")],
) -> None:
    """Add real-time deviations and meters to a day's ledger, and keep the earlier one."""
    with tracked(*TASKS) as run:
        settlement, _ = settle_day(day_folder(out, day), realtime, run)
        show_artifacts(run("artifacts", describe_settlement, settlement), f"Trading day {day}")
        link_report(out, day_folder(out, day) / REPORT, f"Report for {day}")
