"""The primal heuristic's first commitment: a four-hour linear relaxation, an hourly one, and a short search of that."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from typing import NamedTuple

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.network.rows import Dispatch
from dayahead.tasks.scuc.linearisation import relinearise
from dayahead.tasks.scuc.model.basis import FleetBasis
from dayahead.tasks.scuc.model.block import Block
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome, Subproblem
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.search.branch_and_bound import BranchAndBound
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.clusters import UnitClusters
from dayahead.tasks.scuc.search.relaxation import LinearRelaxation, heuristic_gap_dollars
from dayahead.tasks.scuc.search.rounding import dispatch_commitment, fixed_at, rounded_up
from dayahead.tasks.scuc.search.tree import TreeNode
from dayahead.tasks.scuc.system.trust_rows import with_trust_region

log = logging.getLogger("dayahead")


class EarlierCommitment(NamedTuple):
    """An earlier pass's, with the basis of its last dispatch and the blocks that it had."""

    status: Floats
    basis: FleetBasis | None
    blocks: list[Block]

    def differs_from(self, status: Floats) -> bool:
        """False for a fleet with other statuses, where it can't stand in."""
        return self.status.shape == status.shape and bool((self.status.round() != status.round()).any())


def first_commitment(
    model: MarketModel, state: NetworkState, known: EarlierCommitment | None, cache: SearchCache
) -> tuple[Subproblem, NetworkState]:
    """The linear program that a first set of integer decisions leaves."""
    fleet, solver = model.fleet, model.solver
    if model.is_linear:
        return Subproblem(fleet, solver), state
    if not model.is_staged:
        with solver.budget.searching():
            whole = Subproblem(fleet, solver).search(model.rows(state), Request(model.day.settings.solver.gap))
        return fixed_at(whole, solver), state.proving(whole.bound)
    if known is None or known.status.shape != fleet.commitment.shape:
        status, state = _commit_by_hours(model, state, cache)
        return dispatch_commitment(fleet, solver, model.rows(state), status), state
    return earlier_commitment(model, state, known), state


def earlier_commitment(model: MarketModel, state: NetworkState, known: EarlierCommitment) -> Subproblem:
    """The trust region keeps the dispatch at the one that was linearised, wherever the new bids don't move it."""
    rows = with_trust_region(model.rows(state), state.trust_region, model.nodes)
    basis = known.basis and known.basis.with_blocks(known.blocks, model.fleet.blocks)
    return dispatch_commitment(model.fleet, model.solver, rows, known.status, basis)


def _commit_by_hours(model: MarketModel, state: NetworkState, cache: SearchCache) -> tuple[Floats, NetworkState]:
    clusters, cache.root, cache.proof = UnitClusters(model.fleet), TreeNode(), []
    relaxed, status, state = _coarse_statuses(model, state, clusters)
    if clusters.shrinks_much:
        # Each cluster splits into those that are surely online, those that are not, and a few in doubt.
        clustered = LinearRelaxation(model, model.search_hours, clusters, status)
        relaxed, state = clustered.solve_with_network(state)
        status = clusters.shared_out(relaxed.commitment[:, clustered.period])
        hourly = LinearRelaxation(model, model.search_hours, UnitClusters(model.fleet, status), status)
        search, root = BranchAndBound(hourly, heuristic_gap_dollars(model, relaxed)), TreeNode()
    else:
        search, root = cache.search(model.search_hours, status, heuristic_gap_dollars(model, relaxed)), cache.root
    relaxed, state = search.relaxation.solve_with_network(state)
    search.relaxation.use(state)
    # With dense rows that takes minutes, and the commitment gets its own power flow anyway.
    state = search.tightened(root, state) if model.ac and not search.relaxation.is_dense else state
    relaxed = search.relaxation.solve()
    periods = search.relaxation.fleet.intervals
    log.info("Relaxation on %d periods: %.0f, with %d network rows", periods, relaxed.objective, len(state.limits))
    root.estimate, cache.root.multipliers = relaxed.objective, search.relaxation.multipliers(relaxed)
    search.nearest = relaxed.commitment
    status, state = _search(search, root, state)
    if search.relaxation.is_dense:  # it takes a gigabyte, and the first commitment is nearly always proven without it
        cache.forget_searches()
    return status[:, search.relaxation.period], state


def _search(search: BranchAndBound, root: TreeNode, state: NetworkState) -> tuple[Floats, NetworkState]:
    """If time ends before any commitment is found, the statuses that the last dive had reached are rounded up."""
    status, cheapest = None, inf
    with search.relaxation.model.solver.budget.searching(), suppress(OutOfTimeError, InfeasibleError):
        for found in _commitments(search, root):
            status = found.commitment if status is None else status  # should time end in its power flow
            secured, state = search.secure(found, state)
            if secured.objective < cheapest:
                status, cheapest = secured.commitment, secured.objective
    assert search.nearest is not None
    return rounded_up(search.nearest) if status is None else status, state


def _commitments(search: BranchAndBound, root: TreeNode) -> Iterator[Outcome]:
    """Until one is near the lowest leaf. Only a dive shows that, since it frees the leaf's substitute units."""
    if search.is_small:
        goal = root.estimate + tuning.FALLBACK_MILP_GAPS * search.gap_dollars
        yield search.dive(root, goal) or search.solve_milp(goal)
        return
    for _ in range(tuning.MAX_FIRST_DIVES):
        if (leaf := _next_leaf(search, root)) is None:
            return
        yield from filter(None, [search.dive(leaf, inf)])
        quick = search.relaxation.solves < tuning.QUICK_SEARCH_SOLVES
        enough_gaps = tuning.FIRST_COMMITMENT_GAPS if quick else tuning.PROVABLE_COMMITMENT_GAPS
        if search.cheapest - root.lowest_leaf().estimate <= enough_gaps * search.gap_dollars:
            return


def _next_leaf(search: BranchAndBound, root: TreeNode) -> TreeNode | None:
    """Branch until it is time for a dive, or the tree has no room for a cheaper commitment."""
    target = search.cheapest - tuning.LEAST_SAVING_GAPS * search.gap_dollars
    while (leaf := root.lowest_leaf()).expected_bound < target:
        if search.wants_dive(leaf):
            return leaf
        if leaf.integer:
            break
        search.branch(leaf, target)
    return None


def _coarse_statuses(
    model: MarketModel, state: NetworkState, clusters: UnitClusters
) -> tuple[Outcome, Floats, NetworkState]:
    """A few long periods settle most statuses, and find most of the network's rows and loss factors."""
    coarse = LinearRelaxation(model, tuning.COARSE_PERIOD_HOURS, clusters)
    relaxed, state = coarse.solve_with_network(state)
    dispatches: list[Dispatch] = []
    for _ in range(tuning.COARSE_LOSS_ROUNDS if model.ac else 0):
        # At the mean of the dispatches, since each one overshoots what the loss factors before it called for.
        dispatches.append(model.dispatch(relaxed, coarse.period))
        energy_mw = np.mean([dispatch.energy_mw for dispatch in dispatches], axis=0)
        link_mw = np.mean([dispatch.link_mw for dispatch in dispatches], axis=0)
        online = np.any([dispatch.online for dispatch in dispatches], axis=0)
        flows = coarse.power_flow(Dispatch(energy_mw, online, link_mw), ac=True)
        state = relinearise(model, state, flows, model.nodes.incidence @ np.vstack([energy_mw, link_mw]), flows.is_ac)
        relaxed, state = coarse.solve_with_network(state)
    return relaxed, relaxed.commitment[:, coarse.period], state
