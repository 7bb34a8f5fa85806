"""The second promise: the cases and results that a release stored open, whole, in every later one.

To add a release, let that release write these in `releases/NAME/`, and never edit them afterwards:

    case/, case.xlsx   one small case with a row in every table, which covers two trading days
    out/YYYY-MM-DD/    its first day, after `run`, `replay` and `settle`, without report.html and data_docs
    month/             that month's statements, from `statement`
    faulty/NAME/       results with a fault that a later edition of the rules finds, for `test_editions.py`

Expected values are those files, read without dayahead. `test_programs.py` says what else goes in the folder.
"""

import datetime as dt
import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from flows.helpers import dayahead

from dayahead.flows import load_result, read_case

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path):
    """A copy, since commands write beside a result."""
    return shutil.copytree(request.param, tmp_path / "release")


@pytest.fixture
def day(release):
    (folder,) = (release / "out").iterdir()
    return folder


def succeeds(*words):
    done = dayahead(*words)
    assert done.status == 0, done.err
    return done.out


def leaves(nested, prefix=""):
    for key, value in nested.items():
        yield from leaves(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def assert_holds_all_of(case, folder):
    settings = dict(leaves(tomllib.loads((folder / "case.toml").read_text(encoding="utf-8"))))
    today = dict(leaves(case.settings.model_dump(mode="json")))
    assert {key: today[key] for key in settings} == settings
    files = list(folder.glob("*.csv"))
    assert files
    for file in files:
        for column, texts in pd.read_csv(file, dtype=str).items():
            read = case[file.stem][column].reset_index(drop=True)
            if isinstance(read.dtype, pd.DatetimeTZDtype):
                texts = pd.to_datetime(texts, utc=True)
            elif pd.api.types.is_bool_dtype(read):
                texts = texts.map({"yes": True, "no": False})
            pd.testing.assert_series_equal(
                read, texts.astype(read.dtype), check_exact=True, obj=f"{file.stem}.{column}"
            )


@pytest.mark.parametrize("form", ["case", "case.xlsx"])
def test_the_case_reads_with_every_setting_and_cell(release, form):
    assert_holds_all_of(read_case(release / form), release / "case")


def test_the_result_loads_with_every_column_and_value(day):
    result = load_result(day)
    files = list(day.glob("*.parquet"))
    assert files
    for file in files:
        stored = pd.read_parquet(file)
        assert len(stored), f"an empty {file.name} would prove nothing"
        pd.testing.assert_frame_equal(result[file.stem][stored.columns], stored, check_exact=True, obj=file.stem)
    summary = json.loads((day / "summary.json").read_text(encoding="utf-8"))
    assert {key: result.summary[key] for key in summary} == summary
    assert_holds_all_of(result.inputs, day / "inputs")


def test_the_result_passes_its_audit(day):
    assert "passes its audit" in succeeds("audit", day)


def test_its_highest_price_and_a_mitigated_bid_are_explained(day):
    prices = pd.read_parquet(day / "prices.parquet")
    today = prices[prices["start"].isin(pd.read_parquet(day / "schedules.parquet").query("not advisory")["start"])]
    highest = today.loc[today["lmp"].idxmax()]
    assert f"{highest['lmp']:.4f}" in succeeds("explain", day, "--node", highest["node"])
    change = pd.read_parquet(day / "mitigation.parquet").iloc[0]
    assert f"{change['submitted']:.2f}" in succeeds("explain", day, "--resource", change["resource"])


def test_every_table_is_exported(day, tmp_path):
    succeeds("export", day, "--out", tmp_path / "csv")
    for file in day.glob("*.parquet"):
        stored, exported = pd.read_parquet(file), pd.read_csv(tmp_path / "csv" / f"{file.stem}.csv")
        assert set(stored.columns) <= set(exported.columns)
        figures = stored.select_dtypes("number")
        pd.testing.assert_frame_equal(exported[figures.columns], figures, check_dtype=False, rtol=1e-9, obj=file.stem)


def test_settling_again_on_the_same_meters_keeps_the_earlier_ledgers_and_changes_nothing(day):
    earlier = {path: path.read_bytes() for path in (day / "settlements").rglob("*.*")}
    succeeds("settle", day, "--realtime", day / "settlements" / "1" / "realtime")
    assert {path: path.read_bytes() for path in earlier} == earlier
    before, after = (
        pd.read_parquet(day / "settlements" / number / "ledger.parquet").groupby(["owner", "charge"])["amount"].sum()
        for number in "12"
    )
    pd.testing.assert_series_equal(after.round(2), before.round(2), check_exact=True)


def test_the_month_is_totalled_as_the_release_did(release, day):
    month = day.name[:7]
    succeeds("statement", day.parent, "--month", month)
    files = list((release / "month").iterdir())
    assert files
    for file in files:
        then, now = pd.read_csv(file), pd.read_csv(day.parent / "statements" / month / file.name)
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-9)


def test_the_next_day_continues_from_the_result(release, day):
    succeeds("run", release / "case", "--out", day.parent, "--after", day, "--no-track")
    following = dt.date.fromisoformat(day.name) + dt.timedelta(days=1)
    state = load_result(day.parent / str(following)).inputs["initial_state"].set_index("resource")
    last = pd.read_parquet(day / "schedules.parquet").query("not advisory").sort_values("start")
    last = last.drop_duplicates("resource", keep="last").set_index("resource")
    for column in ("soc_mwh", "configuration"):
        left = last[column].dropna()
        assert state.loc[left.index, column].to_dict() == pytest.approx(left.to_dict())
    generators = pd.read_csv(release / "case" / "resources.csv").query("kind == 'generator'")["resource"]
    running = last.loc[generators].query("online")["energy_mw"]
    assert len(running)
    assert state.loc[running.index, "mw"].to_dict() == pytest.approx(running.to_dict(), abs=1e-4)
