"""Small programs for the solvers."""

import numpy as np
from scipy.sparse import csr_array

from dayahead.tasks.common.solvers.program import Program

PLENTY_S = 600


def knapsack(values, weights, room):
    count = len(values)
    bounds = np.zeros(count), np.ones(count), np.ones(count, dtype=bool)
    row = csr_array([weights], dtype=float), np.array([-np.inf]), np.array([float(room)])
    return Program(-np.array(values, dtype=float), *bounds, *row)


# The most valuable item leaves no room for another, and the other two are worth more together.
KNAPSACK = knapsack([10, 7, 6], [6, 4, 4], 8)
