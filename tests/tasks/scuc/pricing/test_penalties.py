"""A relaxation costs its scheduling penalty, and is priced at its pricing penalty."""

import pytest
from tasks.scuc.helpers import resource, run

GAS = resource("Gas", {500: 10})


def test_shortfalls_of_reserve_add_up_along_the_cascade():
    # Nothing is on offer. The three upward rows are 10, 20 and 100 MW short, and priced at 200, 100 and 600.
    market = run(
        GAS, load_mw=[100], requirements="product,mw  reg_up,10  spin,10  non_spin,80  reg_down,90  mileage_up,5"
    )
    prices = [market.price(product) for product in ("reg_up", "spin", "non_spin", "reg_down", "mileage_up")]
    assert prices == [[900], [700], [600], [700], [55]]
    upward, downward = 10 * 1000 + 20 * 1000 + 70 * 500 + 30 * 600, 32 * 500 + 52 * 600 + 6 * 700
    assert market.result.summary["objective"] == pytest.approx(100 * 10 + upward + downward + 5 * 1000)


def test_an_uncovered_forecast_costs_more_than_a_short_requirement():
    # Against a forecast of 90 MW, the 100 MW scheduled leave 10 of the 20 short. Against 130 they leave 20 + 30.
    market = run(GAS, load_mw=[100, 100], forecast_mw=[90, 130], requirements="product,mw  imbalance_up,20")
    assert market.relaxed() == {("imbalance_up", "system", None, 0, 10), ("imbalance_up", "system", None, 1, 50)}
    assert (market.price("imbalance_up"), market.lmp()) == ([247, 1000], [10 - 247, 10 - 1000])


def test_the_balance_gives_way_only_to_hard_limits():
    # Steam can't go below 150 MW, nor above 200. The pump can't go below 250 MW in the second hour.
    market = run(
        resource("Steam", {200: 10}, min_mw=150, must_run=True),
        resource("Pump", kind="participating_load", min_mw=[100, 250]),
        load_mw=[0, 0],
    )
    assert market.relaxed() == {("balance", "long", None, 0, 50), ("balance", "short", None, 1, 50)}
    assert market.lmp() == [-150, 1000]
    assert market.result.summary["objective"] == pytest.approx(50 * 10 + 2 * 50 * 6500)


def test_a_limit_that_is_just_met_is_not_priced_at_its_penalty():
    # The intertie is closed. One MW of room would save 10 − 5 on energy, which is more than the 5 − 1 on spin.
    market = run(
        GAS | {"reserves": {"spin": 5}},
        resource("In", {100: 5}, "import", reserves={"spin": 1}),
        load_mw=[100],
        requirements="product,mw  spin,10",
        interties="intertie,import_limit_mw  Tie,0",
        intertie_members="intertie,resource  Tie,In",
    )
    assert market.binding() == {("Tie", None, "import", 0, 5)}
    assert (market.of("In", "lmp"), market.of("In", "spin_price")) == ([5], [0])
