"""The little that the oracle needs of a modelling language, over HiGHS."""

from collections import defaultdict
from math import inf

import highspy
import numpy as np

BIG_MW = 2000  # more than any row of a random case can be short by


class Sum:
    """constant + Σ coefficient × variable. `a <= b` gives a − b, for `Program.require`."""

    __array_ufunc__ = None

    def __init__(self, terms=(), constant=0.0):
        self.terms, self.constant = list(terms), constant

    def __add__(self, other):
        other = other if isinstance(other, Sum) else Sum((), other)
        return Sum(self.terms + other.terms, self.constant + other.constant)

    def __mul__(self, factor):
        return Sum([(column, value * factor) for column, value in self.terms], self.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    def __le__(self, other):
        return self - other

    def __ge__(self, other):
        return other - self


def total(parts):
    return sum(parts, Sum())


class Program:
    def __init__(self):
        self.columns, self.binaries, self.rows = [], [], []
        self.cost = Sum()

    def variable(self, low=0.0, high=inf, price=0.0):
        self.columns.append([low, high])
        new = Sum([(len(self.columns) - 1, 1.0)])
        self.pay(price * new)
        return new

    def binary(self):
        self.binaries.append(len(self.columns))
        return self.variable(0, 1)

    def fix(self, variable, value):
        [(column, _)] = variable.terms
        self.columns[column] = [value, value]

    def pay(self, amount):
        self.cost.terms += amount.terms
        self.cost.constant += amount.constant

    def require(self, excess, *conditions):
        """excess ≤ 0 wherever all the conditions are 1. A limit of infinity is no row."""
        excess = excess - BIG_MW * total(1 - condition for condition in conditions)
        assert not np.isnan(excess.constant)
        if excess.constant > -inf:
            self.rows.append(excess)

    def equate(self, left, right):
        self.require(left <= right)
        self.require(left >= right)

    def minimum(self):
        """The least cost, or None if there is no solution."""
        solver = highspy.Highs()
        options = {"output_flag": False, "mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-8, "time_limit": 120.0}
        for option, value in options.items():
            solver.setOptionValue(option, value)
        solver.addVars(len(self.columns), *np.array(self.columns, dtype=float).T.copy())
        for column, value in _gathered(self.cost).items():
            solver.changeColCost(column, value)
        for column in self.binaries:
            solver.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        for row in self.rows:
            terms = _gathered(row)
            solver.addRow(-inf, -row.constant, len(terms), list(terms), list(terms.values()))
        solver.run()
        status = solver.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        assert status == highspy.HighsModelStatus.kOptimal, status
        return solver.getObjectiveValue() + self.cost.constant


def _gathered(expression):
    terms = defaultdict(float)
    for column, value in expression.terms:
        terms[column] += value
    return {column: value for column, value in terms.items() if abs(value) > 1e-11}
