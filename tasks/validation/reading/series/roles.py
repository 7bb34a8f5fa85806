"""The headers that say when a row holds."""

import re
from collections.abc import Collection

from dayahead.tasks.validation.reading.spelling import plain_header

HOUR_ROLES = ("hour_ending", "hour_beginning", "hour")
# Without letter case, spaces and underscores. Of two columns with one role, the one that is listed first is read.
HEADERS = {
    "start": (
        "start", "starttime", "intervalstart", "intervalstarttime", "datetimebeginning", "validfrom", "begin", "from",
        "timestamp", "datetime", "time",
    ),
    "end": ("end", "endtime", "intervalend", "intervalendtime", "datetimeending", "validto", "until", "stop", "to"),
    "date": (
        "date", "oprdt", "oprdate", "tradedate", "tradingdate", "tradingday", "operatingdate", "operatingday",
        "deliverydate", "marketdate", "marketday", "day",
    ),
    "hour_ending": ("hourending", "he", "oprhr", "hourend", "hrending", "endinghour"),
    "hour_beginning": ("hourbeginning", "hb", "hourstarting", "hourstart"),
    "hour": ("hour", "hr", "hourofday", "deliveryhour", "tradehour", "operatinghour"),
    "zone": ("utcoffset", "timezone", "tz"),
    "flag": (
        "repeatedhour", "repeatedhourflag", "repeated", "repeat", "repeatflag", "repeathour", "duplicatehour",
        "extrahour", "fold", "dstflag", "isdst", "dst", "flag",
    ),
}  # fmt: skip
ROLES = {header: role for role, headers in HEADERS.items() for header in headers}
CLOCK_SUFFIX = re.compile(r"(?<=.)(utc|gmt|local)$")
HOUR_LABEL = re.compile(r"(he|hb|h|hr|hour|hourending)\d\d?")


def time_role(header: str) -> str | None:
    return ROLES.get(_stem(header))


def rank(header: str) -> int:
    return list(ROLES).index(_stem(header))


def is_utc(header: str) -> bool:
    return plain_header(header).endswith(("utc", "gmt"))


def count_time_headers(cells: Collection[str]) -> int:
    """One or two cells like HE01 may be data, and more are a header."""
    labels = sum(bool(HOUR_LABEL.fullmatch(cell)) for cell in cells)
    return sum(time_role(cell) is not None for cell in cells) + (labels if labels > 2 else 0)


def _stem(header: str) -> str:
    return CLOCK_SUFFIX.sub("", plain_header(header))
