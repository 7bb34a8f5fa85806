"""The starts and stops that might cure a spike.

A dispatch's cost is convex in the statuses, so a unit can lower it only if it would gain by the move at the dispatch's
own prices.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label

from dayahead.config import tuning
from dayahead.schemas.terms import Flags
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.neighbourhood import widened
from dayahead.tasks.scuc.search.spikes import NOISE_DOLLARS, scarcity
from dayahead.tasks.scuc.units.unit import MinimumTimes, Unit

ALONG_TIME = [[0, 0, 0], [1, 1, 1], [0, 0, 0]]


class Move(NamedTuple):
    """Of one unit, as statuses × intervals."""

    member: int
    free: Flags  # what may change
    wanted: Flags  # where it would rather differ at the spike, so that a cure changes one of these
    is_twin: bool  # an equal unit has the same move, so this one needs no trial by itself


def promising_moves(model: MarketModel, outcome: Outcome) -> Iterator[Move]:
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
                yield Move(member, own & (runs == run), near & scarce if (near & scarce).any() else near, is_twin)


def _place_in_rows(outcome: Outcome, member: int) -> tuple[bytes, ...]:
    """The same for members that are at one node, and count alike in every requirement, intertie and nomogram."""
    fleet = outcome.fleet
    first = int(fleet.place("energy", member, 0))
    read = outcome.rows.on_fleet[:, first : int(fleet.place("energy", member + 1, 0))].sorted_indices()
    site = fleet.sites.members[:, [member]].nonzero()[0]
    return tuple(part.tobytes() for part in (site, read.indptr, read.indices, read.data))


def _minimum_times(unit: Unit) -> list[MinimumTimes]:
    return [stage.times for stage in unit.stages] + ([unit.commitment.times] if unit.commitment else [])
