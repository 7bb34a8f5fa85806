"""More rows and columns for a set of rows, gathered a few cells at a time."""

import numpy as np
from scipy.sparse import coo_array, csr_array, hstack, vstack

from dayahead.config.settings import Penalty
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.system.rows import Columns, Rows

Cells = list[tuple[Ints, Ints, Floats]]


class RowExtension:
    """Positions count on from those of `rows`, so a new column can also enter an old row."""

    def __init__(self, rows: Rows, hours: Floats) -> None:
        self._old, self._hours = rows, hours
        self._row_keys, self._column_keys = list(rows.keys), list(rows.columns.keys)
        self._lower, self._row_upper = [rows.lower], [rows.upper]
        self._upper, self._cost = [rows.columns.upper], [rows.columns.cost]
        self._pricing_cost = [rows.columns.pricing_cost]
        self._on_columns: Cells = []
        self._on_fleet: Cells = []

    def add_rows(self, keys: list[ConstraintKey], upper: float = 0.0, equation: bool = False) -> Ints:
        self._row_keys += keys
        self._lower.append(np.full(len(keys), upper if equation else -np.inf))
        self._row_upper.append(np.full(len(keys), upper))
        return np.arange(len(self._row_keys) - len(keys), len(self._row_keys))

    def add_columns(self, keys: list[ConstraintKey], upper: Floats | float, penalty: Penalty | None = None) -> Ints:
        hours = self._hours[[key.interval for key in keys]]
        self._column_keys += keys
        self._upper.append(np.broadcast_to(upper, len(keys)))
        self._cost.append(hours * (penalty.scheduling if penalty else 0.0))
        self._pricing_cost.append(hours * (penalty.pricing if penalty else 0.0))
        return np.arange(len(self._column_keys) - len(keys), len(self._column_keys))

    def on_columns(self, rows: Ints, columns: Ints, coefficients: Floats | float) -> None:
        """The three arguments are broadcast together."""
        self._on_columns.append(_cells(rows, columns, coefficients))

    def on_fleet(self, rows: Ints, places: Ints, coefficients: Floats | float) -> None:
        self._on_fleet.append(_cells(rows, places, coefficients))

    def rows(self) -> Rows:
        old, count, width = self._old, len(self._row_keys), len(self._column_keys)
        new_keys = self._row_keys[len(old.keys) :]
        on_fleet, on_own = (_padded(old.on_fleet, count, old.on_fleet.shape[1]), _padded(old.on_own, count, width))
        return Rows(
            keys=self._row_keys,
            on_fleet=csr_array(on_fleet + _matrix(self._on_fleet, on_fleet.shape)),
            on_own=csr_array(on_own + _matrix(self._on_columns, on_own.shape)),
            lower=np.concatenate(self._lower),
            upper=np.concatenate(self._row_upper),
            hours=np.concatenate([old.hours, self._hours[[key.interval for key in new_keys]]]),
            columns=Columns(self._column_keys, *map(np.concatenate, (self._upper, self._cost, self._pricing_cost))),
        )


def _cells(rows: Ints, columns: Ints, coefficients: Floats | float) -> tuple[Ints, Ints, Floats]:
    row, column, value = np.broadcast_arrays(rows, columns, coefficients)
    return row.ravel(), column.ravel(), value.ravel().astype(float)


def _padded(matrix: csr_array, height: int, width: int) -> csr_array:
    wide = hstack([matrix, csr_array((matrix.shape[0], width - matrix.shape[1]))], format="csr")
    return csr_array(vstack([wide, csr_array((height - matrix.shape[0], width))], format="csr"))


def _matrix(cells: Cells, shape: tuple[int, int]) -> csr_array:
    rows, columns, values = (np.concatenate(part) for part in zip(*cells, strict=True))
    matrix = csr_array(coo_array((values, (rows, columns)), shape=shape))
    matrix.eliminate_zeros()
    return matrix
