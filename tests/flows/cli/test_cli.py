import errno
import shutil

import pandas as pd
import pytest
from flows.helpers import DAY_AFTER_PEAK, DAYS, contents, dayahead, summary_of, write_market
from markets import CASES

from dayahead.tasks.publishing import store
from dayahead.tasks.validation import writer


@pytest.fixture(scope="module")
def first_day(tmp_path_factory):
    root = tmp_path_factory.mktemp("first")
    ran = dayahead("run", write_market(root / "case"), "--out", root / "out", "--no-track")
    return root, ran


@pytest.fixture
def root(first_day, tmp_path):
    return shutil.copytree(first_day[0], tmp_path / "copy")


def test_run_clears_the_first_day_and_says_where_it_is(first_day):
    root, ran = first_day
    assert ran.status == 0
    assert f"Results: {root / 'out' / DAYS[0]}" in ran.out
    assert "22,700.00 $" in ran.out  # PEAK_DAY
    assert "SCUC trial pass" in ran.err
    assert dayahead("audit", root / "out" / DAYS[0]).status == 0


def test_the_version_is_that_which_a_result_states(first_day):
    asked = dayahead("--version")
    assert (asked.status, asked.out) == (0, f"dayahead {summary_of(first_day[0] / 'out' / DAYS[0])['version']}\n")


def test_run_continues_after_a_result(root):
    ran = dayahead("run", root / "case", "--out", root / "out", "--after", root / "out" / DAYS[0], "--no-track")
    assert ran.status == 0
    assert summary_of(root / "out" / DAYS[1])["objective"] == pytest.approx(DAY_AFTER_PEAK)


def test_relaxations_are_printed_and_the_status_is_zero(root):
    (root / "case" / "energy_bids.csv").write_text("resource,to_mw,price\nBase,50,10\nPeak,60,50\n")
    ran = dayahead("run", root / "case", "--out", root / "out", "--no-track")
    assert ran.status == 0
    # From 22:00 the load of 130 MW meets 50 + 60 MW.
    assert "self_schedule Town 2 Fri 22:00 PDT 20.00" in " ".join(ran.out.split())


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--set", "solver.gapp=0"], "gapp"),
        (["--day", "2020-12-01"], "the forecast does not cover"),
        (["--day", "2020-13-01"], "is not a date"),
        (["--after", "nowhere"], "there is no result here"),
    ],
)
def test_bad_options_exit_with_two(root, words, said):
    ran = dayahead("run", root / "case", "--out", root / "new", "--no-track", *words)
    assert (ran.status, said in ran.err) == (2, True)
    assert not (root / "new").exists()


@pytest.mark.parametrize("out", ["case.toml", "case.toml/results"])
@pytest.mark.parametrize("command", ["run", "backfill", "serve", "replay", "compare", "requirements"])
def test_an_output_folder_that_cannot_be_made_is_refused_before_the_work(tmp_path, command, out):
    (tmp_path / "case.toml").touch()
    ran = dayahead(command, tmp_path, "--out", tmp_path / out)
    assert (ran.status, "case.toml is a file" in ran.err) == (2, True)


def test_a_result_given_as_a_case_points_to_its_inputs(root):
    result = root / "out" / DAYS[0]
    ran = dayahead("run", result, "--out", root / "new", "--no-track")
    assert (ran.status, f"name {result / 'inputs'}" in ran.err) == (2, True)


def test_validate_names_every_fault(root):
    assert "is valid for 2020-10-30: 3 resources" in dayahead("validate", root / "case").out
    (root / "case" / "energy_bids.csv").write_text("resource,to_mw,price\nBase,lots,10\nPeak,60,dear\n")
    ran = dayahead("validate", root / "case")
    assert ran.status == 2
    assert "energy_bids.csv, row 2, column to_mw" in ran.err
    assert "energy_bids.csv, row 3, column price" in ran.err


def test_audit_notices_an_edited_schedule(root):
    path = root / "out" / DAYS[0] / "schedules.parquet"
    schedules = pd.read_parquet(path)
    schedules.loc[0, "energy_mw"] += 5
    schedules.to_parquet(path)
    ran = dayahead("audit", path.parent)
    assert (ran.status, "fails its audit" in ran.err) == (1, True)


def test_audit_notices_edited_inputs_that_the_result_would_still_fit(root):
    path = root / "out" / DAYS[0] / "inputs" / "resources.csv"
    path.write_text(path.read_text().replace(",300", ",301"))
    ran = dayahead("audit", root / "out" / DAYS[0])
    assert (ran.status, "not those that it was cleared from" in ran.err) == (1, True)


@pytest.mark.parametrize(("module", "writes"), [(store, "write_summary"), (writer, "_write_folder")])
def test_a_full_disk_exits_with_one_and_keeps_the_result(root, monkeypatch, module, writes):
    def full(content, folder):
        raise OSError(errno.ENOSPC, "No space left on device", str(folder))

    before = contents(root / "out")
    monkeypatch.setattr(module, writes, full)
    ran = dayahead("run", root / "case", "--out", root / "out", "--no-track")
    assert (ran.status, "No space left on device" in ran.err) == (1, True)
    assert contents(root / "out") == before


def test_import_writes_a_case_and_never_over_another(tmp_path):
    source = tmp_path / "two.m"
    source.write_text(
        "function mpc = two\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        "mpc.bus = [\n1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;\n2 1 50 10 0 0 1 1 0 230 1 1.1 0.9;\n];\n"
        "mpc.gen = [\n1 50 0 100 -100 1 100 1 100 0;\n];\n"
        "mpc.branch = [\n1 2 0.01 0.1 0 100 100 100 0 0 1 -360 360;\n];\n"
        "mpc.gencost = [\n2 0 0 2 20 0;\n];\n"
    )
    ran = dayahead("import", "matpower", source, tmp_path / "case")
    assert (ran.status, "2 buses, 1 branches" in ran.out, "Assumed or dropped" in ran.out) == (0, True, True)
    other = shutil.copytree(CASES / "core" / "shortage", tmp_path / "other")
    assert dayahead("import", "matpower", source, other).status == 2
    assert contents(other) == contents(CASES / "core" / "shortage")
    assert "Choose one of rts-gmlc" in dayahead("import", "excel", source, tmp_path / "new").err


def test_requirements_are_written_as_tables_of_the_case(root):
    # The forecast is always 100 MW too low: every percentile of the error is +100 MW.
    starts = pd.date_range("2020-09-01", "2020-10-30", freq="h", tz="UTC")
    history = {"start": starts, "end": starts + pd.Timedelta(hours=1), "forecast_mw": 500, "actual_mw": 600}
    pd.DataFrame(history).to_csv(root / "history.csv", index=False)
    words = ["requirements", root / "case", "--history", root / "history.csv", "--out", root / "case"]
    assert dayahead(*words, "--from", DAYS[0], "--to", DAYS[0]).status == 0
    rows = pd.read_csv(root / "case" / "requirements.csv")
    assert rows.groupby("product")["mw"].apply(list).to_dict() == {
        "imbalance_up": [100] * 24,
        "imbalance_down": [0] * 24,
    }
    assert dayahead("validate", root / "case").status == 0
    assert dayahead(*words).status == 2


def test_demo_refuses_a_day_outside_its_data(tmp_path):
    ran = dayahead("demo", "--day", "2031-01-01", "--out", tmp_path)
    assert (ran.status, "2020" in ran.err) == (2, True)
