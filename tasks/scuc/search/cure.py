"""Cure shortages and price spikes by starts and stops, whatever the gap.

They cost little beside the gap, but set what load pays.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from dayahead.config import tuning
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.local_search import Candidate, NearbyCommitments, local_units
from dayahead.tasks.scuc.search.moves import Move, promising_moves
from dayahead.tasks.scuc.search.neighbourhood import widened
from dayahead.tasks.scuc.search.relaxation import heuristic_gap_dollars
from dayahead.tasks.scuc.search.single_moves import single_moves
from dayahead.tasks.scuc.search.spikes import NOISE_DOLLARS, eases_scarcity
from dayahead.tasks.scuc.search.window import cheaper_in_window
from dayahead.tasks.scuc.system.trust_rows import without_trust_penalty

log = logging.getLogger("dayahead")

NOISE_SHARE = 1e-7  # of a linear program's cost


def cure_spikes(
    model: MarketModel, commitment: Subproblem, point: OperatingPoint, cache: SearchCache
) -> Subproblem | None:
    """A cheaper commitment, if moves at the spikes give one. Those that are nearly as cheap are noted in `cache`."""
    known = first = Candidate(commitment, point.outcome)
    with model.solver.budget.finishing(), suppress(OutOfTimeError):
        # Once there is something for the SCUC iteration, the slow trial of each move can wait for its prices.
        while (found := _cured(model, known, cache, singly=known is first)) is not None:
            log.info("Starts and stops at price spikes: cost %.0f", found.outcome.objective)
            cache.meet(found.outcome, iterated=True)  # or a move that then fails would be made again
            known = found
        if known is first:
            cache.note_incurable(known.outcome.commitment)
    return None if known is first else known.subproblem


def _cured(model: MarketModel, known: Candidate, cache: SearchCache, singly: bool) -> Candidate | None:
    gap_dollars, moves = heuristic_gap_dollars(model, known.outcome), list(promising_moves(model, known.outcome))
    size = tuning.CURE_UNITS_FACTOR * local_units(model.fleet)
    log.debug("%d moves might cure price spikes", len(moves))
    together, alone = _together(known, moves[:size], gap_dollars), single_moves(known, moves if singly else [], size)
    for nearby, found in chain(together, alone):
        saving = nearby.known.objective - found.objective
        cures = saving > _noise_dollars(found) and eases_scarcity(nearby.known, found)
        if (cures or saving > tuning.LEAST_SAVING_GAPS * gap_dollars) and cache.is_new(found.commitment):
            candidate = nearby.candidate(found)
            # Its modes are now integer, which may cost more than it saved.
            if candidate.outcome.objective < known.outcome.objective:
                return candidate
        cache.meet(without_trust_penalty(found))
    return None


def _together(known: Candidate, moves: list[Move], gap_dollars: float) -> Iterator[tuple[NearbyCommitments, Outcome]]:
    """A dive in the hours around the spikes. It is quick, and cures a wide shortage at once, but may miss a cure."""
    if not moves:
        return
    wanted, free = np.any([move.wanted for move in moves], axis=0), np.any([move.free for move in moves], axis=0)
    free &= widened(wanted.any(axis=0, keepdims=True), known.outcome.fleet.time, tuning.CURE_WINDOW_MINUTES)
    nearby, solver = NearbyCommitments(*known, free), known.subproblem.solver
    status = cheaper_in_window(nearby.known, solver, free, gap_dollars, _noise_dollars(nearby.known))
    if status is not None and (differs := status != nearby.status).any():
        nearby = NearbyCommitments(*known, differs)
        if found := nearby.solve(status):
            yield nearby, found


def _noise_dollars(outcome: Outcome) -> float:
    return NOISE_DOLLARS + NOISE_SHARE * abs(outcome.objective)
