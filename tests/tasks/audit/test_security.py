"""The audit finds undeliverable corrective capacity, a wrong price on a pick-up, and a flow below its limit."""

from functools import cache

import pytest
from markets import as_edition_1, clear
from tasks.audit.helpers import DAY, Market
from tasks.scuc.helpers import TWO_BUSES, case_of, resource

from dayahead.tasks.validation.day.layout import lay_out

FAR, LOCAL = resource("Far", {600: 20}, node="A"), resource("Local", {200: 50}, node="B", ramp_up_mw_per_min=1)
UNITS = ("Far", 600, 20, "A"), ("Big", 200, 30, "B"), ("Local", 200, 50, "B")
BRANCHES = "branch,from_bus,to_bus,x_pu,limit_mw,emergency_limit_mw"


def market_of(*resources, load_mw, buses=TWO_BUSES, **tables):
    case = case_of(*resources, load_mw=[load_mw], buses=buses, **tables)
    result = clear(case, audit=False)
    return Market(lay_out(case, DAY)[0], dict(result.tables), dict(result.summary))


def losing_big(*resources, load_mw, kind="corrective"):
    contingencies = f"contingency,resource,kind  Trip,Big,{kind}"
    return market_of(
        *resources, load_mw=load_mw, branches=f"{BRANCHES}  AB,A,B,0.1,100,900", contingencies=contingencies
    )


@cache
def with_slow_unit(kind):
    """Slow picks up 25 MW and can undo 20. A corrective loss holds it at 195 MW, and takes 10 $/MWh off Big's price."""
    slow = resource("Slow", {200: 10}, node="B", ramp_down_mw_per_min=1)
    big, dear = resource("Big", {100: 30}, node="B"), resource("Dear", {600: 50}, node="B")
    return losing_big(slow, big, dear, load_mw=400, kind=kind)


@cache
def with_battery():
    """Each battery has the energy, or the room, for 30 MW, and both are needed after the loss of L1."""
    limits = {"min_mw": -50, "max_mw": 50, "max_soc_mwh": 100}
    return market_of(
        FAR | {"ramp_down_mw_per_min": 1},
        LOCAL,
        resource("Full", {0: -100, 50: 100}, "storage", node="A", initial_soc_mwh=70, **limits),
        resource("Empty", {0: -100, 50: 100}, "storage", node="B", initial_soc_mwh=30, **limits),
        load_mw=200,
        branches=f"{BRANCHES}  L1,A,B,0.1,100,250  L2,A,B,0.1,100,250",
        contingencies="contingency,branch,kind  K,L1,corrective",
    )


def test_right_results_pass():
    assert with_slow_unit("corrective").findings() == with_battery().findings() == []


def test_a_pick_up_past_a_maximum_is_found_unless_the_result_is_of_the_first_edition():
    # With no corrective row near its limit, the first edition scheduled this as it does a preventive loss.
    old = with_slow_unit("preventive").given("contingencies", {"contingency": "Trip"}, kind="corrective")
    assert old.breaks("with the pick-up, reaches above the economic range", "Slow")
    assert as_edition_1(old).findings() == []


def test_headroom_counted_twice_is_found():
    twice = with_slow_unit("corrective").published("corrective", {"resource": "Slow"}, mw=5.0)
    assert twice.breaks("with the pick-up, reaches above the economic range", "Slow")


@pytest.mark.parametrize(
    ("name", "limit", "rule"), [("Empty", {"min_soc_mwh": 30}, "charge"), ("Full", {"max_soc_mwh": 70}, "room")]
)
def test_a_change_with_no_energy_behind_it_is_found_unless_the_result_is_of_the_first_edition(name, limit, rule):
    unbacked, rule = with_battery().unit(name, **limit), f"too little {rule} behind corrective capacity"
    assert unbacked.breaks(rule, name)
    assert not unbacked.summarised(rules=1).breaks(rule, name)


def test_a_lost_unit_must_carry_the_price_of_its_pick_up():
    assert with_slow_unit("corrective").scheduled("Big", 0, lmp=50).breaks("its lmp is not its node's", "Big")


def test_a_price_on_the_pick_up_is_not_taken_on_trust():
    # At 20 $/MWh for the pick-up Big would still run, at its bid. But Slow's room is worth 50 − 10, and not 80.
    market = with_slow_unit("corrective")
    dearer = market.published("constraints", {"kind": "pick_up"}, shadow_price=20.0).scheduled("Big", 0, lmp=30)
    assert dearer.breaks("not the value of the room that it takes", "Trip")
    for price in (0.0, 80.0):
        assert dearer.published("corrective", {"resource": "Slow"}, pick_up_price=price).breaks("earn more", "Slow")
    doubled = market.published("shift_factors", {"kind": "pick_up"}, factor=2.0).scheduled("Big", 0, lmp=30)
    assert any("not those of the lost resources" in finding.rule for finding in doubled.findings())


def test_unreplaced_output_excuses_nothing_without_its_price():
    row = {"kind": "pick_up", "name": "Trip", "contingency": "Trip", "side": "forward", "mw": 100}
    old = with_slow_unit("preventive").given("contingencies", {"contingency": "Trip"}, kind="corrective")
    found = old.also("relaxations", 0, **row).findings()
    assert any("does not fit the penalty" in finding.rule for finding in found)


@pytest.mark.parametrize(
    ("kind", "limits", "subject"),
    [
        ("preventive", {"lower_limit_mw": -70, "emergency_lower_limit_mw": -200}, "branch L2 reverse"),
        ("preventive", {"emergency_lower_limit_mw": -140}, "branch L2 K reverse"),
        ("preventive", {"lower_limit_mw": -140}, "branch L2 K reverse"),
        ("corrective", {"lower_limit_mw": -140, "emergency_lower_limit_mw": -200}, "corrective L2 K reverse"),
    ],
)
def test_a_flow_below_its_lower_limit_is_found(kind, limits, subject):
    market = against_the_lines().given("contingencies", {"contingency": "K"}, kind=kind)
    assert market.findings() == []
    found = market.given("branches", {"branch": "L2"}, **limits).findings()
    assert subject in {finding.subject for finding in found if finding.rule == "over its limit"}


@cache
def against_the_lines():
    """Each line carries −75 MW, and L2 all −150 once L1 is lost."""
    branches = f"{BRANCHES}  L1,B,A,0.1,200,  L2,B,A,0.1,200,"
    return market_of(FAR, load_mw=150, branches=branches, contingencies="contingency,branch  K,L1")


def test_a_resource_left_out_of_corrective_is_found():
    assert with_battery().without("corrective", resource="Far").breaks("no price for corrective capacity", "Far")


def test_a_lost_resources_price_on_other_shares_is_found_under_ac():
    # Far picks up 600 / 800 of Big's output. Half of it would be some commitment's share too, but not this one's.
    sized = [resource(name, {mw: price}, node=node, max_mw=mw, voltage_pu=1.0) for name, mw, price, node in UNITS]
    market = market_of(
        *sized,
        load_mw=300,
        branches=f"{BRANCHES}  AB,A,B,0.1,100,150",
        contingencies="contingency,resource  Trip,Big",
        settings={"network": {"model": "ac"}},
    )
    assert market.findings() == []
    halved = market.published("shift_factors", {"resource": "Big"}, factor=0.5)
    assert halved.breaks("its shift factors are not the network's", "branch AB Trip forward")


@cache
def with_lossy_pocket():
    """Most load is at A. Each MW that Local adds at B saves losses too, and so takes about 1.2 MW off L2."""
    return market_of(
        resource("Far", {3000: 20}, node="A", voltage_pu=1.0),
        resource("Local", {200: 50}, node="B", voltage_pu=1.0, ramp_up_mw_per_min=4),
        resource("City", kind="load", node="A", self_schedule_mw=[2000]),
        load_mw=150,
        buses="bus,load_mw  A,2000  M,0  B,150",
        branches="branch,from_bus,to_bus,x_pu,r_pu,limit_mw,emergency_limit_mw"
        "  L1,A,M,0.02,0,100,250  L2,A,M,0.02,0,100,250  Long,M,B,0.15,0.06,,",
        contingencies="contingency,branch,kind  K,L1,corrective",
        settings={"network": {"model": "ac"}},
        forecast_mw=[2165],
    )


def test_corrective_capacity_that_relies_on_saved_losses_passes():
    assert with_lossy_pocket().findings() == []


def test_corrective_capacity_that_is_a_little_short_is_found_under_ac():
    # With 1 MW less of it, L2 ends 1.2 MW over its 100, and 0.5 MW are allowed.
    market = with_lossy_pocket()
    for name, mw in market.tables["corrective"][["resource", "mw"]].itertuples(index=False):
        market = market.published("corrective", {"resource": name}, mw=mw - (1 if name == "Local" else -1))
    assert market.breaks("over its limit", "corrective L2 K forward")
