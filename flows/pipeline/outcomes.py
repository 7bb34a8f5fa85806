"""What became of each day of a backfill."""

import datetime as dt
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from dayahead.flows.pipeline.indexing import update_index
from dayahead.flows.pipeline.up_to_date import is_of_older_release
from dayahead.schemas.faults import Fault, InputError, MarketError
from dayahead.schemas.result import is_converged
from dayahead.tasks.publishing.highlights import gap_text
from dayahead.tasks.publishing.markdown import section
from dayahead.tasks.publishing.report.backfill import write_backfill_page
from dayahead.tasks.publishing.terminal import print_table

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class DayOutcome:
    day: dt.date
    status: Literal["cleared", "unchanged", "failed", "not run"]
    summary: Mapping[str, Any] | None = None
    error: str = ""
    faults: tuple[Fault, ...] = ()

    @property
    def is_of_older_release(self) -> bool:
        return self.summary is not None and is_of_older_release(self.summary)

    @property
    def label(self) -> str:
        return f"{self.status} (older release)" if self.is_of_older_release else self.status


def announce(outcomes: Iterable[DayOutcome], total: int) -> list[DayOutcome]:
    done = []
    for outcome in outcomes:
        done.append(outcome)
        announce_day(outcome.day, outcome.status, len(done), total)
    return done


def announce_day(day: dt.date, status: str, done: int, total: int) -> None:
    logger.info("%s %s (%d of %d days)", day, status, done, total, extra={"milestone": True})


def table_of_days(outcomes: Sequence[DayOutcome]) -> pd.DataFrame:
    columns = ["day", "status", "starts_from", "objective", "gap", "seconds"]
    return pd.DataFrame([_row(outcome) for outcome in outcomes], columns=columns)


def unconverged_days(outcomes: Sequence[DayOutcome]) -> str | None:
    days = [str(outcome.day) for outcome in outcomes if outcome.summary and not is_converged(outcome.summary)]
    return f"NOT CONVERGED: {', '.join(days)}. Each day's report has its residuals." if days else None


def older_days(outcomes: Sequence[DayOutcome]) -> str | None:
    days = [str(outcome.day) for outcome in outcomes if outcome.is_of_older_release]
    if not days:
        return None
    return (
        f"Kept as an older release cleared them, under market rules that have since been corrected: {', '.join(days)}. "
        "To clear them again, add --redo-older, or set the flow's redo_older."
    )


def _warnings(outcomes: Sequence[DayOutcome]) -> list[str]:
    return list(filter(None, [unconverged_days(outcomes), older_days(outcomes)]))


def backfill_pages(outcomes: Sequence[DayOutcome]) -> dict[str, str]:
    warnings = "".join(f"**{warning}**\n\n" for warning in _warnings(outcomes))
    return {"backfill": warnings + section("Days", table_of_days(outcomes))}


def _row(outcome: DayOutcome) -> dict[str, object]:
    row: dict[str, object] = {"day": outcome.day, "status": outcome.label}
    if summary := outcome.summary:
        row |= {
            "starts_from": summary["starting_state"],
            "objective": float(summary["objective"]),
            "gap": gap_text(summary["gap"]),
            "seconds": sum(summary["seconds"].values()),
        }
    return row


def conclude(outcomes: Sequence[DayOutcome], out: Path) -> None:
    """Print the table of days, write their page, and raise if any failed."""
    for warning in _warnings(outcomes):
        print(warning)
    print_table(f"Days in {out}", table_of_days(outcomes))
    published = {outcome.day: outcome.label for outcome in outcomes if outcome.summary}
    missing = {outcome.day: outcome.status for outcome in outcomes if not outcome.summary}
    print(f"\nAcross the days: {write_backfill_page(out, published, missing)}")
    update_index(out)
    failed = [outcome for outcome in outcomes if outcome.status == "failed"]
    if failed and all(outcome.faults for outcome in failed):
        raise InputError(
            replace(fault, problem=f"{outcome.day} failed: {fault.problem}")
            for outcome in failed
            for fault in outcome.faults
        )
    if failed:
        raise MarketError("\n".join(f"{outcome.day} failed: {outcome.error}" for outcome in failed))
