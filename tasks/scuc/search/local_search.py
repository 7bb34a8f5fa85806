"""Local search: small changes to a commitment, on the market's own intervals."""

from copy import copy
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.search.dive import Dive
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.neighbourhood import preferred_changes, switches, widened
from dayahead.tasks.scuc.search.rounding import with_integer_modes
from dayahead.tasks.scuc.system.trust_rows import rows_for_pricing, without_trust_penalty


class Candidate(NamedTuple):
    """A commitment's linear program, and its answer."""

    subproblem: Subproblem
    outcome: Outcome


class NearbyCommitments:
    """A dispatch's linear program with some statuses freed, and the modes of their units.

    Where a status is free, the trust region is only as stiff as it must be to keep that dispatch optimal. Costs here
    include its penalty.
    """

    def __init__(self, subproblem: Subproblem, outcome: Outcome, free: Flags) -> None:
        self.free, self.status, self.solver = free, outcome.commitment.round(), subproblem.solver
        self.rows = rows_for_pricing(outcome, np.asarray(free.any(axis=0)))
        self._committed = copy(subproblem)  # so that it keeps its own basis
        self.known = self._committed.relax(self.rows)

    @cached_property
    def _subproblem(self) -> Subproblem:
        fleet = self.known.fleet
        moving = np.isin(fleet.member, fleet.member[fleet.commitment[self.free]])
        held = np.union1d(np.flatnonzero(fleet.program.integer & ~moving), fleet.commitment[~self.free])
        return Subproblem(fleet, self.solver, held, self.known.values[held].round()).warmed_by(self._committed)

    def solve(self, held: Floats, cutoff: float = inf) -> Outcome | None:
        return self._subproblem.relax_holding(self.rows, held, cutoff)

    def freeing(self, statuses: Flags) -> Floats:
        """What to hold, so that only these may change."""
        return np.where(statuses, np.nan, self.status)

    def candidate(self, found: Outcome) -> Candidate:
        """`found` has integer statuses."""
        subproblem = with_integer_modes(found, self._subproblem)
        return Candidate(subproblem, without_trust_penalty(subproblem.relax(self.rows)))


def local_units(fleet: Fleet) -> int:
    """How many units a neighbourhood frees for their opportunity cost."""
    return tuning.LOCAL_UNITS + len(fleet.commitment) // tuning.FLEET_UNITS_PER_LOCAL_UNIT


def local_search(known: Candidate, gap_dollars: float, least_saving: float, other_units: bool) -> Candidate | None:
    """Move starts and stops a little. With `other_units`, those that see a profit at these prices may change too."""
    outcome, fleet = known.outcome, known.outcome.fleet
    marks = switches(outcome.commitment)
    if other_units:
        committable = np.unique(fleet.member[fleet.commitment[:, 0]])
        responses = Lagrangian(fleet, known.subproblem.solver, outcome.rows, outcome.duals, committable.tolist())
        marks |= preferred_changes(responses, outcome, committable, local_units(fleet))
    return cheaper_nearby(known, marks, gap_dollars, least_saving)


def cheaper_nearby(known: Candidate, marks: Flags, gap_dollars: float, least_saving: float) -> Candidate | None:
    """A dive on the marked statuses, and on those near them in time."""
    if not marks.any():
        return None
    nearby = NearbyCommitments(*known, widened(marks, known.outcome.fleet.time, tuning.LOCAL_WINDOW_MINUTES))
    held, cutoff = nearby.freeing(nearby.free), nearby.known.objective - least_saving
    relaxed = nearby.solve(held, cutoff)
    found = relaxed and Dive(nearby.solve, relaxed, held, gap_dollars, cutoff).run()
    return None if found is None else nearby.candidate(found)
