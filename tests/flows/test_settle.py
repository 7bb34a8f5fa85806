import shutil
from itertools import pairwise

import pandas as pd
import pytest
from flows.helpers import DAYS, PEAK_DAY, artifacts_of, contents, dayahead, edges, runs_of, tasks_of, write_market
from markets import clear

from dayahead.tasks.publishing.store import publish

SPAN = f"{DAYS[0]} 00:00,{DAYS[1]} 00:00"


def write_realtime(folder, metered_mw):
    """From 08:00 to 09:00 the load is metered at this, not 80 MW, and Base follows. Real-time energy is 40 $/MWh."""
    folder.mkdir(exist_ok=True)
    edges = [f"{DAYS[0]} {time}" for time in ("00:00", "08:00", "09:00", "22:00", "24:00")]
    spans = [f"{start},{end}" for start, end in pairwise(edges)]
    base = [f"rtd,Base,{span},{mw}\n" for span, mw in zip(spans, (80, metered_mw, 80, 100), strict=True)]
    town = [f"Town,{span},-{mw}\n" for span, mw in zip(spans, (80, metered_mw, 80, 130), strict=True)]
    (folder / "schedules.csv").write_text("market,resource,start,end,energy_mw\n" + "".join(base))
    (folder / "ramp_prices.csv").write_text(f"market,start,end,up_price,down_price\nfmm,{SPAN},0,0\nrtd,{SPAN},0,0\n")
    (folder / "prices.csv").write_text(f"market,node,start,end,lmp\nfmm,system,{SPAN},40\nrtd,system,{SPAN},40\n")
    (folder / "meters.csv").write_text("resource,start,end,energy_mw\n" + "".join(town))
    return folder


def paid(ledger, owner):
    return ledger.loc[ledger["owner"] == owner, "amount"].sum()


# Base sells 80 MW at 10 $/MWh for 22 hours, and 100 MW at 50 $/MWh for 2.
BASE_DAY_AHEAD = 80 * 22 * 10 + 100 * 2 * 50


@pytest.fixture(scope="module")
def cleared(tmp_path_factory):
    root = tmp_path_factory.mktemp("cleared")
    result = publish(clear(write_market(root / "case"), DAYS[0]), root / "out")
    assert result.summary["objective"] == pytest.approx(PEAK_DAY)
    return root / "out"


@pytest.fixture
def folder(cleared, tmp_path):
    return shutil.copytree(cleared, tmp_path / "out") / DAYS[0]


def test_settling_again_keeps_each_ledger_and_shows_the_difference(folder, tmp_path):
    assert dayahead("settle", folder, "--realtime", write_realtime(tmp_path / "rt", 86)).status == 0
    ran = dayahead("settle", folder, "--realtime", write_realtime(tmp_path / "rt", 92))
    assert "Base Base rtd energy 240.00 480.00 240.00" in " ".join(ran.out.split())

    kept = [pd.read_parquet(folder / "settlements" / number / "ledger.parquet") for number in "012"]
    assert [paid(ledger, "Base") - BASE_DAY_AHEAD for ledger in kept] == pytest.approx([0, 6 * 40, 12 * 40])
    pd.testing.assert_frame_equal(pd.read_parquet(folder / "ledger.parquet"), kept[2])
    assert pd.read_csv(folder / "statements" / "Base.csv")["amount"].sum() == pytest.approx(BASE_DAY_AHEAD + 480)
    assert dayahead("audit", folder).status == 0


def test_bad_real_time_input_leaves_the_result_as_it_was(folder, tmp_path):
    realtime = write_realtime(tmp_path / "rt", 86)
    (realtime / "meters.csv").write_text(f"resource,start,end,energy_mw\nNobody,{SPAN},5\n")
    before = contents(folder)
    ran = dayahead("settle", folder, "--realtime", realtime)
    assert (ran.status, "meters.csv, row 2, column resource" in ran.err) == (2, True)
    assert contents(folder) == before


def test_the_month_totals_settled_and_unsettled_days(folder, tmp_path):
    publish(clear(write_market(tmp_path / "case"), DAYS[1]), folder.parent)
    dayahead("settle", folder, "--realtime", write_realtime(tmp_path / "rt", 86))
    assert "2 of its 31 days" in dayahead("statement", folder.parent, "--month", "2020-10").out
    lines = pd.concat(map(pd.read_csv, (folder.parent / "statements" / "2020-10").iterdir()))
    assert paid(lines, "Base") == pytest.approx(BASE_DAY_AHEAD + 240 + 80 * 24 * 10)
    assert lines["amount"].sum() == pytest.approx(0, abs=0.004)
    assert dayahead("statement", folder.parent, "--month", "2020-09").status == 2


def test_the_flow_settles_and_shows_the_change(folder, tmp_path, prefect_api):
    from dayahead.flows.settlement import settlement_flow

    settlement_flow(folder.parent, DAYS[0], write_realtime(tmp_path / "rt", 86))
    (run,) = runs_of(prefect_api, folder.parent)
    artifacts = artifacts_of(prefect_api, run)
    assert (folder / "report.html").as_uri() in artifacts.pop("report")
    (page,) = artifacts.values()
    assert (run["name"], run["state_type"]) == (DAYS[0], "COMPLETED")
    assert "| Base | Base | rtd | energy | 0.00 | 240.00 | 240.00 |" in page
    assert set(pairwise(["read the result", "validate", "settle", "publish"])) <= edges(tasks_of(prefect_api, run))
