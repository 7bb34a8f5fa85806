"""Demand that takes part, the capacity limit, mileage, regions and demand curves."""

import pytest
from tasks.scuc.helpers import resource, run


def test_hourly_demand_response_is_called_for_the_whole_hour():
    # One more MW in the peak takes four quarter hours of it, and backs Gas down in three: 4 × 80 − 3 × 20.
    market = run(
        resource("Gas", {100: 20, 200: 300}),
        resource("Response", {30: 80}, "demand_response", hourly=True),
        load_mw=[100, 100, 120, 100],
        minutes=15,
    )
    assert (market.mw("Response"), market.lmp()) == ([20] * 4, [20, 20, 260, 20])
    assert market.paid("Response", "energy") == 20 * 80


def test_a_participating_load_must_consume_to_sell_spin():
    # The pump loses 45 − 40 on each MW, so its spin costs 2 + 5. It bears 30 / 130 of that as metered demand.
    market = run(
        resource("Gas", {500: 45}, reserves={"spin": 20}),
        resource("Pump", {50: 40}, "participating_load", reserves={"spin": 2}),
        load_mw=[100],
        requirements="product,mw  spin,30",
    )
    assert (market.mw("Pump"), market.mw("Pump", "spin"), market.price("spin")) == ([-30], [30], [7])
    assert [market.paid("Pump", charge) for charge in ("energy", "spin", "ancillary_cost")] == [-1350, 210, -48.46]


def test_an_export_buys_down_its_staircase_and_can_set_the_price():
    market = run(resource("Gas", {150: 20, 400: 30}), resource("Out", {40: 50, 100: 25}, "export"), load_mw=[100])
    assert (market.mw("Out"), market.lmp(), market.paid("Out", "energy")) == ([-50], [25], -1250)


def test_the_capacity_limit_caps_energy_and_upward_awards_together():
    # Each MW of spin from Gas is replaced by energy that costs 50 − 10 more.
    market = run(
        resource("Gas", {200: 10}, max_mw=200, capacity_limit_mw=150, reserves={"spin": 0}),
        resource("Oil", {200: 50}, reserves={"spin": 60}),
        load_mw=[200],
        requirements="product,mw  spin,30",
    )
    assert (market.mw("Gas"), market.mw("Gas", "spin"), market.price("spin")) == ([120], [30], [40])


@pytest.mark.parametrize("direction", ["up", "down"])
def test_mileage_buys_the_faster_unit_and_has_a_price_of_its_own(direction):
    # fast + slow = 20 and 5·fast + slow = 60. The prices solve r + 5m = 12 + 5 × 1 and r + m = 5.
    regulation, mileage = f"reg_{direction}", f"mileage_{direction}"
    halfway = {"max_mw": 100, "self_schedule_mw": [50]}
    market = run(
        resource("Fast", mileage_multiplier=5, reserves={regulation: 12, mileage: 1}, **halfway),
        resource("Slow", reserves={regulation: 5}, **halfway),
        resource("Gas", {500: 30}),
        load_mw=[200],
        requirements=f"product,mw  {regulation},20  {mileage},60",
    )
    assert (market.mw("Fast", regulation), market.mw("Slow", regulation)) == ([10], [10])
    assert (market.mw("Fast", mileage), market.mw("Slow", mileage)) == ([50], [10])
    assert (market.price(regulation), market.price(mileage)) == ([2], [3])
    assert (market.paid("Fast", mileage), market.paid("Load", "ancillary_cost")) == (150, -(20 * 2 + 60 * 3))


def test_the_cascade_holds_in_a_region_and_its_prices_add_to_the_systems():
    # Shadow prices: system spin 2, the South's spin 6 − 2, and the South's regulation 9 − 6.
    market = run(
        resource("North", {500: 10}, reserves={"reg_up": 3, "spin": 2}),
        resource("South", {500: 20}, reserves={"reg_up": 9, "spin": 6}),
        load_mw=[100],
        regions="region,resource  Coast,South",
        requirements="product,region,mw  spin,,100  reg_up,Coast,10  spin,Coast,20",
    )
    assert (market.mw("South", "reg_up"), market.mw("South", "spin"), market.mw("North", "spin")) == ([10], [20], [70])
    assert (market.price("spin"), market.price("spin", "Coast"), market.price("reg_up", "Coast")) == ([2], [6], [9])
    assert (market.paid("South", "reg_up"), market.paid("South", "spin"), market.paid("North", "spin")) == (
        90,
        120,
        140,
    )


def test_a_demand_curve_buys_only_what_is_worth_its_price():
    # Spin runs out 40 MW short, past the curve's end, where its last price holds.
    # The first 20 MW of IRU shortfall cost less than the offer, and the rest would cost more.
    market = run(
        resource("Gas", {500: 10}, reserves={"spin": (10, 60), "imbalance_up": 8}),
        load_mw=[100],
        requirements="product,mw  spin,100  imbalance_up,50",
        demand_curves="product,to_mw,price  spin,20,5  spin,30,15  imbalance_up,20,3  imbalance_up,50,30",
    )
    assert market.relaxed() == {("spin", "system", None, 0, 40), ("imbalance_up", "system", None, 0, 20)}
    assert (market.price("spin"), market.price("imbalance_up")) == ([15], [8])
