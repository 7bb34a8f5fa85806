"""`dayahead export --model`: HiGHS alone reads the file, and gets the objective that the worked case states."""

import shutil
import tomllib
from pathlib import Path

import highspy
import pytest
from flows.helpers import dayahead
from markets import CASES, clear
from tasks.publishing.report.helpers import pocket

from dayahead.tasks.publishing.store import publish


def solved(result, tmp_path, name, *options):
    publish(result, tmp_path)
    done = dayahead("export", tmp_path / result.summary["trading_day"], "--model", "--out", tmp_path / name, *options)
    assert done.status == 0, done.err
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(tmp_path / name)) == highspy.HighsStatus.kOk
    highs.resetGlobalScheduler(True)
    highs.run()
    highs.resetGlobalScheduler(True)
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    model = highs.getLp()
    return highs.getObjectiveValue(), dict(zip(model.col_names_, highs.getSolution().col_value, strict=True)), model


@pytest.mark.parametrize(
    ("case", "name"),
    [("core/pjm-5-bus", "a.mps"), ("core/combined-commitment", "a.lp"), ("resources/storage", "a.mps")],
)
def test_highs_alone_gets_the_objective_of_a_worked_case(tmp_path, case, name):
    checks = tomllib.loads((CASES / case / "expected.toml").read_text(encoding="utf-8"))["check"]
    (expected,) = (check["each"]["objective"] for check in checks if check["table"] == "summary")
    assert solved(clear(CASES / case, audit=False), tmp_path, name)[0] == pytest.approx(expected, abs=0.5)


def test_columns_and_rows_have_the_names_of_the_market(tmp_path):
    result = clear(CASES / "core" / "combined-commitment", overrides=["horizon.hours=1"], audit=False)
    _, values, model = solved(result, tmp_path, "a.mps")
    assert (values["online(Big,3)"], values["online(Small,3)"]) == pytest.approx((1, 0))
    assert "balance(system,0)" in model.row_names_
    assert any(name.endswith("(Big,1)") for name in model.row_names_)


@pytest.mark.parametrize(("options", "upper_bid"), [((), 45), (("--trial",), 200)])
def test_each_pass_has_its_own_bids_whatever_the_names(tmp_path, options, upper_bid):
    expected = 2 * (100 * 20 + 50 * 10 + 150 * upper_bid + 30 * 5)
    assert solved(pocket(), tmp_path, "a.lp", *options)[0] == pytest.approx(expected)


def test_the_dispatch_of_an_ac_day_has_the_published_objective(tmp_path):
    assert dayahead("init", tmp_path / "case").status == 0
    result = clear(
        tmp_path / "case", overrides=["horizon.interval_minutes=60", "horizon.extension_days=0"], audit=False
    )
    objective, _, model = solved(result, tmp_path, "a.mps", "--fixed")
    assert objective == pytest.approx(result.summary["objective"], abs=0.01)
    assert not len(model.integrality_)


def test_what_has_no_model_is_refused(tmp_path):
    (old,) = (Path(__file__).parents[2] / "promises" / "releases" / "f750fee" / "out").iterdir()
    old = shutil.copytree(old, tmp_path / old.name)
    refusals = {
        ("--model", "--out", tmp_path / "a.mps"): "Clear the day again",
        ("--model", "--out", tmp_path / "a.txt"): "End the name in .mps or .lp",
        ("--fixed", "--out", tmp_path / "a.mps"): "Add --model",
    }
    for options, words in refusals.items():
        done = dayahead("export", old, *options)
        assert (done.status, words in done.err) == (2, True)
