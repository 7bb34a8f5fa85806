"""The trust region alone: how a step changes a radius, and what its penalty lets a unit do."""

from dataclasses import replace

import numpy as np
import pytest
from tasks.scuc.helpers import TWO_BUSES, model_of, resource

from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_loop import dispatch
from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.system.trust_rows import at_market_cost, trust_region_prices, with_trust_region
from dayahead.tasks.scuc.trust_region import TrustRegion


def region(radius_mw, last_step_mw=0.0, centre_mw=100.0):
    """Of one node and one interval, at an energy price of 40 $/MWh."""
    cells = (np.array([[value]], dtype=float) for value in (centre_mw, radius_mw, last_step_mw))
    return TrustRegion(*cells, np.array([40.0]), np.array([0]), np.array([[False]]))


def exact(before):
    return replace(before, curvature={0: np.array([[0.01]])}, exact=np.array([[True]]))


def stepped(before, step_mw, factor_change, binding=False, moving=True):
    marks = np.array([moving]), np.array([[factor_change]]), np.array([40.0]), np.array([[binding]])
    return before.after_step(before.centre_mw + step_mw, *marks)


# A step of s MW that lowers the delivery factor by c would have changed it by 0.0004 at s × 0.0004 / c MW.
@pytest.mark.parametrize(
    ("before", "step_mw", "factor_change", "options", "radius_mw"),
    [
        pytest.param(region(np.inf, 10), 20, -0.001, {}, np.inf, id="a node that keeps its direction stays free"),
        pytest.param(region(np.inf, -10), 20, -0.001, {}, 8, id="a reversal fits the radius to the curvature"),
        pytest.param(region(np.inf, -10), 20, -0.0001, {}, 10, id="and at least halves the step"),
        pytest.param(region(16, -10), 16, -0.01, {}, 4, id="but shrinks it at most fourfold"),
        pytest.param(region(2, 2), 2, -0.0002, {"binding": True}, 4, id="a radius that binds grows to its fit"),
        pytest.param(region(2, 2), 2, 0, {"binding": True}, 8, id="at most fourfold"),
        pytest.param(region(np.inf), 50, -0.04, {}, 0.5, id="a weak line limits even a first step"),
        pytest.param(exact(region(np.inf, -10)), 3, -0.01, {}, np.inf, id="exact curvature needs no radius"),
        pytest.param(exact(region(np.inf, -10)), 10, -0.01, {}, 5, id="unless the node still oscillates"),
    ],
)
def test_the_radius_after_a_step(before, step_mw, factor_change, options, radius_mw):
    after = stepped(before, step_mw, factor_change, **options)
    assert (after.radius_mw.item(), after.centre_mw.item()) == pytest.approx((radius_mw, 100 + step_mw))
    assert before.centre_mw.item() == 100


def test_an_interval_that_keeps_its_linearisation_keeps_its_region():
    after = stepped(region(16, -10), 16, -0.01, moving=False)
    assert (after.radius_mw.item(), after.centre_mw.item(), after.last_step_mw.item()) == (16, 100, -10)


def test_holding_sets_the_slope_at_which_a_small_gain_stops():
    # 0.25 $/MWh over 5 MW is 0.05 for each MW, which is 40 × 0.0004 over a radius of 0.32 MW.
    assert region(np.inf).holding(np.array([True]), np.array([[5.0]]), 0.25).radius_mw.item() == pytest.approx(0.32)


def test_a_step_back_stiffens_the_curvature_and_leaves_the_nodes_free():
    before = exact(region(np.inf))
    after = before.after_step_back(before, np.array([[50.0]]))
    assert (after.curvature[0].item() ** 2, after.radius_mw.item()) == (pytest.approx(8e-4), np.inf)


def test_without_curvature_a_step_back_makes_the_failed_move_cost_the_energy_price():
    before = region(np.inf)
    assert before.after_step_back(before, np.array([[50.0]])).radius_mw.item() == pytest.approx(50 * 0.0004)


def far_and_local(gain, **parts):
    model = model_of(
        resource("Far", {300: 40 - gain}, node="A"),
        resource("Local", {300: 40}, node="B"),
        load_mw=[200],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,x_pu  L,A,B,0.1",
    )
    around_zero = replace(TrustRegion.unlimited((2, 1)), centre_mw=np.zeros((2, 1)), energy_price=np.array([40.0]))
    state = replace(initial_network_state(model.day), trust_region=replace(around_zero, **parts))
    outcome = dispatch(model, Subproblem(model.fleet, model.solver), state)
    assert trust_region_prices(model.nodes, outcome).ravel() == pytest.approx([gain, 0])
    moved_mw = outcome.select("energy")[0, 0]
    assert outcome.objective == pytest.approx(200 * 40 - moved_mw * gain)  # the bids alone
    return moved_mw


@pytest.mark.parametrize(("gain", "moved_mw"), [(0.02, 1), (0.05, 4), (0.3, 16), (1, 64)])
def test_a_unit_moves_as_far_as_its_gain_pays_for_the_penalty(gain, moved_mw):
    # With a radius of 1.6 MW, a move costs 40 × 0.0004 / 1.6 = 0.01 $/MWh more for each MW. The segments take their
    # mean: 0.025 from 1 to 4 MW, 0.1 to 16 MW, 0.4 to 64 MW, and 1.6 beyond.
    assert far_and_local(gain, radius_mw=np.array([[1.6], [np.inf]])) == pytest.approx(moved_mw)


@pytest.mark.parametrize("gain", [0.07, 0.3, 0.9])
def test_exact_curvature_takes_a_unit_within_a_third_of_where_its_gain_ends(gain):
    # Far's delivery factor falls by 0.02² for each MW, so its gain ends at gain / (40 × 0.0004) MW.
    assert far_and_local(gain, curvature={0: np.array([[0.02, 0]])}) == pytest.approx(gain / 0.016, rel=1 / 3)


def test_exact_curvature_replaces_only_the_radii_that_it_explains():
    # Each of three nodes has a radius of 1 MW, which is a curvature of 0.0004. The first two are behind one line.
    start = replace(TrustRegion.unlimited((3, 1)), radius_mw=np.ones((3, 1)))
    first = start.with_curvature({0: np.array([[0.02, 0.02, 0]])}, chosen=np.array([[0]]))
    assert first.radius_mw.ravel().tolist() == [np.inf, np.inf, 1]
    second = first.with_curvature({0: np.array([[0, 0, 0.02]])}, chosen=np.array([[2]]))
    assert second.radius_mw.ravel() == pytest.approx([1, 1, np.inf])


def test_the_cost_of_a_priced_dispatch_leaves_out_the_trust_region():
    # With no network the one node injects nothing, so a region that is centred on 100 MW charges a penalty.
    model = model_of(resource("Dear", {200: 30}), load_mw=[80])
    state, shape = initial_network_state(model.day), (len(model.day.nodes), 1)
    stiff = replace(state.trust_region, centre_mw=np.full(shape, 100.0), radius_mw=np.full(shape, 1.0))
    outcome = Subproblem(model.fleet, model.solver).relax(with_trust_region(model.rows(state), stiff, model.nodes))
    assert outcome.objective > at_market_cost(outcome).objective == pytest.approx(80 * 30)
