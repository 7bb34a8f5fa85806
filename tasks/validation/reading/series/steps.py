"""The ends that a series implies: a regular step where it has none, and the last minute where they stop short."""

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.validation.reading.dates import DAY

LONGEST_STEP = 7 * DAY  # months are uneven
SHORTEST_INTERVAL = 300  # seconds


def regular_steps(series: Ints, starts: Floats) -> tuple[Floats, Flags]:
    """For each row, the step of its series (NaN if it has none), and whether that series has only one time.

    The step is the shortest distance between two starts. It must be at least half of all those between neighbours, and
    the others multiples of it, which are gaps.
    """
    count = series.max(initial=0) + 1
    in_order = ((np.diff(series) > 0) | ((np.diff(series) == 0) & (np.diff(starts) >= 0))).all()
    order = np.arange(len(series)) if in_order else np.lexsort((starts, series))
    distances, owner = np.diff(starts[order]), series[order][1:]
    between = (np.diff(series[order]) == 0) & (distances > 0)
    distances, owner = distances[between], owner[between]
    step = np.full(count, np.inf)
    np.minimum.at(step, owner, distances)
    total, single, uneven = (
        np.bincount(owner, weights, count) for weights in (None, distances == step[owner], distances % step[owner] > 0)
    )
    regular = (2 * single >= total) & (uneven == 0) & (step <= LONGEST_STEP)
    return np.where(regular, step, np.nan)[series], (total == 0)[series]


def left_out_seconds(series: Ints, starts: Floats, ends: Floats, clock_ends: Floats, interval_minutes: int) -> Floats:
    """60 for an end such as 00:59, 1 for 00:59:59, and otherwise 0.

    The end must be just before that of an interval, or of five minutes if other ends of its series are so too. A series
    is meant to the minute, and left alone, where most of its odd ends are elsewhere or a row starts in that minute.
    """
    short = -clock_ends % SHORTEST_INTERVAL
    is_short = (short == 60) | (short == 1)
    rows, left_out = np.flatnonzero(is_short), np.zeros(len(ends))
    if len(rows):
        whole = (clock_ends + short)[rows] % (60 * interval_minutes) == 0
        habit = pd.Series(ends[rows]).groupby(series[rows]).transform("nunique").to_numpy() > 1
        usual = 2 * np.bincount(series, is_short) >= np.bincount(series, short > 0)
        late = starts % SHORTEST_INTERVAL >= SHORTEST_INTERVAL - 60
        occupied = pd.MultiIndex.from_arrays([series[late], starts[late] // SHORTEST_INTERVAL])
        free = ~pd.MultiIndex.from_arrays([series[rows], ends[rows] // SHORTEST_INTERVAL]).isin(occupied)
        left_out[rows] = short[rows] * ((whole | habit) & usual[series[rows]] & free)
    return left_out
