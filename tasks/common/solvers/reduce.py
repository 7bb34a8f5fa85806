"""What is left of a program once some columns are fixed.

A solver's own presolve does this too, but afresh for each solve and never with a warm start.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.common.solvers.program import Program

TOLERANCE = 1e-9
INFEASIBLE = 1e-6
ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Reduction:
    program: Program
    columns: Ints  # the positions, in the full program, of those that are left
    rows: Ints
    fixed: Floats  # a full point, with zero in the columns that are left

    def expand(self, values: Floats) -> Floats:
        full = self.fixed.copy()
        full[self.columns] = values
        return full


def reduce(program: Program, lower: Floats, upper: Floats) -> Reduction | None:
    """Within these bounds, drop fixed columns and rows that can't bind. None if that shows it to be infeasible.

    A row with one column left becomes a bound, and a row with no room fixes its columns.
    """
    matrix, row_lower, row_upper = program.matrix, program.row_lower, program.row_upper
    columns, rows = np.arange(matrix.shape[1]), np.arange(matrix.shape[0])
    lower, upper, fixed = lower.copy(), upper.copy(), np.zeros(matrix.shape[1])
    for _ in range(ROUNDS):
        if (lower > upper + INFEASIBLE).any():
            return None
        free = upper - lower > TOLERANCE
        fixed[columns[~free]] = lower[~free]
        used = matrix @ np.where(free, 0.0, lower)
        matrix, columns, lower, upper = matrix[:, free], columns[free], lower[free], upper[free]
        row_lower, row_upper = row_lower - used, row_upper - used

        least, most = _activity(matrix, lower, upper)
        if (least > row_upper + INFEASIBLE).any() or (most < row_lower - INFEASIBLE).any():
            return None
        idle = (least >= row_lower - TOLERANCE) & (most <= row_upper + TOLERANCE)
        lengths = np.diff(matrix.indptr)
        single, full, empty = ~idle & (lengths == 1), least >= row_upper - TOLERANCE, most <= row_lower + TOLERANCE
        before = lower.copy(), upper.copy()
        _bound(matrix[single], row_lower[single], row_upper[single], lower, upper, program.integer[columns])
        _force(matrix[full & ~idle], before, lower, upper)
        _force(-matrix[empty & ~idle], before, lower, upper)

        kept = ~(idle | single | full | empty | (lengths == 0))
        matrix, rows, row_lower, row_upper = matrix[kept], rows[kept], row_lower[kept], row_upper[kept]
        if kept.all():
            break
    if (lower > upper + INFEASIBLE).any():
        return None
    offset = program.offset + float(program.cost @ fixed)
    integer = program.integer[columns] & (upper > lower)
    left = Program(
        program.cost[columns], lower, np.maximum(lower, upper), integer, matrix, row_lower, row_upper, offset
    )
    return Reduction(left, columns, rows, fixed)


def _activity(matrix: csr_array, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row can come to."""
    rising = matrix.data > 0
    at_lower, at_upper = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    least = np.bincount(row, np.where(rising, at_lower, at_upper), matrix.shape[0])
    most = np.bincount(row, np.where(rising, at_upper, at_lower), matrix.shape[0])
    return least.astype(float), most.astype(float)


def _bound(rows: csr_array, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats, integer: Flags) -> None:
    """Tighten `lower` and `upper` by rows of one column each."""
    ends = np.sort([row_lower / rows.data, row_upper / rows.data], axis=0)
    whole = integer[rows.indices]
    np.maximum.at(lower, rows.indices, np.where(whole, np.ceil(ends[0] - INFEASIBLE), ends[0]))
    np.minimum.at(upper, rows.indices, np.where(whole, np.floor(ends[1] + INFEASIBLE), ends[1]))


def _force(rows: csr_array, before: tuple[Floats, Floats], lower: Floats, upper: Floats) -> None:
    """Hold each column of these rows at the bound that makes its row least."""
    down, up = rows.indices[rows.data > 0], rows.indices[rows.data < 0]
    upper[down] = np.minimum(upper[down], before[0][down])
    lower[up] = np.maximum(lower[up], before[1][up])
