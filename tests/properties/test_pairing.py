"""What must hold for a what-if on any case. Each result is audited."""

import pytest
from markets import clear
from properties.helpers import SEEDS, Cleared, may_not_be_optimal
from random_cases import DAY, random_case
from tasks.publishing.report.helpers import rows

from dayahead.config import tuning
from dayahead.flows.pipeline.day import clear_market
from dayahead.flows.pipeline.inputs import validate
from dayahead.flows.pipeline.stages import require_audit
from dayahead.flows.pipeline.what_if import WhatIfRequest, run_what_if
from dayahead.tasks.validation.day.layout import lay_out

MODELS = ("none", "dc", "ac")
WIDE_GAP = {"solver": {"gap": 0.2}}


def what_if(base, **changes):
    """The difference, and the changed result."""
    results = []

    def quickly(request):
        inputs = validate(request)
        results.append(require_audit(inputs.day, clear_market(inputs)))
        return results[-1]

    return run_what_if(WhatIfRequest(base, **changes), quickly), results[0]


def new_unit(base, kind, price, **limits):
    node = base.inputs["resources"]["node"].iloc[0]
    return {
        "resources": rows("resource kind node", ("Added", kind, node)).assign(max_mw=10, **limits),
        "energy_bids": rows("resource to_mw price", ("Added", 10, price)),
    }


@pytest.fixture
def staged(monkeypatch):
    """As on a large case, whose search stops at the gap."""
    monkeypatch.setattr(tuning, "MAX_UNSTAGED_ROWS", 0)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_unit_that_can_never_run_changes_no_price(seed, staged):
    base = clear(random_case(seed, MODELS[2 - seed // 3 % 2], WIDE_GAP), DAY, audit=False)
    difference, _ = what_if(base, changes=new_unit(base, "generator", 10, min_mw=1), outages=["Added"])
    assert difference.summary["objective_change"] == pytest.approx(0, abs=0.01)
    assert difference["prices"]["lmp_change"].abs().max() < 0.005


@pytest.mark.parametrize("seed", SEEDS[1::2])
def test_one_more_option_never_raises_the_cost(seed, staged):
    base = clear(random_case(seed, MODELS[seed % 3], WIDE_GAP, mitigation=False), DAY, audit=False)
    battery = new_unit(base, "storage", 0, min_mw=-10, max_soc_mwh=20, efficiency=0.8)
    added = battery if seed % 4 == 1 else new_unit(base, "generator", 25, min_mw=2, start_cost=30)
    summary = what_if(base, changes=added)[0].summary
    assert summary["lowest"] - 0.01 <= summary["objective_change"] <= min(summary["highest"], 0) + 0.01


@pytest.mark.parametrize("seed", SEEDS[2::3])
def test_a_paired_solve_brackets_the_optimum_of_the_plain_model(seed, staged):
    base = clear(random_case(seed, "dc", {"solver": {"gap": 0.02}}), DAY, audit=False)
    branch = base.inputs["branches"].iloc[-1]
    longer = {"branches": rows("branch x_pu", (branch["branch"], 3 * branch["x_pu"]))}
    other = what_if(base, changes=longer if seed % 2 else None, load=1.2, outages=[base["schedules"]["resource"][0]])[1]
    optimum = Cleared(lay_out(other.inputs, DAY)[0], other).oracle().minimum()
    slack = 0.05 + 1e-7 * abs(optimum)
    assert optimum <= other.summary["objective"] + slack
    assert other.summary["bound"] - slack <= optimum or may_not_be_optimal(other.tables)
