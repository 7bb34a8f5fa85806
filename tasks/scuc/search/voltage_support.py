"""Another commitment for a dispatch that does not converge, since it lies where reactive power runs out.

Marginal losses jump when a bus can no longer hold its voltage. If a bid falls within that jump, the best dispatch is
at the jump itself, and no loss factor gives its prices. One more unit that holds a voltage moves the jump away.
"""

import logging

import numpy as np

from dayahead.schemas.terms import Floats
from dayahead.tasks.scuc.convergence import OperatingPoint, loss_factor_errors
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.search.dive import Dive
from dayahead.tasks.scuc.search.local_search import NearbyCommitments, local_units
from dayahead.tasks.scuc.search.relaxation import heuristic_gap_dollars
from dayahead.tasks.scuc.system.trust_rows import trust_region_prices

log = logging.getLogger("dayahead")


def support_voltage(
    model: MarketModel, commitment: Subproblem, point: OperatingPoint, most_cost: float
) -> Subproblem | None:
    """Start the idle unit at whose node the test fails by most, of those that keep the cost within `most_cost`."""
    fleet, outcome = model.fleet, point.outcome
    owner = fleet.member[fleet.commitment[:, 0]]
    is_online_row = np.isin(fleet.commitment[:, 0], fleet.family("online"))
    holds_voltage = model.day["resources"]["voltage_pu"].notna().to_numpy()[owner] & is_online_row
    idle = (outcome.commitment < 0.5) & (fleet.program.upper[fleet.commitment] > 0.5)
    wanted = idle & holds_voltage[:, None] & (point.error > 1)
    error = (_node_errors(model, point)[model.day.resource_nodes[owner]] * wanted).max(axis=1)
    worst = np.argsort(-error, kind="stable")[: min(local_units(fleet), np.count_nonzero(error))]
    gap_dollars = heuristic_gap_dollars(model, outcome)
    with model.solver.budget.finishing():
        for row in worst.tolist():
            nearby = NearbyCommitments(commitment, outcome, (owner == owner[row])[:, None] & idle)
            held, cutoff = nearby.freeing(nearby.free), nearby.known.objective + most_cost - outcome.objective
            held[row, wanted[row]] = 1
            relaxed = nearby.solve(held, cutoff)
            if found := relaxed and Dive(nearby.solve, relaxed, held, gap_dollars, cutoff).run():
                log.info("Start %s to hold its voltage", model.day.resources[owner[row]])
                return nearby.candidate(found).subproblem
    return None


def _node_errors(model: MarketModel, point: OperatingPoint) -> Floats:
    """Nodes × intervals: the error of the loss factor or of the price, as a multiple of its tolerance."""
    assert point.flows is not None
    rules = model.day.settings.network
    of_factors = loss_factor_errors(model, point.state, point.flows) / rules.loss_factor_tolerance
    return np.maximum(of_factors, trust_region_prices(model.nodes, point.outcome) / rules.price_tolerance)
