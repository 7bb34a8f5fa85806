"""One pass of the market: commit, agree with the network, prove the gap, and price."""

import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Literal

from dayahead.schemas.faults import MarketError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Clearing
from dayahead.schemas.result_tables import CLEARING_TABLES
from dayahead.schemas.table import complete
from dayahead.schemas.terms import Floats
from dayahead.tasks.pricing.pricing_run import price
from dayahead.tasks.pricing.tables import clearing_tables
from dayahead.tasks.scuc.fleet import BlockCache
from dayahead.tasks.scuc.iteration import Dispatched, Iterations, StepRunner, run_directly
from dayahead.tasks.scuc.market import Market
from dayahead.tasks.scuc.search.strategy import Search
from dayahead.tasks.scuc.solvers.solver import OutOfTimeError, Solver
from dayahead.tasks.scuc.system.linearisation import Linearisation
from dayahead.tasks.scuc.system.move_limits import MoveLimits
from dayahead.tasks.scuc.system.rows import Label

__all__ = ["StepRunner", "WarmStart", "run_directly", "run_pass"]

log = logging.getLogger("dayahead")

COMMITMENTS = 8  # each new one moves the linearisation, which may call for another
SEARCH_SHARE = 0.8  # of the time limit; the rest is kept for the network to agree with the last commitment
LEAST_PRICING_S = 60  # pricing follows the time limit, since nothing can be published without it


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What the final pass takes over from the trial pass."""

    blocks: BlockCache
    grid: Linearisation
    commitment: Floats
    moves: MoveLimits
    duals: dict[Label, float]


def run_pass(
    day: MarketDay, name: Literal["trial", "final"], warm: WarmStart | None = None, step: StepRunner = run_directly
) -> tuple[Clearing, WarmStart]:
    limit_s = day.settings.solver.time_limit_s
    with Solver(day.settings.solver) as solver:
        try:
            market = step("build", lambda: Market(day, solver, {} if warm is None else warm.blocks))
            search, iterations = Search(market), Iterations(market, step)
            if warm is not None:
                market.grid.continue_from(warm.grid)
                iterations.moves.continue_from(warm.moves)
                search.duals = warm.duals
            dispatched, time_limit_hit = _schedule(search, iterations, warm, step)

            solver.deadline = time.monotonic() + max(limit_s, LEAST_PRICING_S)
            market.grid = dispatched.grid
            search.bound_quickly(dispatched.outcome)
            priced = step("pricing run", lambda: price(market, dispatched.subproblem, dispatched.outcome))
        except OutOfTimeError:
            raise MarketError(
                f"The {name} pass found no schedule in {limit_s:g} s. Raise solver.time_limit_s."
            ) from None
    published = iterations.check(dispatched.subproblem, priced)
    history = [{"market_pass": name, **row} for row in iterations.history]
    tables = complete(CLEARING_TABLES, {**clearing_tables(market, published), "iterations": history})  # type: ignore[dict-item]

    outcome = dispatched.outcome
    bound = None if search.bound == -inf else min(search.bound, outcome.objective)
    gap = None if bound is None else (outcome.objective - bound) / max(outcome.supply_cost, 1.0)
    clearing = Clearing(
        tables,
        outcome.objective,
        bound,
        gap,
        published.converged,
        time_limit_hit,
        solver.name,
        published.residuals.worst(),
    )
    return clearing, WarmStart(market.blocks, market.grid, outcome.commitment, iterations.moves, search.duals)


def _schedule(
    search: Search, iterations: Iterations, warm: WarmStart | None, step: StepRunner
) -> tuple[Dispatched, bool]:
    """The best dispatch that agrees with the network, and whether the time limit cut the search short."""
    solver = search.solver
    end = solver.deadline
    search_end = end - (1 - SEARCH_SHARE) * search.market.day.settings.solver.time_limit_s
    same_units = warm is not None and warm.commitment.shape == search.fleet.commitment.shape
    solver.deadline = search_end
    candidate = step("commitment 1", lambda: search.first(warm.commitment if warm and same_units else None))
    best: Dispatched | None = None
    for count in range(1, COMMITMENTS + 1):
        try:
            solver.deadline = end
            best = iterations.converge(candidate)
        except OutOfTimeError:
            best = best if best is not None and best.converged else iterations.latest
            if best is None:
                raise
            return best, True
        solver.deadline = search_end
        with suppress(OutOfTimeError):
            step(f"review {count}", partial(search.review, best.outcome, improve=count < COMMITMENTS))
        if search.better is None or count == COMMITMENTS:
            break
        candidate = search.better
    assert best is not None
    return best, solver.limit_hit
