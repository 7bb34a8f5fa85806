"""Which of several equal optima is published."""

import pandas as pd
from tasks.scuc.helpers import TWO_BUSES, resource, run

GAS = resource("Gas", {500: 10})


def test_equal_energy_bids_at_one_node_share_by_size():
    # The line lets 200 of their 400 MW through.
    market = run(
        resource("Small", {100: 20}, node="A"),
        resource("Large", {300: 20}, node="A"),
        resource("City", {300: 50}, node="B"),
        load_mw=[300],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,x_pu,limit_mw  L,A,B,0.1,200",
    )
    assert (market.mw("Small"), market.mw("Large")) == ([50], [150])


def test_equal_demand_bids_share_by_size_as_far_as_their_other_limits_allow():
    # 300 MW are left for bids of 200 and 600. Of the next hour's 400, Large's ramp lets it take only 225 + 30.
    market = run(
        resource("Gas", [{400: 10}, {500: 10}]),
        resource("Small", {200: 30}, "participating_load"),
        resource("Large", {600: 30}, "participating_load", initial_mw=195, ramp_down_mw_per_min=0.5),
        load_mw=[100, 100],
    )
    assert (market.mw("Small"), market.mw("Large")) == ([-75, -145], [-225, -255])


def test_self_schedules_are_cut_by_size():
    # Half of the 400 MW must go, at the pricing penalty for supply.
    market = run(
        resource("Small", kind="variable", self_schedule_mw=[100]),
        resource("Large", kind="variable", self_schedule_mw=[300]),
        load_mw=[200],
    )
    assert (market.mw("Small"), market.mw("Large"), market.lmp()) == ([50], [150], [-150])
    assert market.relaxed() == {("self_schedule", "Small", None, 0, 50), ("self_schedule", "Large", None, 0, 150)}


def test_free_reserve_is_bought_only_as_required_and_shared_by_size():
    # Spin by the MW bid, 20 to 60. Imbalance reserve has no such bid, and goes by the energy bids, 300 to 100.
    market = run(
        GAS,
        resource("One", {300: 50}, reserves={"spin": (0, 20), "imbalance_up": 0}),
        resource("Two", {100: 50}, reserves={"spin": (0, 60), "imbalance_up": 0}),
        load_mw=[100],
        requirements="product,mw  spin,40  imbalance_up,40",
    )
    assert (market.mw("One", "spin"), market.mw("Two", "spin")) == ([10], [30])
    assert (market.mw("One", "imbalance_up"), market.mw("Two", "imbalance_up")) == ([30], [10])


def test_at_equal_prices_the_lesser_service_is_bought():
    products = ("reg_up", "spin", "non_spin", "reg_down", "imbalance_down")
    market = run(
        GAS | {"reserves": dict.fromkeys(products, 0)},
        load_mw=[100],
        requirements="product,mw  reg_up,10  spin,20  non_spin,30  reg_down,0  imbalance_down,5",
    )
    assert [market.mw("Gas", product) for product in products] == [[10], [20], [30], [0], [5]]


def test_the_same_inputs_give_identical_tables():
    # Twin units tie in commitment, energy and reserve.
    twin = {"min_mw": 20, "start_cost": 100, "min_load_cost": 500, "reserves": {"spin": 0}}
    fleet = [resource(f"Twin{number}", {100: 20}, **twin) for number in range(4)]
    first, second = (run(*fleet, load_mw=[70, 250, 130], requirements="product,mw  spin,20").result for _ in range(2))
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(second[name], table, check_exact=True)
