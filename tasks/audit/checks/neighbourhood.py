"""The linear program of small changes to the published schedules, with every discrete choice held.

With those choices held a resource's problem is convex, so it has a better schedule only if it has one nearby. Near the
published point only the rows that almost bind can matter, and each bid has one price in each direction.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.audit.findings import MW_TOLERANCE
from dayahead.tasks.audit.model.arrays import totals
from dayahead.tasks.audit.model.linear import Constant, Linear, ResourceLimit, Term

DIRECTIONS = (1, -1)
RESOURCES_IN_A_SOLVE = 50  # they share no row, and several small solves beat one large one


@dataclass(frozen=True, eq=False)
class Moves:
    """The columns that move one variable in one direction."""

    room: Floats  # resources × intervals: how far
    column: Ints  # the same shape, with -1 where there is no room


class Neighbourhood:
    def __init__(self, rooms: Mapping[tuple[str, int], Floats]) -> None:
        """`rooms` says how far each variable may move in each direction."""
        self._moves: dict[tuple[str, int], Moves] = {}
        cells: list[Ints] = []
        for key, room in rooms.items():
            free = room > MW_TOLERANCE
            column = np.full(room.shape, -1, dtype=np.int64)
            column[free] = sum(map(len, cells)) + np.arange(free.sum())
            self._moves[key] = Moves(np.where(free, room, 0), column)
            cells.append(np.flatnonzero(free))
            self._shape = room.shape
        self._cell = np.concatenate(cells)
        self._room = self.by_column({key: moves.room for key, moves in self._moves.items()})
        self._blocks: list[sparse.csr_array] = []
        self._bounds: list[Floats] = []  # 2 × rows
        self._row_cells: list[Ints] = []

    def by_column(self, values: Mapping[tuple[str, int], Constant]) -> Floats:
        """One value for each column, from arrays for each variable and direction. Zero for those left out."""
        parts = [
            np.broadcast_to(values.get(key, 0.0), self._shape)[moves.column >= 0] for key, moves in self._moves.items()
        ]
        return np.concatenate(parts).astype(float)

    def add(self, limit: ResourceLimit) -> None:
        """Add a limit as a constraint. A move may use up its slack, but may not increase a violation."""
        slack = np.where(limit.excess.value < -MW_TOLERANCE, -limit.excess.value, 0)
        reachable = True if limit.equation else self._largest_rise(limit.excess) > slack
        cells = np.flatnonzero(np.broadcast_to(limit.where & reachable, self._shape))
        upper = np.zeros(len(cells)) if limit.equation else slack.ravel()[cells]
        self._blocks.append(self.rows_of(limit.excess, cells))
        self._bounds.append(np.array([upper if limit.equation else np.full(len(cells), -np.inf), upper]))
        self._row_cells.append(cells)

    def _largest_rise(self, expression: Linear) -> Floats:
        rise = np.zeros(self._shape)
        for term in expression.terms:
            up, down = (np.roll(self._moves[term.variable, way].room, -term.offset, axis=1) for way in DIRECTIONS)
            rise += np.maximum(term.coefficient * up, term.coefficient * -down)
        return rise

    def rows_of(self, expression: Linear, cells: Ints) -> sparse.csr_array:
        """How each column changes the expression in each of `cells`."""
        if not len(cells) or not expression.terms:
            return sparse.csr_array((len(cells), len(self._cell)))
        entries = [self._entries(term, way, cells) for term in expression.terms for way in DIRECTIONS]
        row, column, value = (np.concatenate(part) for part in zip(*entries, strict=True))
        return sparse.csr_array((value, (row, column)), shape=(len(cells), len(self._cell)))

    def _entries(self, term: Term, way: int, cells: Ints) -> tuple[Ints, Ints, Floats]:
        resource, interval = np.divmod(cells, self._shape[1])
        other = interval + term.offset
        column = self._moves[term.variable, way].column[resource, other % self._shape[1]]
        value = way * np.broadcast_to(term.coefficient, self._shape)[resource, interval].astype(float)
        used = (column >= 0) & (value != 0) & (other >= 0) & (other < self._shape[1])
        return np.flatnonzero(used), column[used], value[used]

    def best_gain(self, cost: Floats) -> Floats:
        """The most by which each resource can lower `cost` over the horizon, placed in its best interval."""
        gain = self.by_cell(-cost * self.best_step(cost))
        best = np.arange(self._shape[1]) == gain.argmax(axis=1)[:, None]
        return np.where(best, gain.sum(axis=1, keepdims=True), 0)

    def by_cell(self, values: Floats) -> Floats:
        """Resources × intervals: the sum over each one's columns."""
        return totals(self._cell, values, self._shape)

    def best_step(self, cost: Floats) -> Floats:
        """By column, the moves that minimise `cost`."""
        matrix = sparse.csr_array(sparse.vstack(self._blocks, format="csr"))
        bounds = np.hstack(self._bounds)
        column_owner, row_owner = self._cell // self._shape[1], np.concatenate(self._row_cells) // self._shape[1]
        improvable = np.unique(column_owner[cost < 0])
        step = np.zeros(len(cost))
        for first in range(0, len(improvable), RESOURCES_IN_A_SOLVE):
            chosen = np.isin(np.arange(self._shape[0]), improvable[first : first + RESOURCES_IN_A_SOLVE])
            columns, rows = np.flatnonzero(chosen[column_owner]), np.flatnonzero(chosen[row_owner])
            part = sparse.csr_array(matrix[rows][:, columns])
            step[columns] = _minimise(cost[columns], self._room[columns], part, bounds[:, rows])
        return step


def _minimise(cost: Floats, upper: Floats, matrix: sparse.csr_array, row_bounds: Floats) -> Floats:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.addVars(len(cost), np.zeros(len(cost)), upper)
    solver.changeColsCost(len(cost), np.arange(len(cost)), cost)
    matrix.eliminate_zeros()
    solver.addRows(matrix.shape[0], *row_bounds, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    solver.run()
    # An optimum exists: no change is feasible, and every change is bounded.
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"the audit's linear program ended as {solver.getModelStatus().name}")
    return np.asarray(solver.getSolution().col_value)
