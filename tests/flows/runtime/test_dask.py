import datetime as dt
import json
import os
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import psutil
import pytest
from flows.helpers import (
    COMMAND,
    DAY_AFTER_PEAK,
    DAYS,
    LONG_DAY,
    PEAK_DAY,
    children_of,
    dayahead,
    runs_of,
    started,
    summary_of,
    until,
    write_market,
)
from markets import clear

from dayahead.flows.pipeline.chain import Stretch, split
from dayahead.schemas.day_range import days_between
from dayahead.tasks.common.atomic import locked
from dayahead.tasks.publishing.store import publish
from dayahead.tasks.validation.reader import read_case

DASK = Path(sys.executable).with_name("dask")
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
DATES = days_between(dt.date.fromisoformat(DAYS[0]), dt.date.fromisoformat(DAYS[-1]))


def test_stretches_are_even_and_warm_up_unless_already_chained(tmp_path):
    case, out = read_case(write_market(tmp_path / "case")), tmp_path / "out"
    assert split(case, out, DATES[:3], 2) == [Stretch(DATES[:2]), Stretch(DATES[2:3], warm_up=True)]
    assert split(case, out, DATES[:1], 5) == [Stretch(DATES[:1])]
    first = publish(clear(case, DAYS[0]), out)
    assert split(case, out, DATES[:2], 2)[1].warm_up
    publish(clear(case, DAYS[1], after=first), out)
    assert not split(case, out, DATES[:2], 2)[1].warm_up


def test_a_backfill_outlives_a_worker_that_is_killed_in_mid_run(tmp_path, prefect_api):
    case, out, card = write_market(tmp_path / "case"), tmp_path / "out", tmp_path / "scheduler.json"
    with ExitStack() as stack:
        env = {**os.environ, "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING"}
        env["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "false"  # as the manual says: it can deadlock Python 3.11
        words = [DASK, "scheduler", *ON_LOOPBACK, "--port", 0, "--scheduler-file", card]
        stack.enter_context(started(*words, log=tmp_path / "scheduler.log", env=env))
        words = [DASK, "worker", *ON_LOOPBACK, "--scheduler-file", card, "--nthreads", 1, "--no-nanny"]
        logs = [tmp_path / f"worker{number}.log" for number in range(2)]
        workers = [stack.enter_context(started(*words, log=log, env=env)) for log in logs]
        until(lambda: all("Registered to" in log.read_text() for log in logs))

        # Holding the second day's lock stops the first stretch between two days.
        with locked(out / DAYS[1]):
            address = json.loads(card.read_text())["address"]
            words = ["backfill", case, "--from", DAYS[0], "--to", DAYS[2], "--out", out, "--scheduler", address]
            command = stack.enter_context(started(COMMAND, *words, log=tmp_path / "backfill.log"))
            waiting = until(lambda: [n for n, log in enumerate(logs) if "Waiting for another run" in log.read_text()])
            psutil.Process(workers[waiting[0]].pid).kill()
        assert command.wait(600) == 0, (tmp_path / "backfill.log").read_text()

    summaries = [summary_of(out / day) for day in DAYS[:3]]
    assert [one["objective"] for one in summaries] == pytest.approx([PEAK_DAY, DAY_AFTER_PEAK, LONG_DAY])
    assert [one["starting_state"] for one in summaries] == ["case", "previous day", "warm-up day"]
    assert "stretch_start" in set(pd.read_parquet(out / DAYS[2] / "notices.parquet")["kind"])
    assert "(3 of 3 days)" in (tmp_path / "backfill.log").read_text()
    (run,) = runs_of(prefect_api, out)
    assert run["state_type"] == "COMPLETED"
    # Nothing was cleared twice.
    assert sorted(child["name"] for child in children_of(prefect_api, run)) == sorted([*DAYS[:3], f"{DAYS[1]} warm-up"])


def test_a_local_cluster_reports_each_stretch_that_fails(tmp_path, prefect_api):
    case = write_market(tmp_path / "case")
    words = ["--from", "2021-01-01", "--to", "2021-01-04", "--out", tmp_path / "out", "--workers", 2]
    ran = dayahead("backfill", case, *words)
    assert (ran.status, "2021-01-01 failed" in ran.err, "2021-01-03 failed" in ran.err) == (2, True, True)
    assert runs_of(prefect_api, tmp_path / "out")[0]["state_type"] == "FAILED"
