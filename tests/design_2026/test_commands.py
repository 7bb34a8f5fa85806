"""A day of the 2026 design through the commands, Prefect and a browser."""

import json
from itertools import pairwise

import pytest
from flows.helpers import dayahead, edges, runs_of, tasks_of
from pytest import approx

from dayahead.tasks.validation.writer import write_case


@pytest.fixture(scope="module")
def day(tmp_path_factory, congested, prefect_api):
    folder = tmp_path_factory.mktemp("design_2026")
    write_case(congested, folder / "case")
    ran = dayahead("run", folder / "case", "--out", folder / "out")
    assert "objective 520.00 $, gap 0.00%, 0 more units" in ran.out  # 4 × (30 × 2 + 10 × 7)
    return folder / "out" / "2020-07-06"


def words(*command):
    ran = dayahead(*command)
    assert ran.status == 0, ran.err
    return " ".join(ran.out.split())


def test_ruc_is_a_task_of_its_own_and_the_stored_day_passes_its_audit(day, prefect_api):
    (run,) = runs_of(prefect_api, day.parent)
    assert set(pairwise(["DCPA and MPM", "RUC", "settle"])) <= edges(tasks_of(prefect_api, run))
    assert "passes its audit" in words("audit", day)


def test_explain_gives_the_terms_of_each_nodal_price_and_the_reason_for_each_award(day):
    node = words("explain", day, "--node", "A")
    assert (
        "the requirement 21.0000 branch AB (forward) after deployment_up 1.0000 20.0000 -20.0000 = at this node 1.0000"
        in node
    )
    assert "at the load reference 7.0000 branch AB (forward) 1.0000 5.0000 -5.0000 = at this node 2.0000" in node
    assert "ρ" not in node
    assert "30 2 2 marginal: its bid equals its price" in words("explain", day, "--resource", "GA")
    assert "When it binds in RUC" in words("explain", day, "--constraint", "AB")


def test_the_report_shows_ruc_and_the_nodal_prices_of_reserve(day, browser_page):
    browser_page.goto((day / "report.html").as_uri())
    browser_page.wait_for_selector(".chart .scatterlayer")
    text = browser_page.inner_text("body")
    for heading in ("Nodal prices of imbalance up", "Reliability capacity", "Constraints that bind in RUC"):
        assert heading in text
    assert "on energy" not in text


@pytest.mark.parametrize(
    ("setting", "objective", "ruc_objective"),
    [
        # GA takes over 30 MW of energy from GB, which then sells all the RCU.
        ("design_2026.deployment_factor=0", -4 * 30 * 20, 4 * 40 * 7 - 520),
        # Likewise, and GA sells 40 MW more of IRU for the forecast.
        ("market.design=2018", 4 * (40 * 1 - 30 * 20), -520),
    ],
)
def test_a_what_if_may_change_the_design(day, tmp_path, setting, objective, ruc_objective):
    words("whatif", day, "--set", setting, "--out", tmp_path)
    summary = json.loads((tmp_path / "difference.json").read_text())
    assert (summary["objective_change"], summary["ruc_objective_change"]) == approx((objective, ruc_objective))
