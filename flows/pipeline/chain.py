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
from dayahead.flows.pipeline.up_to_date import is_up_to_date
from dayahead.schemas.case import Case
from dayahead.schemas.faults import InputError
from dayahead.schemas.result import Result
from dayahead.tasks.common.atomic import WORK, locked
from dayahead.tasks.publishing.hashes import case_hashes
from dayahead.tasks.publishing.store import SUMMARY, day_folder, load_result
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


def run_stretch(case: Case, out: Path, stretch: Stretch, clear: ClearDay = run_day) -> Iterator[DayOutcome]:
    """A failed day ends the stretch, since the next has nothing to start from."""
    previous: Path | Result | None = None
    for position, day in enumerate(stretch.days):
        try:
            if position == 0:
                previous = _warm_up(case, out, day, clear) if stretch.warm_up else previous_result(out, day)
            after_warm_up = stretch.warm_up and position == 0
            request = DayRequest(case, day, out, previous, chained=True, after_warm_up=after_warm_up)
            previous, cleared = _bring_up_to_date(request, clear)
        except Exception as error:
            logger.debug("%s failed", day, exc_info=True)
            yield DayOutcome(day, "failed", error=describe(error), faults=getattr(error, "faults", ()))
            yield from (DayOutcome(later, "not run") for later in stretch.days[position + 1 :])
            return
        yield DayOutcome(day, "cleared" if cleared else "unchanged", previous.summary)


def split(case: Case, out: Path, days: Sequence[dt.date], count: int) -> list[Stretch]:
    """Stretches of nearly equal length. One whose first day is already properly chained needs no warm-up."""
    count = min(count, len(days))
    edges = [-(-len(days) * number // count) for number in range(count + 1)]
    chained = max(1, _days_up_to_date(case, out, days[: edges[-2] + 1]))
    return [Stretch(days[first:stop], warm_up=first >= chained) for first, stop in pairwise(edges)]


def _days_up_to_date(case: Case, out: Path, days: Sequence[dt.date]) -> int:
    previous: Path | Result | None = previous_result(out, days[0])
    for position, day in enumerate(days):
        previous = _stored_if_unchanged(DayRequest(case, day, out, previous))
        if previous is None:
            return position
    return len(days)


def _warm_up(case: Case, out: Path, day: dt.date, clear: ClearDay) -> Result:
    """Kept out of sight, so that a stretch that resumes needn't repeat it."""
    return _bring_up_to_date(DayRequest(case, day - ONE_DAY, out / WARM_UPS), clear)[0]


def _bring_up_to_date(request: DayRequest, clear: ClearDay) -> tuple[Result, bool]:
    assert request.out and request.day
    with locked(day_folder(request.out, request.day)):
        stored = _stored_if_unchanged(request)
        return (stored, False) if stored else (clear(request), True)


def _stored_if_unchanged(request: DayRequest) -> Result | None:
    assert request.out and request.day
    folder = day_folder(request.out, request.day)
    if not folder.exists():
        return None
    try:
        hashes = case_hashes(for_day(*starting_case(request)))
        return load_result(folder) if is_up_to_date(folder / SUMMARY, hashes) else None
    except InputError:
        return None  # the result is damaged, or the day's own run will name the fault
