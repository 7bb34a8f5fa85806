"""Clear, replay and settle the same days under each design, keeping the days that are done.

DIR/comparison.csv, daily.csv, comparison.html
DIR/DESIGN/YYYY-MM-DD/      the day-ahead schedules and starts, the ledger, and the day's measures
"""

import datetime as dt
import hashlib
import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from dayahead.flows.pipeline.day import clear_market
from dayahead.flows.pipeline.inputs import DayInputs, DayRequest, validate
from dayahead.flows.pipeline.paired import saving_in_base
from dayahead.flows.pipeline.stages import require_audit
from dayahead.flows.pipeline.up_to_date import is_up_to_date
from dayahead.schemas.case import Case
from dayahead.schemas.result import Result
from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.schemas.terms import Floats
from dayahead.tasks.common.atomic import locked, replacing, writing
from dayahead.tasks.common.checksums import files_in, is_intact, write_checksums
from dayahead.tasks.publishing.csv_files import write_csv
from dayahead.tasks.publishing.store import day_folder, load_table, write_table
from dayahead.tasks.scuc.pairing.start import PairedStart, Pairing
from dayahead.tasks.scuc.pairing.stored import pairing_with
from dayahead.tasks.settlement.real_time import settle_real_time
from dayahead.tasks.studies.compare.designs import (
    DESIGNS,
    Design,
    require_capacity_bids,
    under,
    with_intervals,
    with_load_bids,
)
from dayahead.tasks.studies.compare.measures import DayAhead, measure
from dayahead.tasks.studies.compare.page import render_comparison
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


def study_days(
    case: Case, dates: Sequence[dt.date], actuals: Actuals, load_bids: float | None = None
) -> list[StudyDay]:
    """Any fault in any day's inputs comes out here, before the first solve."""
    require_capacity_bids(case)
    days = []
    for date in dates:
        day = lay_out(case, date)[0]
        actual_mw = actuals.injection_mw(day)
        own = for_day(case, date) if load_bids is None else with_load_bids(for_day(case, date), load_bids)
        days.append(StudyDay(date, own, actual_mw, unmeasured(day, actual_mw)))
    return days


def compare_designs(days: Sequence[StudyDay], out: Path, workers: int = 1) -> pd.DataFrame:
    """Write the table and the page, and return the table."""
    daily = daily_measures(days, DESIGNS, out, workers)
    table = summarise(daily)
    with writing(out) as new:
        new.mkdir()
        write_csv(daily, new / DAILY)
        write_csv(table, new / TABLE)
        (new / PAGE).write_text(render_comparison(table, daily), encoding="utf-8")
    return table


def daily_measures(days: Sequence[StudyDay], designs: Sequence[Design], out: Path, workers: int) -> pd.DataFrame:
    """With more `workers`, replays run beside the next markets."""
    if workers == 1:
        for job in _replays(days, designs, out):
            job()
    else:
        with ProcessPoolExecutor(workers, get_context("spawn"), _show_days) as pool:
            for future in [pool.submit(job) for job in _replays(days, designs, out)]:
                future.result()
    measures = (
        pd.read_parquet(day_folder(out / design.name, study.date) / MEASURES).assign(
            design=design.name, day=study.date.isoformat()
        )
        for design in designs
        for study in days
    )
    return pd.concat(measures, ignore_index=True)[["design", "day", "section", "measure", "value"]]


def _show_days() -> None:
    logger.setLevel(logging.INFO)
    logger.addHandler(logging.StreamHandler())


def _replays(days: Sequence[StudyDay], designs: Sequence[Design], out: Path) -> Iterator[Callable[[], None]]:
    """Clear each day under each design, and give the rest of its work. A day is kept only if all its designs are done.

    A design goes on from its own result for the day before, and is paired with the design before it.
    """
    previous: dict[Design, Result | None] = dict.fromkeys(designs)
    for study in days:
        inputs = {one: validate(DayRequest(under(one, study.case), study.date, after=previous[one])) for one in designs}
        folders = {design: day_folder(out / design.name, study.date) for design in designs}
        shared = {"actuals_hash": hashlib.sha256(study.actual_mw.tobytes()).hexdigest(), "version": version("dayahead")}
        sources = {design: {**inputs[design].hashes, **shared, "search": "paired"} for design in designs}
        kept = {design: _kept(folders[design], sources[design]) for design in designs}
        done, before = all(kept.values()), None
        for design in designs:
            if done:
                logger.info("%s, %s: kept", design.name, study.date, extra={"milestone": True})
            else:
                before = _clear(design, inputs[design], before)
                kept[design] = before.ahead.tables
                yield partial(
                    _replay,
                    design,
                    inputs[design].case,
                    before.ahead,
                    study.actual_mw,
                    folders[design],
                    sources[design],
                )
            previous[design] = Result(kept[design], {"trading_day": study.date.isoformat()}, inputs[design].case)


def _kept(folder: Path, sources: Mapping[str, str]) -> Mapping[str, pd.DataFrame]:
    """Empty unless the day is done."""
    with locked(folder):
        names = CARRIED if is_up_to_date(folder / SOURCES, sources) and is_intact(folder) else ()
        return {name: load_table(RESULT_TABLES[name], folder / f"{name}.parquet") for name in names}


def _replay(
    design: Design, case: Case, ahead: DayAhead, actual_mw: Floats, folder: Path, sources: Mapping[str, str]
) -> None:
    day = ahead.day
    # Real time reads the case by quarter hours under every design, and not an hourly design's means.
    if design.interval_minutes > FMM_MINUTES:
        day = lay_out(with_intervals(case, FMM_MINUTES), day.horizon.trading_day)[0]
    replayed = replay(day, ahead.tables, actual_mw)
    ledger = settle_real_time(ahead.day, ahead.tables, realtime_tables(replayed))
    with replacing(folder, keep_old=False) as new:
        for name in CARRIED:
            write_table(ahead.tables[name], new / f"{name}.parquet")
        write_table(ledger, new / "ledger.parquet")
        write_table(measure(ahead, replayed, ledger), new / MEASURES)
        (new / SOURCES).write_text(json.dumps(sources, indent=2), encoding="utf-8")
        write_checksums(new, files_in(new))
    logger.info("%s, %s: done", design.name, day.horizon.trading_day, extra={"milestone": True})


class _Cleared(NamedTuple):
    design: Design
    ahead: DayAhead
    result: Result


def _clear(design: Design, inputs: DayInputs, before: _Cleared | None) -> _Cleared:
    day, own = inputs.day, pairing_with(before.result) if before else None
    if before and own:
        # What a pass saves is by interval. A combined run needs RUC's commitments too, and an IFM does not.
        saved = own.published.saved if before.design.interval_minutes == design.interval_minutes else {}
        schedules = before.result["schedules"] if design.combined else own.published.schedules
        inputs = replace(
            inputs, pairing=Pairing(PairedStart(schedules, saved, day.resources.tolist()), blocks=own.blocks)
        )
    result, saving = require_audit(day, clear_market(inputs)), 0.0
    # An IFM need not cover the forecast, so its commitment says nothing of a combined run's search, or the reverse.
    if before and own and before.design.combined == design.combined:
        saving = saving_in_base(before.result, before.ahead.day, result, own)
    return _Cleared(design, DayAhead(day, result.tables, result.summary, saving), result)
