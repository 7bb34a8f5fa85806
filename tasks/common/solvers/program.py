"""A linear or mixed-integer program as arrays, and a solver's answer to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from dayahead.schemas.terms import Flags, Floats, Ints

# A column's or row's place in a simplex basis.
AT_LOWER, BASIC, AT_UPPER = 0, 1, 2
Statuses = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Program:
    """min cost·x + offset, with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    offset: float = 0.0

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def part(self, rows: Ints, columns: Ints) -> "Program":
        return Program(
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            matrix=self.matrix[rows][:, columns],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )

    def differs_only_in_bounds(self, other: "Program") -> bool:
        """As when one was made from the other by `replace`."""
        shared = ("cost", "integer", "matrix", "row_lower", "row_upper", "offset")
        return all(getattr(self, name) is getattr(other, name) for name in shared)


@dataclass(frozen=True, eq=False)
class Basis:
    columns: Statuses
    rows: Statuses
    loaded: object = None  # a solver that still holds the program, and can go on without loading it again


@dataclass(frozen=True, eq=False)
class Request:
    """How far to go. A search stops at whichever gap or limit it reaches first."""

    relative_gap: float = 0.0
    absolute_gap: float = 0.0
    goal: float = -inf  # an objective that is good enough
    enough_bound: float = inf
    node_limit: int | None = None
    step_limit: int | None = None  # of the simplex method
    cutoff: float = inf  # a linear program that costs more than this counts as infeasible
    start: Floats | None = None
    basis: Basis | None = None
    feasible_basis: bool = False  # its point is feasible here, as after freeing columns, which suits the primal method
    keep_basis: bool = False
    keep_loaded: bool = False  # with the basis, the solver that holds the program
    presolve: bool = True


@dataclass(frozen=True, eq=False)
class SolverSetup:
    """What stays the same from one solve to the next."""

    threads: int = 1
    options: Mapping[str, object] = field(default_factory=dict)  # the user's, by the solver's own names
    log_file: Path | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """`values` is None where no feasible point is known. Duals are d objective / d bound, for linear programs."""

    status: Literal["optimal", "enough", "time_limit", "infeasible"]
    values: Floats | None = None
    objective: float = inf
    bound: float = -inf
    row_duals: Floats | None = None
    reduced_costs: Floats | None = None
    basis: Basis | None = None


def diagonal(blocks: Sequence[csr_array]) -> csr_array:
    """SciPy's block_diag, without its conversion of each of thousands of blocks."""
    columns = np.cumsum([0, *(block.shape[1] for block in blocks)])
    counts = np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)])
    indices = np.concatenate([block.indices + first for block, first in zip(blocks, columns, strict=False)])
    data = np.concatenate([block.data for block in blocks])
    return csr_array((data, indices, np.cumsum(counts)), shape=(len(counts) - 1, int(columns[-1])))


def side_by_side(programs: Sequence[Program]) -> Program:
    """Independent programs as one."""
    arrays = ("cost", "lower", "upper", "integer", "row_lower", "row_upper")
    joined = {name: np.concatenate([getattr(program, name) for program in programs]) for name in arrays}
    matrix = diagonal([program.matrix for program in programs])
    return Program(**joined, matrix=matrix, offset=sum(program.offset for program in programs))
