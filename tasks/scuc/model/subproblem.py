"""The market with some of the fleet's columns fixed, solved again and again as its system rows change."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from dayahead.config import tuning
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.faults import MarketError
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.common.solvers.parts import basis_by_parts
from dayahead.tasks.common.solvers.program import Basis, Program, Request, Solution
from dayahead.tasks.common.solvers.reduce import Reduction, reduce
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.model.basis import FleetBasis, SavedBasis
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.system.rows import Rows


class InfeasibleError(MarketError):
    """The fixed columns leave some resource without a schedule. System rows are soft, so it is never those."""

    def __init__(self) -> None:
        super().__init__("The solver found no schedule for a commitment that should have one.")


@dataclass(frozen=True, eq=False)
class Outcome:
    fleet: Fleet
    rows: Rows
    values: Floats  # of all the fleet's columns
    own: Floats  # of the rows' own columns
    objective: float
    bound: float  # on the subproblem that was solved
    duals: Floats  # of `rows`; zero for a mixed-integer solve

    @cached_property
    def quantities(self) -> Floats:
        return np.asarray(self.fleet.quantities @ self.values)

    @property
    def supply_cost(self) -> float:
        """The supply side's bid cost, against which the gap is measured. Demand bids and penalties would dilute it."""
        return abs(self.objective - float(self.fleet.demand_cost @ self.values) - self.penalty)

    @property
    def penalty(self) -> float:
        """Of relaxations, and of cuts to self-schedules."""
        cuts = self.fleet.family("cut")
        return float(self.rows.columns.cost @ self.own + self.fleet.program.cost[cuts] @ self.values[cuts])

    @property
    def commitment(self) -> Floats:
        return self.values[self.fleet.commitment]

    def select(self, quantity: str) -> Floats:
        return self.fleet.select(quantity, self.quantities)

    def used(self) -> dict[ConstraintKey, float]:
        """The own columns that are above zero."""
        return {self.rows.columns.keys[column]: float(self.own[column]) for column in np.flatnonzero(self.own > 1e-7)}


class _Linear(NamedTuple):
    rows: Rows
    program: Program
    shared: Ints  # the places of the injections that have a column
    dense: bool  # the network's rows make each step of the whole program dear


class Subproblem:
    def __init__(self, fleet: Fleet, solver: Solver, columns: Ints | None = None, values: Floats | None = None) -> None:
        """Hold `columns` at `values`. Raises InfeasibleError where that plainly can't be."""
        lower, upper = fleet.program.lower.copy(), fleet.program.upper.copy()
        if columns is not None and values is not None:
            lower[columns], upper[columns] = np.maximum(lower[columns], values), np.minimum(upper[columns], values)
        reduction = reduce(fleet.program, lower, upper)
        if reduction is None:
            raise InfeasibleError
        self.fleet, self.solver = fleet, solver
        self.reduction: Reduction = reduction
        self.quantities = fleet.quantities[:, reduction.columns]
        self._fixed_quantities = fleet.quantities @ reduction.fixed
        self.clustered: Subproblem | None = None  # on unit clusters: much smaller, with nearly the same injections
        self.basis: SavedBasis | FleetBasis | None = None  # from which the next linear solve starts
        self._primal_steps = 0
        self._last_linear: _Linear | None = None

    def program(self, rows: Rows) -> Program:
        """The fleet's columns and rows come first, then those of `rows`, and last those of the shared injections."""
        fleet, own, shared = self.reduction.program, rows.columns, self.shared_injections(rows)
        fixed, count = rows.on_fleet @ self._fixed_quantities, len(shared)
        width = len(fleet.cost) + len(own.cost) + count
        above = csr_array((fleet.matrix.data, fleet.matrix.indices, fleet.matrix.indptr), (len(fleet.row_lower), width))
        unshared = rows.on_fleet.copy()
        unshared.data[np.isin(unshared.indices, shared)] = 0
        unshared.eliminate_zeros()
        on_fleet = csr_array(unshared @ self.quantities)
        below = hstack([on_fleet, rows.on_own, rows.on_fleet[:, shared]], format="csr")
        sums = hstack([self.quantities[shared], csr_array((count, len(own.cost))), -eye_array(count)], format="csr")
        return Program(
            cost=np.concatenate([fleet.cost, own.cost, np.zeros(count)]),
            lower=np.concatenate([fleet.lower, np.zeros(len(own.cost)), np.full(count, -inf)]),
            upper=np.concatenate([fleet.upper, own.upper, np.full(count, inf)]),
            integer=np.concatenate([fleet.integer, np.zeros(len(own.cost) + count, dtype=bool)]),
            matrix=csr_array(vstack([above, below, sums], format="csr")),
            row_lower=np.concatenate([fleet.row_lower, rows.lower - fixed, np.zeros(count)]),
            row_upper=np.concatenate([fleet.row_upper, rows.upper - fixed, np.zeros(count)]),
            offset=fleet.offset,
        )

    def shared_injections(self, rows: Rows) -> Ints:
        """The places of the injections that so many rows read, and so many columns make up, that they get a column."""
        first = self.fleet.first_injection
        readers = np.bincount(rows.on_fleet.indices, minlength=self.quantities.shape[0])[first:]
        terms = np.diff(self.quantities.indptr)[first:]
        return first + np.flatnonzero(readers * terms - readers - terms >= tuning.SHARED_INJECTION_ENTRIES)

    def relax(self, rows: Rows) -> Outcome:
        return self.outcome(rows, self.solve_linear(rows, self._linear(rows).program))

    def relax_holding(self, rows: Rows, held: Floats, cutoff: float = inf) -> Outcome | None:
        """With the statuses held that are not NaN. None if that is infeasible, or costs `cutoff` or more."""
        known, program = ~np.isnan(held), self._linear(rows).program
        columns, values = self.fleet.commitment[known], held[known]
        left = np.isin(columns, self.reduction.columns)
        if not np.allclose(self.reduction.fixed[columns[~left]], values[~left]):
            return None
        places = np.searchsorted(self.reduction.columns, columns[left])
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[places] = upper[places] = values[left]
        if (lower < program.lower).any() or (upper > program.upper).any():
            return None
        solution = self.solve_linear(rows, replace(program, lower=lower, upper=upper), cutoff, again=True)
        return self.outcome(rows, solution) if solution.objective < cutoff else None

    def _linear(self, rows: Rows) -> _Linear:
        """Kept for the next solve: a solver goes on from where it is if only the bounds of one program change."""
        if self._last_linear is None or self._last_linear.rows is not rows:
            shared = self.shared_injections(rows)
            dense = rows.on_fleet[:, shared].nnz >= tuning.DENSE_NETWORK_ENTRIES
            self._last_linear = _Linear(rows, self.program(rows).relaxed(), shared, dense)
        return self._last_linear

    def solve_linear(self, rows: Rows, program: Program, cutoff: float = inf, again: bool = False) -> Solution:
        """Starts from `basis`, and afresh if that takes as many steps as a fresh solve.

        A solver's copy of a dense program takes a gigabyte, so it is kept only if that is likely to be solved `again`.
        """
        linear = self._linear(rows)
        request, shared = Request(cutoff=cutoff, keep_basis=True, keep_loaded=again or not linear.dense), linear.shared
        for start in self._starts(rows, program, shared, request):
            solution = self.solver.solve(program, start)
            if solution.status != "enough":
                break
        if solution.basis is not None:
            self.basis = SavedBasis(self.fleet.program, self.reduction, rows, shared, solution.basis)
        self._primal_steps = 0
        return solution

    def _starts(self, rows: Rows, program: Program, shared: Ints, request: Request) -> Iterator[Request]:
        """The bases to try, each for the steps that it is worth."""

        def limited(basis: Basis, steps_per_row: float) -> Request:
            steps = tuning.LEAST_SIMPLEX_STEPS + int(steps_per_row * len(program.row_lower))
            return replace(request, basis=basis, step_limit=steps)

        dense = self._linear(rows).dense
        if self.basis is not None:
            basis = self.basis.basis_for(self.reduction, rows, shared)
            if self._primal_steps:
                yield replace(request, basis=basis, step_limit=self._primal_steps, feasible_basis=True)
            yield limited(basis, tuning.DENSE_WARM_STEPS_PER_ROW if dense else tuning.WARM_STEPS_PER_ROW)
        if dense:
            own = np.array([key.interval for key in rows.columns.keys], dtype=np.int64)
            intervals = [self.fleet.interval[self.reduction.columns], own, shared % self.fleet.intervals]
            if parts := basis_by_parts(self.solver, program, np.concatenate(intervals) // tuning.PART_INTERVALS):
                yield limited(parts, tuning.WARM_STEPS_PER_ROW)
        yield request

    def warmed_by(self, other: "Subproblem", primal_steps: int = 0) -> "Subproblem":
        """Start from the other's basis. If its answer is feasible here, `primal_steps` may be tried first."""
        self.basis, self._primal_steps = other.basis, primal_steps
        return self

    def search(self, rows: Rows, request: Request, start: Outcome | None = None, modes: bool = True) -> Outcome:
        """Solve as a MILP. Without `modes`, only the commitment must be integer."""
        program = self.program(rows)
        if not modes:
            program.integer[: len(self.reduction.columns)] &= ~np.isin(self.reduction.columns, self.fleet.modes)
        if start is not None:
            own = dict(zip(start.rows.columns.keys, start.own.tolist(), strict=True))
            own_values = np.array([own.get(key, 0.0) for key in rows.columns.keys])
            values = start.values[self.reduction.columns]
            injections = self.quantities[self.shared_injections(rows)] @ values
            request = replace(request, start=np.concatenate([values, own_values, injections]))
        solution = self.solver.solve(program, request)
        if solution.status == "enough" and solution.values is None:
            solution = self.solver.solve(program, Request(relative_gap=1.0))  # on to the first answer
        return self.outcome(rows, solution)

    def outcome(self, rows: Rows, solution: Solution) -> Outcome:
        if solution.values is None:
            raise InfeasibleError
        left, first = len(self.reduction.columns), len(self.reduction.rows)
        duals = np.zeros(len(rows.keys)) if solution.row_duals is None else solution.row_duals[first:]
        values = self.reduction.expand(solution.values[:left])
        own = solution.values[left : left + len(rows.columns.keys)]
        return Outcome(self.fleet, rows, values, own, solution.objective, solution.bound, duals[: len(rows.keys)])
