"""One `dayahead serve`, from its start to its stop. The tests run in order."""

import datetime as dt
import json
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest
from flows.helpers import COMMAND, DAYS, PEAK_DAY, gone, query, runs_of, started, summary_of, until, write_market

from dayahead.tasks.common.atomic import locked

ZONE = ZoneInfo("America/Los_Angeles")


def webhook(stack):
    """Its address, and the messages that it has been sent."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.send_response(204)
            self.end_headers()

    server = stack.enter_context(HTTPServer(("127.0.0.1", 0), Handler))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    stack.callback(server.shutdown)
    return f"http://127.0.0.1:{server.server_port}", received


@pytest.fixture(scope="module")
def served(tmp_path_factory, prefect_api):
    """Due at midnight, so that today's run is always late. The case ends in 2020, so that run fails."""
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    root = tmp_path_factory.mktemp("served")
    case, out, log = write_market(root / "town"), root / "out", root / "serve.log"
    with ExitStack() as stack:
        url, messages = webhook(stack)
        CustomWebhookNotificationBlock(name="desk", url=url, json_data={"text": "{{body}}"}).save("desk")
        options = ["--at", "00:00", "--wait-minutes", 0, "--notify", "custom-webhook/desk", "--results-port", 0]
        process = stack.enter_context(started(COMMAND, "serve", case, "--out", out, *options, log=log))
        until(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        assert f"Prefect UI: {prefect_api.removesuffix('/api')}" in log.read_text()
        yield SimpleNamespace(process=process, out=out, log=log, messages=messages, api=prefect_api)


def deployment(served, flow):
    return httpx.get(f"{served.api}/deployments/name/{flow}/town", timeout=60).raise_for_status().json()


def retyped(editor, text):
    """The editor can drop a selection while it starts, and then keeps its old text beside the new."""
    editor.press("ControlOrMeta+a")
    editor.page.keyboard.insert_text(text)
    editor.page.wait_for_timeout(200)
    return editor.inner_text().split() == text.split()


def test_each_flow_is_deployed_with_described_parameters(served):
    crons = {}
    for flow in ("daily", "publication-check", "backfill", "settlement"):
        found = deployment(served, flow)
        assert all(one["description"] for one in found["parameter_openapi_schema"]["properties"].values())
        crons[flow] = [(one["schedule"]["cron"], one["schedule"]["timezone"]) for one in found["schedules"]]
    assert crons == {
        "daily": [("0 0 * * *", ZONE.key)],
        "publication-check": [("0 13 * * *", ZONE.key)],
        "backfill": [],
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


def test_a_run_started_in_the_browser_clears_its_day(served, browser_page):
    page, daily = browser_page, deployment(served, "daily")
    page.set_default_timeout(200_000)

    def submitted():
        """The form now and then ignores a click on Submit, so this fills it in afresh, as a user would."""
        page.goto(f"{served.api.removesuffix('/api')}/v2/deployments/deployment/{daily['id']}/run")
        page.get_by_text("The trading day. Blank").wait_for()
        page.get_by_role("tab", name="JSON").click()
        editor = page.get_by_role("tabpanel", name="JSON").get_by_role("textbox")
        until(lambda: retyped(editor, json.dumps(daily["parameters"] | {"day": DAYS[0]})))
        page.wait_for_timeout(1000)
        page.get_by_role("button", name="Submit").click()
        for _ in range(20):
            page.wait_for_timeout(500)
            if runs := [run for run in runs_of(served.api, served.out) if run["parameters"].get("day")]:
                return runs[0]
        return None

    run = until(submitted)
    page.goto("about:blank")
    until(lambda: f"daily {DAYS[0]}: Completed" in served.log.read_text())
    assert summary_of(served.out / DAYS[0])["objective"] == pytest.approx(PEAK_DAY)

    page.goto(f"{served.api.removesuffix('/api')}/v2/runs/flow-run/{run['id']}")
    page.get_by_text("There is no result for 2020-10-29").first.wait_for()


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
