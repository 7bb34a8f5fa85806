"""One `dayahead serve`, from its start to its stop. The tests run in order."""

import datetime as dt
import json
import os
import re
import sqlite3
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest
from flows.helpers import (
    COMMAND,
    DAYS,
    PEAK_DAY,
    answering,
    dayahead,
    gone,
    query,
    runs_of,
    started,
    summary_of,
    until,
    write_market,
)

from dayahead.tasks.common.atomic import locked
from dayahead.tasks.validation.reader import read_settings

ZONE = ZoneInfo("America/Los_Angeles")


@pytest.fixture(scope="module")
def served(tmp_path_factory, prefect_api):
    """Due at midnight, so that today's run is always late. The case ends in 2020, so that run fails."""
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    root = tmp_path_factory.mktemp("served")
    case, out, log = write_market(root / "town"), root / "out", root / "serve.log"
    with ExitStack() as stack:
        url, messages = stack.enter_context(answering(204))
        CustomWebhookNotificationBlock(name="desk", url=url, json_data={"text": "{{body}}"}).save("desk")
        options = ["--at", "00:00", "--wait-minutes", 0, "--notify", "custom-webhook/desk", "--results-port", 0]
        process = stack.enter_context(started(COMMAND, "serve", case, "--out", out, *options, log=log))
        until(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        assert f"Prefect UI: {prefect_api.removesuffix('/api')}" in log.read_text()
        yield SimpleNamespace(process=process, out=out, log=log, messages=messages, api=prefect_api)


def deployment(served, flow, name="town"):
    return httpx.get(f"{served.api}/deployments/name/{flow}/{name}", timeout=60).raise_for_status().json()


@contextmanager
def database_busy():
    with closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"], "prefect.db"), timeout=60)) as database:
        database.execute("begin immediate")
        yield


def retyped(editor, text):
    """The editor can drop a selection while it starts, and then keeps its old text beside the new."""
    editor.press("ControlOrMeta+a")
    editor.page.keyboard.insert_text(text)
    editor.page.wait_for_timeout(200)
    return editor.inner_text().split() == text.split()


def test_each_flow_is_deployed_with_described_parameters(served):
    crons = {}
    for flow in ("daily", "publication-check", "backfill", "settlement", "whatif"):
        found = deployment(served, flow)
        assert all(one["description"] for one in found["parameter_openapi_schema"]["properties"].values())
        crons[flow] = [(one["schedule"]["cron"], one["schedule"]["timezone"]) for one in found["schedules"]]
    assert crons == {
        "daily": [("0 0 * * *", ZONE.key)],
        "publication-check": [("0 13 * * *", ZONE.key)],
        "backfill": [],
        "whatif": [],
        "settlement": [],
    }


def test_a_late_start_runs_today_and_its_failure_is_notified(served):
    message = until(lambda: [text for text in served.messages if "daily" in text])[0]
    due = dt.datetime.fromisoformat(runs_of(served.api, served.out)[0]["expected_start_time"]).astimezone(ZONE)
    tomorrow = due.date() + dt.timedelta(days=1)
    assert due.time() == dt.time()
    assert f"daily {tomorrow} failed" in message
    assert "the forecast does not cover" in message
    until(lambda: f"daily {tomorrow}: Failed" in served.log.read_text())


def test_a_missed_publication_fails_its_check(served):
    from dayahead.flows.daily import publication_check_flow
    from dayahead.schemas.faults import MarketError

    with pytest.raises(MarketError, match="has no result for"):
        publication_check_flow(served.out.with_name("town"), served.out)


def test_another_case_of_the_same_name_must_take_another(served, tmp_path):
    from dayahead.flows.runtime.serving import ServedMarket, register

    before, other = deployment(served, "daily")["parameters"], write_market(tmp_path / "town")
    ran = dayahead("serve", other, "--out", tmp_path / "out", "--results-port", 0)
    assert (ran.status, f"belong to the case {before['case']}" in ran.err, "--name" in ran.err) == (2, True, True)
    ran = dayahead("serve", before["case"], "--out", tmp_path / "out", "--results-port", 0)
    assert (ran.status, f"are publishing this case in {served.out}" in ran.err) == (2, True)

    register(ServedMarket(other, tmp_path / "out", [], read_settings(other), dt.time(10), 0, "village"), None)
    assert deployment(served, "daily", "village")["parameters"]["case"] == str(other)
    assert deployment(served, "daily")["parameters"] == before


def test_a_run_is_started_in_the_browser_and_leads_to_its_report(served, browser_page):
    page, daily, ui = browser_page, deployment(served, "daily"), served.api.removesuffix("/api")
    page.set_default_timeout(200_000)
    page.goto(f"{ui}/v2/deployments/deployment/{daily['id']}/run")
    page.get_by_text("The trading day. Blank").wait_for()
    page.get_by_role("tab", name="JSON").click()
    editor = page.get_by_role("tabpanel", name="JSON").get_by_role("textbox")
    until(lambda: retyped(editor, json.dumps(daily["parameters"] | {"day": DAYS[0]})))
    # The click comes while the database is busy, which the UI does not try again by itself.
    with page.expect_response("**/create_flow_run") as submitted, database_busy():
        with page.expect_request("**/create_flow_run"):
            page.get_by_role("button", name="Submit").click()
        page.wait_for_timeout(500)
    assert submitted.value.status == 201
    run = submitted.value.json()
    page.goto("about:blank")
    until(lambda: f"daily {DAYS[0]}: Completed" in served.log.read_text())
    assert summary_of(served.out / DAYS[0])["objective"] == pytest.approx(PEAK_DAY)

    page.goto(f"{ui}/v2/runs/flow-run/{run['id']}")
    page.get_by_text("There is no result for 2020-10-29").first.wait_for()
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_role("tabpanel").get_by_text("report", exact=True).click()
    page.get_by_role("link", name=f"Report for {DAYS[0]}").click()
    results = re.search(r"Results: +(\S+)", served.log.read_text())[1]
    report = until(lambda: page.wait_for_timeout(100) or [one for one in page.context.pages if results in one.url])[0]
    assert report.url == f"{results}{DAYS[0]}/report.html"
    report.get_by_text(f"{PEAK_DAY:,}").first.wait_for()

    report.goto(results)
    report.locator(f"[id='{DAYS[0]}']").get_by_role("link", name="Data Docs").click()
    report.wait_for_url("**/data_docs/index.html")
    assert "Data Docs" in report.title()


def test_stopping_in_mid_run_leaves_no_process(served):
    daily = deployment(served, "daily")
    with locked(served.out / DAYS[1]):
        url = f"{served.api}/deployments/{daily['id']}/create_flow_run"
        run = httpx.post(url, json={"parameters": {"day": DAYS[1]}}, timeout=60).raise_for_status().json()
        logs = {"flow_run_id": {"any_": [run["id"]]}}
        until(lambda: any("Waiting for another" in log["message"] for log in query(served.api, "logs", logs=logs)))
        children = psutil.Process(served.process.pid).children(recursive=True)
        served.process.terminate()
        assert served.process.wait(200) == 0
        until(lambda: gone(children))
    assert "Traceback" not in served.log.read_text()
    assert not (served.out / DAYS[1]).exists()
    assert deployment(served, "daily")["paused"]
