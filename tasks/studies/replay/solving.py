"""Solve and price one window with as few solves as it allows: most need only their linear relaxation."""

from dataclasses import replace

import numpy as np

from dayahead.config.settings import Settings
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.common.solvers.program import Program, Request
from dayahead.tasks.scuc.model.market import Market
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.pricing.pricing_run import USED_MW, price
from dayahead.tasks.scuc.search.rounding import fixed_at, fractional
from dayahead.tasks.scuc.system.rows import Rows

NODES = 200
NOISE = 1e-7


def whole_schedule(subproblem: Subproblem, rows: Rows, settings: Settings) -> Outcome:
    """An optimum with whole decisions, and duals that are optimal for the linear program that those leave."""
    relaxed, reduction = subproblem.relax(rows), subproblem.reduction
    is_charging = np.isin(reduction.columns, subproblem.fleet.family("charging"))
    whole = _rounded_for_nothing(reduction.program, relaxed.values[reduction.columns], is_charging)
    if whole is not None:
        return replace(relaxed, values=reduction.expand(whole))
    found = subproblem.search(rows, Request(min(settings.replay.gap, settings.solver.gap), node_limit=NODES))
    return fixed_at(found, subproblem.solver).relax(rows)


def priced(market: Market, scheduled: Outcome) -> Outcome:
    """The pricing run gives other prices only where a relaxation with a lower pricing penalty is used."""
    own, fleet = scheduled.rows.columns, market.fleet
    cuts = fleet.family("cut")
    cut_mw = scheduled.values[cuts[fleet.program.cost[cuts] > 0]]
    if (scheduled.own[own.pricing_cost < own.cost] > USED_MW).any() or (cut_mw > USED_MW).any():
        return price(market, fixed_at(scheduled, market.solver), scheduled)
    return scheduled


def _rounded_for_nothing(program: Program, values: Floats, is_charging: Flags) -> Floats | None:
    """The same point in whole numbers, if only `charging` is fractional and no storage does both at once."""
    undecided = program.integer & fractional(values)
    if (undecided & ~is_charging).any():
        return None

    def broken(point: Floats) -> Flags:
        level = program.matrix @ point
        return np.asarray((level > program.row_upper + NOISE) | (level < program.row_lower - NOISE))

    already = broken(values)
    raised = np.where(undecided, np.ceil(values), values)
    at_fault = abs(program.matrix).T @ (broken(raised) > already) > 0
    whole = np.where(undecided & at_fault, np.floor(values), raised)
    return None if (broken(whole) > already).any() else whole
