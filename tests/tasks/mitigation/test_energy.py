"""Energy bids in a pocket where A clears at 20 and B at 200, so that NC is 180 and the competitive price 20."""

import numpy as np
import pandas as pd
import pytest
from tasks.mitigation.helpers import binding, curve, listed, pocket, trial_of

from dayahead.schemas.terms import KINDS
from dayahead.tasks.audit.checks.mitigation import check_mitigation
from dayahead.tasks.audit.model.final_bids import on_final_bids
from dayahead.tasks.mitigation.mpm import mitigate

SCHEDULES = {"Far": 100, "P": 200, "L": -300}
CHANGE = ("from_mw", "to_mw", "submitted", "mitigated")


def mitigated(bids, defaults, unit=None, hours=1, trial=None, **tables):
    day = pocket([{"resource": "P", **(unit or {})}], hours, energy_bids=bids, default_bids=defaults, **tables)
    return day, mitigate(day, trial_of(day, SCHEDULES, **{"rows": [binding()], **(trial or {})}))


def test_only_the_segment_above_the_default_bid_falls():
    far = curve("Far", (1000, 20))
    _, found = mitigated(far + curve("P", (50, 10), (250, 200)), curve("Far", (1000, 5)) + curve("P", (250, 45)))
    assert found.changed
    assert listed(found.tables["mitigation"], "resource", "item", *CHANGE) == [("P", "energy", 50, 250, 200, 45)]
    assert listed(found.day["energy_bids"], "to_mw", "price") == [(1000, 20), (50, 10), (250, 45)]
    assert found.tables["notices"].empty


def test_breakpoints_of_both_curves_count_only_where_the_price_changes():
    # Up to 50 the bid is below everything. To 100 the competitive 20 is above both default prices. 60 has no end.
    _, found = mitigated(curve("P", (50, 10), (250, 200)), curve("P", (30, 5), (70, 12), (100, 15), (180, 60)))
    assert listed(found.tables["mitigation"], *CHANGE) == [(50, 100, 200, 20), (100, 250, 200, 60)]
    assert listed(found.day["energy_bids"], "to_mw", "price") == [(50, 10), (100, 20), (250, 60)]


def test_a_default_bid_above_the_bid_leaves_that_part_alone():
    _, found = mitigated(curve("P", (250, 200)), curve("P", (100, 45), (400, 300)))
    assert listed(found.tables["mitigation"], *CHANGE) == [(0, 100, 200, 45)]
    assert listed(found.day["energy_bids"], "to_mw", "price") == [(100, 45), (250, 200)]


def test_changes_are_listed_within_the_economic_range_and_the_staircase_still_rises():
    bids, defaults = curve("P", (40, 150), (250, 200), (300, 400)), curve("P", (50, 30), (230, 45), (300, 90))
    _, found = mitigated(bids, defaults, {"min_mw": 60, "max_mw": 220})
    assert listed(found.tables["mitigation"], *CHANGE) == [(60, 220, 200, 45)]
    assert listed(found.day["energy_bids"], "to_mw", "price") == [(40, 45), (250, 45), (300, 400)]


@pytest.mark.parametrize("change", [{"self_schedule_mw": 250}, {"status": "off"}, {"max_mw": 50}])
def test_a_bid_out_of_reach_is_not_a_change(change):
    limits = [{"resource": "P", **change}]
    day, found = mitigated(curve("P", (50, 10), (250, 200)), curve("P", (250, 45)), availability=limits)
    assert not found.changed
    assert found.day is day
    assert found.tables["mitigation"].empty


@pytest.mark.parametrize(("default", "bid", "changed"), [(45, 45.009, False), (5, 20.009, False), (45, 45.01, True)])
def test_a_bid_within_a_cent_of_its_floor_stands(default, bid, changed):
    _, found = mitigated(curve("P", (250, bid)), curve("P", (250, default)))
    assert (found.changed, len(found.tables["mitigation"])) == (changed, changed)


@pytest.mark.parametrize(("next_default", "first_price"), [(60, 45.005), (45, 45)])
def test_such_a_step_falls_only_to_keep_the_staircase_rising_and_the_audit_agrees(next_default, first_price):
    day, found = mitigated(curve("P", (100, 45.005), (250, 200)), curve("P", (100, 45), (250, next_default)))
    changes = found.tables["mitigation"].assign(interval=0)
    assert list(check_mitigation(day, changes)) == []
    for final in (found.day, on_final_bids(day, changes)):
        steps = final["energy_bids"].query("to_mw > 0")
        assert listed(steps, "to_mw", "price") == [(100, first_price), (250, next_default)]


def test_energy_earns_rho_and_sigma_on_the_trading_day_only():
    # 200 + 40 − 6 − 180 = 54 is above the default 45. On the extension day it is 200 − 180 = 20, which is not.
    trial = {"reserve_prices": {"imbalance_up": 40, "imbalance_down": 6, "spin": 9}}
    _, found = mitigated(curve("P", (250, 200)), curve("P", (250, 45)), hours=25, trial=trial)
    assert found.tables["mitigation"]["mitigated"].tolist() == [54] * 24 + [45]


def test_only_flagged_intervals_change():
    day, found = mitigated(
        curve("P", (250, 200)), curve("P", (250, 45)), hours=3, trial={"rows": [binding(interval=1)]}
    )
    assert found.day["energy_bids"]["price"].tolist() == [200, 45, 200]
    assert found.tables["mitigation"]["start"].tolist() == [day.horizon.starts[1]]


@pytest.mark.parametrize(("shadow_price", "changed"), [(0.01, False), (0.02, True)])
def test_congestion_must_pass_the_threshold(shadow_price, changed):
    trial = {"rows": [binding(shadow_price=shadow_price)], "lmp": {"A": 20, "B": 20 + shadow_price}}
    assert mitigated(curve("P", (250, 200)), curve("P", (250, 45)), trial=trial)[1].changed == changed


@pytest.mark.parametrize("kind", KINDS)
def test_internal_supply_is_mitigated_and_any_other_default_bid_gets_a_notice(kind):
    _, found = mitigated(curve("P", (250, 200)), curve("P", (250, 45)), {"kind": kind})
    internal = kind in ("generator", "variable", "storage", "demand_response")
    assert found.changed == internal
    assert listed(found.tables["notices"], "kind", "name") == ([] if internal else [("unused_default_bid", "P")])


BATTERY = {"kind": "storage", "min_mw": -100, "max_mw": 100}


@pytest.mark.parametrize(
    ("bid", "changes", "final"),
    [
        # Charging at 30 is above its default of 10 and the competitive 20, and stands.
        ([(0, 30), (100, 900)], [(0, 100, 900, 45)], [(0, 30), (100, 45)]),
        # It can't bid more to charge than it asks to discharge, so a higher charging bid is no way out.
        ([(-50, 30), (0, 800), (100, 900)], [(-50, 0, 800, 45), (0, 100, 900, 45)], [(-50, 30), (0, 45), (100, 45)]),
        ([(100, 900)], [(-100, 100, 900, 45)], [(100, 45)]),
        ([(100, 40)], [], [(100, 40)]),
        ([(-20, 900)], [], [(-20, 900)]),
    ],
)
def test_storage_is_mitigated_where_it_discharges(bid, changes, final):
    _, found = mitigated(curve("P", *bid), curve("P", (0, 10), (100, 45)), BATTERY)
    assert listed(found.tables["mitigation"], *CHANGE) == changes
    assert listed(found.day["energy_bids"], "to_mw", "price") == final


def test_a_step_across_zero_is_not_lowered_to_the_default_bid_for_charging():
    _, found = mitigated(curve("P", (100, 900)), curve("P", (-40, 25), (60, 45), (100, 70)), BATTERY)
    assert listed(found.tables["mitigation"], *CHANGE) == [(-100, 60, 900, 45), (60, 100, 900, 70)]


def test_storage_with_a_duty_to_charge_offers_nothing_to_mitigate():
    duty = [{"resource": "P", "self_schedule_mw": -30}]
    assert not mitigated(curve("P", (100, 900)), curve("P", (100, 45)), BATTERY, availability=duty)[1].changed


@pytest.mark.parametrize("bid", [200, 1000])
def test_with_losses_the_competitive_price_is_that_of_energy_delivered_from_the_reference(bid):
    # A MW from A delivers 0.8, so A clears at 0.8·bid − shadow price = 20, and a MW at B is worth 20/0.8 = 25.
    trial = {"lmp": {"A": 20, "B": bid}, "delivery": [0.8, 1], "rows": [binding(shadow_price=0.8 * bid - 20)]}
    _, found = mitigated(curve("P", (250, bid)), curve("P", (250, 5)), trial=trial)
    assert found.tables["mitigation"]["mitigated"].tolist() == pytest.approx([25])


def test_a_reference_that_delivers_nothing_leaves_the_default_bid():
    trial = {"lmp": {"A": -30, "B": 200}, "delivery": [0, 1], "rows": [binding(shadow_price=30)]}
    _, found = mitigated(curve("P", (250, 200)), curve("P", (250, 45)), trial=trial)
    assert found.tables["mitigation"]["mitigated"].tolist() == [45]


def test_a_missing_default_bid_is_one_notice():
    _, found = mitigated(curve("P", (250, 200)), curve("Far", (250, 45)), hours=4)
    assert not found.changed
    assert listed(found.tables["notices"], "kind", "name", "start") == [("no_default_bid", "P", None)]


def test_each_configuration_is_held_to_its_own_default_bid():
    stages = {"resource": "P", "configuration": ["1x", "2x"], "min_mw": [20, 150], "max_mw": [100, 240]}
    bids = curve("P", (100, 90), configuration="1x") + curve("P", (250, 200), configuration="2x")
    defaults = curve("P", (100, 50), configuration="1x") + curve("P", (250, 45), configuration="2x")
    _, found = mitigated(bids, defaults, configurations=stages, trial={"running": {"P": "2x"}})
    expected = [("1x", 20, 100, 90, 50), ("2x", 150, 240, 200, 45)]
    assert listed(found.tables["mitigation"], "configuration", *CHANGE) == expected


def test_switched_off_it_assesses_nothing():
    day, found = mitigated(curve("P", (250, 200)), curve("P", (250, 45)), mitigation={"enabled": False})
    assert (found.day, found.changed) == (day, False)
    assert found.tables.keys() >= {"competitiveness", "mitigation", "notices"}
    assert all(table.empty for table in found.tables.values())


def test_random_staircases_follow_the_rule_at_every_mw():
    rng = np.random.default_rng(0)
    hours = 60

    def staircases():
        rows = []
        for hour in range(hours):
            count = rng.integers(1, 6)
            to_mw = np.sort(rng.choice(np.arange(10, 310, 10), count, replace=False))
            rows += curve("P", *zip(to_mw, np.sort(rng.integers(0, 12, count) * 5), strict=True), interval=hour)
        return pd.DataFrame(rows)

    def price_at(table, hour, mw):
        steps = table[table["interval"] == hour]
        return steps["price"].to_numpy()[np.minimum(np.searchsorted(steps["to_mw"], mw), len(steps) - 1)]

    least, most = rng.integers(0, 10, hours) * 10, rng.integers(12, 32, hours) * 10
    limits = {"resource": "P", "interval": range(hours), "min_mw": least, "max_mw": most}
    bids, defaults = staircases(), staircases()
    day, found = mitigated(bids, defaults, hours=hours, availability=limits)
    final, changes = found.day["energy_bids"], found.tables["mitigation"]
    for hour in range(hours):
        steps, submitted = final[final["interval"] == hour], bids[bids["interval"] == hour]
        mw = np.arange(least[hour] + 5, min(most[hour], submitted["to_mw"].max()), 10)
        expected = np.minimum(price_at(bids, hour, mw), np.maximum(price_at(defaults, hour, mw), 20))
        assert price_at(final, hour, mw).tolist() == expected.tolist()
        assert steps["price"].is_monotonic_increasing
        assert set(steps["to_mw"]) >= set(submitted["to_mw"])
        assert len(steps) - len(submitted) == ((np.diff(expected) > 0) & ~np.isin(mw[1:] - 5, submitted["to_mw"])).sum()
        cuts = changes[changes["start"] == day.horizon.starts[hour]]
        saved = ((cuts["to_mw"] - cuts["from_mw"]) * (cuts["submitted"] - cuts["mitigated"])).sum()
        assert saved == 10 * (price_at(bids, hour, mw) - expected).sum()
