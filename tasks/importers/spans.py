"""From time series to the rows of a timed table."""

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats

HOUR = pd.Timedelta(hours=1)
QUARTER_HOUR = pd.Timedelta(minutes=15)


def spans(key: str, step: pd.Timedelta, timezone: str, **columns: pd.DataFrame) -> pd.DataFrame:
    """Rows of `key`, `start`, `end` and each column. Each frame is UTC starts, `step` apart, × names.

    Equal neighbours share a row, but no row crosses local midnight: a day's rows don't depend on the days around it.
    """
    first = next(iter(columns.values()))
    starts = pd.DatetimeIndex(first.index).as_unit("us")
    values = {column: frame.to_numpy(dtype=float).T for column, frame in columns.items()}
    opens = np.ones((first.shape[1], len(starts)), dtype=bool)
    opens[:, 1:] = np.diff(starts.tz_convert(timezone).day) != 0
    for series in values.values():
        opens[:, 1:] |= series[:, 1:] != series[:, :-1]
    names, begins = np.nonzero(opens)
    lasts = np.nonzero(np.roll(opens, -1, axis=1))[1]
    rows = pd.DataFrame({key: first.columns[names], "start": starts[begins], "end": starts[lasts] + step})
    return rows.assign(**{column: series[names, begins] for column, series in values.items()})


def forecast_rows(demand_mw: "pd.Series[float]", step: pd.Timedelta) -> pd.DataFrame:
    starts = pd.DatetimeIndex(demand_mw.index)
    return pd.DataFrame({"start": starts, "end": starts + step, "demand_mw": demand_mw.to_numpy()})


def to_quarter_hours(hourly: pd.DataFrame) -> pd.DataFrame:
    """Straight lines between the middles of the hours, read at the middle of each quarter hour."""
    starts = pd.date_range(hourly.index[0], periods=4 * len(hourly), freq=QUARTER_HOUR)
    middles: Floats = (np.arange(len(starts)) + 0.5) / 4 - 0.5
    hours = np.arange(len(hourly))
    return pd.DataFrame({name: np.interp(middles, hours, hourly[name]) for name in hourly}, index=starts)
