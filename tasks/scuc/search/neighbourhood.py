"""Parts of a commitment, as statuses × intervals."""

import numpy as np

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.fleet import Fleet
from dayahead.tasks.scuc.solvers.solver import Solver
from dayahead.tasks.scuc.subproblem import Subproblem
from dayahead.tasks.scuc.units.unit import Timeline


def switches(status: Floats) -> Flags:
    """The intervals on both sides of each change."""
    changes = np.abs(np.diff(status, axis=1)) > 0.5
    return np.pad(changes, ((0, 0), (1, 0))) | np.pad(changes, ((0, 0), (0, 1)))


def widened(marks: Flags, time: Timeline, minutes: float) -> Flags:
    """Also mark the intervals that begin within `minutes` of a marked one."""
    near = np.abs(np.subtract.outer(time.begins, time.begins)) <= minutes
    return np.stack([marks[:, close].any(axis=1) for close in near], axis=1)


def holding(fleet: Fleet, solver: Solver, status: Floats, free: Flags) -> Subproblem:
    return Subproblem(fleet, solver, fleet.commitment[~free], status[~free].round())
