"""The usual spellings of a date and a time of day."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from math import nan
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dayahead.schemas.terms import Floats

HOUR, DAY = 3600, 86400  # seconds
EPOCH = dt.datetime(1970, 1, 1)
EPOCH_DAY = EPOCH.toordinal()
MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip

ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]([01]\d|2[0-3]):\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?")
PLAIN_ISO = r"^(\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d(?::\d\d)?)(Z|[+-][01]\d:[0-5]\d)?$"
BULK_CELLS = 500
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
TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?)?(?:\s?(?P<half>[ap])\.?m\.?)?"
)

# Seconds since 1970 on the written clock, if the day comes first and if the month does; then the written offset.
Moment = tuple[float, float, float]
UNREADABLE: Moment = (nan, nan, nan)


def read_moments(cells: Sequence[object], timezone: str) -> Floats:
    """The three figures of each cell's `Moment`, as rows. Years of ISO times are read in bulk."""
    moments = np.full((3, len(cells)), nan)
    if len(cells) > BULK_CELLS:
        texts = pa.array([cell if isinstance(cell, str) else "" for cell in cells], pa.large_string())
        iso = pc.match_substring_regex(texts, PLAIN_ISO).to_numpy(zero_copy_only=False)
        with suppress(pa.ArrowInvalid):  # a day that does not exist, which is then found cell by cell
            clock = pc.replace_substring_regex(texts.filter(iso), PLAIN_ISO, r"\1")
            moments[:2, iso] = clock.cast(pa.timestamp("s")).cast(pa.int64()).to_numpy()
            zones = pc.replace_substring_regex(texts.filter(iso), PLAIN_ISO, r"\2").dictionary_encode()
            offsets = [read_moment(f"2000-01-01 00:00{zone}", timezone)[2] for zone in zones.dictionary.to_pylist()]
            moments[2, iso] = np.array(offsets)[zones.indices.to_numpy()]
    for position in np.flatnonzero(np.isnan(moments[0])).tolist():
        moments[:, position] = read_moment(cells[position], timezone)
    return moments


def read_moment(cell: object, timezone: str) -> Moment:
    try:
        if isinstance(cell, str) and ISO.fullmatch(cell):
            return _certain(dt.datetime.fromisoformat(cell))
        if isinstance(cell, dt.datetime):
            return _certain(cell)
        if isinstance(cell, dt.date):
            return _certain(dt.datetime.combine(cell, dt.time()))
        match = _match(cell)
        return UNREADABLE if match is None else _spelt(match.groupdict(), timezone)
    except (ValueError, OverflowError):
        return UNREADABLE


def written_hour(cell: object) -> int | None:
    """None for a date alone. Workbooks and DataFrames can't tell that from its midnight."""
    match = _match(cell) if isinstance(cell, str) else None
    return int(match["hour"]) if match and match["hour"] else None


def read_clock(cell: object) -> float:
    """A time of day with no date, as seconds after midnight. NaN for anything else, a bare number included."""
    if isinstance(cell, dt.timedelta):
        return round(cell.total_seconds()) if dt.timedelta(0) <= cell <= dt.timedelta(days=1) else nan
    match = TIME_OF_DAY.fullmatch(str(cell).lower()) if isinstance(cell, str | dt.time) else None
    return float(np.round(_clock_seconds(match.groupdict()))) if match and (match["minute"] or match["half"]) else nan


def _match(cell: object) -> re.Match[str] | None:
    text = " ".join(str(cell).lower().split())
    return next((match for spelling in SPELLINGS if (match := spelling.fullmatch(text))), None)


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
