"""A stored result is audited by the rules under which it was made, and can't choose milder ones."""

import json
import shutil
from pathlib import Path

import pytest
from flows.helpers import dayahead, summary_of, write_market

from dayahead.flows import clear_day
from dayahead.flows.pipeline.inputs import load_day
from dayahead.tasks.audit.report import audit

FAULTY = Path(__file__).parent / "releases" / "f750fee" / "faulty"


@pytest.mark.parametrize(
    ("name", "verdict", "rule_of_today"),
    [
        # A marginal unit that bid 20 got 340.70.
        ("ac-shortage-at-the-nose", "the allowance of 320.70 $/MWh from its summary", "would earn more"),
        ("ac-weak-line-stuck-in-dc", "passes its audit under edition 1", "other schedules within the resources'"),
        ("gap-diluted-by-penalty", "passes its audit under edition 1", "the gap is not (objective − bound) over"),
        # 1.02 × 143 MW on a line of 100.
        ("overload-not-converged", "overload: 45.86% of a limit (branch AB forward", "over its limit"),
    ],
)
def test_a_faulty_result_of_edition_1_passes_by_its_own_rules_and_fails_by_todays(name, verdict, rule_of_today):
    done = dayahead("audit", FAULTY / name)
    assert (done.status, verdict in done.out, "That leaves unchecked" in done.out) == (0, True, True), done
    result, day = load_day(FAULTY / name)
    assert ("passes" in done.out) == result.summary["converged"]
    findings = audit(day, result.tables, {**result.summary, "rules": 2})
    assert any(rule_of_today in finding.rule for finding in findings), findings


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("editions")
    return folder / clear_day(write_market(folder / "case"), out=folder).summary["trading_day"]


@pytest.fixture
def day(published, tmp_path):
    return shutil.copytree(published, tmp_path / "day")


def rewrite_summary(day, **values):
    summary = {key: value for key, value in {**summary_of(day), **values}.items() if value is not None}
    (day / "summary.json").write_text(json.dumps(summary))


def rewrite_settings(day, old, new):
    path = day / "inputs" / "case.toml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def failure(day):
    done = dayahead("audit", day)
    assert (done.status, done.out) == (1, "")
    return done.err


def test_a_result_of_today_passes_plainly(day):
    assert dayahead("audit", day).out == f"{day} passes its audit.\n"


def test_a_result_of_today_can_not_claim_edition_1(day):
    rewrite_summary(day, rules=None, settings_hash="0")
    assert "claims edition 1 of the rules, but its settings have" in failure(day)
    rewrite_settings(day, "price_tolerance = 0.5\n", "")
    assert "are not those that it was cleared with" in failure(day)


def test_a_stored_tolerance_can_not_be_raised_afterwards(day):
    rewrite_settings(day, "price_tolerance = 0.5", "price_tolerance = 41.0")
    assert "are not those that it was cleared with" in failure(day)


def test_an_unknown_edition_is_bad_input(day):
    rewrite_summary(day, rules=3)
    done = dayahead("audit", day)
    assert (done.status, "rules is 3" in done.err) == (2, True)
