"""The set of a linear program's optima, narrowed by one further goal after another."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.common.solvers.program import Program, Solution
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.model.subproblem import InfeasibleError

BINDING = 1e-6  # a smaller dual is the solver's noise


class OptimalFace:
    """Programs here are written in steps from `values`, a point of the face, so that zero is always feasible."""

    def __init__(self, program: Program, solution: Solution, solver: Solver) -> None:
        if solution.values is None:
            raise InfeasibleError
        self.solver, self.size = solver, len(program.cost)
        self.values = np.zeros(self.size)
        self._columns = np.arange(self.size)  # of the original program, or beyond it for a goal's own
        self._narrow(program, solution)

    @property
    def free(self) -> Flags:
        return np.isin(np.arange(self.size), self._columns)

    def minimise(self, cost: Floats) -> None:
        own = np.zeros(len(self._columns))
        own[self._columns < self.size] = cost[self._columns[self._columns < self.size]]
        if own.any():
            self._solve(replace(self._program, cost=own))

    def approach(self, rows: csr_array, target: Floats) -> None:
        """min Σ |rows·x − target|"""
        movable, kept = self._movable(rows)
        count, program, size = int(kept.sum()), self._program, len(self._columns)
        if not count:
            return
        distance = (target - rows @ self.values)[kept]
        above = hstack([program.matrix, csr_array((len(program.row_lower), 2 * count))])
        below = hstack([movable, eye_array(count), -eye_array(count)])
        self._columns = np.concatenate([self._columns, np.full(2 * count, self.size)])
        self._solve(
            Program(
                cost=np.concatenate([np.zeros(size), np.ones(2 * count)]),
                lower=np.concatenate([program.lower, np.zeros(2 * count)]),
                upper=np.concatenate([program.upper, np.full(2 * count, np.inf)]),
                integer=np.zeros(len(self._columns), dtype=bool),
                matrix=csr_array(vstack([above, below], format="csr")),
                row_lower=np.concatenate([program.row_lower, distance]),
                row_upper=np.concatenate([program.row_upper, distance]),
            )
        )

    def hold(self, rows: csr_array, implied: Flags) -> None:
        """Keep rows·x as it is, and with it the `implied` columns."""
        movable, program = self._movable(rows)[0], self._program
        still, nothing = np.append(implied, False)[self._columns], np.zeros(movable.shape[0])
        held = replace(
            program,
            lower=np.where(still, 0.0, program.lower),
            upper=np.where(still, 0.0, program.upper),
            matrix=csr_array(vstack([program.matrix, movable], format="csr")),
            row_lower=np.concatenate([program.row_lower, nothing]),
            row_upper=np.concatenate([program.row_upper, nothing]),
        )
        no_step, no_duals = np.zeros(len(still)), np.zeros(len(held.row_lower))
        self._narrow(held, Solution("optimal", no_step, row_duals=no_duals, reduced_costs=no_step))

    def _movable(self, rows: csr_array) -> tuple[csr_array, Flags]:
        """The rows that can still change, over the face's columns, and which those are."""
        original = self._columns < self.size
        place = csr_array(
            (np.ones(original.sum()), (self._columns[original], np.flatnonzero(original))), (self.size, len(original))
        )
        movable = csr_array(rows @ place)
        kept = np.diff(movable.indptr) > 0
        return movable[kept], kept

    def _solve(self, program: Program) -> None:
        self._narrow(program, self.solver.solve(program))

    def _narrow(self, program: Program, solution: Solution) -> None:
        """An optimum holds each column that has a reduced cost, and each row that has a dual, where it is."""
        step, reduced_costs, duals = solution.values, solution.reduced_costs, solution.row_duals
        if step is None or reduced_costs is None or duals is None:
            raise InfeasibleError
        original = self._columns < self.size
        self.values[self._columns[original]] += step[original]
        free = (np.abs(reduced_costs) <= BINDING) & (program.upper > program.lower)
        matrix, level = program.matrix[:, free], program.matrix @ step
        rows, binding = np.diff(matrix.indptr) > 0, np.abs(duals) > BINDING
        self._columns = self._columns[free]
        self._program = Program(
            cost=np.zeros(len(self._columns)),
            lower=np.minimum(program.lower - step, 0)[free],
            upper=np.maximum(program.upper - step, 0)[free],
            integer=np.zeros(len(self._columns), dtype=bool),
            matrix=matrix[rows],
            row_lower=np.where(binding, 0, np.minimum(program.row_lower - level, 0))[rows],
            row_upper=np.where(binding, 0, np.maximum(program.row_upper - level, 0))[rows],
        )
