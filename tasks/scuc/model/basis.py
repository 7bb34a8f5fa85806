"""The basis of one solve, carried over to another that holds other columns or has other system rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dayahead.schemas.terms import Ints
from dayahead.tasks.common.solvers.program import AT_LOWER, AT_UPPER, BASIC, Basis, Program, Statuses
from dayahead.tasks.common.solvers.reduce import Reduction
from dayahead.tasks.scuc.system.rows import Rows


class SavedBasis(NamedTuple):
    reduction: Reduction
    rows: Rows
    shared: Ints  # the places of the injections that have a column
    basis: Basis

    def basis_for(self, whole: Program, reduction: Reduction, rows: Rows, shared: Ints) -> Basis:
        """A new row starts slack, and a new column where it was held. A newly shared injection is basic."""
        if self.rows is rows and self.reduction is reduction:
            return self.basis
        then, old = self.reduction, self.rows
        fleet_columns = np.where(then.fixed >= whole.upper, AT_UPPER, AT_LOWER)
        fleet_columns[then.columns] = self.basis.columns[: len(then.columns)]
        fleet_rows = np.full(len(whole.row_lower), BASIC)
        fleet_rows[then.rows] = self.basis.rows[: len(then.rows)]

        own, system_rows = self.basis.columns[len(then.columns) :], self.basis.rows[len(then.rows) :]
        injections = self.shared.tolist(), shared.tolist()
        column_parts = (
            fleet_columns[reduction.columns],
            _carried(own, old.columns.keys, rows.columns.keys, AT_LOWER),
            _carried(own[len(old.columns.keys) :], *injections, BASIC),
        )
        row_parts = (
            fleet_rows[reduction.rows],
            _carried(system_rows, old.keys, rows.keys, BASIC),
            _carried(system_rows[len(old.keys) :], *injections, AT_LOWER),
        )
        return Basis(np.concatenate(column_parts).astype(np.int8), np.concatenate(row_parts).astype(np.int8))


def _carried(statuses: Statuses, old: Sequence[object], new: Sequence[object], default: int) -> list[int]:
    known = dict(zip(old, statuses.tolist(), strict=False))
    return [known.get(key, default) for key in new]
