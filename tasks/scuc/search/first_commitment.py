"""The primal heuristic's first commitment: a four-hour linear relaxation, an hourly one, and a dive."""

import logging
from contextlib import suppress

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.network.rows import Dispatch
from dayahead.tasks.scuc.linearisation import correct_losses, relinearise
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome, Subproblem
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.clusters import UnitClusters
from dayahead.tasks.scuc.search.relaxation import LinearRelaxation
from dayahead.tasks.scuc.search.rounding import dispatch_commitment, fixed_at

log = logging.getLogger("dayahead")


def first_commitment(
    model: MarketModel, state: NetworkState, known: Floats | None, cache: SearchCache
) -> tuple[Subproblem, NetworkState]:
    """The linear program that a first set of integer decisions leaves. `known` is an earlier pass's commitment."""
    fleet, solver = model.fleet, model.solver
    if model.is_linear:
        return Subproblem(fleet, solver), state
    if not model.is_staged:
        with solver.budget.searching():
            whole = Subproblem(fleet, solver).search(model.rows(state), Request(model.day.settings.solver.gap))
        return fixed_at(whole, solver), state.proving(whole.bound)
    if known is None or known.shape != fleet.commitment.shape:
        known, state = _commit_by_hours(model, state, cache)
    return dispatch_commitment(fleet, solver, model.rows(state), known), state


def _commit_by_hours(model: MarketModel, state: NetworkState, cache: SearchCache) -> tuple[Floats, NetworkState]:
    clusters = UnitClusters(model.fleet)
    status, state = _coarse_statuses(model, state, clusters)
    if clusters.shrinks_much:
        # Each cluster splits into those that are surely online, those that are not, and a few in doubt.
        clustered = LinearRelaxation(model, 1, clusters, status)
        relaxed, state = _solve_hourly(clustered, state, cache)
        status = clusters.shared_out(relaxed.commitment[:, clustered.period])
        hourly = LinearRelaxation(model, 1, UnitClusters(model.fleet, status), status)
    else:
        hourly = cache.relaxation(1, status)
    relaxed, state = _solve_hourly(hourly, state, cache)
    status = hourly.commit(relaxed, state)
    # A dive that time cut short leaves statuses that no unit may be able to follow.
    with model.solver.budget.searching(), suppress(OutOfTimeError, InfeasibleError):
        short, state = _falls_short(model, state, hourly, status)
        if short:
            relaxed, state = _solve_hourly(hourly, state, cache)
            status = hourly.commit(relaxed, state)
    return status, state


def _coarse_statuses(model: MarketModel, state: NetworkState, clusters: UnitClusters) -> tuple[Floats, NetworkState]:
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
    return relaxed.commitment[:, coarse.period], state


def _solve_hourly(hourly: LinearRelaxation, state: NetworkState, cache: SearchCache) -> tuple[Outcome, NetworkState]:
    relaxed, state = hourly.solve_with_network(state)
    log.info("Hourly relaxation: %.0f, with %d network rows", relaxed.objective, len(state.limits))
    cache.multipliers = hourly.multipliers
    return relaxed, state


def _falls_short(
    model: MarketModel, state: NetworkState, hourly: LinearRelaxation, status: Floats
) -> tuple[bool, NetworkState]:
    """Whether a commitment incurs penalties once the network has added its own losses and rows.

    Linearised losses are too low at the peak, which a commitment covers with nothing to spare.
    """
    if model.network is None:
        return False, state
    committed = hourly.fixed_at(status)
    first = outcome = committed.relax(hourly.rows(state))
    for _ in range(tuning.FIRST_COMMITMENT_POWER_FLOWS):
        flows = hourly.power_flow(model.dispatch(outcome, hourly.period), ac=bool(state.is_ac.any()))
        enforced = hourly.enforce_worst(state, flows, 2 * tuning.FIRST_ROWS_PER_INTERVAL)
        no_new_rows, state = enforced is state, correct_losses(model.day, enforced, flows)
        outcome = committed.relax(hourly.rows(state))
        if no_new_rows:
            break
    return outcome.penalty - first.penalty > tuning.RECOMMIT_PENALTY_GAPS * hourly.gap_dollars(first), state
