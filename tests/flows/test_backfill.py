import shutil
from pathlib import Path

import pandas as pd
import pytest
from flows.helpers import (
    DAY_AFTER_PEAK,
    DAYS,
    FLAT_DAY,
    LONG_DAY,
    PEAK_DAY,
    children_of,
    contents,
    dayahead,
    runs_of,
    summary_of,
    write_market,
)


def backfill(root, *words, last=DAYS[2]):
    return dayahead("backfill", root / "case", "--from", DAYS[0], "--to", last, "--out", root / "out", *words)


def statuses(ran):
    return [line.split()[1] for line in ran.out.splitlines() if line.strip().startswith("2020-")]


def objectives(root):
    return [summary_of(root / "out" / day)["objective"] for day in DAYS[:3]]


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    root = tmp_path_factory.mktemp("filled")
    write_market(root / "case")
    assert statuses(backfill(root, "--no-track")) == ["cleared"] * 3
    return root


@pytest.fixture
def root(filled, tmp_path):
    return shutil.copytree(filled, tmp_path / "copy")


def test_days_chain_across_midnight_and_the_clock_change(filled):
    assert objectives(filled) == pytest.approx([PEAK_DAY, DAY_AFTER_PEAK, LONG_DAY])
    kinds = [set(pd.read_parquet(filled / "out" / day / "notices.parquet")["kind"]) for day in DAYS[:3]]
    assert ["no_previous_result" in found for found in kinds] == [True, False, False]


def test_unchanged_days_are_left_alone_when_later_rows_arrive(root):
    before = [contents(root / "out" / day) for day in DAYS[:3]]
    write_market(root / "case", [*DAYS, "2020-11-03"])
    assert statuses(backfill(root, "--no-track")) == ["unchanged"] * 3
    assert [contents(root / "out" / day) for day in DAYS[:3]] == before


def test_a_correction_redoes_the_days_after_it_and_keeps_what_it_replaces(root):
    write_market(root / "case", peaks=[])
    assert statuses(backfill(root, "--no-track")) == ["cleared"] * 3
    assert objectives(root) == pytest.approx([FLAT_DAY, FLAT_DAY, LONG_DAY])
    assert summary_of(root / "out" / "replaced" / f"{DAYS[1]}.1")["objective"] == pytest.approx(DAY_AFTER_PEAK)


def test_a_changed_setting_redoes_a_day(root):
    assert statuses(backfill(root, "--no-track", "--set", "solver.gap=0.001", last=DAYS[0])) == ["cleared"]


def test_only_a_missing_or_damaged_day_is_cleared_again(root):
    (root / "out" / DAYS[1] / "ledger.parquet").write_text("")
    ran = backfill(root, "--no-track")
    assert statuses(ran) == ["unchanged", "cleared", "unchanged"]
    assert "ledger.parquet: the file does not match its checksum" in ran.err


def test_a_day_of_an_older_release_is_reported_and_cleared_again_only_on_request(tmp_path):
    old = Path(__file__).parents[1] / "promises" / "releases" / "f750fee" / "faulty" / "gap-diluted-by-penalty"
    day = summary_of(old)["trading_day"]
    shutil.copytree(old, tmp_path / day)
    words = ["backfill", old / "inputs", "--from", day, "--to", day, "--out", tmp_path, "--no-track"]
    ran = dayahead(*words)
    assert (ran.status, f"corrected: {day}. To clear them again, add --redo-older" in ran.out) == (0, True)
    assert contents(tmp_path / day) == contents(old)
    assert "unchanged (older release)" in (tmp_path / "backfill.html").read_text(encoding="utf-8")

    ran = dayahead(*words, "--redo-older")
    assert (statuses(ran), "older release" in ran.out) == (["cleared"], False)
    assert contents(tmp_path / "replaced" / f"{day}.1") == contents(old)
    assert statuses(dayahead(*words, "--redo-older")) == ["unchanged"]


def test_a_failed_day_is_named_and_fails_the_command_and_its_flow_run(root, prefect_api):
    ran = backfill(root, last="2020-11-04")
    assert statuses(ran) == ["unchanged"] * 3 + ["cleared", "failed", "not"]
    assert (ran.status, "2020-11-03 failed: the forecast does not cover" in ran.err) == (2, True)
    (run,) = runs_of(prefect_api, root / "out")
    assert (run["name"], run["state_type"]) == (f"{DAYS[0]} to 2020-11-04", "FAILED")
    days = [(child["name"], child["state_type"]) for child in children_of(prefect_api, run)]
    assert days == [(DAYS[3], "COMPLETED"), ("2020-11-03", "FAILED")]


@pytest.mark.parametrize(("words", "last"), [(["--workers", "2"], DAYS[1]), ([], "2020-01-01")])
def test_bad_options_are_refused(root, words, last):
    assert backfill(root, "--no-track", *words, last=last).status == 2
