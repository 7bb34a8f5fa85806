"""Cure shortages and price spikes by starts and stops, whatever the gap.

They cost little beside the gap, but set what load pays. A dispatch's cost is convex in the statuses, so a unit can
lower it only if it would gain by the move at the dispatch's own prices. Each unit that would is tried.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.dive import Dive
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.local_search import Candidate, NearbyCommitments, local_units
from dayahead.tasks.scuc.search.neighbourhood import widened
from dayahead.tasks.scuc.search.relaxation import heuristic_gap_dollars
from dayahead.tasks.scuc.search.rounding import fractional
from dayahead.tasks.scuc.search.spikes import highest_prices, scarcity
from dayahead.tasks.scuc.system.trust_rows import without_trust_penalty
from dayahead.tasks.scuc.units.unit import MinimumTimes, Unit

log = logging.getLogger("dayahead")

ALONG_TIME = [[0, 0, 0], [1, 1, 1], [0, 0, 0]]
NOISE_SHARE, NOISE_DOLLARS = 1e-7, 0.01  # of a linear program's cost


class Move(NamedTuple):
    """Of one unit, as statuses × intervals."""

    free: Flags  # what may change
    wanted: Flags  # where it would rather differ at the spike, so that a cure changes one of these
    is_twin: bool  # an equal unit has the same move, so this one needs no trial by itself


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
    gap_dollars = heuristic_gap_dollars(model, known.outcome)
    for nearby, found in _commitments(model, known, gap_dollars, singly):
        saving = nearby.known.objective - found.objective
        cures = saving > _noise_dollars(found) and _eases_scarcity(nearby.known, found)
        if (cures or saving > tuning.LEAST_SAVING_GAPS * gap_dollars) and cache.is_new(found.commitment):
            candidate = nearby.candidate(found)
            # Its modes are now integer, which may cost more than it saved.
            if candidate.outcome.objective < known.outcome.objective:
                return candidate
        cache.meet(without_trust_penalty(found))
    return None


def _commitments(
    model: MarketModel, known: Candidate, gap_dollars: float, singly: bool
) -> Iterator[tuple[NearbyCommitments, Outcome]]:
    """The moves are tried in batches: together, which cures a wide shortage at once, and then each by itself."""
    moves, size = list(_promising_moves(model, known.outcome)), local_units(model.fleet)
    while moves:
        log.debug("%d moves are left to try at price spikes", len(moves))
        batch, moves = moves[:size], moves[size:] if singly else []
        nearby = NearbyCommitments(*known, np.any([move.free for move in batch], axis=0))
        cost, held = nearby.known.objective, nearby.freeing(nearby.free)
        nearly_equal = cost + tuning.NEARLY_EQUAL_COST_SHARE * known.outcome.supply_cost
        if (relaxed := nearby.solve(held, nearly_equal)) is None:
            continue
        if together := Dive(nearby.solve, relaxed, held, gap_dollars, cost - _noise_dollars(relaxed)).run():
            yield nearby, together
        if singly:
            prices = Lagrangian(model.fleet, model.solver, relaxed.rows, relaxed.duals, members=[])
            might_pay = partial(_might_pay, nearby.status, prices, relaxed, nearly_equal)
            for move in filter(might_pay, batch):
                yield from ((nearby, found) for found in _integer_answers(nearby, move, nearly_equal))
            moves = list(filter(might_pay, moves))


def _might_pay(status: Floats, prices: Lagrangian, relaxed: Outcome, cutoff: float, move: Move) -> bool:
    """No move costs less than a batch's relaxation, plus what its unit loses by it at that relaxation's prices.

    Those have little of the spike left, so this rules out a dear start without a dispatch.
    """
    if move.is_twin:
        return False
    changes = zip(relaxed.fleet.commitment[move.wanted].tolist(), (1 - status[move.wanted]).tolist(), strict=True)
    return any(relaxed.objective + prices.cost_of_holding(*change, relaxed.values) < cutoff for change in changes)


def _noise_dollars(outcome: Outcome) -> float:
    return NOISE_DOLLARS + NOISE_SHARE * abs(outcome.objective)


def _eases_scarcity(before: Outcome, after: Outcome) -> bool:
    """Whether it lowers a penalty or a spike. Any other small saving is not worth a SCUC iteration."""
    lower = highest_prices(after) < (1 - tuning.LEAST_CURE_SHARE) * highest_prices(before)
    relief = without_trust_penalty(before).penalty - without_trust_penalty(after).penalty
    return bool((lower & scarcity(before)).any()) or relief > NOISE_DOLLARS


def _promising_moves(model: MarketModel, outcome: Outcome) -> Iterator[Move]:
    """One for each place near a spike where a unit would rather differ.

    The units that would gain most for their size come first.
    """
    fleet, status, minutes = model.fleet, outcome.commitment.round(), tuning.LOCAL_WINDOW_MINUTES
    if not len(status):
        return
    owner = fleet.member[fleet.commitment[:, 0]]
    scarce = scarcity(outcome)[owner]
    near_spike = widened(scarce, fleet.time, minutes)
    members = np.unique(owner[near_spike.any(axis=1)])
    responses = Lagrangian(fleet, model.solver, outcome.rows, outcome.duals, members.tolist())
    gain = responses.opportunity_cost(outcome.values)[members]
    differs = np.abs(responses.values[fleet.commitment] - status) > 1e-3
    size_mw = fleet.sites.most_mw[members].max(axis=1).clip(min=1)
    seen: set[tuple[object, ...]] = set()
    for member in members[np.argsort(-gain / size_mw, kind="stable")][: (gain > NOISE_DOLLARS).sum()].tolist():
        own = (owner == member)[:, None]
        likeness = id(fleet.blocks[member]), _place_in_rows(outcome, member), status[owner == member].tobytes()
        is_twin = likeness in seen
        seen.add(likeness)
        times, at_spike = _minimum_times(fleet.units[member]), near_spike & own
        # A start binds the unit for its minimum up time, and a stop for its minimum down time.
        reach = widened(at_spike & differs & (status == 0), fleet.time, minutes + max(t.up_minutes for t in times))
        reach |= widened(at_spike & differs & (status == 1), fleet.time, minutes + max(t.down_minutes for t in times))
        wanted = widened(differs & own, fleet.time, minutes) & reach
        runs, count = label(wanted.any(axis=0, keepdims=True), ALONG_TIME)
        for run in range(1, count + 1):
            if (near := differs & at_spike & (runs == run)).any():
                yield Move(own & (runs == run), near & scarce if (near & scarce).any() else near, is_twin)


def _place_in_rows(outcome: Outcome, member: int) -> tuple[bytes, ...]:
    """The same for members that are at one node, and count alike in every requirement, intertie and nomogram."""
    fleet = outcome.fleet
    first = int(fleet.place("energy", member, 0))
    read = outcome.rows.on_fleet[:, first : int(fleet.place("energy", member + 1, 0))].sorted_indices()
    site = fleet.sites.members[:, [member]].nonzero()[0]
    return tuple(part.tobytes() for part in (site, read.indptr, read.indices, read.data))


def _minimum_times(unit: Unit) -> list[MinimumTimes]:
    return [stage.times for stage in unit.stages] + ([unit.commitment.times] if unit.commitment else [])


def _integer_answers(nearby: NearbyCommitments, move: Move, cutoff: float) -> Iterator[Outcome]:
    """A depth-first branch and bound over one unit's statuses, which first makes the change that is most wanted.

    Its first answer may cost up to `cutoff`, and show a knife edge. The others must be cheaper than no move.
    """
    waiting = [nearby.freeing(move.free)]
    for _ in range(tuning.MAX_MOVE_SOLVES):
        if not waiting:
            return
        held = waiting.pop()
        if (outcome := nearby.solve(held, cutoff)) is None:
            continue
        change = np.abs(outcome.commitment - nearby.status)
        if fractional(change).any():
            cell = np.arange(change.size).reshape(change.shape) == (change * fractional(change)).argmax()
            waiting += [np.where(cell, nearby.status, held), np.where(cell, 1 - nearby.status, held)]
        elif change.max() > 0.5:
            yield outcome
            cutoff = nearby.known.objective
