"""One pass of the SCUC: commit, iterate with the network, close the gap, and price."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from math import inf
from typing import Literal

import pandas as pd

from dayahead.config import tuning
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.faults import MarketError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Clearing
from dayahead.schemas.result_tables import CLEARING_TABLES
from dayahead.schemas.table import complete
from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.common.steps import StepRunner, run_directly
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.fleet import BlockCache
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_loop import (
    IterationLog,
    LoopPhase,
    Schedule,
    dispatch,
    power_flow_and_linearisation,
    solve_dispatch,
)
from dayahead.tasks.scuc.network_state import NetworkState, initial_network_state
from dayahead.tasks.scuc.pricing.pricing_run import pricing_run
from dayahead.tasks.scuc.pricing.tables import clearing_tables
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.first_commitment import first_commitment
from dayahead.tasks.scuc.search.gap_closing import close_gap, prove_bound

GAP_NOISE = 1e-4


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What the final pass takes over from the trial pass."""

    blocks: BlockCache
    state: NetworkState
    commitment: Floats | None
    multipliers: dict[ConstraintKey, float]


def build_model(day: MarketDay, solver: Solver, blocks: BlockCache) -> MarketModel:
    """Compile each resource that `blocks` lacks, and the rows that join them."""
    return MarketModel(day, solver, blocks)


# Every function that a pass hands to its step runner.
STEPS = (build_model, first_commitment, dispatch, power_flow_and_linearisation, close_gap, pricing_run, prove_bound)


def run_pass(
    day: MarketDay, name: Literal["trial", "final"], warm: WarmStart | None = None, run: StepRunner = run_directly
) -> tuple[Clearing, WarmStart]:
    warm = warm or WarmStart({}, initial_network_state(day), None, {})
    history = IterationLog()
    with Solver(day.settings.solver) as solver:
        try:
            model = run("build the SCUC model", build_model, day, solver, warm.blocks)
            cache = SearchCache(model, warm.multipliers)
            commitment, state = run("first commitment", first_commitment, model, warm.state, warm.commitment, cache)
            best = _search(model, commitment, state, cache, history, run)
            best, published = _price(model, best, history, run)
            bound = published.state.bound
            if bound == -inf:
                bound = run("Lagrangian bound", prove_bound, model, best.subproblem, best.point, cache)
        except OutOfTimeError:
            raise MarketError(
                f"The {name} pass found no schedule in {solver.budget.limit_s:g} s. Raise solver.time_limit_s."
            ) from None
    clearing = _clearing(model, name, best.point, published, bound, history)
    state = replace(published.state.revised(), flows=None)
    return clearing, WarmStart(model.blocks, state, best.point.outcome.commitment, cache.multipliers)


def _search(
    model: MarketModel,
    commitment: Subproblem,
    state: NetworkState,
    cache: SearchCache,
    history: IterationLog,
    run: StepRunner,
) -> Schedule:
    """A schedule that agrees with the network and is within the gap, or as near to that as time has allowed."""
    best: Schedule | None = None  # the incumbent
    relinearised = failed = 0
    for number in count(1):
        state = replace(state, trust_region=state.trust_region.restarted())
        try:
            latest = solve_dispatch(model, commitment, state, history, run)
        except OutOfTimeError:
            if best is None:
                raise
            break
        best = latest if best is None else _better_of(best, latest)
        # New rows are progress, and there are only so many. Only a linearisation that merely moves can cycle.
        now = latest.point.state
        moved = now.revision != state.revision and now.limits.keys() <= state.limits.keys()
        relinearised += moved
        failed += moved and best is not latest
        improve = relinearised < tuning.MAX_RELINEARISED_COMMITMENTS and failed < tuning.MAX_FAILED_COMMITMENTS
        subproblem, point = latest if improve else best
        if model.solver.budget.seconds_left <= 0:
            break
        state, candidate, proven = run(f"close the gap {number}", close_gap, model, subproblem, point, cache, improve)
        if proven and state.revision != best.point.state.revision:
            best = Schedule(subproblem, point)  # a bound holds only on its own linearisation
        if state.revision == best.point.state.revision:
            best = best._replace(point=replace(best.point, state=best.point.state.proving(state.bound)))
        if proven or candidate is None:
            break
        commitment = candidate
    assert best is not None
    return best


def _better_of(best: Schedule, latest: Schedule) -> Schedule:
    """Losses are convex, so on one commitment's linearisation every other looks cheaper than it turns out to be."""
    cheaper = latest.point.converged and latest.point.outcome.objective < best.point.outcome.objective
    return latest if cheaper or not best.point.converged else best


def _price(
    model: MarketModel, best: Schedule, history: IterationLog, run: StepRunner
) -> tuple[Schedule, OperatingPoint]:
    """A scheduling run and its pricing run, whose dispatch is published and so must pass the convergence test too.

    Through a small shift factor, the pricing run's margin on a relaxation can move a unit by whole MW.
    """
    commitment, scheduled, state = best.subproblem, best.point.outcome, best.point.state
    repricings = tuning.MAX_REPRICINGS if best.point.converged else 0
    with model.solver.budget.overtime():
        priced = run("pricing run", pricing_run, model, commitment, scheduled)
    with suppress(OutOfTimeError):
        for attempt in range(repricings + 1):
            label, phase = "power flow of the pricing run", LoopPhase(last=attempt == repricings, overdue=True)
            published, following = run(label, power_flow_and_linearisation, model, priced, state, phase)
            best = Schedule(commitment, replace(published, outcome=scheduled))
            if attempt:
                history.record(published)
            if following is None:
                break
            state = following
            scheduled = run(f"SCUC dispatch {history.next_number}", dispatch, model, commitment, state)
            priced = run("pricing run", pricing_run, model, commitment, scheduled)
    return best, published


def _clearing(
    model: MarketModel,
    name: str,
    scheduled: OperatingPoint,
    published: OperatingPoint,
    proven_bound: float,
    history: IterationLog,
) -> Clearing:
    outcome, solver = scheduled.outcome, model.solver
    bound = None if proven_bound == -inf else min(proven_bound, outcome.objective)
    gap = None if bound is None else (outcome.objective - bound) / max(outcome.supply_cost, 1.0)
    iterations = pd.DataFrame(history.rows).assign(market_pass=name)
    tables = complete(CLEARING_TABLES, {**clearing_tables(model, published), "iterations": iterations})
    limit_hit = solver.budget.limit_hit
    notice = _gap_notice(gap, model.day.settings.solver.gap, limit_hit)
    tables["notices"] = pd.concat([tables["notices"], notice], ignore_index=True)
    residuals = published.residuals.worst()
    return Clearing(tables, outcome.objective, bound, gap, published.converged, limit_hit, solver.name, residuals)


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
