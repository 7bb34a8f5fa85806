"""Two ways to estimate a quantile of forecast error for each hour of a day."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from dayahead.schemas.faults import MarketError
from dayahead.schemas.terms import Floats, Ints

HOURS = 24


class HistorySample(NamedTuple):
    """The rows of history that a day may learn from."""

    hour: Ints  # of the local day
    forecast_mw: Floats
    error_mw: Floats


class Fit(NamedTuple):
    """quantile = level of the hour + slope × forecast"""

    level_mw: Floats
    slope: float

    def at(self, hour: Ints, forecast_mw: Floats) -> Floats:
        return self.level_mw[hour] + self.slope * forecast_mw


def fit_percentiles(window: HistorySample, share: float) -> Fit:
    """Each hour's own percentile, interpolated linearly between its errors."""
    levels = [np.quantile(window.error_mw[window.hour == hour], share) for hour in range(HOURS)]
    return Fit(np.array(levels), 0.0)


def fit_regression(window: HistorySample, share: float) -> Fit:
    """The least pinball loss, from the dual of that linear program, which has one row for each coefficient:

    max error·a  subject to  Xᵀa = (1 − share)·Xᵀ1,  0 ≤ a ≤ 1
    """
    spread_mw = float(max(np.ptp(window.forecast_mw[window.hour == hour]) for hour in range(HOURS)))
    if spread_mw == 0:  # every day had the same forecast, which says nothing of a slope
        return fit_percentiles(window, share)
    count = len(window.hour)
    hours = sparse.csr_array((np.ones(count), (window.hour, np.arange(count))), shape=(HOURS, count))
    terms = sparse.vstack([hours, sparse.csr_array(window.forecast_mw[None, :] / spread_mw)], format="csr")
    totals = (1 - share) * terms.sum(axis=1)
    solved = linprog(-window.error_mw, A_eq=terms, b_eq=totals, bounds=(0, 1), options={"presolve": False})
    if not solved.success:
        raise MarketError(f"the quantile regression failed: {solved.message}")
    coefficients = -np.asarray(solved.eqlin.marginals)
    return Fit(coefficients[:HOURS], float(coefficients[HOURS] / spread_mw))
