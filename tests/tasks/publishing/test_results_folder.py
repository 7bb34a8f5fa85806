"""Several days read as one, with no look-ahead day counted twice."""

import datetime as dt
import shutil
from pathlib import Path

import pandas as pd
import pytest
from flows.helpers import dayahead
from tasks.publishing.report.helpers import charts, markup, worked

from dayahead.flows import load_result, load_results
from dayahead.schemas.faults import InputError
from dayahead.tasks.publishing.highlights import mitigated_bids
from dayahead.tasks.publishing.report.backfill import write_backfill_page
from dayahead.tasks.publishing.store import publish

DAYS = ["2020-07-06", "2020-07-07"]
DAY_RENT = 24 * 100 * 25  # the pocket's line carries 100 MW from a price of 20 to one of 45


def pocket(day=DAYS[0]):
    return worked("core/load-pocket", "horizon.interval_minutes=30", "horizon.extension_days=1", day=day)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("days")
    for day in DAYS:
        publish(pocket(day), out)
    return out


@pytest.fixture(scope="module")
def page(out):
    return write_backfill_page(out, {dt.date.fromisoformat(day): "cleared" for day in DAYS}, {})


def test_every_table_that_reaches_past_the_trading_day_marks_those_rows(out):
    stored = {path.stem: pd.read_parquet(path) for path in (out / DAYS[0]).glob("*.parquet")}
    assert {name for name, rows in stored.items() if "advisory" not in rows} == {"ledger", "iterations"}
    for name in ("constraints", "flows", "mitigation", "competitiveness", "power_flows"):
        assert stored[name]["advisory"].tolist() == [False] * 48 + [True] * 24, name


def test_an_older_result_gains_the_mark_when_it_is_loaded():
    (folder,) = (Path(__file__).parents[2] / "promises" / "releases" / "f750fee" / "out").iterdir()
    result = load_result(folder)
    ahead = set(pd.read_parquet(folder / "schedules.parquet").query("advisory")["start"])
    assert ahead
    assert set(result["prices"].query("advisory")["start"]) == ahead
    assert not set(load_results(folder.parent)["prices"]["start"]) & ahead


def test_the_rent_of_two_days_is_counted_once(out):
    results = load_results(out, *DAYS)
    binding = results["constraints"]
    rent = (binding["shadow_price"] * binding["limit_mw"] * binding["minutes"] / 60).groupby(binding["trading_day"])
    assert rent.sum().to_dict() == pytest.approx(dict.fromkeys(DAYS, DAY_RENT))
    assert results["ledger"].query("charge == 'congestion_rent'")["amount"].sum() == pytest.approx(2 * DAY_RENT)
    assert results.summary["trading_day"].tolist() == DAYS


def test_a_summary_counts_the_trading_day():
    assert mitigated_bids(pocket())["intervals"].tolist() == [48]


@pytest.mark.parametrize(
    ("within", "days", "words"),
    [
        ("", ("2020-07-05", DAYS[1]), "no result for 2020-07-05"),
        ("", ("2020-07-09",), "no result for 2020-07-09"),
        ("", DAYS[::-1], "is before the first day"),
        (DAYS[0], (), "one day's result"),
        ("nowhere", (), "no result here"),
    ],
)
def test_a_range_that_is_not_there_is_refused(out, within, days, words):
    with pytest.raises(InputError, match=words):
        load_results(out / within, *days)


def test_an_altered_table_is_refused(out, tmp_path):
    copy = shutil.copytree(out, tmp_path / "copy")
    pd.read_parquet(copy / DAYS[1] / "prices.parquet").assign(lmp=1.0).to_parquet(copy / DAYS[1] / "prices.parquet")
    with pytest.raises(InputError, match="checksum"):
        load_results(copy)["prices"]


def test_a_range_is_exported_without_its_look_ahead(out, tmp_path):
    span = ["--from", DAYS[0], "--to", DAYS[1]]
    assert dayahead("export", out, *span, "--out", tmp_path / "csv").status == 0
    prices = pd.read_csv(tmp_path / "csv" / "prices.csv")
    assert (len(prices), prices.duplicated(["node", "start"]).any()) == (2 * 2 * 48, False)
    assert dayahead("export", out, *span, "--table", "summary", "--out", tmp_path / "days.xlsx").status == 0
    assert pd.read_excel(tmp_path / "days.xlsx")["trading_day"].tolist() == DAYS
    assert dayahead("export", out, "--from", DAYS[1], "--format", "oasis", "--out", tmp_path / "lmp.csv").status == 0
    assert set(pd.read_csv(tmp_path / "lmp.csv")["OPR_DT"]) == {DAYS[1]}


def test_the_page_adds_up_prices_rent_and_margins(page):
    text = page.read_text(encoding="utf-8")
    drawn = charts(text)
    curves = {trace["name"]: (set(trace["y"]), trace["x"][-1]) for trace in drawn["Price duration curve"]["data"]}
    assert (curves["highest LMP"], curves["lowest LMP"]) == (({45}, 48), ({20}, 48))
    assert drawn["Rent by constraint"]["data"][0]["x"] == [2 * DAY_RENT]
    # P sells 200 MW at 45 for 48 hours, and bids 10 for the first 50.
    figures = ("9,600.00", "432,000.00", "348,000.00", "84,000.00")
    assert "<td>P</td>" + "".join(f'<td class="n">{figure}</td>' for figure in figures) in markup(text)


def test_a_browser_values_the_path_that_is_chosen(page, browser_page):
    browser_page.goto(page.as_uri())
    path = browser_page.locator(".path")
    path.scroll_into_view_if_needed()
    browser_page.get_by_text("1,200.00 $/MW in all", exact=True).wait_for()
    path.get_by_label("source").select_option(label="B")
    path.get_by_label("sink").select_option(label="A")
    browser_page.get_by_text("-1,200.00 $/MW in all").wait_for()


def test_a_case_and_a_result_print_briefly():
    result = pocket()
    assert repr(result).startswith("Result of 2020-07-06: objective ")
    assert "resources 3" in repr(result.inputs)
    assert max(len(repr(result)), len(repr(result.inputs))) < 600


def test_the_flows_of_parallel_lines_follow_their_reactances():
    flows = worked("network/line-outage", "horizon.hours=1")["flows"].drop_duplicates("branch").set_index("branch")
    assert flows["flow_mw"].to_dict() == pytest.approx({"L1": 120, "L2": -60, "Spur": 0})
    assert flows["limit_mw"].to_dict() == {"L1": 200, "L2": 150, "Spur": 50}
