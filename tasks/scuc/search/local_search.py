"""Local search: small changes to a commitment, on the market's own intervals."""

from typing import NamedTuple

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.search.dive import Dive
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.neighbourhood import holding, preferred_changes, switches, tightness, widened
from dayahead.tasks.scuc.system.rows import Rows


class Candidate(NamedTuple):
    """A commitment's linear program, and its answer."""

    subproblem: Subproblem
    outcome: Outcome


def scarce_intervals(outcome: Outcome) -> Flags:
    """Those around prices far above the usual, where an hourly commitment has mostly missed a short peak."""
    prices = tightness(outcome)
    return widened(
        prices[None] > tuning.SCARCITY_PRICE_FACTOR * np.median(prices),
        outcome.fleet.time,
        tuning.NEIGHBOURHOOD_MINUTES,
    ).ravel()


def local_search(
    known: Candidate, rows: Rows, intervals: Flags, gap_dollars: float, goal: float, least_saving: float
) -> Floats | None:
    """Starts and stops need not fall on the hour, and a unit may see a profit at the dispatch's own prices.

    None, unless a relaxation shows that the cost might reach `goal` or fall by `least_saving`.
    """
    outcome, fleet, solver = known.outcome, known.subproblem.fleet, known.subproblem.solver
    committable = np.unique(fleet.member[fleet.commitment[:, 0]])
    responses = Lagrangian(fleet, solver, outcome.rows, outcome.duals, committable.tolist())
    marks = switches(outcome.commitment)
    marks |= preferred_changes(
        responses, outcome, committable, tuning.LOCAL_UNITS + len(committable) // tuning.FLEET_UNITS_PER_LOCAL_UNIT
    )
    nearby = holding(
        fleet, solver, outcome.commitment, widened(marks & intervals, fleet.time, tuning.LOCAL_WINDOW_MINUTES)
    )
    relaxed = nearby.warmed_by(known.subproblem).relax(rows)
    if relaxed.objective >= max(goal, outcome.objective - least_saving):
        return None
    found = Dive(nearby, relaxed, gap_dollars, cutoff=outcome.objective).run(
        max(goal, relaxed.objective + least_saving)
    )
    return None if found is None else found.status
