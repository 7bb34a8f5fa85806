"""A rising price on moving a node's injection between iterations, which stands in for the curve of its losses.

A tangent shows no end to a gain, so marginal units would swap for ever. Here a node moves freely within its limit, and
then as far as its gain pays for. As steps shrink so does their price, and the converged prices are nearly free of it.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.rows import Columns, Label, Rows, join

KIND = "move_limit"
STILL_MW, NARROWEST_MW = 0.01, 1e-4
REAL_PRICE = 0.25  # $/MWh: an interval with more than this on a limit has not settled
# A limit is as wide as the step that changes the node's delivery factor by this much.
FREE_CHANGE = 0.0004
# Each stair beyond it reaches this many times as far, at this many times the price.
RISE, STAIRS = 4.0, 6
FIRST_STAIR = 2.5 * FREE_CHANGE  # of the energy price. A step then ends within 60% of where losses would end its gain.
LEAST_ENERGY_PRICE = 20.0
WEAK_CHANGE, FADING = 0.02, 1.5


def loss_factor_change(used: Floats, found: Floats) -> Floats:
    """Between delivery factors: that of the loss penalty factor, or of its inverse, which is the one in the price."""
    return np.asarray(np.maximum(np.abs(1 / found - 1 / used), np.abs(found - used)))


class MoveLimits:
    """Arrays are nodes × intervals."""

    def __init__(self, nodes: Nodes) -> None:
        self.nodes = nodes
        shape = nodes.incidence.shape[0], nodes.fleet.intervals
        self.limit_mw, self.widest_mw = np.full(shape, np.inf), np.full(shape, np.inf)
        self.centre_mw: Floats | None = None
        self.last_step_mw = np.zeros(shape)
        self.energy_price = np.full(shape[1], LEAST_ENERGY_PRICE)

    @property
    def fresh(self) -> bool:
        return self.centre_mw is None

    def copy(self) -> "MoveLimits":
        twin = MoveLimits(self.nodes)
        twin.continue_from(self)
        return twin

    def continue_from(self, other: "MoveLimits") -> None:
        self.limit_mw, self.energy_price = other.limit_mw.copy(), other.energy_price.copy()
        self.widest_mw = other.widest_mw.copy()
        self.centre_mw = None if other.centre_mw is None else other.centre_mw.copy()

    def forget_steps(self) -> None:
        """For a new commitment or new bids. The limits stay, or the same units would begin to swap all over again."""
        self.last_step_mw[:] = 0

    @staticmethod
    def prices(day: MarketDay, outcome: Outcome) -> Floats:
        """The shadow price on each limit, $/MWh."""
        prices, rows = np.zeros((len(day.nodes), len(day.horizon))), outcome.rows
        for row in np.flatnonzero(outcome.duals).tolist():
            label = rows.labels[row]
            if label.kind == KIND:
                prices[day.nodes.get_loc(label.name), label.interval] = abs(outcome.duals[row]) / rows.hours[row]
        return prices

    @staticmethod
    def uncharged(outcome: Outcome) -> Outcome:
        """The stairs guide the iteration, and are no cost of the market."""
        own = outcome.rows.columns
        stairs = [column for column in np.flatnonzero(outcome.own).tolist() if own.labels[column].kind == KIND]
        return replace(outcome, objective=outcome.objective - float(own.cost[stairs] @ outcome.own[stairs]))

    def follow(
        self, injection_mw: Floats, outcome: Outcome, moving: Flags, factors: tuple[Floats, Floats], overdue: bool
    ) -> None:
        """Fit the limits of the `moving` intervals to their steps. Once `overdue`, they only narrow.

        `factors` are the delivery factors before the step, and after it.
        """
        if self.centre_mw is None:
            self.centre_mw = injection_mw.copy()
            return
        day, before = self.nodes.day, self.limit_mw
        energy_price = outcome.duals[: len(day.horizon)] / day.horizon.hours
        self.energy_price[moving] = np.maximum(LEAST_ENERGY_PRICE, np.abs(energy_price))[moving]
        step = injection_mw - self.centre_mw
        moved = (np.abs(step) > STILL_MW) & moving
        lost = -np.sign(step) * moved * (factors[1] - factors[0]) * energy_price / self.energy_price
        strain = loss_factor_change(*factors) / day.settings.network.loss_factor_tolerance
        held_back = (self.prices(day, outcome) > 0) & moving
        self._fit(np.abs(step), lost, moved & (step * self.last_step_mw < 0), held_back, strain < 1)
        if overdue:
            narrowed = np.minimum(before, np.abs(step)) / np.clip(1.5 * strain, 2, RISE)
            self.limit_mw = np.minimum(self.limit_mw, np.where(moved & (strain > 1), narrowed, before))
        self.limit_mw = self.limit_mw.clip(min=NARROWEST_MW)  # the solver would take less for rounding
        self.last_step_mw[moved] = step[moved]
        self.centre_mw[:, moving] = injection_mw[:, moving]

    def _fit(self, step_mw: Floats, lost: Floats, reversed_: Flags, held_back: Flags, calm: Flags) -> None:
        """`lost` is what a step's losses took off its gain, as a share of the energy price.

        Neighbours change a node's losses too, so one step moves a limit at most `RISE`-fold towards its fit.
        """
        limit, held_back = self.limit_mw, held_back & ~reversed_
        fitted = np.divide(FREE_CHANGE * step_mw, lost, out=np.full_like(lost, np.inf), where=lost > 0)
        # Nodes that swap on one weak line hide its curve, so what a large change has shown of it fades only slowly.
        weak = np.isinf(self.widest_mw) & (lost > WEAK_CHANGE)
        self.widest_mw[weak] = RISE * fitted[weak].clip(min=NARROWEST_MW)
        self.widest_mw[held_back & calm & (limit >= self.widest_mw)] *= FADING
        narrowest = np.where(np.isinf(limit), 0, limit / RISE)
        halved = np.minimum(np.maximum(fitted, narrowest), np.minimum(limit, step_mw) / 2)
        choices = [halved, np.minimum(limit, fitted), np.clip(fitted, limit, RISE * limit)]
        self.limit_mw = np.minimum(np.select([reversed_, weak, held_back], choices, limit), self.widest_mw)

    def added_to(self, rows: Rows) -> Rows:
        """centre − limit − Σ stairs down ≤ injection ≤ centre + limit + Σ stairs up"""
        site, interval = np.nonzero(np.isfinite(self.limit_mw[self.nodes.sites]))
        if self.centre_mw is None or not len(site):
            return rows
        node, one_site = self.nodes.sites[site], csr_array(eye_array(len(self.nodes.sites)))[site]
        names = self.nodes.day.nodes[node]
        labels = [Label(KIND, name, None, None, t) for name, t in zip(names, interval.tolist(), strict=True)]
        centre, limit = self.centre_mw[node, interval], self.limit_mw[node, interval]
        limits = self.nodes.hard_rows(labels, one_site, centre - limit, centre + limit)

        sites = self.nodes.fleet.sites
        least, most = (mw[site, interval] for mw in sites.range_mw(sites.members))
        begins_mw = limit[:, None, None] * RISE ** np.arange(STAIRS)
        room_mw = np.stack([centre - least, most - centre], axis=1)[:, :, None]
        row, up, stair = np.nonzero(begins_mw < room_mw)
        width_mw = np.where(stair == STAIRS - 1, np.inf, (RISE - 1) * begins_mw[row, 0, stair])
        cost = FIRST_STAIR * RISE**stair * self.energy_price[interval[row]] * limits.hours[row]
        parts = zip(row.tolist(), (2 * stair + up).tolist(), strict=True)
        stairs = Columns([Label(*labels[k][:5], part) for k, part in parts], width_mw, cost, cost)
        on_own = csr_array((1.0 - 2 * up, (row, np.arange(len(row)))), shape=(len(labels), len(row)))
        return join([rows, replace(limits, on_own=on_own, columns=stairs)])
