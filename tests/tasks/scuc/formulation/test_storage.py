"""Storage, and limits on a day's energy."""

from tasks.scuc.helpers import resource, run


def battery(bid=None, **columns):
    return resource("Battery", bid, "storage", min_mw=-60, max_mw=60, **columns)


def test_an_hour_of_energy_stands_behind_each_ancillary_award():
    # Spin: 30 − 10 MWh. Regulation down: (40 − 30) / 0.8.
    charge = {"min_soc_mwh": 10, "initial_soc_mwh": 30, "max_soc_mwh": 40, "efficiency": 0.8}
    market = run(
        battery(reserves={"spin": 1, "reg_down": 1}, **charge),
        resource("Gas", {500: 30}, reserves={"spin": 10, "reg_down": 8}),
        load_mw=[100],
        requirements="product,mw  spin,50  reg_down,50",
    )
    assert (market.mw("Battery", "spin"), market.mw("Battery", "reg_down")) == ([20], [12.5])
    assert (market.paid("Battery", "spin"), market.paid("Battery", "reg_down")) == (20 * 10, 12.5 * 8)


def test_one_interval_of_energy_stands_behind_imbalance_reserve():
    # 5 MWh last a quarter hour at 20 MW. The bid keeps the battery at rest.
    market = run(
        battery({0: -150, 60: 500}, initial_soc_mwh=5, reserves={"imbalance_up": 1}),
        resource("Gas", {500: 30}, reserves={"imbalance_up": 10}),
        load_mw=[100] * 4,
        minutes=15,
        requirements="product,mw  imbalance_up,40",
    )
    assert (market.mw("Battery"), market.mw("Battery", "imbalance_up")) == ([0] * 4, [20] * 4)


def test_a_duty_to_charge_is_cut_when_full_and_where_energy_is_dearest():
    market = run(
        battery(self_schedule_mw=[-40, -40], initial_soc_mwh=0, max_soc_mwh=60),
        resource("Gas", [{500: 10}, {500: 30}]),
        load_mw=[100, 100],
    )
    assert (market.mw("Battery"), market.of("Battery", "soc_mwh")) == ([-40, -20], [40, 60])
    assert market.relaxed() == {("self_schedule", "Battery", None, 1, 20)}
    assert market.paid("Battery", "energy") == -(40 * 10 + 20 * 30)


def test_the_end_of_day_level_is_bought_in_the_cheapest_hour_and_holds_at_midnight_only():
    # 40 MWh take 50 MW of charging. They are sold in the hour after midnight, where more would lose: 11 × 0.8 < 10.
    market = run(
        battery({60: 0}, initial_soc_mwh=0, final_soc_mwh=40, efficiency=0.8),
        resource("Gas", [{500: 30}] * 23 + [{500: 10}, {500: 11}]),
        load_mw=[100] * 25,
    )
    assert market.mw("Battery") == [0] * 23 + [-50, 40]
    assert market.of("Battery", "soc_mwh")[-2:] == [40, 0]


def test_a_full_battery_burns_no_energy_at_a_negative_price():
    # Charging 60 MW while discharging 30 would keep its charge, and earn 30 × $50.
    market = run(
        battery({60: 0}, initial_soc_mwh=100, max_soc_mwh=100, efficiency=0.5),
        resource("Wind", {500: -50}, "variable"),
        load_mw=[100],
    )
    assert (market.mw("Battery"), market.of("Battery", "soc_mwh"), market.lmp()) == ([0], [100], [-50])


def test_a_daily_minimum_runs_where_it_loses_least():
    market = run(
        resource("Hydro", {50: 60}, min_daily_mwh=70),
        resource("Gas", [{500: 10}] * 22 + [{500: 30}, {500: 20}]),
        load_mw=[100] * 24,
    )
    assert (market.mw("Hydro"), market.lmp()[-2:]) == ([0] * 22 + [50, 20], [30, 20])
    assert market.paid("Hydro", "bid_cost_recovery") == 70 * 60 - (50 * 30 + 20 * 20)


def test_a_daily_minimum_holds_on_a_day_that_the_horizon_cuts_short():
    market = run(resource("Hydro", {50: 60}, min_daily_mwh=70), resource("Gas", {500: 10}), load_mw=[100, 100])
    assert sum(market.mw("Hydro")) == 70
