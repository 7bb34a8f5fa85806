"""The audit finds a result that breaks the rules of the 2026 design."""

from dataclasses import replace

import pytest
from markets import clear
from tasks.studies.replay.helpers import DAY

from dayahead.tasks.audit.report import audit
from dayahead.tasks.validation.day.layout import lay_out


@pytest.fixture(scope="module")
def cleared(congested):
    return lay_out(congested, DAY)[0], clear(congested)


def found(day, result, summary=None, **tables):
    return "\n".join(map(str, audit(day, {**result.tables, **tables}, {**result.summary, **(summary or {})})))


@pytest.mark.parametrize(
    ("table", "rows", "column", "value", "finding"),
    [
        ("schedules", "resource == 'GA'", "imbalance_up_price", 21, "imbalance_up price is not that of the rows"),
        ("prices", "node == 'A'", "imbalance_up_price", 21, "imbalance_up price is not that of the rows"),
        ("schedules", "resource == 'GA'", "reliability_up_mw", 40, "RUC: branch AB forward"),
        ("schedules", "resource == 'GB'", "reliability_up_mw", 130, "exceeds the range that the IFM has left"),
        ("schedules", "resource == 'GB'", "reliability_down_mw", 1, "reliability_down is not what it offers"),
        ("schedules", "resource == 'GA'", "reliability_up_price", 7, "would earn more at RUC's prices"),
        ("schedules", "resource == 'GA'", "reliability_down_price", 2, "price is not minus"),
        ("schedules", "resource == 'GA'", "reliability_cost", 0, "reliability_cost is not its bid's"),
        ("schedules", "resource == 'GB'", "ruc_committed", True, "offline although it must be online"),
        ("ruc_prices", "node == 'A'", "congestion", 0, "congestion is not"),
        ("ruc_constraints", "limit_mw > 0", "shadow_price", 1, "congestion is not"),
        ("reserve_prices", "product == 'reliability_up'", "price", 2, "the price of reliability_up is not RUC's"),
        ("ledger", "charge == 'reliability_up'", "charge", "spin", "reliability_up payment is not"),
    ],
)
def test_a_wrong_cell(cleared, table, rows, column, value, finding):
    day, result = cleared
    changed = result[table].copy()
    changed.loc[changed.query(rows).index, column] = value
    assert finding in found(day, result, **{table: changed})


@pytest.mark.parametrize(
    ("summary", "finding"),
    [
        ({"ruc_objective": 1.0, "ruc_bound": 1.0}, "ruc_objective is not the cost"),
        ({"ruc_bound": 0.0}, "ruc_gap is less than"),
        ({"ruc_converged": False}, "ruc_converged does not agree"),
        ({"design": 2018}, "design should be 2026"),
    ],
)
def test_a_wrong_summary(cleared, summary, finding):
    assert finding in found(*cleared, summary)


def test_reserve_that_was_bought_without_the_deployment_scenario(cleared, congested):
    rules = congested.settings.design_2026.model_copy(update={"deployment_factor": 0.0})
    undeliverable = clear(replace(congested, settings=congested.settings.model_copy(update={"design_2026": rules})))
    assert "branch AB deployment_up forward at 2020-07-06 00:00 PDT: over its limit, by 30 MW" in found(
        cleared[0], undeliverable
    )


def test_ruc_awards_under_the_papers_design(congested):
    case = replace(congested, settings=congested.settings.with_design(2018))
    result = clear(case)
    awarded = result["schedules"].assign(reliability_up_mw=1.0)
    assert "the design has no RUC" in found(lay_out(case, DAY)[0], result, schedules=awarded)
