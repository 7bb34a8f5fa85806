"""Which interval a typed time means."""

import math
import re

import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.horizon import Horizon
from dayahead.tasks.validation.reading.dates import read_moment

SPELLING = 'Write a local time such as 18:30, or "{day} 18:30"'


def interval_at(horizon: Horizon, text: str) -> int:
    """The interval that holds a local time. With no date, it is on the trading day."""
    interval = int(horizon.interval_at(pd.DatetimeIndex([_instant(horizon, text)]))[0])
    if not 0 <= interval < len(horizon):
        first, last = (f"{edge:%Y-%m-%d %H:%M}" for edge in horizon.edges[[0, -1]].tz_convert(horizon.timezone))
        raise _refusal(text, "is outside the horizon", f"Give a time from {first}, and before {last}")
    return interval


def _instant(horizon: Horizon, text: str) -> pd.Timestamp:
    dated = f"{horizon.trading_day} {text}" if re.match(r"\s*\d\d?(:|\s*[ap]\.?m|\s*$)", text, re.IGNORECASE) else text
    day_first, month_first, offset = read_moment(dated, horizon.timezone)
    readings = {seconds for seconds in (day_first, month_first) if not math.isnan(seconds)}
    if len(readings) != 1:
        problem = "is ambiguous: day or month may come first" if readings else "is not a time"
        raise _refusal(text, problem, SPELLING.format(day=horizon.trading_day))
    clock = pd.Timestamp(round(readings.pop()), unit="s")
    if not math.isnan(offset):
        return (clock - pd.Timedelta(seconds=offset)).tz_localize("UTC")
    first, second = (clock.tz_localize(horizon.timezone, ambiguous=early, nonexistent="NaT") for early in (True, False))
    if pd.isna(first):
        raise _refusal(text, "does not exist: the clocks go forward then", "Give a time before or after the change")
    if first != second:
        early, late = (f"{time:%Y-%m-%d %H:%M%z}" for time in (first, second))
        remedy = f'Write "{early}" for the first, or "{late}" for the second'
        raise _refusal(text, "comes twice: the clocks go back then", remedy)
    return first.tz_convert("UTC")


def _refusal(text: str, problem: str, remedy: str) -> InputError:
    return InputError([Fault("--at", f"{text!r} {problem}", remedy)])
