import datetime as dt
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from dayahead.config.settings import stack_settings
from dayahead.schemas.faults import InputError
from dayahead.tasks.studies.requirements.coverage import coverage
from dayahead.tasks.studies.requirements.derive import derivable_days, derive_requirements
from dayahead.tasks.studies.requirements.quantiles import HistorySample, fit_regression
from dayahead.tasks.validation.day.layout import lay_out
from dayahead.tasks.validation.frames import build_case

ZONE = "America/Los_Angeles"


def settings(**requirements):
    return stack_settings({"timezone": ZONE, "requirements": requirements})


def make_history(first, days, error_mw, forecast_mw=1000.0):
    """Hourly rows. Each quantity is a number, an array, or a function of the rows' local starts."""
    edges = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=days), freq="h", tz=ZONE, unit="us")
    error_mw, forecast_mw = (np.asarray(v(edges[:-1]) if callable(v) else v) for v in (error_mw, forecast_mw))
    utc = edges.tz_convert("UTC")
    columns = {"start": utc[:-1], "end": utc[1:], "forecast_mw": forecast_mw, "actual_mw": forecast_mw + error_mw}
    return pd.DataFrame(columns)


def required(derived, product):
    return derived.requirements.query("product == @product")["mw"].tolist()


def test_percentiles_by_hour_over_the_window():
    # The window is 10:00 on 1 July to 10:00 on the 22nd. Hours from 10:00 see days 1 to 21, earlier ones 2 to 22.
    # Errors are 10 × (day − 11) + hour. The 97.5th percentile of 21 values is halfway between the last two.
    history = make_history("2020-06-25", 35, lambda t: 10.0 * (t.day - 11) + t.hour)
    derived = derive_requirements(history, [dt.date(2020, 7, 23)], settings(window_days=21))
    assert required(derived, "imbalance_up") == [105 + h for h in range(10)] + [95 + h for h in range(10, 24)]
    assert required(derived, "imbalance_down") == [85 - h for h in range(10)] + [95 - h for h in range(10, 24)]


def test_the_demand_curve_is_the_chance_of_need_times_the_penalty():
    # At noon the errors are −100, −90, … 100, and the 90th percentile is 80. Between 40 and 80 MW, the errors call on
    # 10 + 20 + 30 + 3 × 40 = 180 MW of 21 × 40; below 40, on 10 + 20 + 30 + 7 × 40 = 340, which the penalty caps.
    history = make_history("2020-07-01", 22, lambda t: 10.0 * (t.day - 11))
    rules = settings(window_days=21, up_percentile=90, down_percentile=10, curve_steps=2)
    curves = derive_requirements(history, [dt.date(2020, 7, 23)], rules).demand_curves
    noon = curves[curves["start"] == pd.Timestamp("2020-07-23 12:00", tz=ZONE)]
    expected = [[40, 1000 * 180 / 840], [80, 247], [40, 150 * 180 / 840], [80, 150 * 340 / 840]]
    assert noon[["to_mw", "price"]].to_numpy() == pytest.approx(np.array(expected), abs=0.005)


@pytest.mark.parametrize("method", ["percentile", "regression"])
def test_nothing_after_the_close_of_bids_is_used(method):
    rng = np.random.default_rng(1)
    history = make_history("2020-07-01", 20, rng.normal(0, 50, 480), rng.uniform(500, 1500, 480))

    def derived_with_a_shock_from(time):
        shocked = history.assign(
            actual_mw=history["actual_mw"] + 5000 * (history["start"] >= pd.Timestamp(time, tz=ZONE))
        )
        return derive_requirements(shocked, [dt.date(2020, 7, 19)], settings(method=method)).requirements

    assert derived_with_a_shock_from("2020-07-18 10:00").equals(derived_with_a_shock_from("2021"))
    assert not derived_with_a_shock_from("2020-07-18 09:00").equals(derived_with_a_shock_from("2021"))


def test_the_regression_has_the_least_pinball_loss():
    # By brute force: the best slope passes through two points of one hour, and each hour's level through one point.
    rng = np.random.default_rng(2)
    forecast = rng.uniform(0, 100, (24, 6))
    error = forecast * rng.normal(0, 1, (24, 6))

    def loss(residuals):
        return np.maximum(0.8 * residuals, -0.2 * residuals).sum(axis=-1)

    def best_with(slope):
        rest = error - slope * forecast
        return loss(rest[:, None, :] - rest[:, :, None]).min(axis=1).sum()

    pairs = combinations(range(6), 2)
    slopes = np.concatenate([(error[:, i] - error[:, j]) / (forecast[:, i] - forecast[:, j]) for i, j in pairs])
    window = HistorySample(np.arange(24).repeat(6), forecast.ravel(), error.ravel())
    fitted = fit_regression(window, 0.8).at(window.hour, window.forecast_mw)
    assert loss(window.error_mw - fitted) == pytest.approx(min(map(best_with, slopes)))


def test_the_regression_follows_the_forecast_within_the_range_that_it_has_seen():
    # Errors are ±10% of a forecast of 500, 1,000 or 1,500. The day's own forecast is 800, and 9,000 from noon.
    def forecast_mw(t):
        return np.where(t.day < 30, 500.0 + 500 * (t.day % 3), np.where(t.hour < 12, 800, 9000))

    history = make_history("2020-07-01", 30, lambda t: forecast_mw(t) * np.where(t.day % 2, 0.1, -0.1), forecast_mw)
    history.loc[history.index[-24:], "actual_mw"] = np.nan
    derived = derive_requirements(history, [dt.date(2020, 7, 30)], settings(method="regression"))
    assert required(derived, "imbalance_up") == required(derived, "imbalance_down") == [80] * 12 + [150] * 12


@pytest.mark.parametrize(("day", "hours"), [(dt.date(2020, 3, 8), 23), (dt.date(2020, 11, 1), 25)])
def test_the_tables_go_into_a_case_on_clock_change_days(day, hours):
    history = make_history(day - dt.timedelta(days=20), 20, 30.0)  # always 30 MW over: nothing is needed downward
    derived = derive_requirements(history, [day], settings())
    case = build_case(
        {"timezone": ZONE, "horizon": {"interval_minutes": 60, "extension_days": 0}},
        resources=pd.DataFrame({"resource": ["G"], "kind": ["generator"], "max_mw": [100.0]}),
        forecast=pd.DataFrame({"demand_mw": [50.0]}),
        requirements=derived.requirements,
        demand_curves=derived.demand_curves,
    )
    laid = lay_out(case, day)[0]["requirements"].groupby("product")["mw"].agg(list)
    assert laid.to_dict() == {"imbalance_up": [30] * hours, "imbalance_down": [0] * hours}


def test_too_little_history_is_refused():
    history = make_history("2020-07-01", 18, 10.0)
    assert derivable_days(history, settings()) == [dt.date(2020, 7, day) for day in (16, 17, 18)]
    with pytest.raises(InputError, match="the hour from 10:00 has actuals on 13 days"):
        derive_requirements(history, [dt.date(2020, 7, 15)], settings())
    with pytest.raises(InputError, match="needs the forecast of 2020-07-19"):
        derive_requirements(history, [dt.date(2020, 7, 19)], settings(method="regression"))


def test_coverage_counts_only_hours_with_a_requirement_and_an_actual():
    history = make_history("2020-07-01", 21, lambda t: np.where(t.day % 2, 50.0, -40.0))
    derived = derive_requirements(history, [dt.date(2020, 7, 20)], settings())
    noon = 19 * 24 + 12
    history.loc[noon : noon + 6, "actual_mw"] = [1051, 1060, 959, np.nan, np.nan, np.nan, np.nan]
    figures = {"hours": 20, "covered": 0.85, "above": 0.1, "below": 0.05, "mean_up_mw": 50, "mean_down_mw": 40}
    assert coverage(history, derived.requirements) == pytest.approx(figures)
    assert coverage(history[:24], derived.requirements) == {"hours": 0}


def test_a_forecast_that_is_the_same_every_day_gives_no_slope():
    hour = np.tile(np.arange(24), 3)
    fit = fit_regression(HistorySample(hour, 100.0 * hour, hour + np.repeat([0.0, 10, 20], 24)), 0.5)
    assert (fit.slope, fit.level_mw.tolist()) == (0, list(range(10, 34)))
