"""From Pyomo to a sparse matrix, once; everything after works on the matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Var
from pyomo.repn import generate_standard_repn
from pyomo.repn.plugins.standard_form import BoundType, LinearStandardFormCompiler, StandardFormFormat
from scipy.sparse import csr_array

from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.common.solvers.program import Program
from dayahead.tasks.scuc.formulation.terms import Linear, Model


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

        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        used = np.array([self._column[id(variable)] for variable in form.columns], dtype=np.int64)

        self.constraints = [row.constraint for row in form.rows]  # of each row
        matrix, rhs = csr_array(form.A), np.asarray(form.rhs, dtype=float)
        sense = np.array([row.bound_type for row in form.rows])
        bounds = np.array([variable.bounds for variable in variables], dtype=float).reshape(-1, 2)
        self.program = Program(
            cost=np.zeros(len(variables)),
            lower=np.nan_to_num(bounds[:, 0], nan=-np.inf),
            upper=np.nan_to_num(bounds[:, 1], nan=np.inf),
            integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
            matrix=csr_array((matrix.data, used[matrix.indices], matrix.indptr), shape=(len(rhs), len(variables))),
            row_lower=np.where(sense == BoundType.UPPER, -np.inf, rhs),
            row_upper=np.where(sense == BoundType.LOWER, np.inf, rhs),
        )

    def expressions(self, by_row: Mapping[int, Linear], rows: int) -> tuple[csr_array, Floats]:
        """Linear expressions in the model's variables as matrix·x + constant."""
        places: list[int] = []
        variables: list[Any] = []
        values: list[float] = []
        constant = np.zeros(rows)
        for row, expression in by_row.items():
            if isinstance(expression, int | float):
                constant[row] = expression
            elif expression.is_variable_type():
                places.append(row)
                variables.append(expression)
                values.append(1.0)
            else:
                linear = generate_standard_repn(expression, quadratic=False)
                places += [row] * len(linear.linear_vars)
                variables += linear.linear_vars
                values += linear.linear_coefs
                constant[row] = linear.constant
        columns = [self._column[id(variable)] for variable in variables]
        return csr_array((values, (places, columns)), shape=(rows, len(self._column)), dtype=float), constant
