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


def test_listing_more_relaxations_does_not_widen_the_tolerance_of_the_objective():
    tables = {
        "resources": "resource,kind\nunit,generator\nload,load",
        "energy_bids": "resource,to_mw,price\nunit,100,20",
        "availability": "resource,self_schedule_mw\nload,50",
        "forecast": "demand_mw\n50",
    }
    padded = cleared(tables, "none").summarised(objective=2 * 50 * 20 + 1)
    for interval in range(4):
        padded = padded.also("relaxations", interval, kind="self_schedule", name="load", mw=0)
    assert padded.breaks("not the cost of the schedules", "summary")
