"""The trust region of the SCUC iteration: a rising penalty on moving a node's injection far from the last one.

Linearised losses have no curvature, so marginal units would oscillate between iterations. A node moves freely within
its radius, and beyond it as far as its gain pays for the penalty. As steps shrink, so does the penalty's shadow price.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array, eye_array

from dayahead.config import tuning
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.rows import Columns, Rows, join

KIND = "trust_region"
STILL_MW = 0.01  # a smaller step is no move
LEAST_RADIUS_MW = 1e-4  # the solver would take less for rounding


def loss_factor_change(used: Floats, found: Floats) -> Floats:
    """Between delivery factors: that of the loss penalty factor, or of its inverse, which is the one in the price."""
    return np.asarray(np.maximum(np.abs(1 / found - 1 / used), np.abs(found - used)))


def trust_region_prices(day: MarketDay, outcome: Outcome) -> Floats:
    """Nodes × intervals: the $/MWh that each LMP owes to the trust region."""
    prices, rows = np.zeros((len(day.nodes), len(day.horizon))), outcome.rows
    for row in np.flatnonzero(outcome.duals).tolist():
        key = rows.keys[row]
        if key.kind == KIND:
            prices[day.nodes.get_loc(key.name), key.interval] = abs(outcome.duals[row]) / rows.hours[row]
    return prices


def without_trust_penalty(outcome: Outcome) -> Outcome:
    """The penalty steers the iteration, and is no cost of the market."""
    own = outcome.rows.columns
    segments = [column for column in np.flatnonzero(outcome.own).tolist() if own.keys[column].kind == KIND]
    return replace(outcome, objective=outcome.objective - float(own.cost[segments] @ outcome.own[segments]))


@dataclass(frozen=True, eq=False)
class TrustRegion:
    """Arrays are nodes × intervals."""

    centre_mw: Floats | None  # None before the first AC power flow
    radius_mw: Floats
    widest_mw: Floats  # a cap on the radius, behind a weak line
    last_step_mw: Floats
    energy_price: Floats  # by interval: the scale of the penalty, $/MWh

    @classmethod
    def unlimited(cls, shape: tuple[int, int]) -> Self:
        endless = np.full(shape, np.inf)
        return cls(None, endless, endless, np.zeros(shape), np.full(shape[1], tuning.LEAST_ENERGY_PRICE))

    def restarted(self) -> Self:
        """For a new commitment or new bids. The radii stay, or the same units would begin to oscillate again."""
        return replace(self, last_step_mw=np.zeros_like(self.last_step_mw))

    def after_step(
        self,
        injection_mw: Floats,
        moving: Flags,
        factors: tuple[Floats, Floats],
        energy_price: Floats,
        binding: Flags,
        factor_tolerance: float,
        shrink_only: bool = False,
    ) -> Self:
        """Centre the `moving` intervals on `injection_mw`, and fit their radii to the step that led there.

        `factors` are the delivery factors before the step and after it. `binding` marks where the region had a price.
        """
        if self.centre_mw is None:
            return replace(self, centre_mw=injection_mw)
        scale = np.where(moving, np.maximum(tuning.LEAST_ENERGY_PRICE, np.abs(energy_price)), self.energy_price)
        step = injection_mw - self.centre_mw
        moved = (np.abs(step) > STILL_MW) & moving
        lost = -np.sign(step) * moved * (factors[1] - factors[0]) * energy_price / scale
        error = loss_factor_change(*factors) / factor_tolerance
        reversed_ = moved & (step * self.last_step_mw < 0)
        radius, widest = self._fitted(np.abs(step), lost, reversed_, binding & moving & ~reversed_, error < 1)
        if shrink_only:
            shrunk = np.minimum(self.radius_mw, np.abs(step)) / np.clip(1.5 * error, 2, tuning.TRUST_GROWTH_FACTOR)
            radius = np.minimum(radius, np.where(moved & (error > 1), shrunk, self.radius_mw))
        centre, last_step = np.where(moving, injection_mw, self.centre_mw), np.where(moved, step, self.last_step_mw)
        return type(self)(centre, radius.clip(min=LEAST_RADIUS_MW), widest, last_step, scale)

    def _fitted(
        self, step_mw: Floats, lost: Floats, reversed_: Flags, binding: Flags, accurate: Flags
    ) -> tuple[Floats, Floats]:
        """The radii and their caps. `lost` is what a step's losses took off its gain, over the energy price."""
        radius, widest, growth = self.radius_mw, self.widest_mw.copy(), tuning.TRUST_GROWTH_FACTOR
        fitted = np.divide(tuning.TARGET_FACTOR_CHANGE * step_mw, lost, out=np.full_like(lost, np.inf), where=lost > 0)
        weak = np.isinf(widest) & (lost > tuning.WEAK_LINE_FACTOR_CHANGE)
        widest[weak] = growth * fitted[weak].clip(min=LEAST_RADIUS_MW)
        widest[binding & accurate & (radius >= widest)] *= tuning.WEAK_LINE_CAP_GROWTH_FACTOR
        narrowest = np.where(np.isinf(radius), 0, radius / growth)
        halved = np.minimum(np.maximum(fitted, narrowest), np.minimum(radius, step_mw) / 2)
        choices = [halved, np.minimum(radius, fitted), np.clip(fitted, radius, growth * radius)]
        return np.minimum(np.select([reversed_, weak, binding], choices, radius), widest), widest

    def added_to(self, rows: Rows, nodes: Nodes) -> Rows:
        """centre − radius − Σ segments down ≤ injection ≤ centre + radius + Σ segments up"""
        site, interval = np.nonzero(np.isfinite(self.radius_mw[nodes.sites]))
        if self.centre_mw is None or not len(site):
            return rows
        node, one_site = nodes.sites[site], csr_array(eye_array(len(nodes.sites)))[site]
        names = nodes.day.nodes[node]
        keys = [ConstraintKey(KIND, name, None, None, t) for name, t in zip(names, interval.tolist(), strict=True)]
        centre, radius = self.centre_mw[node, interval], self.radius_mw[node, interval]
        region = nodes.hard_rows(keys, one_site, centre - radius, centre + radius)

        sites, growth, count = nodes.fleet.sites, tuning.TRUST_GROWTH_FACTOR, tuning.PENALTY_SEGMENTS
        least, most = (mw[site, interval] for mw in sites.range_mw(sites.members))
        begins_mw = radius[:, None, None] * growth ** np.arange(count)
        room_mw = np.stack([centre - least, most - centre], axis=1)[:, :, None]
        row, up, segment = np.nonzero(begins_mw < room_mw)
        width_mw = np.where(segment == count - 1, np.inf, (growth - 1) * begins_mw[row, 0, segment])
        cost = tuning.FIRST_PENALTY_SHARE * growth**segment * self.energy_price[interval[row]] * region.hours[row]
        parts = zip(row.tolist(), (2 * segment + up).tolist(), strict=True)
        segments = Columns([ConstraintKey(*keys[k][:5], part) for k, part in parts], width_mw, cost, cost)
        on_own = csr_array((1.0 - 2 * up, (row, np.arange(len(row)))), shape=(len(keys), len(row)))
        return join([rows, replace(region, on_own=on_own, columns=segments)])
