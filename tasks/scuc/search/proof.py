"""Prove what the branch and bound estimates for a node, by a Lagrangian bound on the market's own intervals."""

from math import inf

import numpy as np

from dayahead.config import tuning
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import InfeasibleError
from dayahead.tasks.scuc.search.branch_and_bound import BranchAndBound
from dayahead.tasks.scuc.search.lagrangian import Lagrangian
from dayahead.tasks.scuc.search.relaxation import Multipliers
from dayahead.tasks.scuc.search.tree import TreeNode
from dayahead.tasks.scuc.system.rows import Rows


def prove_at(model: MarketModel, rows: Rows, node: TreeNode, multipliers: Multipliers) -> None:
    """Any multipliers give a valid bound. The node keeps those that give its best."""
    fleet, duals = model.fleet, np.array([multipliers.get(key, 0.0) for key in rows.keys])
    held = node.held(len(fleet.commitment), np.arange(fleet.intervals))
    try:
        bound = Lagrangian(fleet, model.solver, rows, duals, held=held).bound
    except InfeasibleError:  # some unit can't have these statuses
        bound = inf
    if bound > node.own_bound:
        node.own_bound, node.multipliers = bound, multipliers


def prove_by_relaxation(search: BranchAndBound, rows: Rows, node: TreeNode, target: float, least: float = -inf) -> None:
    """At the prices of the node's relaxation, unless that costs less than `least`.

    Statuses that are fixed there are freed until the bound reaches `target`, or they no longer hold it down.
    """
    relaxation = search.relaxation
    relaxation.release(search.same_units([branch.status for branch in node.path]))
    for _ in range(tuning.MAX_RELAXATION_ROUNDS):
        outcome = search.solve(node)
        if outcome is not None and outcome.objective < least:
            return
        prove_at(relaxation.model, rows, node, {} if outcome is None else relaxation.multipliers(outcome))
        if outcome is None or node.bound >= target:
            return
        if not relaxation.release_costly(outcome, tuning.BOUND_OPPORTUNITY_COST_GAPS):
            return
