"""A longer time limit never gives a dearer schedule or a wider gap. The clock here ticks once each time it is read."""

from dataclasses import replace
from itertools import count, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from tasks.scuc.helpers import model_of, resource

from dayahead.config import tuning
from dayahead.config.settings import stack_settings
from dayahead.tasks.common.solvers import budget
from dayahead.tasks.scuc.market_pass import run_pass


def market_of_large_units(seed):
    """Each is a large part of the load, so the relaxation is far from any commitment."""
    draw = np.random.default_rng(seed)
    units = [
        resource(
            f"Unit{k}",
            {int(mw): int(draw.integers(15, 40))},
            min_mw=int(mw) // 2,
            min_load_cost=int(mw * draw.integers(15, 30)),
            start_cost=int(draw.integers(100, 2000)),
            min_up_minutes=int(draw.choice([30, 60, 120])),
        )
        for k, mw in enumerate(draw.integers(30, 120, size=6))
    ]
    load_mw = (150 + draw.integers(-25, 26, 12).cumsum()).tolist()
    return model_of(*units, resource("Peaker", {400: 70}), load_mw=load_mw, minutes=15).day


@pytest.mark.parametrize("seed", range(3))
def test_more_time_is_never_worse(seed, monkeypatch):
    monkeypatch.setattr(tuning, "MAX_UNSTAGED_ROWS", 0)
    day, results = market_of_large_units(seed), []
    for ticks in (150, 250, 400, 700, 100_000):
        monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=count().__next__))
        settings = stack_settings(day.settings.model_dump(), {"solver": {"time_limit_s": ticks, "gap": 0.002}})
        results.append(run_pass(replace(day, settings=settings), "trial")[0])
    assert (results[0].time_limit_hit, results[-1].time_limit_hit) == (True, False)
    assert results[0].gap > results[-1].gap
    for shorter, longer in pairwise(results):
        assert longer.objective <= shorter.objective + 1e-6
        assert longer.gap <= shorter.gap + 1e-9
