"""The rounds of commitment and network end at the right answer, with the prices of its own linearisation."""

import pytest
from tasks.scuc.helpers import TWO_BUSES, resource, run


def star(spokes, **branch):
    """Each spoke has its own line to the load at H."""
    columns, values = ",".join(branch), ",".join(map(str, branch.values()))
    lines = " ".join(f"L{k},N{k},H,0.1,{values}" for k in range(spokes))
    return {
        "buses": "bus,load_mw " + " ".join(f"N{k},0" for k in range(spokes)) + " H,1",
        "branches": f"branch,from_bus,to_bus,x_pu,{columns} {lines}",
    }


def test_each_commitment_may_reveal_another_limit():
    # Behind its 10 MW line a cheap unit saves at most 10 × 20 = 200 $, less than its start. Local alone: 3,000 + 500.
    cheap = [resource(f"G{k}", {100: 10 + k}, node=f"N{k}", start_cost=500) for k in range(4)]
    local = resource("Local", {100: 30}, node="H", start_cost=500)
    summary = run(*cheap, local, load_mw=[100], **star(4, limit_mw=10)).result.summary
    assert (summary["objective"], summary["gap"]) == pytest.approx((3500, 0), abs=1e-6)


def test_going_back_to_an_earlier_commitment_brings_back_its_loss_factors():
    # On the tangent at one unit's flow the idle line has no marginal loss, so the other unit always looks cheaper.
    twins = [
        resource(f"G{k}", {150: 20 + k / 100}, node=f"N{k}", min_mw=10, start_cost=500, voltage_pu=1.0) for k in (0, 1)
    ]
    market = run(*twins, load_mw=[100], settings={"network": {"model": "ac"}}, **star(2, r_pu=0.05))
    assert market.mw("G1") == [0]
    assert market.lmp("N0") == [20]  # G0 is marginal
    assert "gap_above_target" in set(market.result["notices"]["kind"])


def test_no_mileage_on_offer_means_no_regulation():
    # regulation ≤ mileage ≤ 0 for A, so the dearer B regulates.
    market = run(
        resource("A", {100: 10}, reserves={"reg_up": 1, "mileage_up": (0, 0)}),
        resource("B", {100: 50}, reserves={"reg_up": 9}),
        load_mw=[50],
        requirements="product,mw reg_up,10 mileage_up,5",
    )
    assert (market.mw("A", "reg_up"), market.mw("B", "reg_up")) == ([0], [10])


def test_a_self_schedule_above_the_maximum_leaves_no_corrective_room():
    # After losing L1 the import must be back at 100 MW. Sun is at its 20 MW, and Dear can add 2: it runs at 180 − 122.
    market = run(
        resource("Far", {300: 10}, node="A"),
        resource("Sun", kind="variable", node="B", max_mw=20, self_schedule_mw=[60]),
        resource("Dear", {300: 50}, node="B", ramp_up_mw_per_min=0.1),
        load_mw=[180],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,x_pu,limit_mw,emergency_limit_mw L1,A,B,0.1,100,200 L2,A,B,0.1,100,200",
        contingencies="contingency,branch,kind c,L1,corrective",
    )
    assert (market.mw("Far"), market.mw("Dear")) == ([102], [58])


@pytest.mark.parametrize("model", ["dc", "ac"])
def test_pick_up_shares_are_those_of_the_published_commitment(model):
    # The first commitment has Local off, so the row first says that Far picks up all that Big loses.
    # Once Local runs, Far picks up 600 / 800: Far + 0.75 × Big ≤ 150, with Far at the line's 100 MW.
    market = run(
        resource("Far", {600: 20}, node="A", max_mw=600, voltage_pu=1.0),
        resource("Big", {200: 30}, node="B", max_mw=200, voltage_pu=1.0),
        resource("Local", {200: 50}, node="B", max_mw=200, min_load_cost=10),
        load_mw=[300],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,x_pu,limit_mw,emergency_limit_mw  AB,A,B,0.1,100,150",
        contingencies="contingency,resource  Trip,Big",
        settings={"network": {"model": model}},
    )
    assert (market.mw("Big"), market.mw("Local")) == ([66.67], [133.33])
