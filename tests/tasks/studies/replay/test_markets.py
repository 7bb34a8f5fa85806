"""Real-time dispatch on small markets, each worked by hand. The day-ahead market is hourly, over four hours."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from tasks.studies.replay.helpers import actuals, at, cleared, market, replayed, series

from dayahead.tasks.studies.replay.markets import replay
from dayahead.tasks.studies.replay.outputs import production_costs, relaxed_resources, shortages_mwh

BASE = {"resource": "Base", "max_mw": 120}
BASE_BID = ("Base", 120, 20)
DEAR = {"resource": "Dear", "max_mw": 200}
PEAKER = {"resource": "Peaker", "min_mw": 10, "max_mw": 50, "start_cost": 100, "min_load_cost": 500}


def test_virtual_awards_vanish_and_load_is_what_it_was():
    case = market([BASE, {"resource": "V", "kind": "virtual_supply"}], [BASE_BID, ("V", 30, 5)])
    found = replayed(case, actuals(L=[(0, -110)]))
    assert series(found.fmm, "Base") == approx([110] * 16)
    assert series(found.rtd, "Base") == approx([110] * 48)
    assert found.rtd.lmp == approx(20)
    assert sum(production_costs(found).values()) == approx(110 * 20 * 4)


def test_the_fmm_sees_the_mean_of_each_quarter_hour():
    found = replayed(market([BASE], [BASE_BID]), actuals(L=[(0, -100), (5 / 60, -115), (10 / 60, -100)]))
    assert series(found.fmm, "Base")[:2] == approx([105, 100])
    assert series(found.rtd, "Base")[:4] == approx([100, 115, 100, 100])


@pytest.mark.parametrize(("start_minutes", "starts"), [(10, True), (60, False)])
def test_only_a_quick_unit_starts(start_minutes, starts):
    case = market([BASE, {**PEAKER, "start_minutes": start_minutes}], [BASE_BID, ("Peaker", 50, 60)])
    found = replayed(case, actuals(L=[(0, -100), (2, -150), (3, -100)]))
    # The third hour needs 30 MW more than Base has. Peaker: 100 + 500 + 20 × 60. Base: (3 × 100 + 120) × 20.
    assert sum(production_costs(found).values()) == approx(8400 + 1800 * starts)
    assert shortages_mwh(found.rtd)["unserved energy"] == approx(0 if starts else 30)
    assert found.rtd.lmp[0, 24:36] == approx(60 if starts else 1000)


def test_a_long_start_unit_stays_on_though_it_is_not_needed():
    case = market([BASE, {**PEAKER, "start_minutes": 60}], [BASE_BID, ("Peaker", 50, 60)], load=[(0, 140)])
    assert series(replayed(case, actuals(L=[(0, -90)])).rtd, "Peaker") == approx(10)


def test_actuals_beyond_the_window_change_nothing():
    slow = {"resource": "Slow", "max_mw": 300, "ramp_up_mw_per_min": 0.5, "initial_mw": 0}
    case = market([BASE, slow], [BASE_BID, ("Slow", 300, 30)])
    surge = replayed(case, actuals(L=[(0, -100), (3, -300)]))
    # With foresight Slow would climb from midnight. The FMM first sees 03:00 in its run for 02:00.
    assert series(surge.fmm, "Slow") == approx([0] * 8 + [7.5 * k for k in range(1, 9)])


def test_a_slow_unit_reaches_a_stop_that_lies_beyond_the_window():
    slow = {"resource": "Slow", "min_mw": 20, "max_mw": 100, "ramp_down_mw_per_min": 0.5, "initial_status": "on"}
    outage = [{"resource": "Slow", "start": at(3), "end": at(4), "status": "off"}]
    myopic = {"replay": {"step_minutes": 15, "fmm_look_ahead_minutes": 0, "rtd_look_ahead_minutes": 0}}
    case = market([slow, DEAR], [("Slow", 100, 10), ("Dear", 200, 50)], availability=outage, settings=myopic)
    found = replayed(case, actuals(L=[(0, -100)]))
    # It leaves from 20 + 0.5 × 2.5 MW, and is 2.5 MW higher in each interval before.
    assert series(found.rtd, "Slow")[:36] == approx(np.minimum(100, 21.25 + 2.5 * np.arange(36))[::-1])
    assert not relaxed_resources(found)


def test_a_quick_unit_is_not_started_where_its_minimum_times_would_meet_an_outage():
    peaker = {**PEAKER, "start_minutes": 10, "min_up_minutes": 180}
    outage = [{"resource": "Peaker", "start": at(2), "end": at(4), "status": "off"}]
    case = market([BASE, peaker], [BASE_BID, ("Peaker", 50, 60)], availability=outage)
    found = replayed(case, actuals(L=[(0, -130), (1, -100)]))
    assert not series(found.fmm, "Peaker", "online").any()
    assert shortages_mwh(found.rtd)["unserved energy"] == approx(10)


def test_ancillary_capacity_is_held_until_load_would_go_unserved():
    spin = {
        "reserve_bids": [{"resource": "Base", "product": "spin", "price": 1}],
        "requirements": [{"product": "spin", "mw": 15}],
    }
    case = market([BASE, {**DEAR, "max_mw": 20}], [BASE_BID, ("Dear", 20, 80)], **spin)
    found = replayed(case, actuals(L=[(0, -115), (3, -135)]))
    # Base keeps 15 of its 120 MW while Dear can serve the rest. At 135 MW it gives up 10.
    assert series(found.rtd, "Base") == approx([105] * 36 + [115] * 12)
    assert found.rtd.lmp[0, [0, -1]] == approx([80, 20 + 700])
    assert shortages_mwh(found.rtd)["ancillary capacity released"] == approx(10)


def test_flexible_ramping_is_bought_at_its_bid_and_its_opportunity_cost():
    bids = [{"resource": "Base", "product": product, "price": 2} for product in ("imbalance_up", "imbalance_down")]
    case = market([BASE, DEAR], [BASE_BID, ("Dear", 200, 50)], reserve_bids=bids)
    found = replayed(case, actuals(L=[(0, -150)]))
    # 1% of 150 MW for a quarter hour, and a third of that for five minutes. Base gives up 50 − 20 $/MWh to hold it.
    for run, mw in ((found.fmm, 1.5), (found.rtd, 0.5)):
        assert series(run, "Base", "imbalance_up_mw") == approx(mw)
        assert series(run, "Base", "imbalance_down_mw") == approx(mw)
        assert run.ramp_prices["imbalance_up"] == approx(32)
        assert run.ramp_prices["imbalance_down"] == approx(2)
        assert run.lmp == approx(50 - 32 + 2)  # a physical MW earns λ + ρ + σ


def test_variable_output_follows_the_weather_beyond_its_forecast():
    wind = {"resource": "Wind", "kind": "variable", "max_mw": 40, "ramp_down_mw_per_min": 0.1}
    roof = {"resource": "Roof", "kind": "variable", "max_mw": 10}
    scheduled = [{"resource": "Roof", "self_schedule_mw": 10}]
    case = market([BASE, wind, roof], [BASE_BID, ("Wind", 40, 0)], availability=scheduled)
    found = replayed(case, actuals(L=[(0, -100)], Wind=[(0, 60), (1, 5), (2, 150)], Roof=[(0, 12)]))
    assert series(found.rtd, "Roof") == approx(12)
    assert series(found.rtd, "Wind") == approx([60] * 12 + [5] * 12 + [88] * 24)


def test_limited_energy_is_kept_for_the_hour_that_the_plan_gave_it():
    hydro = {"resource": "Hydro", "max_mw": 50, "max_daily_mwh": 30}
    bids = [BASE_BID, ("Hydro", 50, 1), ("Dear", 200, 90)]
    found = replayed(market([BASE, hydro, DEAR], bids, load=[(0, 100), (3, 150)]), actuals(L=[(0, -100), (3, -150)]))
    assert series(found.rtd, "Hydro") == approx([0] * 36 + [30] * 12)


def test_limited_energy_leaves_the_plan_to_avoid_a_shortage():
    hydro = {"resource": "Hydro", "max_mw": 50, "max_daily_mwh": 30}
    case = market([BASE, hydro], [BASE_BID, ("Hydro", 50, 1)], load=[(0, 100), (3, 150)])
    found = replayed(case, actuals(L=[(0, -130), (1, -100), (3, -140)]))
    assert series(found.rtd, "Hydro") == approx([10] * 12 + [0] * 24 + [20] * 12)
    assert found.fmm.lmp[0, 0] == approx(1 + 100)


def test_storage_charges_for_a_peak_that_it_cannot_see_yet():
    battery = {"resource": "Battery", "kind": "storage", "min_mw": -10, "max_mw": 30, "efficiency": 0.8}
    bids = [BASE_BID, ("Battery", 0, 0), ("Battery", 30, 4), ("Dear", 200, 90)]
    case = market([BASE, battery, DEAR], bids, load=[(0, 100), (3, 150)])
    found = replayed(case, actuals(L=[(0, -100), (3, -150)]))
    assert series(found.rtd, "Battery")[:36] == approx(-10)
    assert series(found.rtd, "Battery")[36:].mean() == approx(3 * 10 * 0.8)


def test_a_daily_gas_limit_is_kept_for_the_planned_hours():
    gas = {
        "gas_limits": [{"gas_limit": "Pipe", "max_mmbtu_per_day": 300}],
        "gas_members": [{"gas_limit": "Pipe", "resource": "Gas", "heat_rate_mmbtu_per_mwh": 10}],
    }
    bids = [BASE_BID, ("Gas", 50, 10), ("Dear", 200, 90)]
    case = market([BASE, {"resource": "Gas", "max_mw": 50}, DEAR], bids, load=[(0, 100), (3, 150)], **gas)
    found = replayed(case, actuals(L=[(0, -100), (3, -150)]))
    assert series(found.rtd, "Gas") == approx([0] * 36 + [30] * 12)


def test_a_multi_stage_plant_keeps_its_configuration():
    plant = {"resource": "Plant", "initial_status": "on", "initial_configuration": "Low", "start_minutes": 5}
    stages = {
        "configurations": [
            {"resource": "Plant", "configuration": "Low", "min_mw": 20, "max_mw": 110},
            {"resource": "Plant", "configuration": "High", "min_mw": 100, "max_mw": 200, "min_load_cost": 1000},
        ],
        "transitions": [
            {"resource": "Plant", "from_configuration": source, "to_configuration": target, "cost": 70}
            for source, target in ((None, "Low"), ("Low", "High"), ("High", "Low"))
        ],
    }
    case = market([plant, DEAR], [("Dear", 200, 90)], load=[(0, 20), (2, 100)], **stages)
    found = replayed(case, actuals(L=[(0, -100)]))
    assert list(series(found.rtd, "Plant", "configuration")) == ["Low"] * 24 + ["High"] * 24
    # Without bids it runs at minimum load. Dear: 80 MW × 90 × 2 h. Plant: 1000 × 2 h, and one transition.
    assert sum(production_costs(found).values()) == approx(14400 + 2000 + 70)


def two_buses(model="dc", r_pu=0.0, **changes):
    line = {"from_bus": "A", "to_bus": "B", "x_pu": 0.1, "r_pu": r_pu, "limit_mw": 100, "emergency_limit_mw": 110}
    line |= changes
    resources = [{**BASE, "node": "A"}, {**DEAR, "node": "B"}, {"resource": "L", "kind": "load", "node": "B"}]
    return market(
        [{**row, "voltage_pu": 1.0} if row["resource"] != "L" else row for row in resources],
        [BASE_BID, ("Dear", 200, 50)],
        settings={"network": {"model": model}},
        buses=[{"bus": "A", "load_mw": 0}, {"bus": "B", "load_mw": 1}],
        branches=[{"branch": name, **line} for name in ("One", "Two")],
        contingencies=[{"contingency": "Trip", "branch": "One"}],
    )


def test_a_contingency_limit_that_was_slack_day_ahead_binds_and_splits_the_price():
    found = replayed(two_buses(), actuals(L=[(0, -100), (1, -118)]))
    assert series(found.rtd, "Base") == approx([100] * 12 + [110] * 36)
    assert found.rtd.lmp[:, 0] == approx([20, 20])
    assert found.rtd.lmp[:, -1] == approx([20, 50])


def test_a_lower_limit_holds_in_real_time():
    case = two_buses(from_bus="B", to_bus="A", emergency_lower_limit_mw=-104)
    assert series(replayed(case, actuals(L=[(0, -100), (1, -118)])).rtd, "Base") == approx([100] * 12 + [104] * 36)


def test_the_losses_are_those_of_the_day_ahead_power_flow():
    day, tables = cleared(two_buses("ac", r_pu=0.02))
    losses_mw = tables["power_flows"]["losses_mw"].iloc[0]
    assert losses_mw == approx(1.0, abs=0.1)  # I²R = 1² × 0.01 pu
    found = replay(day, tables, actuals(L=[(0, -90)]).injection_mw(day))
    assert series(found.rtd, "Base") == approx(90 + losses_mw, abs=0.01)


@pytest.mark.parametrize("seed", range(2))
def test_random_days_balance_within_every_ramp_rate(seed):
    random = np.random.default_rng(seed)
    rates = random.uniform(0.3, 2, 4)
    units = [
        {
            "resource": f"G{k}", "min_mw": 20, "max_mw": 90, "min_load_cost": random.uniform(300, 900),
            "ramp_up_mw_per_min": rate, "ramp_down_mw_per_min": rate, "start_minutes": random.choice([5, 60]),
            "min_up_minutes": random.choice([30, 120]), "min_down_minutes": random.choice([30, 120]),
        }
        for k, rate in enumerate(rates)
    ]  # fmt: skip
    bids = [(unit["resource"], 90, random.uniform(10, 40)) for unit in units]
    load = list(enumerate(random.uniform(60, 220, 4)))
    actual = [(k / 4, -load[k // 4][1] * random.uniform(0.8, 1.2)) for k in range(16)]
    found = replayed(market(units, bids, load=load), actuals(L=actual))
    shortages = shortages_mwh(found.rtd)
    net_mwh = found.rtd.schedules["energy_mw"].sum() / 12
    assert net_mwh == approx(shortages["excess energy"] - shortages["unserved energy"], abs=0.01)
    for unit, rate in zip(units, rates, strict=True):
        mw, online = series(found.rtd, unit["resource"]), series(found.rtd, unit["resource"], "online")
        assert (np.abs(np.diff(mw))[online[1:] & online[:-1]] <= 5 * rate + 1e-6).all()
        assert (mw[online] >= 20 - 1e-6).all()
        assert (online == np.repeat(series(found.fmm, unit["resource"], "online"), 3)).all()


def test_a_unit_starts_only_while_its_start_time_is_short():
    quick = [{"resource": "Peaker", "start": at(2), "end": at(4), "start_minutes": 10}]
    case = market([BASE, {**PEAKER, "start_minutes": 60}], [BASE_BID, ("Peaker", 50, 60)], availability=quick)
    found = replayed(case, actuals(L=[(0, -100), (1, -150), (3, -100)]))
    assert series(found.fmm, "Peaker") == approx([0] * 8 + [30] * 4 + [0] * 4)


def test_a_plant_that_sold_iru_offline_can_be_started():
    moves = ((None, "Low"), ("Low", None), ("Low", "High"))
    case = market(
        [BASE, {"resource": "Plant", "start_minutes": 5, "min_load_cost": 2000}],
        [BASE_BID],
        configurations=[
            {"resource": "Plant", "configuration": "Low", "min_mw": 20, "max_mw": 50},
            {"resource": "Plant", "configuration": "High", "min_mw": 60, "max_mw": 90},
        ],
        transitions=[{"resource": "Plant", "from_configuration": old, "to_configuration": new} for old, new in moves],
        reserve_bids=[{"resource": "Plant", "product": "imbalance_up", "price": 1}],
        requirements=[{"product": "imbalance_up", "mw": 30}],
    )
    bid = case["energy_bids"].iloc[:1].assign(resource="Plant", configuration="Low", to_mw=50.0, price=60.0)
    case = replace(
        case, tables={**case.tables, "energy_bids": pd.concat([case["energy_bids"], bid], ignore_index=True)}
    )
    found = replayed(case, actuals(L=[(0, -100), (2, -150), (3, -100)]))
    assert series(found.rtd, "Plant") == approx([0] * 24 + [30] * 12 + [0] * 12)
