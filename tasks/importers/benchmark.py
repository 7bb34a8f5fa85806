"""What the unit-commitment benchmark formats share: a count of periods with no calendar."""

import math
import re
from pathlib import Path

import pandas as pd

from dayahead.tasks.importers.sources import refusal

TIMEZONE = "UTC"  # every day has 24 hours
UNDATED_DAY = "2020-07-06"
LONGEST_HOURS = 72


def first_midnight(source: str) -> pd.Timestamp:
    """Of the date in the file's name, if it has one."""
    found = re.search(r"(19|20)\d\d-\d\d-\d\d", Path(source).name)
    day = pd.to_datetime(found[0] if found else UNDATED_DAY, errors="coerce")
    return pd.Timestamp(UNDATED_DAY if pd.isna(day) else day).tz_localize(TIMEZONE)


def horizon_settings(source: str, hours: int) -> dict[str, int]:
    if hours > LONGEST_HOURS:
        raise refusal(source, f"its horizon of {hours} hours is unsupported", f"Cut it to {LONGEST_HOURS} hours")
    settings = {"extension_days": math.ceil(hours / 24) - 1}
    return settings | {"hours": hours} if hours % 24 else settings
