"""Start times, regulating limits and the capacity limit by interval, and certified quantities."""

from tasks.scuc.helpers import audited, peaker, resource, run


def test_the_capacity_limit_by_interval():
    parts = {"load_mw": [200] * 3}
    gas = resource("Gas", {200: 10}, capacity_limit_mw=[None, 150, 120])
    assert run(gas, peaker(), **parts).mw("Gas") == [200, 150, 120]
    ignoring = run(resource("Gas", {200: 10}), peaker(), **parts)
    assert ("energy and awards exceed the capacity limit", "Gas") in audited(ignoring, gas, peaker(), **parts)


def test_a_capacity_limit_below_minimum_load_stops_a_unit_or_lowers_the_minimum_of_one_that_must_run():
    limits = {"min_mw": 50, "capacity_limit_mw": [None, 30]}
    fleet = resource("Free", {100: 10}, **limits), resource("Must", {100: 10}, must_run=True, **limits), peaker()
    market = run(*fleet, load_mw=[300] * 2)
    assert (market.mw("Free"), market.mw("Must")) == ([100, 0], [100, 30])
    assert market.relaxed() == {("min_mw", "Must", None, 1, 20)}


def test_regulating_limits_by_interval():
    # Only Gas regulates, 10 MW each way. It is cheap in the first two hours, and dear in the last two.
    bids = [{200: 10}] * 2 + [{200: 150}] * 2
    gas = resource("Gas", bids, max_mw=200, reserves={"reg_up": 0, "reg_down": 0})
    limits = {"reg_max_mw": [None, 160, None, None], "reg_min_mw": [None, None, None, 40]}
    parts = {"load_mw": [300] * 4, "requirements": "product,mw  reg_up,10  reg_down,10"}
    assert run(gas | limits, peaker(), **parts).mw("Gas") == [190, 150, 10, 50]
    found = audited(run(gas, peaker(), **parts), gas | limits, peaker(), **parts)
    assert {("beyond the upper regulating limit", "Gas"), ("beyond the lower regulating limit", "Gas")} <= found


def test_a_start_needs_the_notice_that_is_in_force_at_its_time():
    # Results appear 660 minutes before midnight, so 00:00 is too soon for 700 minutes, and 01:00 for 800.
    unit = resource("Unit", {100: 10}, min_mw=10)
    slow = unit | {"start_minutes": [700, 800, 780]}
    assert run(slow, peaker(), load_mw=[100] * 3).mw("Unit") == [0, 0, 100]
    found = audited(run(unit, peaker(), load_mw=[100] * 3), slow, peaker(), load_mw=[100] * 3)
    assert found == {("starts with too little notice", "Unit")}


def test_a_start_on_an_extension_day_binds_by_its_own_start_time():
    # Both start at 01:00, twelve hours after the next day's results.
    fleet = [
        resource(name, {100: 20}, min_mw=40, min_load_cost=1000, start_minutes=[0] * 25 + [minutes])
        for name, minutes in (("Slow", 721), ("Quicker", 720))
    ]
    market = run(resource("Base", {100: 10}), *fleet, peaker(), load_mw=[50] * 25 + [290])
    assert market.starts() == {("Slow", 25, True, 0), ("Quicker", 25, False, 0)}


def test_offline_reserve_follows_the_start_time():
    # 20 MW, and 2 MW for each of the ten minutes that is left.
    offline = {"min_mw": 20, "start_cost": 9000, "ramp_up_mw_per_min": 2, "reserves": {"non_spin": 1}}
    unit = resource("Unit", {100: 200}, start_minutes=[0, 5, 11, None], **offline)
    market = run(unit, peaker(reserves={"non_spin": 9}), load_mw=[50] * 4, requirements="product,mw  non_spin,60")
    assert market.mw("Unit", "non_spin") == [40, 30, 0, 0]


def test_ird_spans_minimum_load_only_while_the_unit_is_quick():
    online = {"min_mw": 50, "initial_status": "on", "reserves": {"imbalance_down": 1}}
    unit = resource("Unit", {60: 10}, start_minutes=[15, 16], **online)
    parts = {"load_mw": [200] * 2, "requirements": "product,mw  imbalance_down,100"}
    assert run(unit, peaker(reserves={"imbalance_down": 9}), **parts).mw("Unit", "imbalance_down") == [60, 10]


def test_certified_quantities_cap_bids_with_or_without_a_mw():
    bids = {"reg_up": 1, "spin": (1, 30), "non_spin": (1, 5)}
    unit = resource("Unit", {200: 150}, reserves=bids)
    certified = unit | {"certified_reg_up_mw": 4, "certified_spin_mw": 12, "certified_non_spin_mw": 20}
    other, parts = peaker(reserves={"non_spin": 9}), {"load_mw": [50], "requirements": "product,mw  non_spin,60"}
    market = run(certified, other, **parts)
    assert [market.mw("Unit", product) for product in bids] == [[4], [12], [5]]
    assert market.price("non_spin") == [9]
    notices = market.result["notices"].query("kind == 'capped_bid'")
    assert notices["message"].tolist() == ["Unit bids 30 MW of spin, but is certified for 12 MW."]
    found = audited(run(unit, other, **parts), certified, other, **parts)
    assert ("reg_up exceeds what it offers and may sell", "Unit") in found
