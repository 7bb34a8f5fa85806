"""One pass of the market: commit, agree with the network, prove the gap, and price."""

import logging
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Literal

import pandas as pd

from dayahead.schemas.faults import MarketError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Clearing
from dayahead.schemas.result_tables import CLEARING_TABLES
from dayahead.schemas.table import complete
from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.solver import OutOfTimeError, Solver
from dayahead.tasks.scuc.model.fleet import BlockCache
from dayahead.tasks.scuc.model.market import Market
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_loop import Dispatched, Iterations, StepRunner, run_directly
from dayahead.tasks.scuc.network_state import Linearisation
from dayahead.tasks.scuc.pricing.pricing_run import price
from dayahead.tasks.scuc.pricing.tables import clearing_tables
from dayahead.tasks.scuc.search.first_commitment import Search
from dayahead.tasks.scuc.search.gap_closing import Review
from dayahead.tasks.scuc.system.rows import Label
from dayahead.tasks.scuc.trust_region import MoveLimits

log = logging.getLogger("dayahead")

COMMITMENTS = 12  # each new one moves the linearisation, which may call for another
SETBACKS = 2
GAP_NOISE = 1e-4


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
            dispatched = _schedule(search, iterations, warm, step)
            dispatched, published = iterations.publishable(dispatched, price)
            if search.bound == -inf:
                _bound_again(search, dispatched)
        except OutOfTimeError:
            raise MarketError(
                f"The {name} pass found no schedule in {limit_s:g} s. Raise solver.time_limit_s."
            ) from None
    history = [{"market_pass": name, **row} for row in iterations.history]
    tables = complete(CLEARING_TABLES, {**clearing_tables(market, published), "iterations": history})  # type: ignore[dict-item]

    outcome = dispatched.outcome
    bound = None if search.bound == -inf else min(search.bound, outcome.objective)
    gap = None if bound is None else (outcome.objective - bound) / max(outcome.supply_cost, 1.0)
    notice = _gap_notice(gap, day.settings.solver.gap, solver.limit_hit)
    tables["notices"] = pd.concat([tables["notices"], notice], ignore_index=True)
    clearing = Clearing(
        tables,
        outcome.objective,
        bound,
        gap,
        published.converged,
        solver.limit_hit,
        solver.name,
        published.residuals.worst(),
    )
    return clearing, WarmStart(market.blocks, market.grid, outcome.commitment, iterations.moves, search.duals)


def _schedule(search: Search, iterations: Iterations, warm: WarmStart | None, step: StepRunner) -> Dispatched:
    """A dispatch that agrees with the network and is proven good enough, or as near to that as time has allowed."""
    known = warm.commitment if warm and warm.commitment.shape == search.fleet.commitment.shape else None
    candidate: Subproblem | None = step("commitment", lambda: search.first(known))
    best: Dispatched | None = None
    setbacks = moves = count = 0
    while candidate is not None:
        count += 1
        before = search.market.grid.copy()
        try:
            latest = iterations.converge(candidate)
        except OutOfTimeError:
            best = best if best is not None and best.converged else iterations.standing
            break
        # Losses are convex, so on one commitment's tangent every other looks cheaper than it turns out to be.
        setback = best is not None and best.converged and _no_better(latest, best)
        # New rows are progress, and there are only so many. Only a linearisation that merely moves can cycle.
        moved = latest.grid.revision is not before.revision and latest.grid.tangents.keys() <= before.tangents.keys()
        moves += moved
        setbacks += setback and moved
        improve = moves < COMMITMENTS and setbacks < SETBACKS
        best = best if setback and best is not None else latest
        reviewed = latest if improve else best
        search.market.grid = reviewed.grid.copy()
        review = Review(search, reviewed.subproblem, reviewed.outcome)
        with search.solver.searching(), suppress(OutOfTimeError):
            step(f"review {count}", partial(review.run, improve))
        if review.proven:
            return best if best.grid.revision is reviewed.grid.revision else reviewed
        candidate = review.better
    if best is None:
        raise OutOfTimeError
    return best


def _bound_again(search: Search, dispatched: Dispatched) -> None:
    """For a linearisation that no review has seen."""
    review = Review(search, dispatched.subproblem, dispatched.outcome)
    with search.solver.overtime(), suppress(OutOfTimeError):
        review.bound_by_last_prices()
    with search.solver.searching(), suppress(OutOfTimeError):
        review.run(improve=False)


def _no_better(dispatched: Dispatched, other: Dispatched) -> bool:
    return not dispatched.converged or dispatched.outcome.objective >= other.outcome.objective


def _gap_notice(gap: float | None, target: float, limit_hit: bool) -> pd.DataFrame:
    if gap is not None and gap <= target + GAP_NOISE:
        return CLEARING_TABLES["notices"].frame()
    proven = "No gap" if gap is None else f"Only a gap of {gap:.2%}"
    reason = (
        "time ran out"
        if limit_hit
        else "other commitments look cheaper on this linearisation, but none has proved so on its own"
    )
    message = f"{proven} is proven, against the target of {target:.2%}: {reason}."
    return CLEARING_TABLES["notices"].frame([{"kind": "gap_above_target", "message": message}])
