"""`dayahead compare` on the example of the paper's section 1.2."""

import shutil

import pandas as pd
import pytest
from flows.helpers import contents, dayahead
from markets import CASES
from pytest import approx

DESIGNS = ["sequential", "hourly", "quarter_hourly", "enhanced"]
CASE = CASES / "core" / "combined-commitment"
ACTUALS = "resource,start,end,energy_mw\nL,2020-07-06 00:00,2020-07-08 00:00,-100\n"


def compare(folder, *more, case=CASE, last="2020-07-06"):
    days = "--from", "2020-07-06", "--to", last
    # Longer steps, since nothing here changes through the day.
    quick = "--set", "replay.step_minutes=720"
    return dayahead("compare", case, *days, "--actuals", folder / "actuals.csv", "--out", folder / "out", *quick, *more)


def table_of(folder):
    return pd.read_csv(folder / "out" / "comparison.csv", index_col=["section", "measure"])


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    (folder / "actuals.csv").write_text(ACTUALS)
    ran = compare(folder)
    assert ran.status == 0, ran.err
    return folder, ran


def test_the_sequence_costs_65400_and_the_combined_market_60500(example):
    folder, ran = example
    table = table_of(folder)
    # The IFM commits Small, and RUC adds Big: 100 + 500 + 24 × (1300 + 1400), with both at 50 MW.
    # One run commits Big alone: 500 + 24 × (1400 + 50 × 22).
    for section in ("day-ahead cost, $", "real-time cost, $"):
        assert table.loc[(section, "total")].tolist() == approx([65400, 60500, 60500, 60500, -4900, 0, 0], abs=0.01)
    assert table.loc[("day-ahead cost, $", "solver gap")].tolist() == approx([0] * 7, abs=0.01)
    assert table.loc[("commitments", "day-ahead unit-hours online"), DESIGNS].tolist() == [48, 24, 24, 24]
    assert "-4,900.00" in ran.out


def test_load_pays_what_generators_are_paid(example):
    table = table_of(example[0])
    assert table.loc["paid to, $"].sum().tolist() == approx([0] * 7, abs=0.005)
    # Big earns 24 × 100 × 22 and is made whole, so load pays exactly its cost.
    assert table.loc[("paid to, $", "load"), "enhanced"] == approx(-60500)
    assert table.loc[("allocated, $", "bid cost recovery"), "enhanced"] == approx(7700)


def test_the_page_draws_its_charts(example, browser_page):
    browser_page.goto((example[0] / "out" / "comparison.html").as_uri())
    browser_page.wait_for_selector(".chart .barlayer")
    assert "-4,900 $" in browser_page.inner_text(".tiles")


def test_a_longer_run_keeps_the_day_that_is_done_and_continues_from_it(example, tmp_path):
    shutil.copytree(example[0], tmp_path, dirs_exist_ok=True)
    before = contents(tmp_path / "out" / "sequential" / "2020-07-06")
    ran = compare(tmp_path, "--workers", 2, last="2020-07-07")
    assert ran.status == 0, ran.err
    assert contents(tmp_path / "out" / "sequential" / "2020-07-06") == before
    # The second day has no starts. Its IFM drops Big, which is dearer, and its RUC keeps it on.
    costs = table_of(tmp_path).loc[("real-time cost, $", "total"), DESIGNS]
    assert costs.tolist() == approx([65400 + 64800] + [60500 + 60000] * 3, abs=0.01)


def test_a_day_without_actuals_is_refused_before_any_solve(tmp_path):
    (tmp_path / "actuals.csv").write_text(ACTUALS.replace("07-08", "07-07"))
    ran = compare(tmp_path, last="2020-07-07")
    assert ran.status == 2
    assert "actuals.csv: it has no row for a load or a variable resource on 2020-07-07" in ran.err
    assert not (tmp_path / "out").exists()
