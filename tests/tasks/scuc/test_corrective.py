"""Corrective capacity that can be delivered: on top of the pick-up, and backed by stored energy.

A is joined to B, where the load is, by a line of 100 MW that can carry 1,000 for a while.
"""

import pytest
from tasks.scuc.helpers import TWO_BUSES, resource, run

LINE = "branch,from_bus,to_bus,x_pu,limit_mw,emergency_limit_mw  AB,A,B,0.1,100,1000"
FAR = resource("Far", {600: 20}, node="A")
BIG, LOCAL = resource("Big", {200: 30}, node="B"), resource("Local", {200: 50}, node="B")


def losing(*lost):
    return "contingency,resource,kind  " + "  ".join(f"Trip,{name},corrective" for name in lost)


def cleared(*resources, lost=("Big",), load_mw, branches=LINE, **parts):
    return run(*resources, load_mw=[load_mw], buses=TWO_BUSES, branches=branches, contingencies=losing(*lost), **parts)


def changes(market):
    """The MW and the price of each ΔP that is not zero."""
    rows = market.result["corrective"].round({"mw": 2, "price": 2})
    return {row.resource: (row.mw, row.price) for row in rows.itertuples() if row.mw}


def test_load_is_cut_to_what_is_left_after_the_loss():
    # Without Big, B has 200 + 100 MW. Local + Big / 4 + 20 = 200 and Local + Big = 200, with Far at 100.
    market = cleared(FAR, BIG, LOCAL | {"ramp_up_mw_per_min": 1}, load_mw=330)
    assert market.relaxed() == {("self_schedule", "Load", None, 0, 30)}
    assert [market.mw(name) for name in ("Far", "Big", "Local")] == [[100], [26.67], [173.33]]


@pytest.mark.parametrize("lost", [("Big",), ("Big", "Tie"), ("Tie",), ("Battery",)], ids="+".join)
def test_a_unit_that_the_pick_up_takes_past_its_maximum_backs_down(lost):
    # 100 MW are lost at B, and Local is at its maximum. So it can't deliver its 25 MW of the pick-up, Far may not
    # deliver its 75, and Standby must make up both. With ΔP = 0 the line would seem to carry only 175 − 25.
    supplies = {
        "Big": resource("Big", {100 / len(lost): 10}, node="B"),
        "Tie": resource("Tie", {100 / len(lost): 10}, "import", node="B"),
        "Battery": resource("Battery", {100: 10}, "storage", node="B", max_soc_mwh=100, initial_soc_mwh=100),
    }
    standby = resource("Standby", {100: 90}, "import", node="B")
    local = resource("Local", {200: 15}, node="B")
    market = cleared(FAR, local, standby, *map(supplies.get, lost), lost=lost, load_mw=400)
    assert {name: mw for name, (mw, _) in changes(market).items()} == {"Far": -75, "Local": -25, "Standby": 100}
    assert market.relaxed() == set()


def test_a_pick_up_that_cannot_be_delivered_is_not_counted_on_to_spare_the_line():
    # Local is at its maximum, so all that is lost comes over the line. Counting its half of the pick-up, the line would
    # seem to carry only 10 + 120 / 2 = 70 MW, and no limit would come near to binding. In truth 30 MW must be cut.
    local, big = resource("Local", {600: 5}, node="B"), resource("Big", {120: 10}, node="B")
    market = cleared(FAR, local, big, load_mw=730)
    assert market.relaxed() == {("self_schedule", "Load", None, 0, 30)}


def test_the_lost_unit_pays_for_the_room_that_its_pick_up_takes():
    # Slow picks up a quarter of Big's 100 MW and can back down only 20, so it runs 5 MW under its maximum. That room is
    # worth 50 − 10, and each MW of Big takes a quarter of a MW of it: Big's own price is 50 − 10.
    slow = resource("Slow", {200: 10}, node="B", ramp_down_mw_per_min=1)
    market = cleared(slow, resource("Big", {100: 30}, node="B"), resource("Dear", {600: 50}, node="B"), load_mw=400)
    assert [market.mw(name) for name in ("Slow", "Big", "Dear")] == [[195], [100], [105]]
    assert (market.lmp("B"), market.of("Big", "lmp")) == ([50], [40])
    assert changes(market) == {"Slow": (-20, 0), "Dear": (20, 0)}
    assert market.binding() == {("Trip", "Trip", "forward", 0, 10)}
    assert market.result["corrective"].set_index("resource")["pick_up_price"].to_dict() == {"Slow": 40, "Dear": 0}
    assert (market.paid("Big", "energy"), market.rent()) == (100 * 40, 100 * 10)


def test_an_hourly_generator_keeps_room_for_its_whole_pick_up():
    block = resource("Block", {200: 10}, node="B", hourly=True)
    market = cleared(block, resource("Big", {100: 30}, node="B"), resource("Dear", {600: 50}, node="B"), load_mw=400)
    assert (market.mw("Block"), market.of("Big", "lmp"), changes(market)) == ([175], [40], {})


def test_a_unit_with_no_range_undoes_its_pick_up_only_as_fast_as_it_ramps():
    # Base can undo 20 MW, which is a quarter of 80. So Big is marginal at 80 MW.
    base = resource("Base", node="B", min_mw=200, max_mw=200, must_run=True, ramp_down_mw_per_min=1)
    market = cleared(base, resource("Big", {100: 30}, node="B"), resource("Dear", {600: 50}, node="B"), load_mw=400)
    assert (market.mw("Big"), market.of("Big", "lmp"), changes(market)["Base"]) == ([80], [30], (-20, 0))


def test_a_plant_has_the_room_of_the_configuration_that_runs():
    # Only Plant can replace Big, so it must run in the configuration that reaches the whole load.
    market = cleared(
        resource("Big", {150: 10}, node="B"),
        resource("Plant", node="B", initial_status="on", initial_configuration="Small"),
        load_mw=150,
        configurations="resource,configuration,min_mw,max_mw,min_load_cost "
        "Plant,Small,10,100,300  Plant,Large,20,200,900",
        transitions="resource,from_configuration,to_configuration  Plant,,Small  Plant,Small,Large",
        energy_bids="resource,configuration,to_mw,price  Plant,Small,100,30  Plant,Large,200,30",
    )
    assert (market.of("Plant", "configuration"), market.mw("Big"), market.relaxed()) == (["Large"], [130], set())


def test_a_unit_that_stays_offline_takes_no_share():
    idle = resource("Idle", {800: 90}, node="B", min_load_cost=5000, ramp_down_mw_per_min=1)
    market = cleared(resource("Big", {100: 30}, node="B"), LOCAL, idle, load_mw=150)
    assert (market.of("Idle", "online"), market.mw("Big"), changes(market)) == ([False], [100], {})


def test_a_loss_that_nobody_can_replace_is_listed_and_widens_no_range():
    # Big must run at 150 MW, and Local has room for 200 − 80.
    big = resource("Big", node="B", min_mw=150, max_mw=150, must_run=True)
    market = cleared(
        big, LOCAL, resource("Works", kind="load", node="B", min_mw=230, self_schedule_mw=[230]), load_mw=0
    )
    assert market.relaxed() == {("pick_up", "Trip", "forward", 0, 30)}
    # One more MW of load takes a MW of Local, at 50, and leaves one more unreplaced, at 1,000.
    assert (market.lmp("B"), market.of("Big", "lmp"), changes(market)) == ([1050], [50], {})
    assert market.result.summary["objective"] == pytest.approx(80 * 50 + 30 * 6000)


def test_the_loss_of_a_buyer_needs_room_to_back_down():
    # Without the export, Local must fall by as much, and its minimum is 60 MW. The import is hourly and can't move.
    local = resource("Local", {200: 50}, node="B", min_mw=60, must_run=True)
    cheap, out = (
        resource("In", {300: 10}, "import", node="B", hourly=True),
        resource("Out", {40: 70}, "export", node="B"),
    )
    market = cleared(local, cheap, out, lost=("Out",), load_mw=200)
    assert (market.mw("Local"), market.mw("Out"), market.lmp("B"), market.of("Out", "lmp")) == (
        [100],
        [-40],
        [10],
        [50],
    )
    assert market.binding() == {("Trip", "Trip", "reverse", 0, 40)}


def after_losing_a_line(*resources, load_mw, **parts):
    return run(
        *resources,
        load_mw=[load_mw],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,x_pu,limit_mw,emergency_limit_mw  L1,A,B,0.1,100,250  L2,A,B,0.1,100,250",
        contingencies="contingency,branch,kind  K,L1,corrective",
        **parts,
    )


def test_storage_backs_an_increase_with_an_hour_of_charge_which_may_also_back_spin():
    # 40 − 10 MWh back 30 MW. With Local's 20, the lines may carry 150, and ΔP at B is worth 50 − 20.
    battery = resource("Battery", {50: 100}, "storage", node="B", min_soc_mwh=10, initial_soc_mwh=40, max_soc_mwh=200)
    market = after_losing_a_line(
        FAR,
        LOCAL | {"ramp_up_mw_per_min": 1},
        battery | {"reserves": {"spin": 1}},
        load_mw=200,
        requirements="product,mw  spin,25",
    )
    assert (market.mw("Far"), market.mw("Battery", "spin")) == ([150], [25])
    assert (changes(market)["Battery"], market.paid("Battery", "corrective")) == ((30, 30), 900)


def test_storage_backs_a_decrease_with_room_for_an_hour_of_charging():
    # Far can back down by 20 MW. The battery beside it has room for 24 MWh, which 30 MW would fill at 80%.
    battery = resource("Battery", {0: -100}, "storage", node="A", min_mw=-50, max_mw=0, efficiency=0.8)
    market = after_losing_a_line(
        FAR | {"ramp_down_mw_per_min": 1}, LOCAL, battery | {"initial_soc_mwh": 76, "max_soc_mwh": 100}, load_mw=200
    )
    assert (market.mw("Far"), changes(market)["Battery"]) == ([150], (-30, -30))


def test_the_least_changes_that_are_published_overload_no_other_line():
    # Without L1, L2 carries 2/3 of the 300 MW, which is 50 too many. A MW at D relieves it by 2/3, and one at C by 0.6.
    # So D is used first, but its idle line takes only 20 MW: 50 = 20 · 2/3 + 61.11 · 0.6.
    branches = (
        "branch,from_bus,to_bus,x_pu,limit_mw,emergency_limit_mw  L1,A,B,0.1,150,1000  L2,A,B,0.1,150,1000"
        "  AC,A,C,0.18,1000,1000  CB,C,B,0.02,1000,1000  DB,D,B,0.1,20,1000"
    )
    market = run(
        FAR,
        resource("Meshed", {200: 50}, node="C"),
        resource("Spur", {200: 50}, node="D"),
        load_mw=[300],
        buses="bus,load_mw  A,0  C,0  D,0  B,1",
        branches=branches,
        contingencies="contingency,branch,kind  Trip,L1,corrective",
    )
    assert market.result.summary["converged"]
    assert changes(market) == {"Far": (-81.11, 0), "Meshed": (61.11, 0), "Spur": (20, 0)}
