"""Ramp capability as an expression: flat rates, or the paper's piecewise RRU(EN) and RRD(EN), exactly."""

from itertools import pairwise
from math import inf

from pyomo.core import Binary, Var

from dayahead.schemas.terms import ANCILLARY_PRODUCTS
from dayahead.tasks.scuc.formulation.reach import flat_reach_mw, ramp_minutes, walk
from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms
from dayahead.tasks.scuc.units.unit import RampCurve

SAME_MW = 1e-7


class Capability:
    """With flat rates, RRU(T) = rate·T in each stage. Directions are those of the signed injection."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms

    def reaches_mw(self, minutes: float, direction: int) -> list[float]:
        """Every distance that the resource may be able to cover."""
        return [flat_reach_mw(stage, minutes, direction) for stage in self.terms.unit.stages]

    def least_mw(self, minutes: float, direction: int) -> float:
        return min(self.reaches_mw(minutes, direction))

    def most_mw(self, minutes: float, direction: int) -> float:
        return max(self.reaches_mw(minutes, direction))

    def from_output(self, t: int, minutes: float, direction: int, enough_mw: float) -> Linear:
        """From the output in t; 0 when offline. More than `enough_mw` is of no use to the caller."""
        return self.terms.when_online([min(mw, enough_mw) for mw in self.reaches_mw(minutes, direction)], t)

    def into(self, t: int, direction: int, enough_mw: float) -> Linear:
        """From t − 1 into t, for a resource that is online in both."""
        reach = [min(mw, enough_mw) for mw in self.reaches_mw(ramp_minutes(self.terms, t), direction)]
        return self.terms.when_online(reach, t) - self.terms.when_starting(reach, t)


class CurveCapability(Capability):
    """Output is split into pieces that fill in order, on each of which every ramp function is linear."""

    def __init__(self, terms: Terms, curve: RampCurve) -> None:
        super().__init__(terms)
        self.curve = curve
        self.knots = [self._knots(t) for t in terms.intervals]
        self._add_pieces()

    def reach_mw(self, from_mw: float, minutes: float, direction: int) -> float:
        rates = self.curve.up_mw_per_min if direction > 0 else self.curve.down_mw_per_min
        return walk(self.curve.edges_mw, rates, from_mw, minutes, direction)

    def reaches_mw(self, minutes: float, direction: int) -> list[float]:
        return [rate * minutes for rate in (self.curve.up_mw_per_min if direction > 0 else self.curve.down_mw_per_min)]

    def from_output(self, t: int, minutes: float, direction: int, enough_mw: float) -> Linear:
        points = [(knot, self.reach_mw(knot, minutes, direction)) for knot in self.knots[t]]
        slopes = [(after - before) / (right - left) for (left, before), (right, after) in pairwise(points)]
        pieces = self.terms.model.piece
        return points[0][1] * self.terms.online[t] + sum(slope * pieces[k, t] for k, slope in enumerate(slopes))

    def into(self, t: int, direction: int, enough_mw: float) -> Linear:
        minutes = ramp_minutes(self.terms, t)
        if t:
            return self.from_output(t - 1, minutes, direction, inf)
        return self.reach_mw(self.terms.unit.initial_mw or 0.0, minutes, direction) * self.terms.online[0]

    def _knots(self, t: int) -> list[float]:
        """A ramp function bends at each band's edge, and where a ramp of that length ends on one."""
        terms, curve, stage = self.terms, self.curve, self.terms.unit.stages[0]
        lengths = {ramp_minutes(terms, t + 1)} if t + 1 < len(terms.intervals) else set()
        if any(offer.most_mw[t] and offer.product in ANCILLARY_PRODUCTS for offer in terms.unit.offers):
            lengths.add(terms.unit.rules.ancillary_minutes)
        lengths |= {minutes for minutes in (terms.unit.corrective_minutes, terms.unit.imbalance_minutes) if minutes}
        bends = set(curve.edges_mw)
        for edge in curve.edges_mw:
            bends |= {edge - walk(curve.edges_mw, curve.up_mw_per_min, edge, minutes, -1) for minutes in lengths}
            bends |= {edge + walk(curve.edges_mw, curve.down_mw_per_min, edge, minutes, 1) for minutes in lengths}
        low, high = stage.low_mw[t], stage.high_mw[t]
        knots = [low]
        for knot in [*sorted(bend for bend in bends if bend < high - SAME_MW), high]:
            if knot > knots[-1] + SAME_MW:
                knots.append(knot)
        return knots

    def _add_pieces(self) -> None:
        """output = LOL·u + Σ_k piece_k, with width_k·passed_k ≤ piece_k ≤ width_k·passed_{k−1}"""
        terms, m = self.terms, self.terms.model
        widths = {(k, t): b - a for t in terms.intervals for k, (a, b) in enumerate(pairwise(self.knots[t]))}
        m.piece = Var(list(widths), bounds=lambda _, k, t: (0, widths[k, t]))
        passable = [(k, t) for k, t in widths if (k + 1, t) in widths]
        m.passed = Var(passable, within=Binary)

        @m.Constraint(terms.intervals)
        def pieces_make_output(_: Model, t: int) -> Relation:
            pieces = sum(m.piece[k, t] for k in range(len(self.knots[t]) - 1))
            return terms.output[t] == self.knots[t][0] * terms.online[t] + pieces

        @m.Constraint(list(widths))
        def piece_is_open(_: Model, k: int, t: int) -> Relation:
            return m.piece[k, t] <= widths[k, t] * (m.passed[k - 1, t] if k else terms.online[t])

        @m.Constraint(passable)
        def piece_is_full(_: Model, k: int, t: int) -> Relation:
            return m.piece[k, t] >= widths[k, t] * m.passed[k, t]


def add_capability(terms: Terms) -> Capability:
    curve = terms.unit.ramp_curve
    return Capability(terms) if curve is None else CurveCapability(terms, curve)
