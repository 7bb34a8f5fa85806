"""The AC iteration ends where losses end a unit's gain, and leaves only cents on its trust region."""

import pytest
from tasks.scuc.helpers import TWO_BUSES, resource, run

from dayahead.tasks.scuc import network_step
from dayahead.tasks.scuc.convergence import run_power_flow


def behind_a_weak_line(prices):
    nodes = [f"N{k}" for k in range(len(prices))]
    ties = " ".join(f"T{node},{node},A,0.001,0.001" for node in nodes)
    return run(
        *(resource(node, {60: price}, node=node) for node, price in zip(nodes, prices, strict=True)),
        resource("Local", {300: 40}, node="B", voltage_pu=1.0),
        load_mw=[200],
        buses=f"bus,load_mw  A,0  {',0 '.join(nodes)},0  B,1",
        branches=f"branch,from_bus,to_bus,r_pu,x_pu  Weak,A,B,1.0,0.01  {ties}",
        settings={"network": {"model": "ac"}},
    )


def overloaded_line():
    # Half of Far's least 120 MW overloads L1. At the pricing penalty, 10 MW more are worth the margin of 5 MW on it.
    return run(
        resource("Far", {300: 20}, node="A", min_mw=120, voltage_pu=1.0, must_run=True),
        resource("Local", {300: 900}, node="B", voltage_pu=1.0),
        load_mw=[200],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,r_pu,x_pu,limit_mw  L1,A,B,0.05,0.1,50  L2,A,B,0.05,0.1,",
        settings={"network": {"model": "ac"}, "penalties": {"pricing_margin_mw": 5}},
    )


def time_ends_after(monkeypatch, is_last):
    """The deadline passes with the first dispatch for which `is_last` holds, given all of them so far."""
    points = []

    def checked(model, outcome, state):
        points.append(run_power_flow(model, outcome, state))
        if is_last(points):
            model.solver.budget._end = model.solver.budget._deadline = 0
        return points[-1]

    monkeypatch.setattr(network_step, "run_power_flow", checked)


@pytest.mark.parametrize(
    ("prices", "sent_mw"),
    [((20, 20), 75), ((20, 21), 65.7), ((30, 25, 35), 39), ((24, 24.5, 25), 44.4), ((38, 39), 2.7)],
)
def test_units_behind_one_weak_line_settle_where_losses_end_their_gain(prices, sent_mw):
    # With resistance alone, delivered = V − 1 and sent = V·(V − 1) pu, so one more MW delivers 1 / (2V − 1).
    # That share of Local's 40 $/MWh is the marginal bid: 20, 21, 25, 24 and 38.
    market = behind_a_weak_line(prices)
    summary, output_mw = market.result.summary, [market.mw(f"N{k}")[0] for k in range(len(prices))]
    assert summary["converged"]
    assert summary["residuals"]["move_limit_price"] < 0.5  # the least by which two bids differ
    assert sum(output_mw) == pytest.approx(sent_mw, abs=2)
    assert market.lmp("A")[0] == pytest.approx(sorted(prices)[int(sent_mw > 60)], abs=0.3)
    bids = market.result["schedules"]["energy_cost"].sum()
    assert summary["objective"] == pytest.approx(bids, abs=1e-4)


def test_a_pricing_margin_that_would_spoil_the_power_flow_is_taken_back():
    market = overloaded_line()
    assert market.mw("Far") == [120]
    # Far is marginal with the margin too, so the price is the same.
    assert market.lmp("A") == [20]
    assert market.result.summary["converged"]
    assert market.result.summary["gap"] == pytest.approx(0, abs=1e-6)


def test_a_dispatch_that_has_passed_stands_if_time_ends_while_prices_settle(monkeypatch):
    monkeypatch.setattr(network_step, "_settled_price", lambda _: 1e-9)
    time_ends_after(monkeypatch, lambda points: points[-1].converged)
    summary = behind_a_weak_line((20, 21)).result.summary
    assert (summary["converged"], summary["time_limit_hit"]) == (True, True)


def test_a_result_is_published_with_its_bound_if_time_ends_before_the_pricing_runs(monkeypatch):
    time_ends_after(monkeypatch, lambda points: points[-1].converged)
    summary = overloaded_line().result.summary
    assert (summary["converged"], summary["time_limit_hit"]) == (True, True)
    assert summary["bound"] is not None
