"""The branch and bound, its proofs and its loss cuts, on markets that are worked on paper."""

import numpy as np
import pytest
from tasks.scuc.helpers import TWO_BUSES, model_of, resource

from dayahead.config import tuning
from dayahead.tasks.common.steps import run_directly
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_loop import IterationLog, solve_dispatch
from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.open_gap import OpenGap
from dayahead.tasks.scuc.search.relaxation import LinearRelaxation
from dayahead.tasks.scuc.search.rounding import dispatch_commitment
from dayahead.tasks.scuc.search.tree_search import TreeSearch


def searched(load_mw, status, improve=False):
    """One step of gap closing, for a quarter-hour market in which Large or Small must cover what Base can't."""
    model = model_of(
        resource("Base", {100: 10}),
        resource("Large", {100: 20}, min_load_cost=1000),
        resource("Small", {20: 30}, min_load_cost=100),
        load_mw=load_mw,
        minutes=15,
        settings={"solver": {"name": "highs", "gap": 0.001, "threads": 1}},
    )
    state = initial_network_state(model.day)
    commitment = dispatch_commitment(model.fleet, model.solver, model.rows(state), np.array(status, dtype=float))
    schedule = solve_dispatch(model, commitment, state, IterationLog(), run_directly)
    gap = OpenGap(model, schedule, SearchCache(model), improve)
    tree = TreeSearch(gap)
    tree.bound_at_hourly_prices()
    at_the_root = gap.bound
    tree.branch_on_hours(50)
    tree.branch_on_intervals()
    return at_the_root, gap


def test_the_leaves_prove_what_the_relaxation_cannot():
    # A fifth of Large gives the 20 MW for 600 $ an hour, and Small for 700. Base costs 1,000.
    at_the_root, search = searched([120] * 4, [[0] * 4, [1] * 4])
    assert (at_the_root, search.proven) == (pytest.approx(1600), True)
    assert 1700 * 0.999 <= search.bound <= 1700 + 1e-6


def test_a_branch_on_an_hour_proves_nothing_of_its_other_intervals():
    # The hour's mean needs a unit throughout. The optimum has Small for one quarter: (3 × 1,000 + 1,700) / 4.
    _, search = searched([100, 100, 120, 100], [[0] * 4, [1] * 4])
    assert not search.proven
    assert search.bound <= 1175 + 1e-6


def test_a_dive_from_a_leaf_finds_the_cheaper_commitment():
    _, search = searched([120] * 4, [[1] * 4, [0] * 4], improve=True)
    assert search.candidate.relax(search.rows).objective == pytest.approx(1700)


def test_loss_cuts_close_in_on_the_cost_with_true_losses(monkeypatch):
    # With both voltages at 1 and x = r, the line delivers and loses what the formulas below give, by its angle.
    r, angle = 0.05, np.linspace(0, 0.3, 30_001)
    sent_mw, received_mw = (100 * (np.sin(angle) + way * (1 - np.cos(angle))) / (2 * r) for way in (1, -1))
    optimum = (20 * sent_mw + 22 * (100 - received_mw))[received_mw <= 100].min()
    monkeypatch.setattr(tuning, "MISSED_LOSSES_GAPS", 0.01)
    model = model_of(
        resource("Far", {200: 20}, node="A", voltage_pu=1.0),
        resource("Local", {200: 22}, node="B", voltage_pu=1.0),
        load_mw=[100],
        buses=TWO_BUSES,
        branches=f"branch,from_bus,to_bus,r_pu,x_pu  L,A,B,{r},{r}",
        settings={"network": {"model": "ac"}},
    )
    whole = Subproblem(model.fleet, model.solver)
    point = solve_dispatch(model, whole, initial_network_state(model.day), IterationLog(), run_directly).point
    relaxation, state, costs = LinearRelaxation(model, None), point.state, []
    relaxation.use(state)
    for _ in range(8):
        relaxed = relaxation.solve()
        state, costs = relaxation.with_power_flow(state, relaxed), [*costs, relaxed.objective]
    assert costs == sorted(costs)
    assert costs[0] < optimum - 0.1 < costs[-1] <= point.outcome.objective + 1e-6
