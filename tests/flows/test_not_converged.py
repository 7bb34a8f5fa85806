"""Wherever an unconverged result is shown, its residuals come first."""

from pathlib import Path
from types import SimpleNamespace

import pytest
from flows.helpers import children_of, dayahead, query, runs_of

# One iteration, on a line of 100 MW that the first dispatch loads with 143.
CASE = Path(__file__).parents[1] / "promises/releases/f750fee/faulty/overload-not-converged/inputs"
SETTINGS = ["network.model=dc", "network.price_tolerance=2"]
WORDS = [word for setting in SETTINGS for word in ("--set", setting)]
WARNING = (
    "NOT CONVERGED in 1 of 1 intervals, first at Mon 00:00 PDT: overload 43.00% of a limit (tolerance 0.50% of a limit)"
)


@pytest.fixture(scope="module")
def ran(tmp_path_factory, prefect_api):
    out = tmp_path_factory.mktemp("unconverged")
    done = dayahead("run", CASE, "--day", "2020-07-06", "--out", out, *WORDS)
    assert done.status == 0, done.err
    return SimpleNamespace(printed=done.out, folder=out / "2020-07-06", run=runs_of(prefect_api, out)[0])


def test_the_commands_lead_with_the_residuals(ran):
    assert ran.printed.startswith(WARNING)
    assert dayahead("explain", ran.folder, "--node", "A").out.startswith(WARNING)
    audited = dayahead("audit", ran.folder)
    assert (audited.status, "passes" in audited.out) == (0, False)
    assert audited.out.startswith(f"{ran.folder} did NOT converge.\nIn 1 of its 1 intervals")
    assert "overload: 43.00% of a limit (branch AB forward at 2020-07-06 00:00 PDT)" in audited.out
    assert "loosen network.price_tolerance from 0.5 to 2" in audited.out


def test_the_report_leads_with_the_residuals(ran, browser_page):
    browser_page.goto((ran.folder / "report.html").as_uri())
    assert browser_page.locator("main").inner_text().startswith(WARNING)


def test_the_prefect_run_leads_with_the_residuals(ran, prefect_api):
    run = ran.run
    assert (run["state_type"], run["state_name"]) == ("COMPLETED", "NotConverged")
    assert run["state"]["message"].startswith(WARNING)
    logs = query(prefect_api, "logs", logs={"flow_run_id": {"any_": [run["id"]]}, "level": {"ge_": 30}})
    assert any(log["message"].startswith(WARNING) for log in logs)
    artifacts = query(prefect_api, "artifacts", flow_runs={"id": {"any_": [run["id"]]}})
    (summary,) = (artifact["data"] for artifact in artifacts if artifact["key"] == "summary")
    assert summary.replace("\\", "").startswith(f"**{WARNING}")


def test_a_backfill_and_its_day_end_as_not_converged(tmp_path, prefect_api):
    done = dayahead("backfill", CASE, "--from", "2020-07-06", "--to", "2020-07-06", "--out", tmp_path, *WORDS)
    assert (done.status, done.out.startswith("NOT CONVERGED: 2020-07-06")) == (0, True), done
    (run,) = runs_of(prefect_api, tmp_path)
    assert [one["state_name"] for one in (run, *children_of(prefect_api, run))] == ["NotConverged"] * 2
