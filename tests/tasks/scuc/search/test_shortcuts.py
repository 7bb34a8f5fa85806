"""The two shortcuts of the cure of spikes: a dive in a few hours, and a bound that rules a move out."""

import numpy as np
import pytest
from tasks.scuc.helpers import model_of, resource

from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.search.local_search import NearbyCommitments
from dayahead.tasks.scuc.search.rounding import dispatch_commitment
from dayahead.tasks.scuc.search.single_moves import MoveBound
from dayahead.tasks.scuc.search.window import cheaper_in_window

LOAD_MW = [90, 90, 90, 102, 90, 90, 90]
SPIKE = np.arange(len(LOAD_MW)) == 3
SHORTAGE = 2 * 1800  # of load's self-schedule, for an hour
WITH_A, WITH_B = 300 + 2 * 50, 900 + 2 * 60


@pytest.fixture(scope="module")
def nearby():
    """Both peakers are offline, and free to start at the spike. As members they come first and second."""
    peakers = [
        resource(name, {10: price}, start_cost=cost - 10, min_load_cost=10, initial_status="off")
        for name, price, cost in (("A", 50, 300), ("B", 60, 900))
    ]
    model = model_of(*peakers, resource("Base", {100: 10}), load_mw=LOAD_MW)
    rows, offline = model.rows(initial_network_state(model.day)), np.zeros(model.fleet.commitment.shape)
    subproblem = dispatch_commitment(model.fleet, model.solver, rows, offline)
    return NearbyCommitments(subproblem, subproblem.relax(rows), np.array([SPIKE, SPIKE]))


@pytest.mark.parametrize(("margin", "found"), [(-1, True), (1, False)])
def test_a_window_finds_the_saving_of_the_whole_horizon_and_no_more(nearby, margin, found):
    only_a = nearby.free & [[True], [False]]
    status = cheaper_in_window(nearby.known, nearby.solver, only_a, 0.0, SHORTAGE - WITH_A + margin)
    assert (status is not None) == found
    assert status is None or status.tolist() == [SPIKE.tolist(), [0] * len(LOAD_MW)]


def test_the_prices_of_one_start_bound_the_cost_of_another(nearby):
    a_alone, b_alone = np.array([SPIKE, 0 * SPIKE], dtype=float), np.array([0 * SPIKE, SPIKE], dtype=float)
    served = nearby.known.objective - SHORTAGE
    least = MoveBound(nearby, nearby.solve(a_alone), member=0).least_cost(1, b_alone)
    # At A's price of 50, B pays for its start and would sell nothing.
    assert least == pytest.approx(served + 900 + 2 * 50)
    assert nearby.solve(b_alone).objective == pytest.approx(served + WITH_B)
