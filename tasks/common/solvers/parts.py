"""A starting basis for a large linear program, from its parts.

A simplex step costs time in proportion to the whole program, though it changes only a few hours. Without the rows that
join its parts, the program falls into small ones. Their bases together are dual feasible for the whole, which then has
only those rows to satisfy.
"""

import numpy as np

from dayahead.schemas.terms import Ints
from dayahead.tasks.common.solvers.program import AT_LOWER, BASIC, Basis, Program, Request
from dayahead.tasks.common.solvers.solver import Solver


def basis_by_parts(solver: Solver, program: Program, part: Ints) -> Basis | None:
    """`part` is by column. None if some part has no solution."""
    matrix = program.matrix
    filled = np.flatnonzero(np.diff(matrix.indptr))
    first, last = (end.reduceat(part[matrix.indices], matrix.indptr[filled]) for end in (np.minimum, np.maximum))
    found = Basis(np.full(matrix.shape[1], AT_LOWER, np.int8), np.full(matrix.shape[0], BASIC, np.int8))

    def solve(number: int) -> bool:
        columns, rows = np.flatnonzero(part == number), filled[(first == number) & (last == number)]
        basis = solver.solve_small(program.part(rows, columns), Request(keep_basis=True)).basis
        if basis is not None:
            found.columns[columns], found.rows[rows] = basis.columns, basis.rows
        return basis is not None

    return found if all(solver.each(solve, np.unique(part).tolist())) else None
