import datetime as dt
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from flows.helpers import DAY_AFTER_PEAK, DAYS, PEAK_DAY, contents, write_market
from markets import CASES, clear

from dayahead.flows import build_case, clear_day, load_result
from dayahead.flows.pipeline import stages
from dayahead.schemas.faults import InputError, MarketError


def test_a_case_from_data_frames_clears_without_writing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = build_case(
        {"timezone": "UTC", "horizon": {"interval_minutes": 60, "extension_days": 0}},
        resources=pd.DataFrame({"resource": ["G", "L"], "kind": ["generator", "load"]}),
        energy_bids=pd.DataFrame({"resource": "G", "to_mw": [50, 100], "price": [10, 30]}),
        availability=pd.DataFrame({"resource": ["L"], "self_schedule_mw": [70]}),
        forecast=pd.DataFrame({"demand_mw": [70]}),
    )
    result = clear_day(case, "2021-01-05")
    assert result["prices"]["lmp"].tolist() == pytest.approx([30] * 24)
    assert result.summary["objective"] == pytest.approx(24 * (50 * 10 + 20 * 30))
    assert "plausibility_unchecked" not in set(result["notices"]["kind"])
    assert not list(tmp_path.iterdir())


def test_stored_inputs_reproduce_a_chained_day(tmp_path):
    case = write_market(tmp_path / "case")
    first = clear(case, DAYS[0])
    second = clear_day(case, after=first, out=tmp_path / "out")
    assert (first.summary["objective"], second.summary["objective"]) == pytest.approx((PEAK_DAY, DAY_AFTER_PEAK))
    assert list(second.summary["seconds"]) == [
        "validate", "trial_pass", "mitigation", "settle", "audit", "plausibility", "publish",
    ]  # fmt: skip
    assert (tmp_path / "out" / DAYS[1] / "data_docs" / "index.html").is_file()

    stored, again = load_result(tmp_path / "out" / DAYS[1]), clear(tmp_path / "out" / DAYS[1] / "inputs", DAYS[1])
    for name in ("schedules", "prices", "ledger"):
        pd.testing.assert_frame_equal(again[name].reset_index(drop=True), stored[name], check_exact=True)
    for key in ("inputs_hash", "settings_hash"):
        assert again.summary[key] == stored.summary[key]


@pytest.mark.parametrize(
    ("case", "passes"), [("load-pocket", ["trial", "final"]), ("load-pocket-competitive", ["trial"])]
)
def test_the_final_pass_runs_only_if_a_bid_changed(case, passes):
    result = clear(CASES / "core" / case, overrides=["horizon.hours=1"])
    assert list(result["iterations"]["market_pass"].unique()) == passes
    assert ("final_pass" in result.summary["seconds"]) == ("final" in passes)


def test_a_failed_audit_fails_the_run_and_keeps_the_earlier_result(tmp_path, monkeypatch):
    def overstated(*arguments):
        clearing, warm = run_pass(*arguments)
        return replace(clearing, objective=clearing.objective + 1000), warm

    case, run_pass = write_market(tmp_path / "case"), stages.run_pass
    clear_day(case, out=tmp_path / "out")
    before = contents(tmp_path / "out")
    monkeypatch.setattr(stages, "run_pass", overstated)
    with pytest.raises(MarketError, match=r"(?s)fails its audit.*objective"):
        clear_day(case, out=tmp_path / "out")
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize("day", ["tomorrow", "2020-02-30", dt.date(9999, 12, 31)])
def test_a_bad_day_is_bad_input(day):
    with pytest.raises(InputError, match=str(day)):
        clear_day(CASES / "core" / "shortage", day)


def test_help_is_light_and_untracked_runs_never_import_prefect():
    script = """
import sys
import dayahead.flows.cli
assert not {"pandas", "numpy", "pydantic"} & set(sys.modules)
import dayahead.flows.pipeline.chain, dayahead.flows.pipeline.day, dayahead.flows.pipeline.settling
assert not {"prefect", "great_expectations"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-P", "-c", script], check=False).returncode == 0
