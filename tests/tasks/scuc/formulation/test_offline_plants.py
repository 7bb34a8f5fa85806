"""Offline reserve from multi-stage generators."""

from dataclasses import replace

from markets import as_edition_1
from tasks.publishing.explain.helpers import of_resource, pairs
from tasks.scuc.helpers import DAY, Cleared, audited, peaker, resource, run

PLANT = resource("Plant", start_minutes=5, start_cost=90000, reserves={"non_spin": 1, "imbalance_up": 1})
FLEET = PLANT, peaker(reserves={"non_spin": 9, "imbalance_up": 8})
# In ten minutes a start reaches 20 + 5 · 6 = 50 MW in Fast, and 30 + 5 · 2 = 40 MW in Large.
STAGES = """resource,configuration,min_mw,max_mw,ramp_up_mw_per_min,min_down_minutes
    Plant,Fast,20,60,6,120  Plant,Large,30,150,2,  Plant,Huge,200,300,9,"""
BIDS = "resource,configuration,to_mw,price  Plant,Fast,55,200  Plant,Large,120,200  Plant,Huge,300,200"


def market(*starts, required="non_spin,200", **parts):
    moves = "  ".join(["resource,from_configuration,to_configuration", *(f"Plant,,{name}" for name in starts)])
    tables = {"configurations": STAGES, "transitions": moves, "energy_bids": BIDS}
    return {"load_mw": [50] * 2, "requirements": f"product,mw  {required}", **tables, **parts}


def changed(cleared, **columns):
    result, rows = cleared.result, cleared.result["schedules"].copy()
    rows.loc[rows["resource"] == "Plant", list(columns)] = list(columns.values())
    return Cleared(replace(result, tables={**result.tables, "schedules": rows}))


def test_a_plant_sells_what_its_starting_configuration_reaches():
    assert run(*FLEET, **market("Large")).mw("Plant", "non_spin") == [40, 40]
    assert run(*FLEET, **market("Fast", required="imbalance_up,200")).mw("Plant", "imbalance_up") == [55, 55]


def test_the_market_picks_the_configuration_that_suits_the_need():
    non_spin = run(*FLEET, **market("Fast", "Large"))
    assert (non_spin.mw("Plant", "non_spin"), non_spin.of("Plant", "standby_configuration")) == ([50] * 2, ["Fast"] * 2)
    assert (
        pairs(of_resource(non_spin.result, "Plant", "00:00")["Schedule"])["offline reserve by a start into"] == "Fast"
    )

    # One start must deliver both. Large's hour reaches 140 MW, of which 40 / 6 go to non-spin, and its range 150.
    both = run(*FLEET, **market("Fast", "Large", required="non_spin,200  imbalance_up,200"))
    assert (both.mw("Plant", "non_spin"), both.mw("Plant", "imbalance_up")) == ([40] * 2, [110] * 2)


def test_a_configuration_must_have_served_its_minimum_down_time():
    clock = f"day,resource,configuration,minutes  {DAY},Plant,Fast,60"
    assert run(*FLEET, **market("Fast", initial_configurations=clock)).mw("Plant", "non_spin") == [0, 50]
    waiting = market("Fast", "Large", initial_configurations=clock)
    assert run(*FLEET, **waiting).mw("Plant", "non_spin") == [40, 50]
    found = audited(run(*FLEET, **market("Fast", "Large")), *FLEET, **waiting)
    assert ("non_spin exceeds what it offers and may sell", "Plant") in found


def test_imbalance_reserve_needs_a_bid_for_the_starting_configuration():
    parts = market("Fast", required="imbalance_up,200", energy_bids=BIDS.replace("Plant,Fast,55,200", ""))
    assert run(*FLEET, **parts).mw("Plant", "imbalance_up") == [0, 0]


def test_the_audit_holds_the_awards_to_the_published_configuration():
    parts = market("Fast", "Large")
    cleared = run(*FLEET, **parts)
    for name, rule in (
        ("Large", "offline non-spin exceeds what a start reaches"),
        ("Huge", "it could not start into its standby configuration"),
    ):
        assert (rule, "Plant") in audited(changed(cleared, standby_configuration=name), *FLEET, **parts)


def test_a_result_of_the_first_rules_need_not_buy_from_an_offline_plant():
    parts = market("Large")
    without = run(PLANT | {"start_minutes": 60}, FLEET[1], **parts)
    assert any(rule.startswith("would earn more") for rule, _ in audited(without, *FLEET, **parts))
    assert audited(Cleared(as_edition_1(changed(without, online=False).result)), *FLEET, **parts) == set()
