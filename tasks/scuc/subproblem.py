"""The market with some of the fleet's columns fixed, solved again and again as its system rows change."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from dayahead.schemas.faults import MarketError
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.fleet import Fleet
from dayahead.tasks.scuc.solvers.program import AT_LOWER, AT_UPPER, BASIC, Basis, Program, Request, Solution, Statuses
from dayahead.tasks.scuc.solvers.reduce import Reduction, reduce
from dayahead.tasks.scuc.solvers.solver import Solver
from dayahead.tasks.scuc.system.rows import Label, Rows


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
        """What the gap is measured against."""
        return abs(self.objective - float(self.fleet.demand_cost @ self.values))

    @property
    def commitment(self) -> Floats:
        return self.values[self.fleet.commitment]

    def select(self, quantity: str) -> Floats:
        return self.fleet.select(quantity, self.quantities)

    def used(self) -> dict[Label, float]:
        """The own columns that are above zero."""
        return {self.rows.columns.labels[column]: float(self.own[column]) for column in np.flatnonzero(self.own > 1e-7)}


class _Solved(NamedTuple):
    reduction: Reduction
    rows: Rows
    basis: Basis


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
        self._last: _Solved | None = None

    def program(self, rows: Rows) -> Program:
        """The fleet's columns and rows come first, then those of `rows`."""
        fleet, own = self.reduction.program, rows.columns
        fixed = rows.on_fleet @ self._fixed_quantities
        width = len(fleet.cost) + len(own.cost)
        above = csr_array((fleet.matrix.data, fleet.matrix.indices, fleet.matrix.indptr), (len(fleet.row_lower), width))
        below = hstack([csr_array(rows.on_fleet @ self.quantities), rows.on_own], format="csr")
        return Program(
            cost=np.concatenate([fleet.cost, own.cost]),
            lower=np.concatenate([fleet.lower, np.zeros(len(own.cost))]),
            upper=np.concatenate([fleet.upper, own.upper]),
            integer=np.concatenate([fleet.integer, np.zeros(len(own.cost), dtype=bool)]),
            matrix=csr_array(vstack([above, below], format="csr")),
            row_lower=np.concatenate([fleet.row_lower, rows.lower - fixed]),
            row_upper=np.concatenate([fleet.row_upper, rows.upper - fixed]),
            offset=fleet.offset,
        )

    def relax(self, rows: Rows) -> Outcome:
        return self.outcome(rows, self.solve_linear(rows, self.program(rows).relaxed()))

    def relax_within(self, rows: Rows, program: Program, columns: Ints, values: Floats, cutoff: float) -> Outcome:
        """Solve `program`, which is that of `rows`, with these of the fleet's columns held too."""
        left = np.isin(columns, self.reduction.columns)  # the reduction may have fixed some already
        places, values = np.searchsorted(self.reduction.columns, columns[left]), values[left]
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[places] = upper[places] = values
        return self.outcome(rows, self.solve_linear(rows, replace(program, lower=lower, upper=upper), cutoff))

    def solve_linear(self, rows: Rows, program: Program, cutoff: float = inf) -> Solution:
        """Starts from the basis of the last such solve."""
        solution = self.solver.solve(program, Request(cutoff=cutoff, basis=self._basis_for(rows), keep_basis=True))
        if solution.basis is not None:
            self._last = _Solved(self.reduction, rows, solution.basis)
        return solution

    def warmed_by(self, other: "Subproblem") -> "Subproblem":
        """Start from the last basis of a subproblem that differs in a few fixed columns."""
        self._last = other._last
        return self

    def search(self, rows: Rows, request: Request, start: Outcome | None = None, modes: bool = True) -> Outcome:
        """Solve with whole numbers. Without `modes`, only the commitment must be whole."""
        program = self.program(rows)
        if not modes:
            program.integer[: len(self.reduction.columns)] &= ~np.isin(self.reduction.columns, self.fleet.modes)
        if start is not None:
            own = dict(zip(start.rows.columns.labels, start.own.tolist(), strict=True))
            own_values = np.array([own.get(label, 0.0) for label in rows.columns.labels])
            request = replace(request, start=np.concatenate([start.values[self.reduction.columns], own_values]))
        solution = self.solver.solve(program, request)
        if solution.status == "enough" and solution.values is None:
            solution = self.solver.solve(program, Request(relative_gap=1.0))  # on to the first answer
        return self.outcome(rows, solution)

    def outcome(self, rows: Rows, solution: Solution) -> Outcome:
        if solution.values is None:
            raise InfeasibleError
        left, first = len(self.reduction.columns), len(self.reduction.rows)
        duals = np.zeros(len(rows.labels)) if solution.row_duals is None else solution.row_duals[first:]
        values = self.reduction.expand(solution.values[:left])
        return Outcome(self.fleet, rows, values, solution.values[left:], solution.objective, solution.bound, duals)

    def _basis_for(self, rows: Rows) -> Basis | None:
        """A new row starts slack, and a new column where it was held."""
        last, now = self._last, self.reduction
        if last is None or (last.rows is rows and last.reduction is now):
            return None if last is None else last.basis
        then, full = last.reduction, self.fleet.program
        columns = np.where(then.fixed >= full.upper, AT_UPPER, AT_LOWER)
        columns[then.columns] = last.basis.columns[: len(then.columns)]
        fleet_rows = np.full(len(full.row_lower), BASIC)
        fleet_rows[then.rows] = last.basis.rows[: len(then.rows)]

        def by_label(statuses: Statuses, old: list[Label], new: list[Label], default: int) -> list[int]:
            known = dict(zip(old, statuses.tolist(), strict=True))
            return [known.get(label, default) for label in new]

        own = by_label(last.basis.columns[len(then.columns) :], last.rows.columns.labels, rows.columns.labels, AT_LOWER)
        system_rows = by_label(last.basis.rows[len(then.rows) :], last.rows.labels, rows.labels, BASIC)
        return Basis(
            *(
                np.concatenate(parts).astype(np.int8)
                for parts in ((columns[now.columns], own), (fleet_rows[now.rows], system_rows))
            )
        )
