"""The trust region alone: how a step changes a radius, and what its penalty lets a unit do."""

from dataclasses import replace

import numpy as np
import pytest
from tasks.scuc.helpers import TWO_BUSES, model_of, resource

from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_loop import dispatch
from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.trust_region import TrustRegion, loss_factor_change, trust_region_prices


def region(radius_mw, last_step_mw=0.0, centre_mw=100.0):
    """Of one node and one interval, at an energy price of 40 $/MWh."""
    cells = (np.array([[value]], dtype=float) for value in (centre_mw, radius_mw, np.inf, last_step_mw))
    return TrustRegion(*cells, np.array([40.0]))


def stepped(before, step_mw, factor_change, binding=False, moving=True, shrink_only=False):
    factors = np.array([[1.0]]), np.array([[1.0 + factor_change]])
    marks = np.array([moving]), factors, np.array([40.0]), np.array([[binding]])
    return before.after_step(before.centre_mw + step_mw, *marks, 0.002, shrink_only)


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
        pytest.param(region(8, 8), 8, -0.01, {"shrink_only": True}, 2, id="an overdue iteration shrinks it"),
    ],
)
def test_the_radius_after_a_step(before, step_mw, factor_change, options, radius_mw):
    after = stepped(before, step_mw, factor_change, **options)
    assert (after.radius_mw.item(), after.centre_mw.item()) == pytest.approx((radius_mw, 100 + step_mw))
    assert before.centre_mw.item() == 100


def test_an_interval_that_keeps_its_linearisation_keeps_its_region():
    after = stepped(region(16, -10), 16, -0.01, moving=False)
    assert (after.radius_mw.item(), after.centre_mw.item(), after.last_step_mw.item()) == (16, 100, -10)


@pytest.mark.parametrize(("gain", "moved_mw"), [(0.02, 1), (0.1, 4), (0.5, 16), (2, 64)])
def test_a_unit_moves_as_far_as_its_gain_pays_for_the_penalty(gain, moved_mw):
    # At 40 $/MWh the penalty is 0.04 from 1 to 4 MW, 0.16 to 16 MW, 0.64 to 64 MW, and 2.56 beyond.
    model = model_of(
        resource("Far", {300: 40 - gain}, node="A"),
        resource("Local", {300: 40}, node="B"),
        load_mw=[200],
        buses=TWO_BUSES,
        branches="branch,from_bus,to_bus,x_pu  L,A,B,0.1",
    )
    around_zero = TrustRegion(np.zeros((2, 1)), np.array([[1], [np.inf]]), None, None, np.array([40.0]))
    state = replace(initial_network_state(model.day), trust_region=around_zero)
    outcome = dispatch(model, Subproblem(model.fleet, model.solver), state)
    assert outcome.select("energy")[0, 0] == pytest.approx(moved_mw)
    assert trust_region_prices(model.day, outcome).ravel() == pytest.approx([gain, 0])
    assert outcome.objective == pytest.approx(200 * 40 - moved_mw * gain)  # the bids alone


def test_a_loss_factor_has_converged_only_if_the_price_has_too():
    # Where more arrives than is sent, 1/1.25 − 1/1.253 = 0.0019 hides a change of 0.003 in the price's factor.
    change = loss_factor_change(np.array([1.25, 0.5]), np.array([1.253, 0.4]))
    assert change == pytest.approx([0.003, 0.5])
