"""Settle a published day against real time, and a month of days together."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from dayahead.flows.pipeline.indexing import update_index
from dayahead.flows.pipeline.inputs import load_day
from dayahead.flows.pipeline.timing import LoggedRunner
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Result
from dayahead.tasks.common.atomic import locked, replacing
from dayahead.tasks.common.steps import StepRunner, run_directly
from dayahead.tasks.publishing.ledgers import STATEMENTS, Settlement, load_movements, store_settlement, write_statements
from dayahead.tasks.publishing.markdown import settlement_pages
from dayahead.tasks.publishing.report.index import INDEX
from dayahead.tasks.publishing.store import load_summary, trading_day
from dayahead.tasks.settlement.month import month_statement, uncertainty_movements
from dayahead.tasks.settlement.real_time import settle_real_time
from dayahead.tasks.settlement.realtime_input import read_realtime
from dayahead.tasks.settlement.statements import difference, statement


@dataclass(frozen=True, eq=False)
class RealTimeInputs:
    tables: dict[str, pd.DataFrame]


def settle_day(folder: Path, realtime_folder: Path, runner: StepRunner = run_directly) -> tuple[Settlement, Path]:
    """Returns the settlement, and where it is kept. Any failure leaves the result as it was."""
    load_summary(folder)  # before locking, which would leave files beside a mistyped path
    folder = folder.resolve()
    run = LoggedRunner(runner)
    with locked(folder):
        result, day = run("read the result", load_day, folder)
        realtime = run("validate", validate_realtime, realtime_folder, day)
        settlement = run("settle", settle_deviations, result, day, realtime)
        kept = run("publish", store_settlement, folder, result, settlement)
    if (folder.parent / INDEX).exists():  # or else the day was copied out of its results folder
        update_index(folder.parent)
    return settlement, kept


def settle_month(out: Path, month: dt.date) -> tuple[pd.DataFrame, Path, list[dt.date]]:
    """Write the owners' statements over the month's days in `out`. Returns their lines, their folder and the days."""
    days, totals, movements = [], [], []
    for folder in sorted(out.glob(f"{month:%Y-%m}-[0-3][0-9]")):
        with locked(folder):
            result, day = load_day(folder)
            metered = load_movements(folder)
        days.append(trading_day(result))
        totals.append(statement(result["ledger"]))
        movements.append(uncertainty_movements(day, result.tables) if metered is None else metered)
    if not days:
        raise InputError([Fault(str(out), f"there is no result for {month:%Y-%m}", "Check the folder and --month")])
    lines = month_statement(totals, movements)
    target = out / STATEMENTS / f"{month:%Y-%m}"
    with replacing(target) as new:
        write_statements(lines, new)
    return lines, target, days


def validate_realtime(folder: Path, day: MarketDay) -> RealTimeInputs:
    """Read and check the real-time schedules, prices and meters."""
    return RealTimeInputs(read_realtime(folder, day))


def settle_deviations(result: Result, day: MarketDay, realtime: RealTimeInputs) -> Settlement:
    """The day's ledger with real-time deviations and meters, and how it differs from the ledger before."""
    ledger = settle_real_time(day, result.tables, realtime.tables, result["ledger"])
    movements = uncertainty_movements(day, result.tables, realtime.tables)
    return Settlement(ledger, difference(result["ledger"], ledger), statement(ledger), movements, realtime.tables)


def describe_settlement(settlement: Settlement) -> dict[str, str]:
    return settlement_pages(settlement.ledger, settlement.difference)
