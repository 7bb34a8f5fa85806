"""The residual supply index, and which constraints get one."""

import pytest
from tasks.mitigation.helpers import binding, curve, listed, pocket, trial_of
from tasks.network.helpers import line

from dayahead.tasks.mitigation.mpm import mitigate

SIZES_MW = {"P0": 190, "P1": 180, "P2": 170, "P3": 160, "P4": 140}
SCHEDULES = {"Far": 100, "P0": 190, "P1": 10, "L": -300}


def five_sellers(extra=(), bids=(), **tables):
    offers = [row for name, mw in SIZES_MW.items() for row in curve(name, (mw, 60))]
    return pocket([*({"resource": name} for name in SIZES_MW), *extra], energy_bids=[*offers, *bids], **tables)


def verdict(day, schedules=SCHEDULES, **trial):
    table = mitigate(day, trial_of(day, schedules, **{"rows": [binding()], **trial})).tables["competitiveness"]
    (found,) = listed(table, "rsi", "competitive", "pivotal")
    return found


def owners(portfolios=None, buyers=()):
    names = ["Far", "L", *SIZES_MW]
    return [{"owner": o, "portfolio": (portfolios or {}).get(o, o), "net_buyer": o in buyers} for o in names]


def test_the_three_largest_are_left_out_whether_or_not_they_run():
    assert verdict(five_sellers(), offline=["P2", "P4"]) == ((160 + 140) / 200, True, "P0; P1; P2")


def test_owners_under_common_control_count_as_one():
    day = five_sellers(owners=owners({"P3": "group", "P4": "group"}))
    assert verdict(day) == (170 / 200, False, "group; P0; P1")


def test_a_net_buyer_is_never_pivotal():
    assert verdict(five_sellers(owners=owners(buyers=["P0"]))) == ((190 + 140) / 200, True, "P1; P2; P3")


def test_outages_and_derates_leave_the_supply():
    changes = [{"resource": "P4", "status": "off"}, {"resource": "P3", "max_mw": 50}]
    assert verdict(five_sellers(availability=changes))[:2] == (50 / 200, False)


def test_an_index_of_exactly_one_is_competitive():
    day = five_sellers(availability=[{"resource": "P4", "max_mw": 40}])
    assert verdict(day, SCHEDULES | {"P1": 10 + 1e-7})[:2] == (pytest.approx(1), True)


@pytest.mark.parametrize(
    ("kind", "mw", "rsi"),
    [
        ("virtual_supply", 50, (300 + 50) / 250),  # only what cleared
        ("demand_response", 50, (300 + 100) / 250),
        ("storage", -50, (300 + 100) / 200),  # charging asks for no counter-flow
        ("import", 50, 300 / 200),
        ("participating_load", -50, 300 / 200),
    ],
)
def test_who_supplies_counter_flow(kind, mw, rsi):
    day = five_sellers([{"resource": "X", "kind": kind}], curve("X", (100, 1)))
    assert verdict(day, SCHEDULES | {"X": mw})[0] == pytest.approx(rsi)


@pytest.mark.parametrize(("factor", "rsi"), [(0.02, 1.5), (0.019, None)])
def test_weak_factors_are_ignored(factor, rsi):
    assert verdict(five_sellers(), rows=[binding(nodes={"A": factor})])[:2] == (pytest.approx(rsi), True)


def test_effectiveness_counts_the_losses_that_a_seller_saves():
    # 0.019 of the 1.25 MW that each MW at B replaces at A is 0.02375, which is enough to count.
    found = verdict(five_sellers(), rows=[binding(nodes={"A": 0.019})], delivery=[0.8, 1])
    assert found[:2] == (pytest.approx(1.5), True)


def test_a_term_that_names_a_resource_is_added_after_the_losses():
    # e is 1.25 at B, and 0.65 for P0, which offers 123.5 and is asked for 123.5. P1 is asked for 12.5.
    rows = [binding(contingency="lose P0", resources={"P0": 0.6})]
    assert verdict(five_sellers(), rows=rows, delivery=[0.8, 1])[0] == pytest.approx((123.5 + 175) / (123.5 + 12.5))


def test_a_lost_resource_gives_less_counter_flow():
    # 60% of P0 would come over the line, so e = 0.4: it offers 76 and is asked for 76.
    rows = [binding(contingency="lose P0", resources={"P0": 0.6})]
    assert verdict(five_sellers(), rows=rows) == (pytest.approx((76 + 140) / (76 + 10)), True, "P1; P2; P3")


def test_the_number_of_pivotal_suppliers_is_a_setting():
    assert verdict(five_sellers(mitigation={"pivotal_suppliers": 4})) == (140 / 200, False, "P0; P1; P2; P3")


@pytest.mark.parametrize(
    "row",
    [
        binding("tie", kind="intertie", side="export", nodes={}, resources={"X": -1}),
        binding("pipe", kind="gas", side="interval", nodes={}, resources={"P0": 1}),
        binding("B", kind="nodal", side="reverse", nodes={"B": -1}),
    ],
)
def test_rows_with_no_internal_counter_flow_are_competitive(row):
    day = five_sellers([{"resource": "X", "kind": "import"}])
    assert verdict(day, SCHEDULES | {"X": 30}, rows=[row]) == (None, True, None)


def test_only_uncompetitive_congestion_comes_off_the_price():
    # A–B–C in a row. Five sellers at B make AB competitive (60 − 20); P alone at C makes BC not (200 − 60).
    day = five_sellers(
        [{"resource": "P", "node": "C"}],
        curve("P", (100, 200)),
        buses={"bus": ["A", "B", "C"], "load_mw": [0, 300, 0]},
        branches=[line("AB", limit_mw=100), line("BC", limit_mw=100)],
        default_bids=curve("P", (100, 45)) + curve("P0", (190, 30)),
    )
    rows = [binding(shadow_price=40), binding("BC", 140, {"C": -1})]
    found = mitigate(day, trial_of(day, SCHEDULES | {"P": 50}, {"A": 20, "B": 60, "C": 200}, rows))
    assert listed(found.tables["competitiveness"], "constraint", "competitive") == [("AB", True), ("BC", False)]
    assert listed(found.tables["mitigation"], "resource", "mitigated") == [("P", 60)]


def test_a_floor_on_one_units_output_needs_no_network():
    day = pocket(
        [{"resource": "P"}], model="none", energy_bids=curve("P", (250, 200)), default_bids=curve("P", (250, 15))
    )
    rows = [binding("floor", kind="nomogram", side="reverse", nodes={}, resources={"P": -1})]
    found = mitigate(day, trial_of(day, {"Far": 200, "P": 100, "L": -300}, {"A": 20, "B": 20}, rows))
    assert listed(found.tables["mitigation"], "resource", "mitigated") == [("P", 20)]


@pytest.mark.parametrize(("reference_cost", "notices"), [(None, []), (10.0, ["no_mitigation_reference"])])
def test_flows_are_not_assessed_without_a_reference(reference_cost, notices):
    unit = {"resource": "P", "min_mw": 50, "start_cost": 900, "reference_start_cost": reference_cost}
    day = pocket([unit], mitigation={"reference": None}, energy_bids=curve("P", (250, 200)))
    found = mitigate(day, trial_of(day, {"Far": 100, "P": 200, "L": -300}, rows=[binding()]))
    assert found.tables["competitiveness"].empty
    assert not found.changed
    assert found.tables["notices"]["kind"].tolist() == notices
