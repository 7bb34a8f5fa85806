"""SuperLU, set up for matrices as sparse as a power grid's."""

from typing import Literal

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from dayahead.schemas.terms import Floats

# Wider blocks leave the cache, and wake BLAS threads that stall for seconds on a busy machine.
COLUMNS_AT_ONCE = 8


def factorise(matrix: csc_array, ordering: Literal["NATURAL", "MMD_AT_PLUS_A"]) -> SuperLU:
    """Keeps to diagonal pivots where it can, and pads no supernodes. Raises RuntimeError if singular."""
    return splu(matrix, permc_spec=ordering, diag_pivot_thresh=1e-3, relax=1, panel_size=1)


def solve_columns(lu: SuperLU, columns: Floats) -> Floats:
    solved = np.empty(columns.shape, order="F")
    for first in range(0, columns.shape[1], COLUMNS_AT_ONCE):
        block = slice(first, first + COLUMNS_AT_ONCE)
        solved[:, block] = lu.solve(columns[:, block])
    return solved
