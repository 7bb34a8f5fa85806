"""The matrix of a Pyomo model, against rows worked by hand and against Pyomo's own compiler."""

from math import inf

import numpy as np
import pytest
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core import Binary, ConcreteModel, ConstraintList, Var
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from dayahead.tasks.scuc.model.compile import Compiled


def model_of(*rows):
    model = ConcreteModel()
    model.x, model.on, model.row = Var(range(2), bounds=(0, 9)), Var([0], within=Binary), ConstraintList()
    for row in rows:
        model.row.add(row(model.x[0], model.x[1], model.on[0]))
    return model


@pytest.mark.parametrize(
    ("row", "coefficients", "limits"),
    [
        (lambda x, y, on: x + 2 * y <= 5 * on + 1, [1, 2, -5], (-inf, 1)),
        (lambda x, y, on: 3 * (x - (y + 2)) >= 1, [3, -3, 0], (7, inf)),
        (lambda x, y, on: (x + on) * 2 - x == 4, [1, 0, 2], (4, 4)),
        (lambda x, y, on: (x + y + 2) / 4 <= 1, [0.25, 0.25, 0], (-inf, 0.5)),
        (lambda x, y, on: np.float64(2) * (1 - on) + 0 * y <= 1, [0, 0, -2], (-inf, -1)),
    ],
)
def test_a_row_has_its_variables_on_the_left_and_its_constants_on_the_right(row, coefficients, limits):
    program = Compiled(model_of(row)).program
    assert program.matrix.toarray().tolist() == [coefficients]
    assert (program.row_lower[0], program.row_upper[0]) == limits
    assert program.matrix.nnz == np.count_nonzero(coefficients)
    assert (program.upper.tolist(), program.integer.tolist()) == ([9, 9, 1], [False, False, True])


def test_random_nested_rows_agree_with_pyomo():
    draw = np.random.default_rng(7)

    def expression(variables, depth):
        if depth == 0:
            return variables[draw.integers(3)]
        one, other, number = expression(variables, depth - 1), expression(variables, depth - 1), draw.uniform(1, 3)
        return [one + other, one - number * other, -one + number, one * number, one / number][draw.integers(5)]

    model = model_of(*[lambda *variables: expression(variables, 4) <= 1] * 50)
    ours = Compiled(model).program
    theirs = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    order = [[column.name for column in theirs.columns].index(name) for name in ("x[0]", "x[1]", "on[0]")]
    assert ours.matrix.toarray() == pytest.approx(theirs.A.toarray()[:, order])
    assert ours.row_upper == pytest.approx(theirs.rhs)


def test_a_row_without_variables_is_left_out_if_it_holds_and_refused_if_not():
    compiled = Compiled(model_of(lambda x, y, on: x - x <= 1, lambda x, y, on: y <= 2))
    assert [row.name for row in compiled.constraints] == ["row[2]"]
    with pytest.raises(InfeasibleConstraintException, match=r"row\[1\] has no variable"):
        Compiled(model_of(lambda x, y, on: 0 * on >= 1))


def test_a_product_of_variables_is_refused():
    with pytest.raises(ValueError, match="is not linear"):
        Compiled(model_of(lambda x, y, on: x * on <= 1))
