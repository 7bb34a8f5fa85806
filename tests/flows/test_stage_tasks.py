"""What a real Prefect server records of a day's tasks."""

import errno
from itertools import pairwise
from types import SimpleNamespace

import pandas as pd
import pytest
from flows.helpers import (
    DAYS,
    PEAK_DAY,
    artifacts_of,
    dayahead,
    edges,
    query,
    runs_of,
    summary_of,
    tasks_of,
    write_market,
)
from markets import CASES

from dayahead.tasks.publishing import store
from dayahead.tasks.scuc.market_pass import STEPS

CHAIN = ["validate", "SCUC trial pass", "DCPA and MPM", "SCUC final pass", "settle", "audit", "publish", "artifacts"]


@pytest.fixture(scope="module")
def mitigated(tmp_path_factory, prefect_api):
    out = tmp_path_factory.mktemp("mitigated")
    words = ["--day", "2020-07-06", "--out", out, "--set", "horizon.hours=1"]
    assert dayahead("run", CASES / "core" / "load-pocket", *words).status == 0
    (run,) = runs_of(prefect_api, out)
    return SimpleNamespace(run=run, tasks=tasks_of(prefect_api, run))


def test_a_tracked_run_shows_stages_logs_and_artifacts(mitigated, prefect_api):
    run, tasks = mitigated.run, mitigated.tasks
    assert (run["name"], run["state_type"]) == ("2020-07-06", "COMPLETED")
    assert [task["name"] for task in tasks if task["name"] in CHAIN] == CHAIN
    assert {task["state_name"] for task in tasks} == {"Completed"}
    logs = query(prefect_api, "logs", logs={"flow_run_id": {"any_": [run["id"]]}})
    assert {task["name"] for task in tasks[:-1]} <= {log["message"] for log in logs if "dayahead" in log["name"]}
    pages = artifacts_of(prefect_api, run)
    assert pages.keys() == {
        "summary", "prices", "binding-constraints", "mitigation", "relaxations", "validation", "settlement", "report",
    }  # fmt: skip
    assert "| P | energy | 4 | 200.00 | 45.00 |" in pages["mitigation"]


def test_each_stage_is_linked_to_those_that_feed_it(mitigated):
    found = edges(mitigated.tasks)
    assert set(pairwise(CHAIN)) <= found
    assert set(pairwise(["validate", "start plausibility checks", "plausibility", "publish"])) <= found
    assert ("SCUC trial pass", "SCUC final pass") in found  # the warm start
    assert ("settle", "publish") not in found  # only the audited result is published


def test_every_step_of_a_pass_has_a_task():
    from dayahead.flows.stage_tasks import TASKS

    assert set(STEPS) <= {task.fn for task in TASKS}


def test_each_scuc_iteration_links_its_dispatch_and_its_power_flow(tmp_path, prefect_api):
    assert dayahead("init", tmp_path / "case").status == 0
    settings = ["--set", "horizon.hours=2", "--set", "mitigation.enabled=false"]
    assert dayahead("run", tmp_path / "case", "--out", tmp_path / "out", *settings).status == 0
    iterations = len(pd.read_parquet(tmp_path / "out" / "2020-07-06" / "iterations.parquet"))
    assert iterations > 1
    chain = ["build the SCUC model", "first commitment"]
    for number in range(1, iterations + 1):
        chain += [f"SCUC dispatch {number}", f"power flow and linearisation {number}"]
    found = edges(tasks_of(prefect_api, runs_of(prefect_api, tmp_path / "out")[0]))
    assert set(pairwise([*chain, "close the gap 1"])) <= found
    assert set(pairwise([f"SCUC dispatch {iterations}", "pricing run", "power flow of the pricing run"])) <= found


@pytest.mark.parametrize(
    ("error", "status", "attempts"),
    [(OSError(errno.ESTALE, "Stale file handle"), 0, 2), (OSError(errno.ENOSPC, "No space left on device"), 1, 1)],
)
def test_only_a_lost_mount_retries_the_publication(tmp_path, prefect_api, monkeypatch, error, status, attempts):
    def fail_once(*arguments):
        monkeypatch.undo()
        raise error

    monkeypatch.setattr(store, "write_summary", fail_once)
    ran = dayahead("run", write_market(tmp_path / "case"), "--out", tmp_path / "out")
    assert (ran.status, "will be tried again" in ran.err) == (status, attempts > 1)
    (run,) = runs_of(prefect_api, tmp_path / "out")
    counts = [(task["name"], task["run_count"]) for task in tasks_of(prefect_api, run)]
    assert [one for one in counts if one[0] in ("SCUC trial pass", "publish")] == [
        ("SCUC trial pass", 1),
        ("publish", attempts),
    ]
    if status == 0:
        assert summary_of(tmp_path / "out" / DAYS[0])["objective"] == pytest.approx(PEAK_DAY)
    else:
        assert not (tmp_path / "out" / DAYS[0]).exists()
        assert (ran.err.count("No space left"), ran.err.endswith("Make room and run again.\n")) == (1, True)


def test_a_tracked_what_if_shows_its_answer(tmp_path, prefect_api):
    assert dayahead("run", write_market(tmp_path / "case"), "--out", tmp_path / "base", "--no-track").status == 0
    assert dayahead("whatif", tmp_path / "base", "--load", 0.5, "--out", tmp_path / "half", "--track").status == 0
    (run,) = runs_of(prefect_api, tmp_path / "half")
    # Base alone then serves 40 MW for 22 hours, and 65 MW for two.
    assert f"falls by {PEAK_DAY - 10 * (22 * 40 + 2 * 65):,.2f} $" in artifacts_of(prefect_api, run)["difference"]
