"""From Pyomo to a sparse matrix, once; everything after works on the matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from math import inf
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core import Constraint, Var
from pyomo.core.expr import MonomialTermExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.common.solvers.program import Program
from dayahead.tasks.scuc.formulation.terms import Linear, Model

Coefficients = dict[int, float]  # by column


@dataclass(frozen=True, eq=False)
class Family:
    """The columns of one Pyomo variable."""

    columns: Ints
    keys: list[Any]


class Compiled:
    """A Pyomo model as a program without costs, with a column for every variable."""

    def __init__(self, model: Model) -> None:
        variables: list[Any] = []
        self.families: dict[str, Family] = {}
        for family in model.component_objects(Var):
            if len(family):
                self.families[family.local_name] = Family(np.arange(len(family)) + len(variables), list(family.keys()))
                variables += family.values()
        self._column = {id(variable): column for column, variable in enumerate(variables)}

        self.constraints: list[Any] = []  # of each row
        rows, limits = [], []
        for constraint in model.component_data_objects(Constraint):
            lower, body, upper = constraint.to_bounded_expression()
            row: Coefficients = {}
            constant = self._add_terms(body, 1.0, row)
            lower, upper = (-inf if lower is None else lower) - constant, (inf if upper is None else upper) - constant
            if any(row.values()):
                self.constraints.append(constraint)
                rows.append(row)
                limits.append((lower, upper))
            elif not lower <= 0 <= upper:
                raise InfeasibleConstraintException(f"{constraint.name} has no variable, and does not hold")
        row_lower, row_upper = np.array(limits, dtype=float).reshape(-1, 2).T.copy()
        bounds = np.array([variable.bounds for variable in variables], dtype=float).reshape(-1, 2)
        self.program = Program(
            cost=np.zeros(len(variables)),
            lower=np.nan_to_num(bounds[:, 0], nan=-np.inf),
            upper=np.nan_to_num(bounds[:, 1], nan=np.inf),
            integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
            matrix=self._matrix(rows),
            row_lower=row_lower,
            row_upper=row_upper,
        )

    def expressions(self, by_row: Mapping[int, Linear], count: int) -> tuple[csr_array, Floats]:
        """Linear expressions in the model's variables as matrix·x + constant."""
        rows: list[Coefficients] = [{}] * count
        constant = np.zeros(count)
        for place, expression in by_row.items():
            rows[place] = {}
            constant[place] = self._add_terms(expression, 1.0, rows[place])
        return self._matrix(rows), constant

    def _add_terms(self, expression: Linear, factor: float, row: Coefficients) -> float:
        """Add factor·expression to a row, and give its constant.

        Pyomo's own compiler is made for any expression, and takes several times as long over these linear ones.
        """
        constant, columns = 0.0, self._column
        for term in expression.args if isinstance(expression, SumExpression) else (expression,):
            if (column := columns.get(id(term))) is not None:
                row[column] = row.get(column, 0.0) + factor
            elif isinstance(term, MonomialTermExpression):
                weight, column = term.args[0], columns[id(term.args[1])]
                row[column] = row.get(column, 0.0) + factor * weight
            elif isinstance(term, int | float):
                constant += factor * term
            elif isinstance(term, SumExpression):
                constant += self._add_terms(term, factor, row)
            elif isinstance(term, NegationExpression):
                constant += self._add_terms(term.args[0], -factor, row)
            elif isinstance(term, ProductExpression) and isinstance(term.args[0], int | float):
                constant += self._add_terms(term.args[1], factor * term.args[0], row)
            else:
                constant += self._add_terms(_as_sum(term), factor, row)
        return constant

    def _matrix(self, rows: Sequence[Coefficients]) -> csr_array:
        ends = np.cumsum([0, *map(len, rows)])
        columns = np.fromiter(chain.from_iterable(rows), np.int64, ends[-1])
        values = np.fromiter(chain.from_iterable(map(dict.values, rows)), float, ends[-1])
        matrix = csr_array((values, columns, ends), shape=(len(rows), len(self._column)))
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return matrix


def _as_sum(expression: Linear) -> Linear:
    linear = generate_standard_repn(expression, quadratic=False)
    if not linear.is_linear():
        raise ValueError(f"{expression} is not linear")
    return linear.to_expression()
