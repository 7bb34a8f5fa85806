"""Clear, replay and settle the same days under each design, keeping the days that are done.

DIR/comparison.csv, daily.csv, comparison.html
DIR/DESIGN/YYYY-MM-DD/      the day-ahead schedules and starts, the ledger, and the day's measures
"""

import datetime as dt
import hashlib
import json
import logging
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from dayahead.flows.pipeline.day import clear_market
from dayahead.flows.pipeline.inputs import DayInputs, DayRequest, validate
from dayahead.flows.pipeline.stages import require_audit
from dayahead.flows.pipeline.up_to_date import is_up_to_date
from dayahead.schemas.case import Case
from dayahead.schemas.result import Result
from dayahead.schemas.result_tables import CLEARING_TABLES
from dayahead.schemas.terms import Floats
from dayahead.tasks.common.atomic import locked, replacing, writing
from dayahead.tasks.common.checksums import files_in, is_intact, write_checksums
from dayahead.tasks.publishing.csv_files import write_csv
from dayahead.tasks.publishing.store import day_folder, load_table, write_table
from dayahead.tasks.scuc.market_pass import run_pass
from dayahead.tasks.settlement.real_time import settle_real_time
from dayahead.tasks.studies.compare.designs import DESIGNS, Design, require_capacity_bids, under, with_intervals
from dayahead.tasks.studies.compare.measures import DayAhead, measure
from dayahead.tasks.studies.compare.page import render_comparison
from dayahead.tasks.studies.compare.ruc import after_ruc, displaced_cost, ruc_day
from dayahead.tasks.studies.compare.summary import summarise
from dayahead.tasks.studies.replay.actuals import Actuals, unmeasured
from dayahead.tasks.studies.replay.markets import replay
from dayahead.tasks.studies.replay.outputs import realtime_tables
from dayahead.tasks.studies.replay.realtime_day import FMM_MINUTES
from dayahead.tasks.validation.day.excerpt import for_day
from dayahead.tasks.validation.day.layout import lay_out

logger = logging.getLogger(__name__)

PAGE, TABLE, DAILY = "comparison.html", "comparison.csv", "daily.csv"
MEASURES, SOURCES = "measures.parquet", "sources.json"
CARRIED = ("schedules", "starts")  # what the next day needs of a result


@dataclass(frozen=True, eq=False)
class StudyDay:
    date: dt.date
    case: Case
    actual_mw: Floats
    unmeasured: list[str]


def study_days(case: Case, dates: Sequence[dt.date], actuals: Actuals) -> list[StudyDay]:
    """Any fault in any day's inputs comes out here, before the first solve."""
    require_capacity_bids(case)
    days = []
    for date in dates:
        day = lay_out(case, date)[0]
        actual_mw = actuals.injection_mw(day)
        days.append(StudyDay(date, for_day(case, date), actual_mw, unmeasured(day, actual_mw)))
    return days


def compare_designs(days: Sequence[StudyDay], out: Path, workers: int = 1) -> pd.DataFrame:
    """Write the table and the page, and return the table. The designs are independent, so each can have a process."""
    run = partial(run_design, days=days, out=out)
    if workers == 1:
        chains = list(map(run, DESIGNS))
    else:
        with ProcessPoolExecutor(min(workers, len(DESIGNS)), get_context("spawn"), _show_days) as pool:
            chains = list(pool.map(run, reversed(DESIGNS)))[::-1]  # the slowest first
    daily = pd.concat(chains, ignore_index=True)[["design", "day", "section", "measure", "value"]]
    table = summarise(daily)
    with writing(out) as new:
        new.mkdir()
        write_csv(daily, new / DAILY)
        write_csv(table, new / TABLE)
        (new / PAGE).write_text(render_comparison(table, daily), encoding="utf-8")
    return table


def _show_days() -> None:
    logger.setLevel(logging.INFO)
    logger.addHandler(logging.StreamHandler())


def run_design(design: Design, days: Sequence[StudyDay], out: Path) -> pd.DataFrame:
    """Each day starts from this design's result for the day before."""
    previous, found = None, []
    for study in days:
        inputs = validate(DayRequest(under(design, study.case), study.date, after=previous))
        folder = day_folder(out / design.name, study.date)
        actuals_hash = hashlib.sha256(study.actual_mw.tobytes()).hexdigest()
        sources = {**inputs.hashes, "actuals_hash": actuals_hash, "version": version("dayahead")}
        with locked(folder):
            done = is_up_to_date(folder / SOURCES, sources) and is_intact(folder)
            if not done:
                _run_day(design, inputs, study.actual_mw, folder, sources)
            tables = {name: load_table(CLEARING_TABLES[name], folder / f"{name}.parquet") for name in CARRIED}
            found.append(pd.read_parquet(folder / MEASURES).assign(design=design.name, day=study.date.isoformat()))
        logger.info("%s, %s: %s", design.name, study.date, "kept" if done else "done", extra={"milestone": True})
        previous = Result(tables, {"trading_day": study.date.isoformat()}, inputs.case)
    return pd.concat(found)


def _run_day(design: Design, inputs: DayInputs, actual_mw: Floats, folder: Path, sources: dict[str, str]) -> None:
    ahead, day = _clear(design, inputs), inputs.day
    # Real time reads the case by quarter hours under every design, and not an hourly design's means.
    if design.interval_minutes > FMM_MINUTES:
        day = lay_out(with_intervals(inputs.case, FMM_MINUTES), day.horizon.trading_day)[0]
    replayed = replay(day, ahead.tables, actual_mw)
    ledger = settle_real_time(ahead.day, ahead.tables, realtime_tables(replayed))
    with replacing(folder, keep_old=False) as new:
        for name in CARRIED:
            write_table(ahead.tables[name], new / f"{name}.parquet")
        write_table(ledger, new / "ledger.parquet")
        write_table(measure(ahead, replayed, ledger), new / MEASURES)
        (new / SOURCES).write_text(json.dumps(sources, indent=2), encoding="utf-8")
        write_checksums(new, files_in(new))


def _clear(design: Design, inputs: DayInputs) -> DayAhead:
    day, first = inputs.day, clear_market(inputs)
    require_audit(day, first)
    if design.combined:
        return DayAhead(day, first.tables, [first.summary])
    ruc = run_pass(ruc_day(day, first.tables), "final")[0]
    both = after_ruc(day, first.tables, ruc.tables)
    return DayAhead(day, both, [first.summary, ruc.figures()], displaced_cost(day, first.tables, both))
