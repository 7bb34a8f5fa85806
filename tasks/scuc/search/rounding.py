"""From a plan that is nearly right to integer decisions that every resource can follow."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from dayahead.config import tuning
from dayahead.schemas.terms import PRODUCTS, Flags, Floats, Ints
from dayahead.tasks.common.solvers.program import Program, Request
from dayahead.tasks.common.solvers.reduce import reduce
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.model.basis import FleetBasis
from dayahead.tasks.scuc.model.block import Block
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.model.subproblem import InfeasibleError, Outcome, Subproblem
from dayahead.tasks.scuc.search.clusters import UnitClusters
from dayahead.tasks.scuc.system.rows import Rows

INTEGRALITY = 1e-5


def fractional(values: Floats) -> Flags:
    return np.abs(values - values.round()) > INTEGRALITY


def rounded_up(status: Floats) -> Floats:
    return np.asarray(status > tuning.ROUND_UP_THRESHOLD, dtype=float)


def fixed_at(outcome: Outcome, solver: Solver) -> Subproblem:
    """The linear program that is left when every integer decision is held."""
    integer = np.flatnonzero(outcome.fleet.program.integer)
    return Subproblem(outcome.fleet, solver, integer, outcome.values[integer].round())


def fixed_if_cheaper(found: Outcome, known: Outcome, solver: Solver, least_saving: float) -> Subproblem | None:
    """None too if `found` has the same integer decisions, and is cheaper only by the solver's tolerances."""
    other = (found.values.round() != known.values.round())[known.fleet.program.integer].any()
    return fixed_at(found, solver) if other and found.objective < known.objective - least_saving else None


def dispatch_commitment(
    fleet: Fleet, solver: Solver, rows: Rows, commitment: Floats, basis: FleetBasis | None = None
) -> Subproblem:
    """Follow `commitment` as closely as each unit can, and choose the modes that suit it. `basis` is a start."""
    status, nothing = commitment.round(), np.zeros(commitment.shape, dtype=bool)
    try:
        stuck = infeasible_statuses(fleet, status, nothing)
        return _follow(fleet, solver, rows, _nearest_commitment(fleet, solver, status, stuck), basis)
    except InfeasibleError:
        return _follow(fleet, solver, rows, _nearest_commitment(fleet, solver, status, ~nothing), basis)


def dispatch_holding_modes(
    fleet: Fleet, solver: Solver, rows: Rows, commitment: Floats, modes: Floats, basis: FleetBasis | None
) -> Subproblem:
    """As `dispatch_commitment`, but each member that can also keeps its `modes`, which are by column or NaN."""
    if np.isnan(modes).all():
        return dispatch_commitment(fleet, solver, rows, commitment, basis)
    try:
        stuck = infeasible_statuses(fleet, commitment, np.zeros(commitment.shape, dtype=bool))
        values = modes.copy()
        values[fleet.commitment] = _nearest_commitment(fleet, solver, commitment, stuck)
        values[fleet.modes[np.isin(fleet.member[fleet.modes], _stuck_members(fleet, values))]] = np.nan
        held = np.flatnonzero(~np.isnan(values))
        committed = Subproblem(fleet, solver, held, values[held])
        committed.basis = basis
        return with_integer_modes(committed.relax(rows), committed)
    except InfeasibleError:
        return dispatch_commitment(fleet, solver, rows, commitment, basis)


def with_integer_modes(relaxed: Outcome, subproblem: Subproblem) -> Subproblem:
    """What is left of `subproblem` at this answer of it, which has integer statuses."""
    integer = replace(relaxed, values=_integer_modes(relaxed, subproblem.solver))
    return fixed_at(integer, subproblem.solver).warmed_by(subproblem)


def _follow(fleet: Fleet, solver: Solver, rows: Rows, status: Floats, basis: FleetBasis | None) -> Subproblem:
    """Where most members are in clusters, those of a cluster take the same modes."""
    clusters = UnitClusters(fleet, status)
    if not clusters.shrinks_much:
        return _with_modes(fleet, solver, rows, status, basis)
    clustered, integer = (
        _with_modes(clusters.tied(fleet), solver, rows, status, None),
        np.flatnonzero(fleet.program.integer),
    )
    subproblem = Subproblem(fleet, solver, integer, clustered.reduction.fixed[clusters.leading_columns(fleet)[integer]])
    subproblem.clustered = clustered
    return subproblem


def _with_modes(fleet: Fleet, solver: Solver, rows: Rows, status: Floats, basis: FleetBasis | None) -> Subproblem:
    committed = Subproblem(fleet, solver, fleet.commitment.ravel(), status.ravel())
    committed.basis = basis
    return with_integer_modes(committed.relax(rows), committed)


def infeasible_statuses(fleet: Fleet, status: Floats, free: Flags) -> Flags:
    """The held statuses of the members that plainly can't follow them."""
    values = np.full(len(fleet.member), np.nan)
    values[fleet.commitment[~free]] = status[~free]
    return np.isin(fleet.member[fleet.commitment], _stuck_members(fleet, values)) & ~free


def _stuck_members(fleet: Fleet, values: Floats) -> list[int]:
    """Those that plainly can't have these values, where they are not NaN."""
    lower, upper = np.fmax(fleet.program.lower, values), np.fmin(fleet.program.upper, values)
    if reduce(fleet.program, lower, upper) is not None:
        return []
    return [
        member
        for member in np.unique(fleet.member[~np.isnan(values)]).tolist()
        if reduce(fleet.blocks[member].program, lower[fleet.columns_of(member)], upper[fleet.columns_of(member)])
        is None
    ]


def _nearest_commitment(fleet: Fleet, solver: Solver, commitment: Floats, among: Flags) -> Floats:
    cost, values = np.zeros_like(fleet.program.cost), np.zeros_like(fleet.program.cost)
    cost[fleet.commitment] = np.where(commitment > 0.5, -tuning.LOST_ONLINE_WEIGHT, 1.0)
    values[fleet.commitment] = commitment
    members = np.unique(fleet.member[fleet.commitment[among]]).tolist()

    def nearest(member: int) -> None:
        columns = fleet.columns_of(member)
        found = solver.solve_small(replace(fleet.blocks[member].program, cost=cost[columns])).values
        if found is None:
            raise InfeasibleError
        values[columns] = found

    solver.each(nearest, members)
    return values[fleet.commitment].round()


def _integer_modes(relaxed: Outcome, solver: Solver) -> Floats:
    """Each resource with a fractional mode takes the integer ones that move its energy and awards the least."""
    fleet, values = relaxed.fleet, relaxed.values.copy()
    held = np.zeros(len(values), dtype=bool)
    held[fleet.commitment] = True

    def nearest(member: int) -> None:
        columns, block = fleet.columns_of(member), fleet.blocks[member]
        given = relaxed.values[columns]
        lower, upper = (
            np.where(held[columns], given.round(), end) for end in (block.program.lower, block.program.upper)
        )
        reduction = reduce(block.program, lower, upper)
        if reduction is None:
            raise InfeasibleError
        program = _least_change(block, reduction.program, reduction.columns, given - reduction.fixed, fleet.intervals)
        found = solver.solve_small(
            program, Request(relative_gap=0.05, absolute_gap=0.01, node_limit=tuning.ROUNDING_NODES)
        )
        found = found if found.values is not None else solver.solve_small(program, Request(relative_gap=1.0))
        if found.values is None:
            raise InfeasibleError
        values[columns] = reduction.expand(found.values[: len(reduction.columns)])

    solver.each(nearest, np.unique(fleet.member[fleet.modes[fractional(values[fleet.modes])]]).tolist())
    return values


def _least_change(block: Block, program: Program, columns: Ints, given: Floats, intervals: int) -> Program:
    """min Σ |quantity − its given value| over energy and awards, within `program`."""
    schedule = block.quantities[: (1 + len(PRODUCTS)) * intervals]
    movable = np.diff(schedule[:, columns].indptr) > 0
    target, count = (schedule @ given)[movable], int(movable.sum())
    distance = hstack([schedule[movable][:, columns], eye_array(count), -eye_array(count)])
    own = hstack([program.matrix, csr_array((len(program.row_lower), 2 * count))])
    return Program(
        cost=np.concatenate([np.zeros(len(columns)), np.ones(2 * count)]),
        lower=np.concatenate([program.lower, np.zeros(2 * count)]),
        upper=np.concatenate([program.upper, np.full(2 * count, np.inf)]),
        integer=np.concatenate([program.integer, np.zeros(2 * count, dtype=bool)]),
        matrix=csr_array(vstack([own, distance], format="csr")),
        row_lower=np.concatenate([program.row_lower, target]),
        row_upper=np.concatenate([program.row_upper, target]),
    )
