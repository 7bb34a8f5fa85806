"""A dive in a part of the horizon. The other hours keep their dispatch, which leaves a far smaller program."""

from contextlib import suppress
from functools import partial

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome, Subproblem
from dayahead.tasks.scuc.search.dive import Dive
from dayahead.tasks.scuc.search.neighbourhood import widened
from dayahead.tasks.scuc.system.rows import within


def cheaper_in_window(
    known: Outcome, solver: Solver, free: Flags, gap_dollars: float, least_saving: float
) -> Floats | None:
    """Statuses that differ from the known ones only where `free`, and save `least_saving` or more on the same rows."""
    fleet = known.fleet
    inside = np.asarray(widened(free, fleet.time, tuning.CURE_MARGIN_MINUTES).any(axis=0))
    scheduled = np.bincount(fleet.quantities.indices, minlength=len(known.values)) > 0
    held = scheduled & ~inside[fleet.interval] & ~fleet.program.integer
    held[fleet.commitment] = ~free
    rows, own = within(known.rows, inside)
    cutoff = known.objective - float(known.rows.columns.cost[~own] @ known.own[~own]) - least_saving
    with suppress(InfeasibleError):  # a unit may be unable to meet the dispatch that is held
        solve = partial(Subproblem(fleet, solver, np.flatnonzero(held), known.values[held]).relax_holding, rows)
        status = np.where(free, np.nan, known.commitment.round())
        if (relaxed := solve(status, cutoff)) and (found := Dive(solve, relaxed, status, gap_dollars, cutoff).run()):
            return found.commitment.round()
    return None
