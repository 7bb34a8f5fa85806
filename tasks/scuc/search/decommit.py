"""Another commitment for intervals that fell back to DC flows because units could not go below their minimum load."""

import numpy as np
from scipy.sparse import csr_array, eye_array

from dayahead.config import tuning
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.search.neighbourhood import holding, widened
from dayahead.tasks.scuc.search.rounding import fixed_at
from dayahead.tasks.scuc.system.rows import join


def decommit(model: MarketModel, point: OperatingPoint) -> Subproblem | None:
    """injection − excess ≤ the last that had an AC solution, at each node that could not step back to it.

    The units there may change their status at any time, and the others near those intervals. None if none then does.
    """
    fleet, nodes, outcome = model.fleet, model.nodes, point.outcome
    solved_mw = np.full((len(nodes.sites), fleet.intervals), np.inf)
    for t, most_mw in point.state.solvable_mw.items():
        solved_mw[:, t] = most_mw[nodes.sites]
    site, interval = np.nonzero(np.isfinite(solved_mw) & point.state.fell_back)
    at_those_sites = np.isin(fleet.member[fleet.commitment[:, :1]], fleet.sites.members[site].indices)
    if not (at_those_sites & (outcome.commitment > 0.5)).any():
        return None
    keys = [
        ConstraintKey("solvable", str(k), None, None, t) for k, t in zip(site.tolist(), interval.tolist(), strict=True)
    ]
    one_site, penalty = csr_array(eye_array(len(nodes.sites)))[site], model.day.settings.penalties.network.scheduling
    caps = nodes.soft_rows(
        keys, one_site, np.full(len(keys), -np.inf), solved_mw[site, interval], [(-1, penalty, penalty)]
    )
    near = widened(np.isin(np.arange(fleet.intervals), interval)[None], fleet.time, tuning.NEIGHBOURHOOD_MINUTES)
    request = Request(
        absolute_gap=model.day.settings.solver.gap * outcome.supply_cost, node_limit=tuning.ROUNDING_NODES
    )
    try:
        with model.solver.budget.searching():
            nearby = holding(fleet, model.solver, outcome.commitment, at_those_sites | near)
            found = nearby.search(join([model.rows(point.state), caps]), request)
    except OutOfTimeError:
        return None
    stopped = at_those_sites & (found.commitment.round() < outcome.commitment.round())
    return fixed_at(found, model.solver) if stopped.any() else None
