"""The calendar of days in a results folder."""

import html
import re
import shutil
from urllib.parse import unquote

import pytest
from flows.helpers import DAYS, PEAK_DAY, dayahead, write_market
from flows.test_settle import write_realtime

from dayahead.flows.pipeline.indexing import update_index

MEAN_PRICE = (22 * 10 + 2 * 50) / 24  # Base sets it until 22:00, and then Peak


def backfill(root, day):
    return dayahead("backfill", root / "case", "--from", day, "--to", day, "--out", root / "out", "--no-track")


def cells(root):
    """The words that each day shows."""
    found = re.findall(r'<td id="(.*?)".*?>(.*?)</td>', (root / "out" / "index.html").read_text("utf-8"), re.DOTALL)
    return {day: " ".join(html.unescape(re.sub(r"<.*?>", " ", cell)).split()) for day, cell in found}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    root = tmp_path_factory.mktemp("indexed")
    write_market(root / "case", DAYS[:1])
    assert [backfill(root, day).status for day in (DAYS[0], DAYS[2])] == [0, 2]
    return root


@pytest.fixture
def root(filled, tmp_path):
    return shutil.copytree(filled, tmp_path / "copy")


def test_each_day_shows_its_state_price_and_cost(filled):
    shown = cells(filled)
    assert shown.keys() == set(DAYS[:3])
    assert shown[DAYS[0]].startswith(f"30 published {MEAN_PRICE:.2f} $/MWh {PEAK_DAY:,} $ Report Data Docs Downloads")
    assert shown[DAYS[1]] == "31 no result"
    assert re.match(r"1 failed Why .*the forecast does not cover", shown[DAYS[2]])


def test_every_link_leads_to_a_file(filled):
    links = set(re.findall(r'<a [^>]*href="([^#].*?)"', (filled / "out" / "index.html").read_text("utf-8")))
    day = {
        f"{DAYS[0]}/{name}" for name in ("report.html", "data_docs/index.html", "prices.parquet", "inputs/case.toml")
    }
    assert {"backfill.html", *day} <= links
    assert [link for link in links if not (filled / "out" / unquote(link)).is_file()] == []


def test_a_settlement_shows_with_its_statements(root):
    assert dayahead("settle", root / "out" / DAYS[0], "--realtime", write_realtime(root / "rt", 86)).status == 0
    assert re.match(r"30 settled .* Statements Base.csv", cells(root)[DAYS[0]])


def test_a_failed_day_that_is_cleared_later_shows_its_result(root):
    write_market(root / "case")
    backfill(root, DAYS[2])
    assert cells(root)[DAYS[2]].startswith("1 published 10.00 $/MWh")


@pytest.mark.parametrize("file", ["summary.json", "prices.parquet"])
def test_a_damaged_day_shows_no_price(root, file):
    (root / "out" / DAYS[0] / file).write_text("{")
    update_index(root / "out")
    assert (cells(root)[DAYS[0]].startswith("30 damaged Why"), "$/MWh" in cells(root)[DAYS[0]]) == (True, False)


def test_a_page_that_dayahead_did_not_write_is_kept(root):
    (root / "out" / "index.html").write_text("mine")
    ran = backfill(root, DAYS[0])
    assert (ran.status, "Move it away" in ran.err, (root / "out" / "index.html").read_text()) == (0, True, "mine")
