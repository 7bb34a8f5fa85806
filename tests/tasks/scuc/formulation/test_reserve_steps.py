"""Imbalance reserve that is bid in steps."""

import pytest
from tasks.publishing.explain.helpers import of_resource
from tasks.scuc.helpers import DAY, audited, peaker, resource, run

UNIT = resource("Unit", {100: 200})
STEPS = "resource,product,to_mw,price  Unit,imbalance_up,30,6  Unit,imbalance_up,10,2  Unit,imbalance_up,50,12"


def needing(*mw):
    rows = (f"imbalance_up,{need},{DAY}T0{t}:00,{DAY}T0{t + 1}:00" for t, need in enumerate(mw))
    return {"load_mw": [50] * len(mw), "requirements": "  ".join(["product,mw,start,end", *rows])}


def test_the_marginal_step_sets_the_price_and_the_last_has_no_end():
    market = run(UNIT, peaker(), reserve_bids=STEPS, **needing(5, 20, 80))
    assert market.mw("Unit", "imbalance_up") == [5, 20, 80]
    assert market.price("imbalance_up") == [2, 6, 12]
    assert market.of("Unit", "reserve_cost") == [5 * 2, 20 + 10 * 6, 20 + 120 + 50 * 12]
    assert of_resource(market.result, "Unit", "01:00")["Reserves"]["bid"].tolist() == ["6"]


def test_a_rival_between_two_steps_and_what_the_audit_makes_of_a_flat_bid():
    fleet = UNIT, peaker(reserves={"imbalance_up": 8})
    market = run(*fleet, reserve_bids=STEPS, **needing(45))
    assert (market.mw("Unit", "imbalance_up"), market.price("imbalance_up")) == ([30], [8])
    flat = run(*fleet, reserve_bids="resource,product,price  Unit,imbalance_up,2", **needing(45))
    found = {rule for rule, _ in audited(flat, *fleet, reserve_bids=STEPS, **needing(45))}
    assert "reserve_cost is not its bid's" in found
    assert any(rule.startswith("would earn more") for rule in found)


def test_an_offline_award_climbs_the_same_steps():
    offline = UNIT | {"min_mw": 20, "start_minutes": 5, "start_cost": 9000}
    market = run(offline, peaker(), reserve_bids=STEPS, **needing(20))
    assert (market.of("Unit", "online"), market.of("Unit", "reserve_cost")) == ([False], [80])


@pytest.mark.parametrize(("price", "need_mw", "awards_mw"), [(6, 30, (15, 15)), (0, 70, (10, 60))])
def test_a_step_shares_with_an_equal_bid_by_its_width(price, need_mw, awards_mw):
    # At 6, the second step's 20 MW and the rival's 60 share what the first step leaves.
    rival = resource("Rival", {60: 200}, reserves={"imbalance_up": price})
    market = run(UNIT, rival, peaker(), reserve_bids=STEPS, **needing(need_mw))
    assert (*market.mw("Unit", "imbalance_up"), *market.mw("Rival", "imbalance_up")) == awards_mw


def test_a_span_replaces_the_whole_standing_curve():
    rows = STEPS.replace("price", "price,start,end") + f"  Unit,imbalance_up,,9,{DAY}T01:00,{DAY}T02:00"
    assert run(UNIT, peaker(), reserve_bids=rows, **needing(20, 20)).of("Unit", "reserve_cost") == [80, 180]
