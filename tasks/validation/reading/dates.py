"""The usual spellings of a date and a time of day."""

import datetime as dt
import re
from math import nan
from zoneinfo import ZoneInfo

EPOCH = dt.datetime(1970, 1, 1)
EPOCH_DAY = EPOCH.toordinal()
MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip

ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]([01]\d|2[0-3]):\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?")
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? )?"
DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?|[a-z]{3,9})[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
    r"(?P<either>\d\d?)/(?P<other>\d\d?)/(?P<year>\d{4}|\d\d)",
    r"(?P<either>\d\d?)-(?P<other>\d\d?)-(?P<year>\d{4})",
    r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?(?P<month>[a-z]{3,9})[.,]?[- /]?(?P<year>\d{4}|\d\d)",
    r"(?P<month>[a-z]{3,9})\.?[- ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[- ](?P<year>\d{4})",
)
CLOCK = (
    r"(?:(?:t|,? (?:at )?)(?P<hour>\d\d?)(?:[:.]?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d+)?))?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
    r" ?(?:(?:utc|gmt)?(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?|(?P<zone>[a-z]{1,5}))?)?"
)
SPELLINGS = [re.compile(WEEKDAY + date + CLOCK) for date in DATES]

# Seconds since 1970 on the written clock, if the day comes first and if the month does; then the written offset.
Moment = tuple[float, float, float]
UNREADABLE: Moment = (nan, nan, nan)


def read_moment(cell: object, timezone: str) -> Moment:
    try:
        if isinstance(cell, str) and ISO.fullmatch(cell):
            return _certain(dt.datetime.fromisoformat(cell))
        if isinstance(cell, dt.datetime):
            return _certain(cell)
        if isinstance(cell, dt.date):
            return _certain(dt.datetime.combine(cell, dt.time()))
        text = " ".join(str(cell).lower().split())
        match = next((match for spelling in SPELLINGS if (match := spelling.fullmatch(text))), None)
        return UNREADABLE if match is None else _spelt(match.groupdict(), timezone)
    except (ValueError, OverflowError):
        return UNREADABLE


def _certain(time: dt.datetime) -> Moment:
    days = time.toordinal() - EPOCH_DAY
    seconds = 86400 * days + 3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6
    offset = time.utcoffset()
    return seconds, seconds, nan if offset is None else offset.total_seconds()


def _spelt(parts: dict[str, str], timezone: str) -> Moment:
    year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
    if "either" in parts:
        either, other = int(parts["either"]), int(parts["other"])
        day_first, month_first = _midnight(year, other, either), _midnight(year, either, other)
    else:
        day_first = month_first = _midnight(year, _month(parts["month"]), int(parts["day"]))
    clock = _clock_seconds(parts)
    return day_first + clock, month_first + clock, _offset_seconds(parts, year, timezone)


def _month(word: str) -> int:
    return int(word) if word.isdigit() else [month.startswith(word) for month in MONTHS].index(True) + 1


def _midnight(year: int, month: int, day: int) -> float:
    try:
        return (dt.datetime(year, month, day) - EPOCH).total_seconds()
    except ValueError:
        return nan


def _clock_seconds(parts: dict[str, str]) -> float:
    hour, minute, second = (float(parts[name] or 0) for name in ("hour", "minute", "second"))
    if parts["half"]:
        if hour > 12:
            return nan
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second < 60 and seconds <= 24 * 3600 else nan


def _offset_seconds(parts: dict[str, str], year: int, timezone: str) -> float:
    if parts["sign"]:
        return (3600 * int(parts["hours"]) + 60 * int(parts["minutes"] or 0)) * (-1 if parts["sign"] == "-" else 1)
    if not parts["zone"]:
        return nan
    if parts["zone"] in ("z", "utc", "gmt"):
        return 0.0
    # Abbreviations mean different things around the world, so only those of the case's own zone count.
    for month in (1, 7):
        season = dt.datetime(year, month, 1, tzinfo=ZoneInfo(timezone))
        if str(season.tzname()).lower() == parts["zone"]:
            return _certain(season)[2]
    raise ValueError(parts["zone"])
