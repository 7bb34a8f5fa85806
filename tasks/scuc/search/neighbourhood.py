"""Neighbourhoods: the parts of a commitment that a search may change, as statuses × intervals."""

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.search.dive import is_large_fleet
from dayahead.tasks.scuc.search.lagrangian import Lagrangian, priced_cost
from dayahead.tasks.scuc.search.rounding import fractional
from dayahead.tasks.scuc.units.unit import Timeline


def switches(status: Floats) -> Flags:
    """The intervals on both sides of each change."""
    changes = np.abs(np.diff(status, axis=1)) > 0.5
    return np.pad(changes, ((0, 0), (1, 0))) | np.pad(changes, ((0, 0), (0, 1)))


def widened(marks: Flags, time: Timeline, minutes: float) -> Flags:
    """Also mark the intervals that begin within `minutes` of a marked one."""
    near = np.abs(np.subtract.outer(time.begins, time.begins)) <= minutes
    return np.stack([marks[:, close].any(axis=1) for close in near], axis=1)


def tightness(outcome: Outcome) -> Floats:
    """By interval, the sum of the rows' shadow prices."""
    interval = [key.interval for key in outcome.rows.keys]
    return np.bincount(interval, np.abs(outcome.duals) / outcome.rows.hours, outcome.fleet.intervals).astype(float)


def holding(fleet: Fleet, solver: Solver, status: Floats, free: Flags) -> Subproblem:
    return Subproblem(fleet, solver, fleet.commitment[~free], status[~free].round())


def preferred_changes(responses: Lagrangian, outcome: Outcome, members: Ints, most: int) -> Flags:
    """Where units would rather differ at the responses' prices, for the `most` members that lose most by size."""
    fleet = outcome.fleet
    size_mw = np.array([max(1.0, *(max(stage.high_mw) for stage in fleet.units[k].stages)) for k in members])
    worst = members[np.argsort(-responses.opportunity_cost(outcome.values)[members] / size_mw, kind="stable")][:most]
    differs = np.abs(responses.values[fleet.commitment] - outcome.commitment) > 1e-3
    return np.asarray(differs & np.isin(fleet.member[fleet.commitment[:, :1]], worst))


def worth_deciding(relaxed: Outcome, solver: Solver, gap_dollars: float) -> Flags:
    """The statuses that a search should decide: those in doubt, and their substitutes."""
    time, in_doubt = relaxed.fleet.time, fractional(relaxed.commitment)
    their_switches = switches(relaxed.commitment) & in_doubt.any(axis=1, keepdims=True)
    free = widened(in_doubt | their_switches, time, tuning.NEIGHBOURHOOD_MINUTES)
    if is_large_fleet(in_doubt):  # few of its units are in doubt, and to round one up it may have to run all night
        free |= in_doubt.any(axis=1, keepdims=True)
    if in_doubt.any():
        free |= widened(_substitutes(relaxed, solver, gap_dollars), time, tuning.SUBSTITUTE_WINDOW_MINUTES)
    return free


def _substitutes(relaxed: Outcome, solver: Solver, gap_dollars: float) -> Flags:
    """A relaxation covers its tightest hours with a sliver of a large unit, where a small one must come on whole."""
    fleet, rows = relaxed.fleet, relaxed.rows
    interval = np.array([key.interval for key in rows.keys])
    prices = tightness(relaxed)
    tight = prices >= np.quantile(prices, 1 - tuning.PEAK_INTERVAL_SHARE)
    owner = fleet.member[fleet.commitment[:, 0]]
    idle = np.unique(owner[(relaxed.commitment[:, tight] < 0.5).any(axis=1)])
    raised_duals = relaxed.duals * np.where(tight, tuning.PEAK_PRICE_FACTOR, 1)[interval]
    responses = Lagrangian(fleet, solver, rows, raised_duals, idle.tolist())
    comes_on = (responses.values[fleet.commitment] - relaxed.commitment > 0.5) & np.isin(owner, idle)[:, None]
    extra_cost = priced_cost(fleet, rows, relaxed.duals) * (responses.values - relaxed.values)
    loss = np.bincount(fleet.member, extra_cost, len(fleet.blocks))
    willing = np.unique(owner[comes_on.any(axis=1)])
    willing = willing[loss[willing] <= tuning.MAX_SUBSTITUTE_LOSS_GAPS * gap_dollars]
    chosen = willing[np.argsort(loss[willing], kind="stable")][: tuning.MAX_SUBSTITUTE_UNITS]
    return np.asarray(comes_on & np.isin(owner, chosen)[:, None])
