"""The validate stage: from a request to the inputs of one day."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from dayahead.flows.pipeline.days import ONE_DAY
from dayahead.schemas.case import Case
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import TIE_ORDER, Result
from dayahead.schemas.result_tables import CLEARING_TABLES
from dayahead.tasks.common.atomic import WORK, locked
from dayahead.tasks.common.solvers.options import check_options
from dayahead.tasks.publishing.hashes import case_hashes
from dayahead.tasks.publishing.store import day_folder, load_result, trading_day
from dayahead.tasks.scuc.pairing.start import Pairing
from dayahead.tasks.validation.day.carry_over import after
from dayahead.tasks.validation.day.excerpt import for_day
from dayahead.tasks.validation.day.layout import first_day, lay_out
from dayahead.tasks.validation.reader import read_case, read_case_for_day


@dataclass(frozen=True)
class DayRequest:
    """One day to clear."""

    case: Path | Case
    day: dt.date | None = None
    out: Path | None = None  # None: don't publish
    after: Path | Result | None = None
    overrides: Sequence[str] = ()
    chained: bool = False  # it should continue from the day before, so say so if it doesn't
    after_warm_up: bool = False
    checks_other_days: bool = False  # read and check the rows of all days, and not only those of the horizon
    untracked_because: str | None = None  # why Prefect does not record a run that it should have
    pairing: Pairing | None = None  # another result of this day, from which the passes start

    @property
    def is_warm_up(self) -> bool:
        """Of a parallel backfill, which keeps it among the work files of its results folder."""
        return self.out is not None and self.out.parent.name == WORK


@dataclass(frozen=True, eq=False)
class DayInputs:
    case: Case  # what the result stores: this day's rows, with its starting state
    day: MarketDay
    notices: pd.DataFrame
    starting_state: str  # case, previous day or warm-up day
    hashes: dict[str, str]
    pairing: Pairing | None = None


def validate(request: DayRequest) -> DayInputs:
    """Read and check the case, and lay out the trading day from its starting state."""
    case, date = starting_case(request)
    check_options(case.settings.solver)  # not while reading: a stored result must open with any release of a solver
    day, notices = lay_out(case, date)
    stored = for_day(case, date)
    starting_state, remarks = _origin(request, date)
    if request.untracked_because:
        message = f"The day was cleared untracked. {request.untracked_because}"
        remarks = join_notices(notice("untracked", message), remarks)
    return DayInputs(stored, day, join_notices(remarks, notices), starting_state, case_hashes(stored), request.pairing)


def starting_case(request: DayRequest) -> tuple[Case, dt.date]:
    """The case with the state that the previous day left, and the trading day."""
    previous = load_result(request.after) if isinstance(request.after, Path) else request.after
    day = request.day or (None if previous is None else trading_day(previous) + ONE_DAY)
    if isinstance(request.case, Case):
        case = request.case
    elif day is None or request.checks_other_days:
        case = read_case(request.case, request.overrides)
    else:
        case = read_case_for_day(request.case, day, request.overrides)
    day = day or first_day(case)
    return case if previous is None else after(case, day, previous), day


def load_day(folder: Path) -> tuple[Result, MarketDay]:
    """A stored result, and the submitted inputs that it was cleared from."""
    result = load_result(folder)
    return result, day_of(result)


def day_of(result: Result) -> MarketDay:
    # The order decides who has a leftover cent, and the bus of a resource with no node.
    as_listed = result.summary.get("tie_order") != TIE_ORDER
    return lay_out(result.inputs, trading_day(result), as_listed=as_listed)[0]


def previous_result(out: Path, day: dt.date) -> Path | None:
    """The folder of the day before, once any run that is working on it has ended."""
    folder = day_folder(out, day - ONE_DAY)
    with locked(folder):
        return folder if folder.exists() else None


def notice(kind: str, message: str) -> pd.DataFrame:
    return CLEARING_TABLES["notices"].frame([{"kind": kind, "message": message}])


def join_notices(*tables: pd.DataFrame | None) -> pd.DataFrame:
    return pd.concat(tables).drop_duplicates(ignore_index=True)


def _origin(request: DayRequest, day: dt.date) -> tuple[str, pd.DataFrame | None]:
    before = day - ONE_DAY
    if request.after_warm_up:
        message = f"A parallel stretch begins here, after a warm-up run of {before} and not that day's published result"
        return "warm-up day", notice("stretch_start", message)
    if request.after:
        return "previous day", None
    if request.chained:
        return "case", notice(
            "no_previous_result", f"There is no result for {before}: the case's initial state applies"
        )
    return "case", None
