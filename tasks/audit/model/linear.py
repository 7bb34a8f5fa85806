"""Linear expressions over resources × intervals that know their value at the published schedules.

A resource's rules are written once with these. Their values show whether the schedules are feasible, and their terms
give the linear program that looks for a better schedule.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from dayahead.schemas.terms import Flags, Floats

Constant = Floats | Flags | float


@dataclass(frozen=True, eq=False)
class Term:
    variable: str
    coefficient: Constant
    offset: int = 0  # -1: the variable one interval earlier


@dataclass(frozen=True, eq=False)
class Linear:
    value: Floats
    terms: tuple[Term, ...] = ()

    __array_ufunc__ = None  # so that `array * expression` comes here

    def __add__(self, other: "Linear | Constant") -> "Linear":
        if isinstance(other, Linear):
            return Linear(self.value + other.value, self.terms + other.terms)
        return Linear(self.value + other, self.terms)

    def __mul__(self, factor: Constant) -> "Linear":
        terms = tuple(replace(term, coefficient=np.multiply(term.coefficient, factor)) for term in self.terms)
        return Linear(self.value * factor, terms)

    def __sub__(self, other: "Linear | Constant") -> "Linear":
        return self + (other * -1.0 if isinstance(other, Linear) else np.negative(other, dtype=float))

    def __le__(self, other: "Linear | Constant") -> "Linear":
        """The excess of this side over the other, which must not be positive."""
        return self - other

    def __ge__(self, other: "Linear | Constant") -> "Linear":
        return self * -1.0 + other

    def earlier(self, first: ArrayLike = 0.0) -> "Linear":
        """One interval before, with the constant `first` before the horizon."""
        shifted = self._shifted(-1)
        shifted.value[:, :1] = first
        return shifted

    def later(self) -> "Linear":
        """One interval on, with zero after the horizon."""
        shifted = self._shifted(1)
        shifted.value[:, -1] = 0
        return shifted

    def _shifted(self, offset: int) -> "Linear":
        def moved(values: Constant) -> Floats:
            return np.roll(np.atleast_2d(values).astype(float), -offset, axis=1)

        terms = tuple(Term(term.variable, moved(term.coefficient), term.offset + offset) for term in self.terms)
        return Linear(moved(self.value), terms)


@dataclass(frozen=True, eq=False)
class Variable:
    """A decision variable of a resource, with its published value and its bounds."""

    name: str
    value: Floats
    lower: Constant
    upper: Constant

    @property
    def linear(self) -> Linear:
        return Linear(self.value, (Term(self.name, 1.0),))


@dataclass(frozen=True, eq=False)
class ResourceLimit:
    """A rule that holds `excess` at or below zero, or at zero for an equation, in the cells of `where`."""

    rule: str  # the text of the finding, if it is violated
    excess: Linear
    where: Flags
    relaxation: str | None = None  # the kind under which contradictory data may relax it
    unit: str = "MW"
    equation: bool = False
    key: str = ""  # which limit of the resource this is, whatever the wording of `rule`

    @property
    def breach(self) -> Floats:
        size = np.abs(self.excess.value) if self.equation else self.excess.value
        return np.where(self.where & (size > 0), size, 0)
