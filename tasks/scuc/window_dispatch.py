"""The SCUC on a few intervals at a time, with DC flows: how a real-time market uses the model.

Most windows need only their linear relaxation, so this takes as few solves as each allows.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dayahead.config import tuning
from dayahead.config.settings import Settings
from dayahead.schemas.faults import MarketError
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.common.solvers.program import Program, Request
from dayahead.tasks.network.rows import Dispatch
from dayahead.tasks.scuc.linearisation import enforce
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.pricing.pricing_run import USED_MW, pricing_run
from dayahead.tasks.scuc.search.rounding import fixed_at, fractional
from dayahead.tasks.scuc.system.rows import Rows

NOISE = 1e-7


class ClearedWindow(NamedTuple):
    outcome: Outcome  # its duals are the prices
    state: NetworkState


def clear_window(
    model: MarketModel,
    fleet: Fleet,
    intervals: range,
    adapt_rows: Callable[[Rows], Rows],
    state: NetworkState,
    previous: ClearedWindow | None,
) -> ClearedWindow:
    """Commit, secure and price `intervals`, within `solver.time_limit_s`.

    `fleet` is the model's own, with the other intervals fixed. `adapt_rows` turns the whole day's system rows into
    this window's. `state` has no limits: the window begins with those that bound in the `previous` one.
    """
    settings = model.day.settings
    if previous is not None:
        state = _with_limits_that_bound(state, previous, intervals)
    subproblem = Subproblem(fleet, model.solver)
    with model.solver.budget.allowing(settings.solver.time_limit_s):
        for _ in range(settings.network.max_iterations):
            scheduled, count = _integer_schedule(subproblem, adapt_rows(model.rows(state)), settings), len(state.limits)
            state = _enforce_overloads(model, state, scheduled, intervals)
            if len(state.limits) == count:
                return ClearedWindow(_priced(model, scheduled), state)
    raise MarketError("The replay keeps finding new overloads. Raise network.max_iterations.")


def _with_limits_that_bound(state: NetworkState, previous: ClearedWindow, intervals: range) -> NetworkState:
    outcome, flows = previous.outcome, previous.state.flows
    if flows is None:
        return state
    binding = (outcome.rows.keys[row] for row in np.flatnonzero(outcome.duals))
    limits = [key for key in binding if key in previous.state.limits]
    return enforce(state, flows, [key._replace(interval=t) for key in limits for t in intervals])


def _enforce_overloads(model: MarketModel, state: NetworkState, scheduled: Outcome, intervals: range) -> NetworkState:
    if model.network is None:
        return state
    count, shown = len(model.day.resources), np.isin(np.arange(model.fleet.intervals), intervals)
    energy_mw, online = scheduled.select("energy") * shown, scheduled.select("online")[:count] > 0.5
    # Later intervals only seed the next window, with the pick-up of a lost resource as it is at this one's end.
    online[:, intervals.stop :] = online[:, [intervals[-1]]]
    flows = model.network.analyse(Dispatch(energy_mw[:count], online, energy_mw[count:]), ac=False)
    for worst_only in (True, False):
        exceeded = [key for key in flows.overloads(worst_only) if shown[key.interval]]
        enforced = enforce(state, flows, exceeded)
        if not exceeded or enforced is not state:
            break
    return replace(enforced, flows=flows)


def _integer_schedule(subproblem: Subproblem, rows: Rows, settings: Settings) -> Outcome:
    """An optimum with integer decisions, and duals that are optimal for the linear program that those leave."""
    relaxed, reduction = subproblem.relax(rows), subproblem.reduction
    is_charging = np.isin(reduction.columns, subproblem.fleet.family("charging"))
    whole = _rounded_for_nothing(reduction.program, relaxed.values[reduction.columns], is_charging)
    if whole is not None:
        return replace(relaxed, values=reduction.expand(whole))
    gap_dollars = min(settings.replay.gap, settings.solver.gap) * abs(relaxed.objective - relaxed.penalty)
    found = subproblem.search(rows, Request(absolute_gap=gap_dollars, node_limit=tuning.ROUNDING_NODES))
    return fixed_at(found, subproblem.solver).relax(rows)


def _priced(model: MarketModel, scheduled: Outcome) -> Outcome:
    """The pricing run gives other prices only where a relaxation with a lower pricing penalty is used."""
    own, fleet = scheduled.rows.columns, scheduled.fleet
    cuts = fleet.family("cut")
    cut_mw = scheduled.values[cuts[fleet.program.cost[cuts] > 0]]
    if (scheduled.own[own.pricing_cost < own.cost] > USED_MW).any() or (cut_mw > USED_MW).any():
        return pricing_run(model, fixed_at(scheduled, model.solver), scheduled)
    return scheduled


def _rounded_for_nothing(program: Program, values: Floats, is_charging: Flags) -> Floats | None:
    """The same point in integers, if only `charging` is fractional and no storage does both at once."""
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
