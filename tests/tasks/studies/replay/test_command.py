"""`dayahead replay`, and the checks on its actuals."""

import pandas as pd
import pytest
from flows.helpers import dayahead
from markets import CASES, clear
from pytest import approx
from tasks.studies.replay.helpers import DAY, market

from dayahead.flows.pipeline.replaying import replay_day
from dayahead.schemas.faults import InputError
from dayahead.tasks.publishing.store import publish
from dayahead.tasks.studies.replay.actuals import Actuals
from dayahead.tasks.validation.day.layout import lay_out

HEADER = "resource,start,end,energy_mw\n"


@pytest.fixture(scope="module")
def case():
    resources = [{"resource": "Base", "max_mw": 120}, {"resource": "Wind", "kind": "variable", "max_mw": 10}]
    return market(resources, [("Base", 120, 20), ("Wind", 10, 0)])


@pytest.fixture(scope="module")
def day(case):
    return lay_out(case, DAY)[0]


@pytest.fixture(scope="module")
def result(case, tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    publish(clear(case, audit=False), out)
    return out / str(DAY)


def test_the_folder_settles(result, tmp_path):
    # Other days are passed over, and so is the meter of a resource that the market dispatches.
    rows = "L,2020-07-05 12:00,2020-07-07 00:00,-112\nBase,2020-07-06 00:00,2020-07-06 01:00,3\n"
    (tmp_path / "metered.csv").write_text(HEADER + rows)
    ran = dayahead("replay", result, "--actuals", tmp_path / "metered.csv", "--out", tmp_path / "rt")
    assert ran.status == 0, ran.err
    assert "8,160.00" in ran.out  # (112 − 10) MW × 20 $/MWh × 4 h
    assert "No actuals, so as day ahead: Wind" in ran.out

    assert dayahead("settle", result, "--realtime", tmp_path / "rt").status == 0
    ledger = pd.read_parquet(result / "ledger.parquet")
    real_time = ledger[ledger["market"] != "dam"].groupby("resource")["amount"].sum()
    assert real_time.to_dict() == approx({"Base": 12 * 20 * 4, "L": -12 * 20 * 4})

    again = dayahead("replay", result, "--actuals", tmp_path / "metered.csv", "--out", tmp_path / "rt")
    assert (again.status, "is not empty" in again.err) == (2, True)


def test_mitigated_bids_stay_mitigated(tmp_path):
    publish(clear(CASES / "core" / "load-pocket", overrides=["horizon.hours=1"], audit=False), tmp_path)
    (tmp_path / "metered.csv").write_text(HEADER + "L,2020-07-06 00:00,2020-07-06 01:00,-310\n")
    found, _ = replay_day(tmp_path / str(DAY), str(tmp_path / "metered.csv"), tmp_path / "rt")
    assert found.rtd.lmp[:, 0] == approx([20, 45])  # P asked 200, and its default bid is 45


def test_a_setting_of_the_cleared_day_is_refused(result, tmp_path):
    ran = dayahead("replay", result, "--actuals", "bundled", "--out", tmp_path, "--set", "horizon.interval_minutes=15")
    assert (ran.status, "would change a day that is cleared" in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("L,2020-07-06 00:00,2020-07-06 03:00,-90", "row 2, column end: L has a gap from 2020-07-06 03:00"),
        ("L,2020-07-06 00:00,2020-07-06 04:00,90", "row 2, column energy_mw: L consumes"),
        ("Wnd,2020-07-06 00:00,2020-07-06 04:00,5", "row 2, column resource: the day has no resource 'Wnd'"),
        ("L,2020-07-06 00:00,2020-07-06 04:00,-9\nL,2020-07-06 01:00,2020-07-06 02:00,-9", "row 3, column start"),
        ("L,2020-07-06 04:00,2020-07-06 00:00,-90", "row 2, column end: the span ends no later than it starts"),
        ("L,2020-07-06 00:00,2020-07-06 00:07,-9\nL,2020-07-06 00:07,2020-07-06 04:00,-9", "five-minute mark"),
        ("L,2020-07-07 00:00,2020-07-08 00:00,-90", "no row for a load or a variable resource on 2020-07-06"),
    ],
)
def test_faulty_actuals_are_refused_by_row(day, tmp_path, rows, fault):
    (tmp_path / "metered.csv").write_text(HEADER + rows + "\n")
    with pytest.raises(InputError, match=f"metered.csv.*{fault}"):
        Actuals.read(tmp_path / "metered.csv", day.settings).injection_mw(day)
