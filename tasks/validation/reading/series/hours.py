"""The hours of a day by their numbers, as cells or as headers: 7, HE07, 07:00, 0700, and 2* for one that repeats."""

import datetime as dt
import re
from math import nan
from typing import NamedTuple

from dayahead.tasks.validation.reading.dates import HOUR, read_clock

PREFIXES = {
    "he": "hour_ending",
    "hourending": "hour_ending",
    "hb": "hour_beginning",
    "hourbeginning": "hour_beginning",
}
LABEL = re.compile(
    r"(?:(?P<date>.*\d{4}.*?|\d\d?/\d\d?/\d\d)[ t]"
    r"|(?P<prefix>he|hb|hour[ _]?ending|hour[ _]?beginning|hour|hr|h)[ _.-]?)?"
    r"(?:(?P<hundreds>\d\d?)00|(?P<number>\d\d?)(?:[.,]0+|:00(?::00)?)?|(?P<half>\d\d?(?::00)* ?[ap]m))"
    # pandas writes the second of two equal headers with .1
    r"(?P<mark> ?(?:\*|x|b|r|dst)|(?<=[^\d.]\d\d)\.1|(?<=[^\d.]\d)\.1)?"
)
EXPONENT = re.compile(r"\d(\.\d+)?[eE]\+?0?[01]")
WORKBOOK_24 = (str(dt.datetime(1900, 1, 1)), str(dt.timedelta(days=1)))  # what a workbook makes of 24:00


class HourLabel(NamedTuple):
    number: float  # NaN if the cell is no hour
    role: str | None = None  # where its prefix shows one
    repeats: bool = False
    date: str | None = None


def read_hour(cell: object) -> HourLabel:
    if str(cell) in WORKBOOK_24:
        return HourLabel(24)
    if isinstance(cell, dt.time | dt.timedelta):
        hours = read_clock(cell) / HOUR
        return HourLabel(hours if hours.is_integer() else nan)
    if EXPONENT.fullmatch(str(cell)):
        return read_hour(float(str(cell)))
    match = LABEL.fullmatch(" ".join(str(cell).lower().split()))
    if match is None:
        return HourLabel(nan)
    number = read_clock(match["half"]) / HOUR if match["half"] else int(match["hundreds"] or match["number"])
    role = PREFIXES.get(re.sub(r"[ _]", "", match["prefix"] or ""))
    return HourLabel(number if number <= 25 else nan, role, bool(match["mark"]), match["date"])
