"""The primal heuristic and gap closing, each called alone on markets that are worked on paper."""

from functools import partial

import numpy as np
import pytest
from tasks.scuc.helpers import model_of, resource

from dayahead.config import tuning
from dayahead.tasks.common.steps import run_directly
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_loop import IterationLog, solve_dispatch
from dayahead.tasks.scuc.network_state import initial_network_state
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.dive import Dive
from dayahead.tasks.scuc.search.first_commitment import first_commitment
from dayahead.tasks.scuc.search.gap_closing import close_gap
from dayahead.tasks.scuc.search.rounding import dispatch_commitment

# In the second hour 20 MW are missing. A fifth of Large gives them for 20 × 20 + 1,000 / 5 = 600 $, and all of it for
# 1,400. Small gives them for 20 × 30 + 100 = 700. Base costs (80 + 100 + 80) × 10 = 2,600.
RELAXED, WITH_SMALL = 3200, 3300
SMALL_AT_THE_PEAK = [[0, 0, 0], [0, 1, 0]]


@pytest.fixture
def model(monkeypatch):
    monkeypatch.setattr(tuning, "MAX_UNSTAGED_ROWS", 0)
    return model_of(
        resource("Base", {100: 10}),
        resource("Large", {100: 20}, min_load_cost=1000),
        resource("Small", {20: 30}, min_load_cost=100),
        load_mw=[80, 120, 80],
        settings={"solver": {"name": "highs", "gap": 0.04, "threads": 1}},
    )


def dive(model, cutoff=np.inf):
    whole = Subproblem(model.fleet, model.solver)
    rows = model.rows(initial_network_state(model.day))
    relaxed = whole.relax(rows)
    assert relaxed.objective == pytest.approx(RELAXED)
    return Dive(partial(whole.relax_holding, rows), relaxed, np.full((2, 3), np.nan), 128, cutoff).run()


def test_the_dive_rounds_a_sliver_of_a_large_unit_down(model):
    found = dive(model)
    assert (found.objective, found.commitment.round().tolist()) == (pytest.approx(WITH_SMALL), SMALL_AT_THE_PEAK)


def test_the_dive_finds_nothing_below_the_optimum(model):
    assert dive(model, cutoff=WITH_SMALL - 1) is None


def test_the_first_commitment_is_integer_and_here_optimal(model):
    commitment, state = first_commitment(model, initial_network_state(model.day), None, SearchCache(model))
    outcome = commitment.relax(model.rows(state))
    assert (outcome.objective, outcome.commitment.tolist()) == (pytest.approx(WITH_SMALL), SMALL_AT_THE_PEAK)


def verdict_on(model, status, improve):
    state = initial_network_state(model.day)
    commitment = dispatch_commitment(model.fleet, model.solver, model.rows(state), np.array(status, dtype=float))
    schedule = solve_dispatch(model, commitment, state, IterationLog(), run_directly)
    return close_gap(model, *schedule, SearchCache(model), improve)


def test_a_schedule_within_the_gap_is_proven_by_the_relaxation_alone(model):
    verdict = verdict_on(model, SMALL_AT_THE_PEAK, improve=True)
    assert (verdict.candidate, verdict.state.bound) == (None, pytest.approx(RELAXED))


def test_a_dear_schedule_gets_a_cheaper_candidate(model):
    verdict = verdict_on(model, [[0, 1, 0], [0, 0, 0]], improve=True)
    assert verdict.candidate.relax(model.rows(verdict.state)).objective == pytest.approx(WITH_SMALL)


def test_without_leave_to_improve_only_the_bound_rises(model):
    verdict = verdict_on(model, [[0, 1, 0], [0, 0, 0]], improve=False)
    assert (verdict.candidate, verdict.state.bound) == (None, pytest.approx(WITH_SMALL))
