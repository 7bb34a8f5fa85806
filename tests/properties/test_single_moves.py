"""Whatever the gap, no shortage is published that one unit's start or stop would cure at a lower cost.

Each such move is tried on the published commitment, by fixing every status and dispatching again.
"""

from itertools import combinations

import numpy as np
import pytest
from tasks.scuc.helpers import model_of, resource

from dayahead.config import tuning
from dayahead.tasks.scuc.market_pass import run_pass
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Subproblem
from dayahead.tasks.scuc.network_state import initial_network_state

INTERVALS = 8


def market_with_peaks(seed):
    """Base covers each hour's mean, but not each quarter hour. A large plant makes the gap hide any shortage."""
    draw = np.random.default_rng(seed)
    units = [
        resource(
            f"Peaker{k}",
            {int(mw): int(draw.integers(40, 90))},
            min_mw=int(mw) // 3,
            min_load_cost=int(draw.integers(100, 900)),
            start_cost=int(draw.integers(50, 4000)),
            min_up_minutes=int(draw.choice([15, 30, 60])),
            initial_status="off",
            reserves={"spin": 2},
        )
        for k, mw in enumerate(draw.integers(6, 40, size=4))
    ]
    load_mw = (
        5080 + draw.integers(-10, 5, INTERVALS) + draw.integers(10, 25, INTERVALS) * (draw.random(INTERVALS) < 0.3)
    )
    return model_of(
        resource("Plant", {5000: 9}),
        resource("Base", {100: 10}, reserves={"spin": 1}),
        *units,
        load_mw=load_mw.tolist(),
        minutes=15,
        requirements="product,mw spin,10",
        settings={"solver": {"name": "highs", "gap": 0.5, "threads": 1}},
    )


def dispatched(model, status):
    try:
        fixed = Subproblem(model.fleet, model.solver, model.fleet.commitment.ravel(), status.ravel())
        return fixed.relax(model.rows(initial_network_state(model.day)))
    except InfeasibleError:
        return None


@pytest.mark.parametrize("seed", range(6))
def test_no_single_move_cures_a_published_shortage(seed, monkeypatch):
    monkeypatch.setattr(tuning, "MAX_UNSTAGED_ROWS", 0)
    model = market_with_peaks(seed)
    clearing, warm = run_pass(model.day, "trial")
    status = warm.commitment.status.round()
    published = dispatched(model, status)
    assert published.objective == pytest.approx(clearing.objective)
    for unit in range(len(status)):
        for first, end in combinations(range(INTERVALS + 1), 2):
            if len(set(status[unit, first:end])) == 1:
                moved = status.copy()
                moved[unit, first:end] = 1 - status[unit, first]
                other = dispatched(model, moved)
                assert (
                    not other
                    or other.penalty > published.penalty - 0.01
                    or other.objective > published.objective - 0.02
                )
