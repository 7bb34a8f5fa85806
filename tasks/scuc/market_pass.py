"""One pass of the SCUC: commit, iterate with the network, close the gap, and price."""

from dataclasses import dataclass, replace
from math import inf
from typing import Literal

import pandas as pd

from dayahead.schemas.faults import MarketError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Clearing
from dayahead.schemas.result_tables import CLEARING_TABLES
from dayahead.schemas.table import complete
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.common.steps import StepRunner, run_directly
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.knife_edges import knife_edges
from dayahead.tasks.scuc.model.basis import SavedBasis
from dayahead.tasks.scuc.model.fleet import BlockCache
from dayahead.tasks.scuc.model.market import EarlierMarket, MarketModel
from dayahead.tasks.scuc.network_loop import IterationLog, dispatch, solve_dispatch
from dayahead.tasks.scuc.network_state import NetworkState, initial_network_state
from dayahead.tasks.scuc.network_step import power_flow_and_linearisation
from dayahead.tasks.scuc.pairing.recommit import recommit
from dayahead.tasks.scuc.pairing.start import PairedStart, paired_commitment, save_pass
from dayahead.tasks.scuc.pricing.pricing_run import pricing_run
from dayahead.tasks.scuc.pricing.tables import clearing_tables
from dayahead.tasks.scuc.pricing_step import price_schedule
from dayahead.tasks.scuc.rounds import Rounds
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.cure import cure_spikes
from dayahead.tasks.scuc.search.decommit import decommit
from dayahead.tasks.scuc.search.first_commitment import EarlierCommitment, earlier_commitment, first_commitment
from dayahead.tasks.scuc.search.gap_closing import close_gap, prove_bound
from dayahead.tasks.scuc.search.tree import TreeNode
from dayahead.tasks.scuc.search.voltage_support import support_voltage
from dayahead.tasks.scuc.system.trust_rows import at_market_cost
from dayahead.tasks.scuc.verdict import Notice, bound_and_gap, untried_spikes, verdict_notices


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What the final pass takes over from the trial pass."""

    blocks: BlockCache
    state: NetworkState
    commitment: EarlierCommitment | None = None
    tree: TreeNode | None = None
    proof: list[TreeNode] | None = None
    searched: bool = False  # the tree has grown or has new multipliers, and is not just that of a paired start


def build_model(
    day: MarketDay, solver: Solver, blocks: BlockCache, earlier: EarlierMarket | None = None
) -> MarketModel:
    """Compile each resource that `blocks` lacks, and the rows that join them."""
    return MarketModel(day, solver, blocks, earlier)


# Every function that a pass hands to its step runner.
STEPS = (
    build_model,
    first_commitment,
    paired_commitment,
    earlier_commitment,
    recommit,
    dispatch,
    power_flow_and_linearisation,
    decommit,
    support_voltage,
    cure_spikes,
    close_gap,
    pricing_run,
    prove_bound,
    knife_edges,
)


def run_pass(
    day: MarketDay,
    name: Literal["trial", "final", "ruc"],
    warm: WarmStart | None = None,
    run: StepRunner = run_directly,
    paired: PairedStart | None = None,
    earlier: EarlierMarket | None = None,
) -> tuple[Clearing, WarmStart]:
    """A `paired` start comes before the `warm` one, which then adds only what its own search has found."""
    warm = warm or WarmStart({}, initial_network_state(day))
    history = IterationLog()
    with Solver(day.settings.solver) as solver:
        try:
            model = run("build the SCUC model", build_model, day, solver, warm.blocks, earlier)
            cache = SearchCache(model, warm.tree, warm.proof)
            rounds = Rounds(model, cache, history, run)
            if paired is None:
                first = run("first commitment", first_commitment, model, warm.state, warm.commitment, cache)
                best = rounds.search(rounds.dispatched(*first))
            else:
                paired = paired.without_proof() if warm.searched else paired
                first = run("the base's commitment", paired_commitment, model, paired, cache)
                best = rounds.search(rounds.recommitted(rounds.dispatched(*first), paired.changed, warm.commitment))
            published = price_schedule(model, best, history, run)
            bound = published.state.bound
            if bound == -inf:
                bound = run("Lagrangian bound", prove_bound, model, *best, cache)
            edges = run("knife edges", knife_edges, model, best, published, cache.met)
            untried = [] if cache.is_incurable(best.point.outcome.commitment) else untried_spikes(model, best.point)
        except OutOfTimeError:
            raise MarketError(
                f"The {name} pass found no schedule in {solver.budget.limit_s:g} s. Raise solver.time_limit_s."
            ) from None
    clearing = _clearing(model, name, best.point, published, bound, [*edges, *untried], history)
    state, basis = replace(published.state.revised(), flows=None), best.subproblem.basis
    basis = basis.for_the_fleet() if isinstance(basis, SavedBasis) else basis
    commitment = EarlierCommitment(best.point.outcome.commitment, basis, model.fleet.blocks)
    clearing = replace(clearing, saved=save_pass(model, best, basis, cache))
    return clearing, WarmStart(model.blocks, state, commitment, cache.root, cache.proof, cache.has_searched)


def cost_of_commitment(day: MarketDay, start: PairedStart, blocks: BlockCache, cutoff: float) -> float:
    """The objective with these decisions, after their SCUC iteration. Endless unless that converges below `cutoff`."""
    with Solver(day.settings.solver) as solver:
        try:
            model = MarketModel(day, solver, blocks)
            commitment, state = paired_commitment(model, start, SearchCache(model))
            point = solve_dispatch(model, commitment, state.restarted(), IterationLog(), run_directly, cutoff).point
        except OutOfTimeError:
            return inf
    cheaper = point.converged and not point.state.fell_back.any() and point.outcome.objective < cutoff
    return point.outcome.objective if cheaper else inf


def _clearing(
    model: MarketModel,
    name: str,
    scheduled: OperatingPoint,
    published: OperatingPoint,
    proven_bound: float,
    of_spikes: list[Notice],
    history: IterationLog,
) -> Clearing:
    outcome, solver = scheduled.outcome, model.solver
    if not published.converged:  # a stiff trust region magnifies what the pricing run's margin moves
        outcome = at_market_cost(published.outcome)
    bound, gap = bound_and_gap(model, outcome, proven_bound)
    tables = clearing_tables(model, published)
    notices = [
        tables.get("notices"),
        CLEARING_TABLES["notices"].frame([*verdict_notices(model, published, gap), *of_spikes]),
    ]
    tables["notices"] = pd.concat(notices, ignore_index=True)
    tables["iterations"] = pd.DataFrame(history.rows).assign(market_pass=name)
    verdict = bound, gap, published.converged, solver.budget.limit_hit
    return Clearing(
        complete(CLEARING_TABLES, tables), outcome.objective, *verdict, solver.name, published.residuals.worst()
    )
