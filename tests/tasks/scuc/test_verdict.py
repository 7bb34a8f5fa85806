"""What a result claims: its gap, its bound, and whether a cheaper schedule may be hidden."""

import pytest
from tasks.scuc.helpers import TWO_BUSES, model_of, resource, run

from dayahead.schemas.faults import MarketError
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.verdict import bound_and_gap


def kinds(market):
    return set(market.result["notices"]["kind"])


def test_the_gap_is_over_supply_bids_alone():
    # Supply costs 100 × 10. Buyer's 20 MW are worth 1,000 each, 10 MW of spin are short at 1,000, and Sun is cut.
    model = model_of(
        resource("Gas", {100: 10}, min_mw=100, must_run=True, min_load_cost=1000),
        resource("Sun", kind="variable", self_schedule_mw=[30]),
        resource("Buyer", {20: 1000}, kind="load"),
        load_mw=[80],
        requirements="product,mw spin,10",
    )
    outcome = Subproblem(model.fleet, model.solver).relax(model.rows(initial_network_state(model.day)))
    assert outcome.objective == pytest.approx(1000 - 20_000 + 10_000 + 30 * 400)
    assert bound_and_gap(model, outcome, 2990) == pytest.approx((2990, 0.01))


def test_a_bound_above_the_cost_is_an_error(monkeypatch):
    monkeypatch.setattr(Lagrangian, "bound", 801.0)
    with pytest.raises(MarketError, match=r"bound of 801.00 \$ is above the cost of its own schedule, 800.00"):
        run(resource("Gas", {100: 10}), load_mw=[80])


@pytest.mark.parametrize(("price", "hidden"), [(-20, True), (20, False)])
def test_a_negative_price_under_ac_may_hide_a_cheaper_schedule(price, hidden):
    # At −20, all from Local costs −4,100. All from Far would cost −4,187, since 9.35 MW are lost on the way.
    market = run(
        resource("Far", {500: price}, node="A", voltage_pu=1.0),
        resource("Local", {500: price - 0.5}, node="B", voltage_pu=1.0),
        load_mw=[200],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,r_pu,x_pu  AB,A,B,0.02,0.06",
        settings={"network": {"model": "ac"}},
    )
    assert ("local_optimum" in kinds(market)) == hidden


@pytest.mark.parametrize(("emergency_mw", "hidden"), [(150, True), (900, False)])
def test_pick_up_shares_may_hide_a_cheaper_commitment(emergency_mw, hidden):
    # Idle would take half of the pick-up off the line, for 10 $: 9,343.33 against 10,666.67.
    market = run(
        resource("Far", {600: 20}, node="A", max_mw=600),
        resource("Big", {200: 30}, node="B", max_mw=200),
        resource("Local", {200: 50}, node="B", max_mw=200),
        resource("Idle", {800: 90}, node="B", max_mw=800, min_load_cost=10),
        load_mw=[300],
        buses=TWO_BUSES,
        branches=f"branch,from_bus,to_bus,x_pu,limit_mw,emergency_limit_mw  AB,A,B,0.1,100,{emergency_mw}",
        contingencies="contingency,resource  Trip,Big",
    )
    assert ("local_optimum" in kinds(market)) == hidden


def test_a_bound_on_another_commitments_pick_up_shares_is_not_taken():
    # With Idle on, Far picks up little of Big: 2,000 + 100 + 500 + 190 × 30 = 8,300. With it off, the line binds.
    market = run(
        resource("Far", {100: 20}, node="A", max_mw=600),
        resource("Big", {200: 30}, node="B", max_mw=200),
        resource("Local", {200: 50}, node="B", max_mw=200),
        resource("Idle", {2000: 10}, node="C", max_mw=2000, min_load_cost=500),
        load_mw=[300],
        buses="bus,load_mw  A,0  C,0  B,1",
        branches="branch,from_bus,to_bus,x_pu,limit_mw,emergency_limit_mw  AB,A,B,0.1,140,170  CB,C,B,0.1,10,5000",
        contingencies="contingency,resource  Trip,Big",
    )
    assert market.result.summary["bound"] <= market.result.summary["objective"] == pytest.approx(8300)


@pytest.mark.parametrize(("voltage_pu", "hidden"), [(1.0, True), (None, False)])
def test_an_offline_unit_that_could_hold_a_voltage_may_hide_a_cheaper_schedule(voltage_pu, hidden):
    market = run(
        resource("Far", {500: 20}, node="A", voltage_pu=1.0),
        resource("Local", {500: 90}, node="B", voltage_pu=voltage_pu, min_load_cost=10),
        load_mw=[100],
        buses="bus,load_mw,load_mvar  A,0,0  B,100,50",
        branches="branch,from_bus,to_bus,r_pu,x_pu  AB,A,B,0.08,0.15",
        settings={"network": {"model": "ac"}},
    )
    assert ("local_optimum" in kinds(market)) == hidden
