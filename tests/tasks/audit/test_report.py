"""What the audit lets pass, and how it words a finding. Import-linter keeps it apart from the market's model."""

import numpy as np
import pytest
from tasks.audit.helpers import cleared, market


def test_a_finding_names_the_resource_the_local_time_the_rule_and_the_size():
    # 145 MW and 5 MW of regulation, against 148.
    findings = market("none").unit("base", capacity_limit_mw=148).findings()
    assert "base at 2020-07-06 00:30 PDT: energy and awards exceed the capacity limit, by 2 MW" in map(str, findings)


@pytest.mark.parametrize("model", ["none", "dc"])
def test_solver_noise_and_the_order_of_rows_do_not_matter(model):
    good, random = market(model), np.random.default_rng(1)
    noisy = good.published(
        "schedules",
        {},
        energy_mw=lambda mw: mw + random.uniform(-2e-6, 2e-6, len(mw)),
        lmp=lambda price: price + random.uniform(-2e-6, 2e-6, len(price)),
    )
    noisy.tables.update({name: table.sample(frac=1, random_state=2) for name, table in noisy.tables.items()})
    assert noisy.findings() == []


def test_spanning_minimum_load_lifts_the_lower_regulating_limit_too():
    regulating = market("none").unit("peaker", reg_min_mw=90).scheduled("peaker", 2, regulating=True)
    assert regulating.breaks("lower regulating limit", "peaker")
    assert not regulating.scheduled("peaker", 2, spans_min_load=True).breaks("lower regulating limit", "peaker")


def test_a_result_that_says_it_has_not_converged_may_overload_a_branch():
    overloaded = market("ac").given("branches", {"branch": "AC"}, emergency_limit_mw=100)
    assert overloaded.findings() != []
    assert overloaded.summarised(converged=False).findings() == []


def test_the_price_on_a_move_limit_excuses_that_much_of_a_better_response():
    off = market("ac").scheduled("cheap", 0, lmp=lambda lmp: lmp + 0.5)
    excused = off.summarised(residuals={"move_limit_price": off.summary["residuals"]["move_limit_price"] + 0.5})
    assert any("would earn more" in finding.rule for finding in off.findings())
    assert not any("would earn more" in finding.rule for finding in excused.findings())


def test_a_dc_fallback_is_held_to_its_nodal_limits():
    # A line of 1 pu can't carry 300 MW. The virtual supply is cheapest, but its bus could inject only 310 MW.
    tables = {
        "buses": "bus,load_mw\nA,0\nB,100",
        "branches": "branch,from_bus,to_bus,x_pu\nAB,A,B,1",
        "resources": """
            resource,kind,node,max_mw,voltage_pu
            far,generator,A,310,1
            near,generator,B,400
            ghost,virtual_supply,A
            load,load,B""",
        "availability": "resource,self_schedule_mw\nload,400",
        "forecast": "demand_mw\n400",
        "energy_bids": "resource,to_mw,price\nfar,310,20\nnear,400,50\nghost,500,10",
    }
    good = cleared(tables, "ac", hours=1)
    assert set(good.tables["constraints"]["kind"]) == {"nodal"}
    assert good.findings() == []
    findings = good.available("far", 0, max_mw=300).findings()
    assert ("nodal A forward", "over its limit") in {(finding.subject, finding.rule) for finding in findings}
