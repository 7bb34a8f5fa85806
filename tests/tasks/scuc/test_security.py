"""Interfaces, contingencies, interties, gas and soft limits. More are in tests/cases/network."""

import pytest
from tasks.scuc.helpers import TWO_BUSES, resource, run

BRANCHES = "branch,from_bus,to_bus,x_pu,limit_mw,emergency_limit_mw"
CHEAP, DEAR = resource("Cheap", {300: 10}, node="A"), resource("Dear", {300: 40}, node="B")
TIE = {"intertie_members": "intertie,resource  Tie,In  Tie,Out"}


def test_an_interface_limits_the_sum_of_its_branches():
    # All that A and B make reaches C over AC and CB, the second of which is written against the flow.
    # 200 MW get through: 150 at $10 and 50 at $20. C pays $50, and the rent is 200 × (50 − 20).
    market = run(
        resource("West", {150: 10}, node="A"),
        resource("East", {150: 20}, node="B"),
        resource("City", {300: 50}, node="C"),
        load_mw=[300],
        buses="bus,load_mw  A,0  B,0  C,1",
        branches="branch,from_bus,to_bus,x_pu  AB,A,B,0.1  AC,A,C,0.1  CB,C,B,0.1",
        nomograms="nomogram,max_mw  Path,200",
        nomogram_terms="nomogram,branch,coefficient  Path,AC,  Path,CB,-1",
    )
    assert [market.mw(name) for name in ("West", "East", "City")] == [[150], [50], [100]]
    assert [market.lmp(node) for node in "ABC"] == [[20], [20], [50]]
    assert market.binding() == {("Path", None, "forward", 0, 30)}
    assert market.rent() == 6000


def test_a_contingency_of_two_branches_leaves_the_emergency_rating_of_the_third():
    market = run(
        CHEAP,
        DEAR,
        load_mw=[250],
        buses=TWO_BUSES,
        branches=f"{BRANCHES}  L1,A,B,0.1,100,120  L2,B,A,0.1,100,120  L3,A,B,0.1,100,120",
        contingencies="contingency,branch  Tower,L1  Tower,L2",
    )
    assert (market.mw("Cheap"), market.mw("Dear")) == ([120], [130])
    assert market.binding() == {("L3", "Tower", "forward", 0, 30)}


def test_a_contingency_of_a_branch_and_a_unit_charges_the_unit_for_its_pick_up():
    # Cheap picks up 300 / (300 + 100) of Local's 50 MW, so L1 carries Cheap + 37.5 ≤ 120.
    # Each MW of Local takes 0.75 MW of the line, at 40 − 10: its own price is 40 − 22.5.
    market = run(
        CHEAP | {"max_mw": 300},
        DEAR | {"max_mw": 100},
        resource("Local", {50: 5}, node="B"),
        load_mw=[150],
        buses=TWO_BUSES,
        branches=f"{BRANCHES}  L1,A,B,0.1,120,  L2,A,B,0.1,120,",
        contingencies="contingency,branch,resource  Both,L2,  Both,,Local",
    )
    assert [market.mw(name) for name in ("Cheap", "Dear", "Local")] == [[82.5], [17.5], [50]]
    assert (market.lmp("B"), market.of("Local", "lmp")) == ([40], [17.5])
    assert market.paid("Local", "energy") == 875


def test_a_branch_gives_way_at_the_same_penalty_in_both_directions():
    # Each unit must push 150 MW through 100 MW of line. Behind it the price is 40 − 1,000.
    market = run(
        *(resource(node, {200: 10}, node=node, min_mw=150, must_run=True) for node in ("West", "East")),
        DEAR,
        load_mw=[400],
        buses="bus,load_mw  West,0  East,0  B,1",
        branches=f"{BRANCHES}  In,West,B,0.1,100,  Out,B,East,0.1,100,",
    )
    assert market.relaxed() == {("branch", "In", "forward", 0, 50), ("branch", "Out", "reverse", 0, 50)}
    assert [market.lmp(node) for node in ("West", "East", "B")] == [[-960], [-960], [40]]
    assert market.result.summary["objective"] == pytest.approx(100 * 40 + 2 * 50 * 5000)


def test_limits_on_groups_give_way_to_a_unit_that_must_run():
    # Steam's 50 MW are 20 over both the nomogram and the gas limit (300 / 10), and its 80 MW of capacity are 10 short.
    # Dear's 100 MW at most are 15 under its nomogram. Each row that names a unit moves its price by 1,000.
    market = run(
        CHEAP,
        DEAR | {"max_mw": 100},
        resource("Steam", {80: 20}, node="B", min_mw=50, max_mw=80, must_run=True),
        load_mw=[200],
        buses=TWO_BUSES,
        branches=f"{BRANCHES}  L,A,B,0.1,,",
        nomograms="nomogram,min_mw,max_mw  Cap,,30  Floor,115,",
        nomogram_terms="nomogram,resource  Cap,Steam  Floor,Dear",
        gas_limits="gas_limit,max_mmbtu_per_hour  Pipe,300",
        gas_members="gas_limit,resource,heat_rate_mmbtu_per_mwh  Pipe,Steam,10",
        online_capacity="group,min_mw  Coast,90",
        online_members="group,resource  Coast,Steam",
    )
    assert market.relaxed() == {
        ("nomogram", "Cap", "forward", 0, 20),
        ("nomogram", "Floor", "reverse", 0, 15),
        ("gas", "Pipe", "interval", 0, 20),
        ("online_capacity", "Coast", "floor", 0, 10),
    }
    assert (market.of("Steam", "lmp"), market.of("Dear", "lmp")) == ([10 - 2000], [10 + 1000])


def test_a_nomogram_on_outputs_holds_without_a_network():
    # 2·Wind ≤ 100 and Steam ≥ 30, with Gas at the margin.
    market = run(
        resource("Wind", {300: 0}, "variable"),
        resource("Gas", {300: 20}),
        resource("Steam", {300: 50}),
        load_mw=[200],
        nomograms="nomogram,min_mw,max_mw  Cap,,100  Floor,30,",
        nomogram_terms="nomogram,resource,coefficient  Cap,Wind,2  Floor,Steam,1",
    )
    assert (market.mw("Wind"), market.mw("Steam"), market.of("Steam", "lmp")) == ([50], [30], [50])
    assert market.binding() == {("Cap", None, "forward", 0, 10), ("Floor", None, "reverse", 0, 30)}


def test_a_dc_link_counts_once_and_loses_nothing_under_ac():
    # The line takes in 100 MW and loses r·P² = 0.01 × 1² pu = 1 MW. The link adds 50, so Dear makes 250 − 99 − 50.
    # The loop stops within 0.5% of the line's limit.
    market = run(
        CHEAP | {"voltage_pu": 1},
        DEAR | {"voltage_pu": 1},
        load_mw=[250],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,r_pu,x_pu,limit_mw  L,A,B,0.01,0.1,100",
        dc_links="link,from_bus,to_bus,max_mw  Link,A,B,50",
        settings={"network": {"model": "ac"}},
    )
    assert market.result["link_flows"]["flow_mw"].tolist() == pytest.approx([50])
    assert market.mw("Cheap") + market.mw("Dear") == pytest.approx([150, 101], abs=0.5)
    assert market.result["power_flows"]["losses_mw"].tolist() == pytest.approx([1], abs=0.02)
    assert (market.lmp("A"), market.lmp("B")) == ([10], [40])


def test_a_daily_gas_limit_keeps_the_gas_for_the_dearest_time():
    # 1,000 MMBtu make 100 MWh: 150 MW for the dear half hour, and 50 MW for the other.
    # One more MWh would replace oil at $50 for $20, so Gas's own price is 30 under the market's.
    market = run(
        resource("Gas", {150: 20}),
        resource("Oil", [{300: 50}, {300: 70}]),
        load_mw=[100, 200],
        minutes=30,
        gas_limits="gas_limit,max_mmbtu_per_day  Pipe,1000",
        gas_members="gas_limit,resource,heat_rate_mmbtu_per_mwh  Pipe,Gas,10",
    )
    assert market.mw("Gas") == [50, 150]
    assert (market.lmp(), market.of("Gas", "lmp")) == ([50, 70], [20, 40])
    assert market.binding() == {("Pipe", None, "day", 0, 30)}
    assert (market.paid("Gas", "energy"), market.rent()) == ((50 * 20 + 150 * 40) / 2, 100 * 30)


def test_the_import_row_counts_an_exports_imbalance_reserve():
    # In − 50 + 20 ≤ 100. Room is worth 30 − 5, so Out's IRU costs 1 + 25 = ρ. Home earns λ + ρ = 30.
    market = run(
        resource("Home", {500: 30}, reserves={"imbalance_up": 40}),
        resource("In", {200: 5}, "import"),
        resource("Out", {50: 40}, "export", reserves={"imbalance_up": 1}),
        load_mw=[200],
        requirements="product,mw  imbalance_up,20",
        interties="intertie,import_limit_mw  Tie,100",
        **TIE,
    )
    assert (market.mw("In"), market.mw("Out"), market.mw("Out", "imbalance_up")) == ([130], [-50], [20])
    assert (market.lmp(), market.price("imbalance_up"), market.of("Out", "imbalance_up_price")) == ([4], [26], [1])
    assert market.binding() == {("Tie", None, "import", 0, 25)}
    assert market.rent() == 100 * 25


def test_the_export_row_nets_imports_and_counts_their_regulation_down():
    # Out − 30 + 20 ≤ 100. Room is worth 40 − 10, so In's regulation costs 1 + 30, and its energy earns 10 + 30.
    market = run(
        resource("Home", {500: 10}, reserves={"reg_down": 50}),
        resource("In", {30: 5}, "import", reserves={"reg_down": 1}),
        resource("Out", {200: 40}, "export"),
        load_mw=[100],
        requirements="product,mw  reg_down,20",
        interties="intertie,export_limit_mw  Tie,100",
        **TIE,
    )
    assert (market.mw("In"), market.mw("In", "reg_down"), market.mw("Out")) == ([30], [20], [-110])
    assert (market.price("reg_down"), market.of("In", "lmp")) == ([31], [40])
    assert market.binding() == {("Tie", None, "export", 0, 30)}
    assert (market.paid("In", "reg_down"), market.rent()) == (20 * 1, 100 * 30)


@pytest.mark.parametrize(
    ("direction", "product", "import_price", "export_price"), [("import", "spin", 50, 40), ("export", "reg_down", 5, 1)]
)
def test_counter_flow_frees_no_room_for_reserve_alone(direction, product, import_price, export_price):
    # 100 MW of energy flow the other way, yet In sells only 50 of the 80 MW. Home sells the rest, for $10 more.
    market = run(
        resource("Home", {500: 10}, reserves={product: 12}),
        resource("In", {100: import_price}, "import", reserves={product: 2}),
        resource("Out", {100: export_price}, "export"),
        load_mw=[200],
        requirements=f"product,mw  {product},80",
        interties=f"intertie,{direction}_limit_mw  Tie,50",
        **TIE,
    )
    assert (market.mw("In", product), market.mw("Home", product)) == ([50], [30])
    assert market.binding() == {("Tie", None, f"{direction}_reserve", 0, 10)}
    assert (market.price(product), market.of("In", "lmp")) == ([12], [10])
    assert (market.paid("In", product), market.rent()) == (50 * 2, 50 * 10)


@pytest.mark.parametrize("model", ["dc", "ac"])
def test_an_overload_that_no_contingency_affects_is_charged_once(model):
    # Nothing can relieve the spur to C, whose load is 30 MW above its rating. It carries the same after each loss.
    market = run(
        resource("Cheap", {300: 10}, node="A", voltage_pu=1.0),
        resource("Dear", {300: 40}, node="B", voltage_pu=1.0),
        resource("Town", kind="load", node="C", self_schedule_mw=[80], min_mw=80),
        load_mw=[100],
        forecast_mw=[180],
        buses="bus,load_mw  A,0  C,0  B,1",
        branches=f"{BRANCHES}  L1,A,B,0.1,500,500  L2,A,B,0.1,500,500  Spur,B,C,0.01,50,60",
        contingencies="contingency,branch,resource  One,L1,  Two,L2,  Trip,,Cheap",
        settings={"network": {"model": model}},
    )
    assert market.relaxed() == {("branch", "Spur", "forward", 0, 30)}
    assert market.result.summary["objective"] == pytest.approx(180 * 10 + 30 * 5000, abs=1)
    assert market.lmp("C") == [10 + 1000]
