"""System rows and their own columns, gathered a few cells at a time."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from dayahead.config.settings import Penalty
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.system.rows import Columns, Rows

Cells = list[tuple[Ints, Ints, Floats]]


class RowBuilder:
    """For one interval of these `hours`. The fleet's quantities have so many `places`."""

    def __init__(self, hours: float, places: int) -> None:
        self._hours, self._places = hours, places
        self._row_keys, self._column_keys = list[ConstraintKey](), list[ConstraintKey]()
        self._lower, self._row_upper, self._upper = list[float](), list[float](), list[Floats]()
        self._cost, self._pricing_cost = list[float](), list[float]()
        self._on_columns: Cells = []
        self._on_fleet: Cells = []

    def add_rows(self, keys: list[ConstraintKey], upper: float = 0.0, equation: bool = False) -> Ints:
        self._row_keys += keys
        self._lower += [upper if equation else -np.inf] * len(keys)
        self._row_upper += [upper] * len(keys)
        return np.arange(len(self._row_keys) - len(keys), len(self._row_keys))

    def add_columns(self, keys: list[ConstraintKey], upper: Floats | float, penalty: Penalty | None = None) -> Ints:
        self._column_keys += keys
        self._upper.append(np.broadcast_to(upper, len(keys)))
        self._cost += [self._hours * penalty.scheduling if penalty else 0.0] * len(keys)
        self._pricing_cost += [self._hours * penalty.pricing if penalty else 0.0] * len(keys)
        return np.arange(len(self._column_keys) - len(keys), len(self._column_keys))

    def on_columns(self, rows: Ints, columns: Ints, coefficients: Floats | float) -> None:
        """The three arguments are broadcast together."""
        self._on_columns.append(cells(rows, columns, coefficients))

    def on_fleet(self, rows: Ints, places: Ints, coefficients: Floats | float) -> None:
        self._on_fleet.append(cells(rows, places, coefficients))

    def rows(self) -> Rows:
        count, costs = len(self._row_keys), (np.array(self._cost), np.array(self._pricing_cost))
        return Rows(
            keys=self._row_keys,
            on_fleet=matrix_of(self._on_fleet, (count, self._places)),
            on_own=matrix_of(self._on_columns, (count, len(self._column_keys))),
            lower=np.array(self._lower),
            upper=np.array(self._row_upper),
            hours=np.full(count, self._hours),
            columns=Columns(self._column_keys, np.concatenate(self._upper), *costs),
        )


def cells(rows: Ints, columns: Ints, coefficients: Floats | float) -> tuple[Ints, Ints, Floats]:
    row, column, value = np.broadcast_arrays(rows, columns, coefficients)
    return row.ravel(), column.ravel(), value.ravel().astype(float)


def matrix_of(parts: Cells, shape: tuple[int, int]) -> csr_array:
    rows, columns, values = (np.concatenate(part) for part in zip(*parts, strict=True))
    matrix = csr_array(coo_array((values, (rows, columns)), shape=shape))
    matrix.eliminate_zeros()
    return matrix
