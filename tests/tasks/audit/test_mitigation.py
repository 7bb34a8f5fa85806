"""A market that mitigates wrongly, or misstates its trial pass, is found out."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from markets import CASES, clear
from random_cases import DAY
from tasks.audit.helpers import Market, cleared, market

from dayahead.tasks.mitigation import candidates, dcpa, mpm
from dayahead.tasks.mitigation.trial import Trial
from dayahead.tasks.validation.day.layout import lay_out

# `far` at A sells at 20. `near` is the only seller behind the line to B. `unit` must run for the line to C, which its
# minimum load then keeps from binding. The import's default bid is of no use.
POCKETS = {
    "buses": "bus,load_mw\nA,0\nB,100\nC,100",
    "branches": "branch,from_bus,to_bus,x_pu,limit_mw\nAB,A,B,0.1,100\nAC,A,C,0.1,100",
    "resources": """
        resource,kind,node,min_mw,min_load_cost,reference_min_load_cost,start_cost
        far,generator,A
        near,generator,B
        spare,variable,B
        unit,generator,C,50,9000,2000,10
        tie,import,A
        town,load,B
        village,load,C""",
    "availability": "resource,self_schedule_mw\ntown,300\nvillage,120",
    "forecast": "demand_mw\n420",
    "energy_bids": "resource,to_mw,price\nfar,900,20\nnear,100,200\nnear,250,300\nspare,10,400\nunit,90,25\ntie,10,90",
    "default_bids": "resource,to_mw,price\nnear,100,5\nnear,250,45\ntie,10,30",
}


def pockets():
    return cleared(POCKETS, "dc", hours=1)


good = cache(pockets)


def worked_case(name):
    result = clear(CASES / "faults" / name, audit=False)
    return Market(lay_out(result.inputs, DAY)[0], dict(result.tables), dict(result.summary))


def test_the_pockets_are_mitigated_and_pass():
    changes = good().tables["mitigation"]
    assert set(zip(changes["resource"], changes["mitigated"].round(6), strict=True)) == {
        ("near", 20),
        ("near", 45),
        ("unit", 2500),
    }
    assert good().findings() == []


def test_a_reference_taken_without_losses_is_found(monkeypatch):
    monkeypatch.setattr(Trial, "displaced_mw", lambda trial, _: np.ones(trial.energy_mw.shape))
    (finding,) = worked_case("ac-mitigation-keeps-loss-markup").findings()
    assert (finding.rule, finding.subject) == ("its energy bid is mitigated too little", "Local")
    assert finding.size == pytest.approx(63.11 - 45, abs=0.1)


def test_storage_left_unmitigated_is_found(monkeypatch):
    monkeypatch.setattr(mpm, "MITIGATED_KINDS", ("generator", "variable"))
    (finding,) = worked_case("mitigation-storage-pivotal").findings()
    assert (finding.rule, finding.subject, finding.size) == ("its energy bid is mitigated too little", "Bat", 900 - 45)


def nothing(*_):
    return iter(())


FAULTS = [
    ("competitiveness lacks", "branch AB forward", dcpa, "candidates", nothing),
    ("competitiveness lacks", "branch AB forward", candidates, "_binding", nothing),
    ("not assessed, although", "AC", candidates, "_exposed", nothing),
    ("mitigated too little", "near", dcpa, "INTERNAL_SUPPLY_KINDS", ("variable",)),
    ("mitigated too much", "near", Trial, "energy_value", lambda trial: np.zeros(trial.energy_mw.shape)),
    ("min_load cost is not capped", "unit", mpm, "MITIGATED_KINDS", ("variable",)),
]


@pytest.mark.parametrize(("rule", "subject", "owner", "name", "fault"), FAULTS)
def test_a_fault_in_mitigation_is_found(monkeypatch, rule, subject, owner, name, fault):
    monkeypatch.setattr(owner, name, fault)
    assert pockets().breaks(rule, subject)


def raised_prices(result):
    """Every trial price 10 higher, which still adds up."""
    return result.published("trial_prices", {}, lmp=lambda lmp: lmp + 10, energy=lambda price: price + 10)


def weaker_factors(result):
    """Half the factors at twice the shadow price, which gives the same prices."""
    result = result.published("trial_shift_factors", {"constraint": "AB"}, factor=lambda factor: factor / 2)
    return result.published("trial_constraints", {"constraint": "AB"}, shadow_price=lambda price: price * 2)


def hidden(result):
    for table in ("competitiveness", "trial_constraints", "trial_shift_factors"):
        result = result.without(table, constraint="AB")
    return result


def with_rules(result, **values):
    settings = result.day.settings
    settings = settings.model_copy(update={"mitigation": settings.mitigation.model_copy(update=values)})
    return replace(result, day=replace(result.day, settings=settings))


AB, AC = {"constraint": "AB"}, {"constraint": "AC"}
SPOILT = [
    ("RSI is not", "branch AB forward", lambda m: m.published("competitiveness", AB, rsi=0.5)),
    ("verdict is not", "branch AB forward", lambda m: m.published("competitiveness", AB, competitive=True)),
    ("pivotal suppliers", "branch AB forward", lambda m: m.published("competitiveness", AB, pivotal="spare; near")),
    ("no constraint of the trial pass", "branch AC forward", lambda m: m.without("trial_constraints", **AC)),
    ("trial_schedules lacks", "far", lambda m: m.without("trial_schedules", resource="far", interval=1)),
    ("trial_prices lacks", "B", lambda m: m.without("trial_prices", node="B")),
    ("trial LMP is not", "B", hidden),
    ("not what it bid at the trial price", "far", raised_prices),
    ("imbalance price", "B", lambda m: m.published("trial_prices", {}, imbalance_price=5)),
    ("delivery factor without losses", "A", lambda m: m.published("trial_prices", {}, delivery_factor=0.9)),
    ("not that of its delivery factor", "A", lambda m: m.published("prices", {}, delivery_factor=0.9)),
    ("trial shift factors", "branch AB forward", weaker_factors),
    ("trial shift factors", "branch AC forward", lambda m: m.without("trial_shift_factors", **AC, node="C")),
    ("trial flow_mw", "branch AC forward", lambda m: m.published("trial_constraints", AC, flow_mw=0)),
    ("limits in the trial", "unit", lambda m: m.published("trial_schedules", {"resource": "unit"}, online=False)),
    ("lacks its no_default_bid", "spare", lambda m: m.without("notices", kind="no_default_bid", name="spare")),
    ("lacks its no_reference_cost", "unit", lambda m: m.without("notices", kind="no_reference_cost")),
    ("lacks its unused_default_bid", "tie", lambda m: m.without("notices", kind="unused_default_bid")),
    ("no separate trial pass", "trial_prices", lambda m: m.without("mitigation")),
    ("mitigated too much", "near", lambda m: with_rules(m, congestion_threshold=500)),
    ("capped without cause", "unit", lambda m: with_rules(m, pivotal_suppliers=0)),
]  # fmt: skip


@pytest.mark.parametrize(("rule", "subject", "spoil"), SPOILT)
def test_a_misstated_trial_pass_is_found(rule, subject, spoil):
    spoilt = spoil(good())
    assert spoilt.breaks(rule, subject), list(map(str, spoilt.findings()))


def test_where_no_bid_changed_the_assessment_is_that_of_the_published_pass():
    unchanged = market("none")
    assert unchanged.tables["trial_schedules"].empty
    assert unchanged.without("competitiveness", kind="online_capacity").breaks("lacks", "online_capacity pocket floor")
    assert unchanged.published("competitiveness", {"kind": "intertie"}, rsi=2).breaks("RSI", "intertie tie import")
