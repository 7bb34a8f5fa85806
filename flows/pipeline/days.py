"""Trading days: reading them, and telling which one a scheduled run is for."""

import datetime as dt
from zoneinfo import ZoneInfo

from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.validation.reading.limits import FIRST_YEAR, LAST_YEAR

ONE_DAY = dt.timedelta(days=1)


def parse_day(day: dt.date | str) -> dt.date:
    try:
        parsed = dt.date.fromisoformat(day) if isinstance(day, str) else dt.date(day.year, day.month, day.day)
    except ValueError:
        raise InputError([Fault("day", f"{day!r} is not a date", "Write it as YYYY-MM-DD")]) from None
    if not FIRST_YEAR <= parsed.year <= LAST_YEAR:
        raise InputError([Fault("day", f"{parsed} is outside the years {FIRST_YEAR} to {LAST_YEAR}", "Check the year")])
    return parsed


def optional_day(day: dt.date | str | None) -> dt.date | None:
    return None if day is None else parse_day(day)


def day_after(instant: dt.datetime, timezone: str) -> dt.date:
    """The trading day that a run due at this instant clears."""
    return instant.astimezone(ZoneInfo(timezone)).date() + ONE_DAY
