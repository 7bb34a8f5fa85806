"""Limits on how far a node's injection moves between iterations, so that marginal units can't swap for ever."""

import numpy as np
from scipy.sparse import csr_array, eye_array

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.subproblem import Outcome
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.rows import Label, Rows, join

KIND = "move_limit"
STILL_MW = 0.01
NARROW_MW = 0.25  # doubling from less than this would take too long
REAL_PRICE = 0.25  # $/MWh: a limit that holds a move back at more than this is widened
# A limit gives way at this share of the energy price, so that it never stands in the way of a real constraint.
GIVE_SHARE, LEAST_GIVE_PRICE = 0.05, 2.0
# At the end of a weak line, losses change by more than that. A node that swings through its limit gets a firmer one.
FIRMER, FIRMEST = 4, 64
FREE_STEPS = 8  # for one commitment


def loss_factor_change(used: Floats, found: Floats) -> Floats:
    """Between delivery factors: that of the loss penalty factor, or of its inverse, which is the one in the price."""
    return np.asarray(np.maximum(np.abs(1 / found - 1 / used), np.abs(found - used)))


class MoveLimits:
    """Arrays are nodes × intervals."""

    def __init__(self, nodes: Nodes) -> None:
        self.nodes = nodes
        shape = nodes.incidence.shape[0], nodes.fleet.intervals
        self.limit_mw = np.full(shape, np.inf)
        self.centre_mw: Floats | None = None
        self.last_step_mw = np.zeros(shape)
        self.firmness = np.ones(shape)
        self._steps, self._widest_mw = 0, np.full(shape, np.inf)
        self.give_price = np.full(shape[1], LEAST_GIVE_PRICE)

    @property
    def fresh(self) -> bool:
        return self.centre_mw is None

    def continue_from(self, other: "MoveLimits") -> None:
        self.limit_mw, self.give_price = other.limit_mw.copy(), other.give_price.copy()
        self.firmness = other.firmness.copy()
        self.centre_mw = None if other.centre_mw is None else other.centre_mw.copy()

    def forget_steps(self) -> None:
        """For a new commitment or new bids. The limits stay, or the same units would begin to swap all over again."""
        self.last_step_mw[:], self._widest_mw[:], self._steps = 0, np.inf, 0

    @staticmethod
    def prices(day: MarketDay, outcome: Outcome) -> Floats:
        """The shadow price on each limit, $/MWh."""
        prices, rows = np.zeros((len(day.nodes), len(day.horizon))), outcome.rows
        for row in np.flatnonzero(outcome.duals).tolist():
            label = rows.labels[row]
            if label.kind == KIND:
                prices[day.nodes.get_loc(label.name), label.interval] = abs(outcome.duals[row]) / rows.hours[row]
        return prices

    def follow(self, injection_mw: Floats, outcome: Outcome, moving: Flags, factors: tuple[Floats, Floats]) -> None:
        """In the `moving` intervals: halve a step that reverses, and double a limit that binds at a real price.

        Where a step has raised the node's own losses, the limit goes no further than to where they would end the gain.
        `factors` are the delivery factors before the step, and after it.
        """
        if self.centre_mw is None:
            self.centre_mw = injection_mw.copy()
            return
        day = self.nodes.day
        prices, energy_price = self.prices(day, outcome), outcome.duals[: len(day.horizon)] / day.horizon.hours
        step = injection_mw - self.centre_mw
        moved = (np.abs(step) > STILL_MW) & moving
        reversed_ = moved & (step * self.last_step_mw < 0)
        held_back = (prices > REAL_PRICE) & ~reversed_ & moving
        swung = reversed_ & (np.abs(step) > self.limit_mw + STILL_MW)
        lost_price = -np.sign(step) * energy_price * (factors[1] - factors[0])
        spent = moved & (prices > 0) & (lost_price > 0) & (np.abs(step) <= self.limit_mw + STILL_MW)

        self._close_in(step, loss_factor_change(*factors) > day.settings.network.loss_factor_tolerance)
        self.firmness[swung] = np.minimum(FIRMER * self.firmness[swung], FIRMEST)
        self.limit_mw[reversed_] = np.abs(step[reversed_]) / 2
        self.limit_mw[held_back] = 2 * np.maximum(self.limit_mw, np.abs(step)).clip(min=NARROW_MW)[held_back]
        to_even_mw = np.abs(step[spent] * (prices[spent] / lost_price[spent] - 1))
        self.limit_mw[spent] = np.minimum(self.limit_mw[spent], to_even_mw)
        self.limit_mw = np.minimum(self.limit_mw, self._widest_mw)
        self.last_step_mw[moved] = step[moved]
        self.centre_mw[:, moving] = injection_mw[:, moving]
        self.give_price[moving] = np.maximum(LEAST_GIVE_PRICE, GIVE_SHARE * np.abs(energy_price))[moving]

    def _close_in(self, step_mw: Floats, unsettled: Flags) -> None:
        """Nodes that share a weak line can hand its flow back and forth for ever. So their limits only narrow."""
        self._steps += 1
        if self._steps > FREE_STEPS:
            longest_mw = (np.abs(step_mw) * unsettled).max(axis=0)
            narrowed = unsettled & (longest_mw > 0)
            self._widest_mw = np.where(narrowed, np.minimum(self._widest_mw, longest_mw / 2), self._widest_mw)
            self.firmness[narrowed & (np.abs(step_mw) > self.limit_mw + STILL_MW)] = FIRMEST

    def added_to(self, rows: Rows) -> Rows:
        """centre − limit ≤ injection ≤ centre + limit"""
        site, interval = np.nonzero(np.isfinite(self.limit_mw[self.nodes.sites]))
        if self.centre_mw is None or not len(site):
            return rows
        node, one_site = self.nodes.sites[site], csr_array(eye_array(len(self.nodes.sites)))[site]
        names = self.nodes.day.nodes[node]
        labels = [Label(KIND, name, None, None, t) for name, t in zip(names, interval.tolist(), strict=True)]
        centre, limit = self.centre_mw[node, interval], self.limit_mw[node, interval]
        limits = self.nodes.soft_rows(labels, one_site, centre - limit, centre + limit, [(1, 1, 1), (-1, 1, 1)])
        for cost in (limits.columns.cost, limits.columns.pricing_cost):
            cost *= np.tile(self.give_price[interval] * self.firmness[node, interval], 2)
        return join([rows, limits])
