"""The statements of a case file. The expected values are those of GNU Octave 10."""

import numpy as np
import pytest

from dayahead.tasks.importers.matlab.syntax import MatlabParser
from dayahead.tasks.importers.matlab.tokens import MatlabError
from dayahead.tasks.importers.matlab.workspace import MatlabWorkspace
from dayahead.tasks.importers.matpower_file import INDEX_FUNCTIONS

SQUARE = "x = [1 2; 3 4];\n"


def run(text):
    workspace = MatlabWorkspace(INDEX_FUNCTIONS)
    workspace.run(MatlabParser(text).file()[1])
    return workspace.variables


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x = [1 -2, 1 - 2, 1-2, 1 -2 + 3]", [[1, -2, -1, -1, 1, 1]]),
        ("x = [\n1 -2 % two\n1 - 2 3\n4, 5,;\n6 ...\n7\n]", [[1, -2], [-1, 3], [4, 5], [6, 7]]),
        ("a = 2; x = [a -a a - a a' a (1) a(1)]", [[2, -2, 0, 2, 2, 1, 2]]),
        ("x = [-2^2, 2^-1^2, 2^3^2, 1 + 2 * 3 - 4 / 8, 12 / 2 / 3]", [[-4, 0.25, 64, 6.5, 2]]),
        ("x = [1. .5 1e3 1d2 1./4 -Inf round(-2.5)]", [[1, 0.5, 1000, 100, 0.25, -np.inf, -3]]),
        ("x = [1:2 + 1, 10:-6:1]", [[1, 2, 3, 10, 4]]),
        ("x = sin(acos(0.6)) * sqrt(25)", [[4]]),
        ("x = 1; % it's 2\n%{\nx = 3;\n %{\n%}\nx = 4;\n%}\n%{ no block\nx = x + 1", [[2]]),
        ("x = 1; if x > 1, x = 5; elseif x == 1, x = 6; else x = 7; end", [[6]]),
        ("a.b = 1; c = a; a.b = 2; x = c.b", [[1]]),
        ("[A, B, C, D, E, F, G] = idx_bus; define_constants; x = [G PMAX ANGMIN PF COST]", [[3, 9, 12, 14, 5]]),
        (SQUARE + "x = x'", [[1, 3], [2, 4]]),
        (SQUARE + "x = x(x > 1)", [[3], [2], [4]]),
        (SQUARE + "x = x(end, end - 1)", [[3]]),
        (SQUARE + "x(:) = 1:4", [[1, 3], [2, 4]]),
        (SQUARE + "x(x(:, 1) == 3, 2) = 9", [[1, 2], [3, 9]]),
        (SQUARE + "x(find(x(:, 1) > 9 & ~isinf(x(:, 2))), 1) = 5", [[1, 2], [3, 4]]),
        (SQUARE + "x(end + 1, :) = [5 6]", [[1, 2], [3, 4], [5, 6]]),
        (SQUARE + "x(:, 4) = [5 6]", [[1, 2, 0, 5], [3, 4, 0, 6]]),
        (SQUARE + "x(1, :) = []", [[3, 4]]),
        (SQUARE + "y = x; y(1) = 7", [[1, 2], [3, 4]]),
        (SQUARE + "x = [x .* [10 100], zeros(size(x, 1), 1)]", [[10, 200, 0], [30, 400, 0]]),
    ],
)
def test_a_statement_is_carried_out(text, expected):
    found = run(text)["x"].values
    assert found.shape == np.shape(expected)
    np.testing.assert_allclose(found, expected)


def test_a_text_may_hold_any_sign():
    assert run("x = {'50% o''clock; }' \"b\"\n'c', 'd'}")["x"].rows == [["50% o'clock; }", "b"], ["c", "d"]]


@pytest.mark.parametrize(
    ("statement", "problem"),
    [
        ("disp(x)", "not an assignment"),
        ("for k = 1:2, x(k) = 0; end", "not an assignment"),
        ("x = eval('1')", "eval is not a matrix"),
        ("x = y", "y has no value"),
        ("x += 1", "not an assignment"),
        ("x = x * x", "matrix algebra"),
        ("x = sqrt(-1)", "not a real number"),
        ("x = x(3, 1)", "not a whole number from 1 to 2"),
        ("x(:, 1) = [1 2 3]", "differ in size"),
        ("x = [1 2; 3; 5 6]", "this row has 1 values"),
        ("x = 1 2", "'2' is not expected"),
        ("x = 3i", "can't be read"),
        ("x.y = 1", "no struct"),
        ("%{", "not closed"),
        ("if 1", "has no end"),
        ("return; x = 1", "'x' is not expected"),
        ("function y = other", "not an assignment"),
        ("x = 1:1e12", "more than the limit"),
        ("x(1e6, 1e6) = 1", "more than the limit"),
        pytest.param("x = " + "(" * 500 + "1" + ")" * 500, "nested too deeply", id="deep"),
        pytest.param("x = 1" + "+1" * 2000, "too long", id="long"),
    ],
)
def test_any_other_is_refused_by_line(statement, problem):
    with pytest.raises(MatlabError, match=problem) as caught:
        run(SQUARE + statement)
    assert caught.value.line == 2
