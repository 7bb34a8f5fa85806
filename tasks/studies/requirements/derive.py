"""Hourly imbalance reserve requirements (IRUR, IRDR) and demand curves, from what was known when bids closed."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.config.settings import Settings
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.horizon import local_instant
from dayahead.schemas.terms import IMBALANCE_PRODUCTS, Floats, Ints
from dayahead.tasks.studies.requirements.quantiles import HOURS, HistorySample, fit_percentiles, fit_regression

ONE_DAY = dt.timedelta(days=1)
HOUR = pd.Timedelta(hours=1)
FITS = {"percentile": fit_percentiles, "regression": fit_regression}


@dataclass(frozen=True, eq=False)
class Derived:
    """Two tables of a case, with a span for each hour."""

    requirements: pd.DataFrame
    demand_curves: pd.DataFrame


def derive_requirements(history: pd.DataFrame, days: Sequence[dt.date], settings: Settings) -> Derived:
    """`history` has passed `read_history`. Raises InputError for the days that it is not enough for."""
    record = _History(history, settings)
    if faults := [fault for day in days for fault in record.faults(day)]:
        raise InputError(faults)
    parts = [_derive(record, day, product) for product in IMBALANCE_PRODUCTS for day in days]
    return Derived(
        CASE_TABLES["requirements"].frame([row for requirements, _ in parts for row in requirements]),
        CASE_TABLES["demand_curves"].frame([row for _, curves in parts for row in curves]),
    )


def derivable_days(history: pd.DataFrame, settings: Settings) -> list[dt.date]:
    """The days that the history has rows for, and enough before them."""
    record = _History(history, settings)
    return [day for day in sorted(set(record.local_starts.date)) if not record.faults(day)]


class _History:
    """The history of forecast error, and the part of it that was known before each day."""

    def __init__(self, history: pd.DataFrame, settings: Settings) -> None:
        self.settings = settings
        self.rules = settings.requirements
        rows = history.sort_values("start")
        self._starts, self._ends = pd.DatetimeIndex(rows["start"]), pd.DatetimeIndex(rows["end"])
        self.local_starts = self._starts.tz_convert(settings.timezone)
        self._hour = np.asarray(self.local_starts.hour, dtype=np.int64)
        self._date = self.local_starts.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
        self._forecast_mw = rows["forecast_mw"].to_numpy()
        self._error_mw = rows["actual_mw"].to_numpy() - self._forecast_mw

    def _known_rows(self, day: dt.date) -> Ints:
        """Those with an actual that lie wholly in the window, which ends when the day's bids close."""
        opens, closes = (
            local_instant(day - ONE_DAY * (1 + back), self.settings.timezone, self.rules.bids_close)
            for back in (self.rules.window_days, 0)
        )
        rows = np.arange(self._starts.searchsorted(opens), self._ends.searchsorted(closes, side="right"))
        return np.extract(~np.isnan(self._error_mw[rows]), rows)

    def window(self, day: dt.date, sign: int) -> HistorySample:
        rows = self._known_rows(day)
        return HistorySample(self._hour[rows], self._forecast_mw[rows], sign * self._error_mw[rows])

    def hours(self, day: dt.date) -> pd.DatetimeIndex:
        first, last = (local_instant(date, self.settings.timezone) for date in (day, day + ONE_DAY))
        return pd.date_range(first, last, freq=HOUR, inclusive="left")

    def forecast_mw(self, day: dt.date) -> Floats:
        """The mean of each hour; NaN where the history doesn't cover all of it."""
        hours = self.hours(day)
        rows = slice(*self._starts.searchsorted([hours[0], hours[-1] + HOUR]))
        hour = hours.searchsorted(self._starts[rows], side="right") - 1
        shares = np.asarray((self._ends[rows] - self._starts[rows]) / HOUR)
        covered = np.isclose(np.bincount(hour, shares, len(hours)), 1)
        return np.where(covered, np.bincount(hour, shares * self._forecast_mw[rows], len(hours)), np.nan)

    def faults(self, day: dt.date) -> list[Fault]:
        rows = self._known_rows(day)
        seen = np.bincount(np.unique(self._date[rows] * HOURS + self._hour[rows]) % HOURS, minlength=HOURS)
        if seen.min() < self.rules.min_days:
            problem = (
                f"before bids close for {day}, the hour from {seen.argmin():02}:00 has actuals on {seen.min()} days"
            )
            remedy = f"Give it {self.rules.min_days} (requirements.min_days) within the window, or choose a later day"
            return [Fault("history", problem, remedy, column="actual_mw")]
        if self.rules.method == "regression" and np.isnan(self.forecast_mw(day)).any():
            remedy = "Add the whole day's rows, with actual_mw blank"
            return [Fault("history", f"the regression needs the forecast of {day}", remedy, column="forecast_mw")]
        return []


Rows = list[dict[str, object]]


def _derive(record: _History, day: dt.date, product: str) -> tuple[Rows, Rows]:
    """Rows of `requirements` and `demand_curves`. Downward, the error changes sign and the same steps follow."""
    rules, penalties = record.rules, record.settings.penalties
    if product == "imbalance_up":
        sign, percentile = 1, rules.up_percentile
        value, cap = penalties.balance_short.pricing, penalties.imbalance_up.pricing
    else:
        sign, percentile = -1, 100 - rules.down_percentile
        value, cap = penalties.balance_long.pricing, penalties.imbalance_down.pricing
    window = record.window(day, sign)
    fit = FITS[rules.method](window, percentile / 100)
    residuals_mw = window.error_mw - fit.at(window.hour, window.forecast_mw)

    starts = record.hours(day)
    hours = np.asarray(starts.tz_convert(record.settings.timezone).hour, dtype=np.int64)
    # The line is not trusted beyond the forecasts that it was fitted to. Percentiles have no slope, and need none.
    forecast_mw = np.clip(np.nan_to_num(record.forecast_mw(day)), window.forecast_mw.min(), window.forecast_mw.max())
    requirements: Rows = []
    curves: Rows = []
    for start, hour, quantile_mw in zip(starts, hours, fit.at(hours, forecast_mw), strict=True):
        span = {"product": product, "start": start, "end": start + HOUR}
        required_mw = max(0.0, round(float(quantile_mw), 2))
        requirements.append({**span, "mw": required_mw})
        steps = _chances(quantile_mw + residuals_mw[window.hour == hour], required_mw, rules.curve_steps)
        curves += [{**span, "to_mw": to_mw, "price": min(cap, round(value * chance, 2))} for to_mw, chance in steps]
    return requirements, curves


def _chances(errors_mw: Floats, required_mw: float, steps: int) -> list[tuple[float, float]]:
    """For equal steps of shortfall: the step's end, and the mean chance that a MW within it would be called on."""
    edges_mw = np.unique(np.linspace(0, required_mw, steps + 1).round(2))
    widths_mw = np.diff(edges_mw)
    called_mw = np.clip(errors_mw[:, None] - (required_mw - edges_mw[1:]), 0, widths_mw)
    chances = np.maximum.accumulate(called_mw.mean(axis=0) / widths_mw)  # rising already, but for rounding
    return list(zip(edges_mw[1:].tolist(), chances.tolist(), strict=True))
