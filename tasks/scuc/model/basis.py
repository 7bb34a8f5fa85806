"""The basis of one solve, carried over to another that holds other columns, or has other system rows or bids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from dayahead.schemas.terms import Ints
from dayahead.tasks.common.solvers.program import AT_LOWER, AT_UPPER, BASIC, Basis, Program, Statuses
from dayahead.tasks.common.solvers.reduce import Reduction
from dayahead.tasks.scuc.model.block import Block
from dayahead.tasks.scuc.system.rows import Rows


@dataclass(frozen=True, eq=False)
class FleetBasis:
    """For all the fleet's columns and rows. The system's go by their keys, and shared injections by their places."""

    columns: Statuses
    rows: Statuses
    system_columns: Mapping[object, int]
    system_rows: Mapping[object, int]

    def basis_for(self, reduction: Reduction, rows: Rows, shared: Ints) -> Basis:
        """A new row starts slack, and a new column where it was held. A newly shared injection is basic."""
        columns = (
            self.columns[reduction.columns],
            [self.system_columns.get(key, AT_LOWER) for key in rows.columns.keys],
            [self.system_columns.get(place, BASIC) for place in shared.tolist()],
        )
        row_parts = (
            self.rows[reduction.rows],
            [self.system_rows.get(key, BASIC) for key in rows.keys],
            [self.system_rows.get(place, AT_LOWER) for place in shared.tolist()],
        )
        return Basis(np.concatenate(columns).astype(np.int8), np.concatenate(row_parts).astype(np.int8))

    def with_blocks(self, old: Sequence[Block], new: Sequence[Block]) -> Self:
        """For the same members at other bids. One whose bid now has other segments starts afresh."""
        sizes = np.cumsum([block.program.matrix.shape for block in old], axis=0)[:-1]
        rows, columns = np.split(self.rows, sizes[:, 0]), np.split(self.columns, sizes[:, 1])
        for member, (before, now) in enumerate(zip(old, new, strict=True)):
            height, width = now.program.matrix.shape
            if (height, width) != before.program.matrix.shape:
                rows[member], columns[member] = np.full(height, BASIC, np.int8), np.full(width, AT_LOWER, np.int8)
        return replace(self, columns=np.concatenate(columns), rows=np.concatenate(rows))


class SavedBasis(NamedTuple):
    """A basis as the solver gave it, with the program that it belongs to."""

    whole: Program  # the fleet's
    reduction: Reduction
    rows: Rows
    shared: Ints  # the places of the injections that have a column
    basis: Basis

    def basis_for(self, reduction: Reduction, rows: Rows, shared: Ints) -> Basis:
        same = self.rows is rows and self.reduction is reduction
        return self.basis if same else self.for_the_fleet().basis_for(reduction, rows, shared)

    def for_the_fleet(self) -> FleetBasis:
        left, given, places = self.reduction, self.basis, self.shared.tolist()
        columns = np.where(left.fixed >= self.whole.upper, AT_UPPER, AT_LOWER).astype(np.int8)
        columns[left.columns] = given.columns[: len(left.columns)]
        rows = np.full(len(self.whole.row_lower), BASIC, np.int8)
        rows[left.rows] = given.rows[: len(left.rows)]
        own = zip([*self.rows.columns.keys, *places], given.columns[len(left.columns) :].tolist(), strict=True)
        system = zip([*self.rows.keys, *places], given.rows[len(left.rows) :].tolist(), strict=True)
        return FleetBasis(columns, rows, dict(own), dict(system))
