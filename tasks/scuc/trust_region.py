"""The trust region of the SCUC iteration: how far injections may move from the last ones, and at what penalty.

Linearised losses have no curvature, so marginal units would oscillate between iterations. The penalty puts the
curvature back. Each node's is estimated from its last step, as a radius. An interval that is slow to converge also
gets the exact curvature from its power flow, which knows that nodes behind one weak line share their losses.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Self

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats, Ints

STILL_MW = 0.01  # a smaller step is no move
LEAST_RADIUS_MW = 1e-4


@dataclass(frozen=True, eq=False)
class TrustRegion:
    """Arrays are nodes × intervals."""

    centre_mw: Floats | None  # None before the first AC power flow
    radius_mw: Floats  # the move that is taken to change a delivery factor by `tuning.TARGET_FACTOR_CHANGE`
    last_step_mw: Floats
    energy_price: Floats  # by interval: what a change of a delivery factor is worth, $/MWh
    failures: Ints  # by interval: the dispatches in a row that had no AC solution
    exact: Flags  # where `curvature` stands in for a radius
    curvature: Mapping[int, Floats] = field(default_factory=dict)  # by interval, from `loss_curvature`

    @classmethod
    def unlimited(cls, shape: tuple[int, int]) -> Self:
        return cls(
            None,
            np.full(shape, inf),
            np.zeros(shape),
            np.full(shape[1], tuning.LEAST_ENERGY_PRICE),
            np.zeros(shape[1], dtype=np.int64),
            np.zeros(shape, dtype=bool),
        )

    def restarted(self) -> Self:
        """For a new commitment or new bids. The radii stay, or the same units would begin to oscillate again."""
        return replace(self, last_step_mw=np.zeros_like(self.last_step_mw))

    def after_step(
        self, injection_mw: Floats, moving: Flags, factor_change: Floats, energy_price: Floats, binding: Flags
    ) -> Self:
        """Centre the `moving` intervals on `injection_mw`, and fit their radii to the curvature that the step met.

        `binding` marks where a radius had a price. Neighbours change a node's losses too, so one step takes a radius
        only part of the way to its fit.
        """
        scale = np.where(moving, np.maximum(tuning.LEAST_ENERGY_PRICE, np.abs(energy_price)), self.energy_price)
        if self.centre_mw is None:
            return replace(self, centre_mw=injection_mw, energy_price=scale)
        radius, growth, step = self.radius_mw, tuning.TRUST_GROWTH_FACTOR, injection_mw - self.centre_mw
        length, exact = np.abs(step), self.exact
        moved = (length > np.minimum(STILL_MW, radius)) & moving
        # What losses took off the step's gain, over the energy price. Exact curvature leaves nothing to estimate.
        lost = -np.sign(step) * (moved & ~exact) * factor_change * energy_price / scale
        fitted = np.divide(tuning.TARGET_FACTOR_CHANGE * length, lost, out=np.full_like(lost, inf), where=lost > 0)
        contracts = exact & (length < tuning.CONTRACTION_SHARE * np.abs(self.last_step_mw))
        oscillates = moved & (step * self.last_step_mw < 0) & ~contracts
        narrowest = np.where(np.isinf(radius), 0, radius / growth)
        rules = [
            (oscillates, np.minimum(np.maximum(fitted, narrowest), np.minimum(radius, length) / 2)),
            (lost > tuning.WEAK_LINE_FACTOR_CHANGE, np.minimum(fitted, growth * radius)),
            (binding & moving, np.clip(fitted, radius, growth * radius)),
        ]
        radius = np.select([applies for applies, _ in rules], [mw for _, mw in rules], radius)
        return replace(
            self,
            centre_mw=np.where(moving, injection_mw, self.centre_mw),
            radius_mw=radius.clip(min=LEAST_RADIUS_MW),
            last_step_mw=np.where(moved, step, self.last_step_mw),
            energy_price=scale,
        )

    def holding(self, intervals: Flags, most_mw: Floats, price: float) -> Self:
        """In these intervals, let a gain of `price` take a node no further than `most_mw`, where that is above zero."""
        radius = (self.energy_price * tuning.TARGET_FACTOR_CHANGE * most_mw / price).clip(min=LEAST_RADIUS_MW)
        held = intervals & (most_mw > LEAST_RADIUS_MW)
        return replace(self, radius_mw=np.where(held, np.minimum(self.radius_mw, radius), self.radius_mw))

    @property
    def has_curvature(self) -> Flags:
        return np.isin(np.arange(len(self.energy_price)), list(self.curvature))

    def with_curvature(self, curvature: Mapping[int, Floats], chosen: Ints) -> Self:
        """It replaces the radius at the `chosen` nodes of each interval, and at others where it explains half of that.

        A large grid has more weak nodes than can be chosen. One that drops out keeps its curvature as a radius.
        """
        radius, exact = self.radius_mw.copy(), self.exact.copy()
        for t, directions in curvature.items():
            known = tuning.TARGET_FACTOR_CHANGE / radius[:, t]
            if t in self.curvature:
                known = np.maximum(known, (self.curvature[t] ** 2).sum(axis=0) * exact[:, t])
            exact[:, t] = ((known > 0) & ((directions**2).sum(axis=0) >= known / 2)) | (not len(directions))
            exact[chosen[:, t], t] = True
            dropped = self.exact[:, t] & ~exact[:, t] & (known > 0)
            radius[dropped, t] = (tuning.TARGET_FACTOR_CHANGE / known[dropped]).clip(min=LEAST_RADIUS_MW)
        radius[exact & ~self.exact] = inf
        return replace(self, curvature={**self.curvature, **curvature}, radius_mw=radius, exact=exact)

    def after_step_back(self, before: "TrustRegion", undone_mw: Floats) -> Self:
        """Stiffen the intervals whose dispatch had no AC solution, more with each failure in a row.

        Near a line's peak the exact curvature points at the danger, and leaves every other move free. Lossless lines
        have none, so if that doesn't help, each node's radius shrinks until its failed move costs the energy price.
        """
        undone = np.abs(undone_mw) > LEAST_RADIUS_MW
        failures = np.where(undone.any(axis=0), self.failures + 1, 0)
        stiffening = tuning.STEP_BACK_STIFFENING_FACTOR
        curvature = {t: w * np.sqrt(stiffening ** failures[t]) for t, w in self.curvature.items()}
        shrunk = np.minimum(tuning.TARGET_FACTOR_CHANGE * np.abs(undone_mw), before.radius_mw / stiffening)
        flat = np.array([not len(self.curvature.get(t, ())) for t in range(len(failures))])
        radius = np.where(
            undone & (flat | (failures > tuning.MAX_CURVATURE_ONLY_FAILURES)),
            shrunk.clip(min=LEAST_RADIUS_MW),
            self.radius_mw,
        )
        return replace(self, radius_mw=radius, curvature=curvature, failures=failures)

    def released(self, intervals: Flags) -> Self:
        """DC flows are linear, and need no region."""
        curvature = {t: directions for t, directions in self.curvature.items() if not intervals[t]}
        radius = np.where(intervals, inf, self.radius_mw)
        return replace(self, radius_mw=radius, curvature=curvature, exact=self.exact & ~intervals)
