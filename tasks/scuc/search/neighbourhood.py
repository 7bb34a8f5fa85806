"""Parts of a commitment, as statuses × intervals."""

import numpy as np

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.scuc.fleet import Fleet
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.solvers.solver import Solver
from dayahead.tasks.scuc.subproblem import Outcome, Subproblem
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


def regretted(responses: Lagrangian, outcome: Outcome, members: Ints, most: int) -> Flags:
    """Where units would rather differ at the responses' prices, for the `most` members that lose most by size."""
    fleet = outcome.fleet
    size_mw = np.array([max(1.0, *(max(stage.high_mw) for stage in fleet.units[k].stages)) for k in members])
    worst = members[np.argsort(-responses.regret(outcome.values)[members] / size_mw, kind="stable")][:most]
    differs = np.abs(responses.values[fleet.commitment] - outcome.commitment) > 1e-3
    return np.asarray(differs & np.isin(fleet.member[fleet.commitment[:, :1]], worst))
