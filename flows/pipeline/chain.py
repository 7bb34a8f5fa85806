"""Clear days one after another, each from the result before it, leaving alone those that are up to date."""

import datetime as dt
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from dayahead.flows.pipeline.day import run_day
from dayahead.flows.pipeline.days import ONE_DAY
from dayahead.flows.pipeline.errors import describe
from dayahead.flows.pipeline.inputs import DayRequest, previous_result, starting_case
from dayahead.flows.pipeline.outcomes import DayOutcome
from dayahead.flows.pipeline.up_to_date import is_of_older_release, was_cleared_from
from dayahead.schemas.case import Case
from dayahead.schemas.faults import InputError
from dayahead.schemas.result import Result
from dayahead.tasks.common.atomic import WORK, locked
from dayahead.tasks.publishing.store import day_folder, load_result
from dayahead.tasks.validation.day.excerpt import for_day

logger = logging.getLogger(__name__)

ClearDay = Callable[[DayRequest], Result]
WARM_UPS = Path(WORK, "warm-up")


@dataclass(frozen=True)
class Stretch:
    """Consecutive days that one process clears in order.

    The first continues from the stored result of the day before. In a parallel backfill that result may not exist
    yet, and an unpublished warm-up run of the day before stands in for it.
    """

    days: Sequence[dt.date]
    warm_up: bool = False
    redo_older: bool = False  # a day that an older release cleared does not count as up to date


def run_stretch(case: Case, out: Path, stretch: Stretch, clear: ClearDay = run_day) -> Iterator[DayOutcome]:
    """A failed day ends the stretch, since the next has nothing to start from."""
    previous: Path | Result | None = None
    for position, day in enumerate(stretch.days):
        try:
            if position == 0:
                previous = _warm_up(case, out, day, clear) if stretch.warm_up else previous_result(out, day)
            after_warm_up = stretch.warm_up and position == 0
            request = DayRequest(case, day, out, previous, chained=True, after_warm_up=after_warm_up)
            previous, cleared = _bring_up_to_date(request, clear, redo_older=stretch.redo_older)
        except Exception as error:
            logger.debug("%s failed", day, exc_info=True)
            yield DayOutcome(day, "failed", error=describe(error), faults=getattr(error, "faults", ()))
            yield from (DayOutcome(later, "not run") for later in stretch.days[position + 1 :])
            return
        yield DayOutcome(day, "cleared" if cleared else "unchanged", previous.summary)


def split(case: Case, out: Path, days: Sequence[dt.date], count: int, *, redo_older: bool = False) -> list[Stretch]:
    """Stretches of nearly equal length. One whose first day is already properly chained needs no warm-up."""
    count = min(count, len(days))
    edges = [-(-len(days) * number // count) for number in range(count + 1)]
    chained = max(1, _days_up_to_date(case, out, days[: edges[-2] + 1], redo_older=redo_older))
    return [
        Stretch(days[first:stop], warm_up=first >= chained, redo_older=redo_older) for first, stop in pairwise(edges)
    ]


def _days_up_to_date(case: Case, out: Path, days: Sequence[dt.date], *, redo_older: bool) -> int:
    previous: Path | Result | None = previous_result(out, days[0])
    for position, day in enumerate(days):
        previous = _stored_if_unchanged(DayRequest(case, day, out, previous), redo_older=redo_older)
        if previous is None:
            return position
    return len(days)


def _warm_up(case: Case, out: Path, day: dt.date, clear: ClearDay) -> Result:
    """Kept out of sight, so that a stretch that resumes needn't repeat it."""
    return _bring_up_to_date(DayRequest(case, day - ONE_DAY, out / WARM_UPS), clear, redo_older=True)[0]


def _bring_up_to_date(request: DayRequest, clear: ClearDay, *, redo_older: bool) -> tuple[Result, bool]:
    assert request.out and request.day
    with locked(day_folder(request.out, request.day)):
        stored = _stored_if_unchanged(request, redo_older=redo_older)
        return (stored, False) if stored else (clear(request), True)


def _stored_if_unchanged(request: DayRequest, *, redo_older: bool) -> Result | None:
    assert request.out and request.day
    folder = day_folder(request.out, request.day)
    if not folder.exists():
        return None
    try:
        stored = load_result(folder)
    except InputError as error:
        logger.warning("%s can't be kept. %s: %s.", request.day, error.faults[0].file, error.faults[0].problem)
        return None
    try:
        if redo_older and is_of_older_release(stored.summary):
            return None
        return stored if was_cleared_from(for_day(*starting_case(request)), stored, folder) else None
    except InputError:
        return None  # the day's own run will name the fault
