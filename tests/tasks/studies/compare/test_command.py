"""`dayahead compare` on the example of the paper's section 1.2."""

import datetime as dt
import shutil

import pandas as pd
import pytest
from flows.helpers import dayahead
from markets import CASES
from pytest import approx

from dayahead.flows.pipeline.comparing import compare_designs, study_days
from dayahead.tasks.studies.replay.actuals import Actuals
from dayahead.tasks.validation.reader import read_case

DESIGNS = ["sequential", "hourly", "quarter_hourly", "enhanced", "design_2026"]
CASE = CASES / "core" / "combined-commitment"
LONG_STEPS = "replay.step_minutes=720"  # nothing here changes through the day
ACTUALS = "resource,start,end,energy_mw\nL,2020-07-06 00:00,2020-07-08 00:00,-100\n"


def compare(folder, *more, last="2020-07-06"):
    days = "--from", "2020-07-06", "--to", last
    quick = "--set", LONG_STEPS
    return dayahead("compare", CASE, *days, "--actuals", folder / "actuals.csv", "--out", folder / "out", *quick, *more)


def table_of(folder):
    return pd.read_csv(folder / "out" / "comparison.csv", index_col=["section", "measure"])


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    (folder / "actuals.csv").write_text(ACTUALS)
    ran = compare(folder, "--workers", 2)
    assert ran.status == 0, ran.err
    return folder, ran


def test_the_sequence_costs_65400_and_the_combined_market_60500(example):
    folder, ran = example
    table = table_of(folder)
    # The IFM commits Small, and RUC adds Big: 100 + 500 + 24 × (1300 + 1400), with both at 50 MW.
    # One run commits Big alone: 500 + 24 × (1400 + 50 × 22).
    for section in ("day-ahead cost, $", "real-time cost, $"):
        totals = table.loc[(section, "total")].tolist()
        assert totals == approx([65400, 60500, 60500, 60500, 65400, -4900, 0, 0, 4900], abs=0.01)
    assert table.loc[("day-ahead cost, $", "solver gap")].tolist() == approx([0] * 9, abs=0.01)
    assert table.loc[("commitments", "day-ahead unit-hours online"), DESIGNS].tolist() == [48, 24, 24, 24, 48]
    assert "-4,900.00" in ran.out


def test_load_pays_what_generators_are_paid(example):
    table = table_of(example[0])
    assert table.loc["paid to, $"].sum().tolist() == approx([0] * 9, abs=0.005)
    # Big earns 24 × 100 × 22 and is made whole, so load pays exactly its cost.
    assert table.loc[("paid to, $", "load"), "enhanced"] == approx(-60500)
    assert table.loc[("allocated, $", "bid cost recovery"), "enhanced"] == approx(7700)


def test_the_page_draws_its_charts(example, browser_page):
    browser_page.goto((example[0] / "out" / "comparison.html").as_uri())
    browser_page.wait_for_selector(".chart .barlayer")
    assert "-4,900 $" in browser_page.inner_text(".tiles")


def test_a_longer_run_keeps_the_day_that_is_done_and_continues_from_it(example, caplog, tmp_path):
    folder, case = example[0], read_case(CASE, [LONG_STEPS])
    dates = [dt.date(2020, 7, 6), dt.date(2020, 7, 7)]
    days = study_days(case, dates, Actuals.read(folder / "actuals.csv", case.settings))
    with caplog.at_level("INFO", "dayahead"):
        compare_designs(days, shutil.copytree(folder / "out", tmp_path / "out"))
    daily = pd.read_csv(tmp_path / "out" / "daily.csv").query("design == 'sequential'")
    assert {"sequential, 2020-07-06: kept", "sequential, 2020-07-07: done"} <= set(caplog.messages)
    # The second day has no starts. Its IFM drops Big, which is dearer, and its RUC keeps it on.
    costs = daily.query("section == 'real-time cost, $' and measure == 'total'")["value"]
    assert costs.tolist() == approx([65400, 64800], abs=0.01)


def test_load_may_buy_less_than_it_did_against_the_same_forecast_and_actuals(tmp_path):
    (tmp_path / "actuals.csv").write_text(ACTUALS)
    assert compare(tmp_path, "--load-bids", 0.8, "--set", "horizon.hours=2").status == 0
    # Big still covers the forecast of 160 MW. It sells 80 MW day ahead, and then makes 100.
    costs = table_of(tmp_path).xs("total", level="measure")["hourly"]
    assert costs.tolist() == approx([500 + 2 * (1400 + 30 * 22), 500 + 2 * (1400 + 50 * 22)], abs=0.01)


def test_a_day_without_actuals_is_refused_before_any_solve(tmp_path):
    (tmp_path / "actuals.csv").write_text(ACTUALS.replace("07-08", "07-07"))
    ran = compare(tmp_path, last="2020-07-07")
    assert ran.status == 2
    assert "actuals.csv: it has no row for a load or a variable resource on 2020-07-07" in ran.err
    assert not (tmp_path / "out").exists()
