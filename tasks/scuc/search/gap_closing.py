"""Close the gap of a dispatch: raise the bound or find a cheaper commitment, by the quickest steps that will do."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import inf
from typing import NamedTuple

from dayahead.config import tuning
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_loop import Schedule
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.local_search import Candidate, local_search
from dayahead.tasks.scuc.search.open_gap import ROUNDING_DOLLARS, OpenGap
from dayahead.tasks.scuc.search.proof import prove_at
from dayahead.tasks.scuc.search.rounding import fixed_if_cheaper
from dayahead.tasks.scuc.search.tree_search import TreeSearch

log = logging.getLogger("dayahead")


class GapVerdict(NamedTuple):
    state: NetworkState  # with the bound that is now proven, and any limits that other commitments have overloaded
    candidate: Subproblem | None  # a commitment that is cheaper on this linearisation


def close_gap(
    model: MarketModel, commitment: Subproblem, point: OperatingPoint, cache: SearchCache, improve: bool
) -> GapVerdict:
    """Prove a schedule on its own linearisation or, if allowed to `improve`, find a cheaper commitment."""
    gap = OpenGap(model, Schedule(commitment, point), cache, improve)
    with model.solver.budget.searching():
        _walk(gap, steps(gap))
    return GapVerdict(gap.state.proving(gap.bound), gap.candidate)


def prove_bound(model: MarketModel, commitment: Subproblem, point: OperatingPoint, cache: SearchCache) -> float:
    """For a linearisation that has none yet. One bound may follow the time limit, so that every result has a gap."""
    gap = OpenGap(model, Schedule(commitment, point), cache, improve=False)
    first, *others = steps(gap)
    with model.solver.budget.overtime():
        _walk(gap, [first._replace(applies=True)])
    with model.solver.budget.searching():
        _walk(gap, others)
    return gap.bound


class GapStep(NamedTuple):
    name: str
    applies: bool
    run: Callable[[], None]


def steps(gap: OpenGap) -> list[GapStep]:
    """From the quickest to the slowest."""
    model, tree = gap.model, TreeSearch(gap)
    staged, subhourly = model.is_staged, model.is_staged and model.searches_on_hours
    hourly, (few, more, most) = staged and not subhourly, tuning.HOURLY_SEARCH_SOLVES
    return [
        GapStep("Lagrangian bound at the last prices", staged or model.is_linear, partial(_bound_at_last_prices, gap)),
        GapStep("Lagrangian bound at hourly prices", staged, tree.bound_at_hourly_prices),
        GapStep("Local search", hourly and gap.improve, partial(_search_locally, gap)),
        GapStep("Branch and bound on hours", staged, partial(tree.branch_on_hours, few)),
        GapStep("Local search", subhourly and gap.improve, partial(_search_locally, gap)),
        GapStep("Branch and bound on hours", subhourly, partial(tree.branch_on_hours, more)),
        GapStep("Branch and bound on hours", subhourly, partial(tree.branch_on_hours, most, thorough=True)),
        GapStep("Branch and bound on the market's intervals", subhourly, tree.branch_on_intervals),
        GapStep("MILP of the whole model", True, partial(_solve_whole_milp, gap)),
    ]


def _walk(gap: OpenGap, chosen: list[GapStep]) -> None:
    """Until the gap is closed, a cheaper commitment turns up, or time ends."""
    with suppress(OutOfTimeError):
        for step in chosen:
            if step.applies and not gap.done:
                step.run()
                log.info("%s: cost %.0f, bound %.0f", step.name, gap.incumbent.objective, gap.bound)
    if gap.bound > -inf:
        gap.cache.proof = list(gap.root.proof())


def _bound_at_last_prices(gap: OpenGap) -> None:
    dispatch_prices = dict(zip(gap.incumbent.rows.keys, gap.incumbent.duals.tolist(), strict=True))
    for node in gap.cache.proof or [gap.root]:
        prove_at(gap.model, gap.rows, node, node.multipliers or dispatch_prices)


def _search_locally(gap: OpenGap) -> None:
    """In a quarter-hour market, long changes are left to the hourly search, where they take a tenth of the time."""
    known, gap_dollars = Candidate(gap.schedule.subproblem, gap.incumbent), gap.heuristic_gap_dollars
    if found := local_search(
        known, gap_dollars, tuning.LEAST_SAVING_GAPS * gap_dollars, not gap.model.searches_on_hours
    ):
        gap.offer(*found)


def _solve_whole_milp(gap: OpenGap) -> None:
    request = Request(enough_bound=gap.target + ROUNDING_DOLLARS)
    if gap.improve:
        tolerance = (tuning.WHOLE_MODEL_GAPS - gap.margin_gaps) * gap.gap_dollars
        goal = gap.bound + (1 - gap.margin_gaps) * gap.gap_dollars
        request = Request(absolute_gap=tolerance, goal=goal, enough_bound=request.enough_bound)
    found = Subproblem(gap.fleet, gap.solver).search(gap.rows, request, gap.incumbent)
    gap.root.own_bound = max(gap.root.own_bound, found.bound)
    if gap.improve:
        gap.candidate = fixed_if_cheaper(found, gap.incumbent, gap.solver, ROUNDING_DOLLARS)
