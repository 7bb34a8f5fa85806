import asyncio
import datetime as dt
import re
from unittest.mock import patch

import pytest
from flows.helpers import (
    DAY_AFTER_PEAK,
    DAYS,
    FLAT_DAY,
    edges,
    query,
    runs_of,
    summary_of,
    tasks_of,
    until,
    write_market,
)
from markets import clear

from dayahead.flows.pipeline.days import day_after
from dayahead.tasks.publishing.store import publish
from dayahead.tasks.validation.reader import read_settings

ZONE = "America/Los_Angeles"


def utc(text):
    return dt.datetime.fromisoformat(text).replace(tzinfo=dt.UTC)


@pytest.fixture
def market(tmp_path):
    from dayahead.flows.runtime.serving import ServedMarket

    case = write_market(tmp_path / "case")
    return ServedMarket(case, tmp_path / "out", [], read_settings(case), dt.time(10), 150)


@pytest.mark.parametrize(
    ("start", "hours"),
    [("2030-03-08", [18, 18, 17, 17]), ("2030-11-01", [17, 17, 18, 18])],  # the clocks change on the third day
)
def test_the_schedule_fires_at_ten_local_time_once_for_each_day(market, start, hours):
    from prefect.server.schemas.schedules import CronSchedule

    schedule = market.every_day(market.run_time)
    times = asyncio.run(
        CronSchedule(cron=schedule.cron, timezone=schedule.timezone).get_dates(4, utc(f"{start} 12:00"))
    )
    assert [time.astimezone(dt.UTC).hour for time in times] == hours
    assert [(day_after(time, ZONE) - utc(start).date()).days for time in times] == [1, 2, 3, 4]


def test_a_late_start_catches_up_only_on_a_run_that_was_due_and_has_no_result(market):
    from dayahead.flows.runtime.serving import missed_run

    assert missed_run(market, utc("2020-11-01 17:59")) is None  # 09:59 on the day the clocks went back
    assert missed_run(market, utc("2020-11-02 07:59")) == utc("2020-11-01 18:00")  # 23:59
    (market.out / "2020-11-02").mkdir(parents=True)
    assert missed_run(market, utc("2020-11-02 07:59")) is None


def test_a_run_that_starts_years_late_clears_its_own_day_from_the_one_before(market, prefect_api):
    from prefect import get_client
    from prefect.flow_engine import run_flow
    from prefect.states import Scheduled

    from dayahead.flows.daily import daily_flow

    publish(clear(market.case, DAYS[0]), market.out)
    parameters = {"case": str(market.case), "out": str(market.out), "wait_minutes": 150}
    with get_client(sync_client=True) as client:
        due = Scheduled(scheduled_time=utc(f"{DAYS[0]} 17:00"))
        run_flow(daily_flow, client.create_flow_run(daily_flow, parameters=parameters, state=due), parameters)
    assert [(run["name"], run["state_type"]) for run in runs_of(prefect_api, market.out)] == [(DAYS[1], "COMPLETED")]
    assert summary_of(market.out / DAYS[1])["objective"] == pytest.approx(DAY_AFTER_PEAK)


@pytest.fixture
def wait(market, prefect_api):
    """Run the second day. Each time it says that it is waiting, the next of the given things happens."""
    from dayahead.flows import daily

    def waiting(minutes, *events, retry_seconds=0.05):
        queue = list(events)

        def deliver(record):
            if queue and record.getMessage().startswith("Waiting for inputs"):
                queue.pop(0)()
            return True

        with patch.object(daily.logger, "filters", [deliver]):
            state = daily.daily_flow(market.case, market.out, DAYS[1], None, minutes, retry_seconds, return_state=True)
        (run,) = runs_of(prefect_api, market.out)
        return state, tasks_of(prefect_api, run)

    return waiting


def test_missing_inputs_are_retried_until_they_arrive(market, wait):
    (market.case / "forecast.csv").unlink()
    state, tasks = wait(60, lambda: write_market(market.case, DAYS[:1]), lambda: write_market(market.case))
    assert (state.is_completed(), tasks[0]["name"], tasks[0]["run_count"]) == (True, "wait for inputs", 3)
    assert summary_of(market.out / DAYS[1])["objective"] == pytest.approx(FLAT_DAY)
    assert {("wait for inputs", "find the previous day"), ("find the previous day", "validate")} <= edges(tasks)


def test_missing_inputs_fail_at_the_deadline_however_long_the_retry_interval(market, wait, prefect_api):
    write_market(market.case, DAYS[:1])
    state, (task,) = wait(2 / 60, retry_seconds=3600)
    assert (state.is_failed(), "does not cover" in state.message) == (True, True)
    (run,) = runs_of(prefect_api, market.out)
    waited = dt.datetime.fromisoformat(task["end_time"]) - dt.datetime.fromisoformat(run["expected_start_time"])
    assert waited >= dt.timedelta(seconds=2)
    assert task["run_count"] <= 2


@pytest.mark.parametrize("minutes", [60, 0])
def test_invalid_inputs_fail_at_once_and_in_plain_words(market, wait, prefect_api, minutes):
    (market.case / "forecast.csv").write_text("demand_mw\nplenty\n")
    state, (*_, task) = wait(minutes)
    assert (state.is_failed(), "plenty" in state.message, task["run_count"]) == (True, True, 1)

    def logs():
        return query(prefect_api, "logs", logs={"flow_run_id": {"any_": [task["flow_run_id"]]}})

    until(lambda: any("Finished" in log["message"] and not log["task_run_id"] for log in logs()))
    assert state.message.startswith("forecast.csv, row 2")
    for shown in (*(log["message"] for log in logs()), task["state"]["message"]):
        assert not re.search(r"Traceback|Fault\(|InputError\(", shown)
    assert "plenty" in (market.out / "index.html").read_text(encoding="utf-8")
