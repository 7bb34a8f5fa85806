"""One pass of the SCUC: commit, iterate with the network, close the gap, and price."""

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
from dayahead.tasks.scuc.network_loop import IterationLog, Schedule, dispatch, solve_dispatch
from dayahead.tasks.scuc.network_state import NetworkState, initial_network_state
from dayahead.tasks.scuc.network_step import power_flow_and_linearisation
from dayahead.tasks.scuc.pricing.pricing_run import pricing_run
from dayahead.tasks.scuc.pricing.tables import clearing_tables
from dayahead.tasks.scuc.pricing_loop import price_schedule
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.decommit import decommit
from dayahead.tasks.scuc.search.first_commitment import first_commitment
from dayahead.tasks.scuc.search.gap_closing import close_gap, prove_bound
from dayahead.tasks.scuc.verdict import bound_and_gap, verdict_notices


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
STEPS = (
    build_model,
    first_commitment,
    dispatch,
    power_flow_and_linearisation,
    decommit,
    close_gap,
    pricing_run,
    prove_bound,
)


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
            best, published = price_schedule(model, best, history, run)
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
        state = state.restarted()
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
        if best is latest and point.state.solvable_mw and (other := run("decommitment", decommit, model, point)):
            commitment, state = other, point.state
            continue
        state, candidate, proven = run(f"close the gap {number}", close_gap, model, subproblem, point, cache, improve)
        same_linearisation = state.revision == best.point.state.revision
        if proven and not same_linearisation and _fallbacks(point) <= _fallbacks(best.point):
            best = Schedule(subproblem, point)  # a bound holds only on its own linearisation
        if best.point is point or (same_linearisation and _bounds_too(state, best.point)):
            best = best._replace(point=replace(best.point, state=best.point.state.proving(state.bound)))
        if proven or candidate is None:
            break
        commitment = candidate
    assert best is not None
    return best


def _better_of(best: Schedule, latest: Schedule) -> Schedule:
    """By fewer DC fallbacks, and then by cost on each one's own linearisation, since on another's it looks too low."""
    old, new = ((_fallbacks(point), point.outcome.objective) for point in (best.point, latest.point))
    return latest if (latest.point.converged and new < old) or not best.point.converged else best


def _fallbacks(point: OperatingPoint) -> int:
    return int(point.state.fell_back.sum())


def _bounds_too(later: NetworkState, point: OperatingPoint) -> bool:
    """Whether a bound with more rows of the same linearisation is one for `point`. Some rows may cut that point off.

    A new row may hold another commitment's pick-up shares, or a flow that `point` exceeds within its AC tolerance.
    """
    new = [row for key, row in later.limits.items() if key not in point.state.limits and key.contingency]
    within = not later.is_ac.any() or later.bound <= point.outcome.objective
    return within and all(row.resource_factors is None for row in new)


def _clearing(
    model: MarketModel,
    name: str,
    scheduled: OperatingPoint,
    published: OperatingPoint,
    proven_bound: float,
    history: IterationLog,
) -> Clearing:
    outcome, solver = scheduled.outcome, model.solver
    bound, gap = bound_and_gap(outcome, proven_bound)
    tables = clearing_tables(model, published)
    notices = [tables.get("notices"), CLEARING_TABLES["notices"].frame(verdict_notices(model, published, gap))]
    tables["notices"] = pd.concat(notices, ignore_index=True)
    tables["iterations"] = pd.DataFrame(history.rows).assign(market_pass=name)
    verdict = bound, gap, published.converged, solver.budget.limit_hit
    return Clearing(
        complete(CLEARING_TABLES, tables), outcome.objective, *verdict, solver.name, published.residuals.worst()
    )
