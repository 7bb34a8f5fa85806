"""Let the changed resources find their own commitment, whatever the gap. The others keep theirs if they can."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Ints
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.local_search import Candidate, cheaper_nearby, local_units
from dayahead.tasks.scuc.search.neighbourhood import preferred_changes
from dayahead.tasks.scuc.search.relaxation import heuristic_gap_dollars
from dayahead.tasks.scuc.search.rounding import fixed_if_cheaper, with_integer_modes
from dayahead.tasks.scuc.search.spikes import NOISE_DOLLARS
from dayahead.tasks.scuc.system.trust_rows import without_trust_penalty


def recommit(
    model: MarketModel, commitment: Subproblem, point: OperatingPoint, changed: Collection[str]
) -> Subproblem | None:
    """A commitment that is cheaper on this linearisation, if one turns up. A small model is searched whole."""
    known = first = Candidate(commitment, point.outcome)
    members = np.flatnonzero(model.day.resources.isin(list(changed)))
    with model.solver.budget.searching(), suppress(OutOfTimeError):
        if not model.is_staged:
            return None if model.is_linear else _whole_search(model, point)
        gap_dollars = heuristic_gap_dollars(model, known.outcome)
        known = _other_statuses(known, members, gap_dollars) or known
        known = _other_modes(known, members, NOISE_DOLLARS) or known
        everyone = np.arange(len(model.day.resources))
        known = _other_modes(known, everyone, tuning.LEAST_SAVING_GAPS * gap_dollars) or known
    return None if known is first else known.subproblem


def _whole_search(model: MarketModel, point: OperatingPoint) -> Subproblem | None:
    request = Request(model.day.settings.solver.gap)
    found = Subproblem(model.fleet, model.solver).search(model.tight_rows(point.state), request)
    return fixed_if_cheaper(found, point.outcome, model.solver, NOISE_DOLLARS)


def _other_statuses(known: Candidate, members: Ints, gap_dollars: float) -> Candidate | None:
    outcome, fleet = known.outcome, known.outcome.fleet
    if not len(members := np.intersect1d(members, fleet.member[fleet.commitment[:, 0]])):
        return None
    responses = Lagrangian(fleet, known.subproblem.solver, outcome.rows, outcome.duals, members.tolist())
    marks = preferred_changes(responses, outcome, members, local_units(fleet))
    return _if_cheaper(cheaper_nearby(known, marks, gap_dollars, NOISE_DOLLARS), known, NOISE_DOLLARS)


def _other_modes(known: Candidate, members: Ints, least_saving: float) -> Candidate | None:
    outcome, fleet = known.outcome, known.outcome.fleet
    if not len(free := fleet.modes[np.isin(fleet.member[fleet.modes], members)]):
        return None
    held = np.setdiff1d(np.flatnonzero(fleet.program.integer), free)
    relaxed = Subproblem(fleet, known.subproblem.solver, held, outcome.values[held].round()).warmed_by(known.subproblem)
    if (found := relaxed.relax(outcome.rows)).objective > outcome.objective - least_saving:
        return None
    rounded = with_integer_modes(found, relaxed)
    return _if_cheaper(Candidate(rounded, without_trust_penalty(rounded.relax(outcome.rows))), known, least_saving)


def _if_cheaper(found: Candidate | None, known: Candidate, least_saving: float) -> Candidate | None:
    return found if found and found.outcome.objective < known.outcome.objective - least_saving else None
