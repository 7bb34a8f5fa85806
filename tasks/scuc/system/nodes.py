"""Where the fleet meets the grid: injections by node, and rows written on them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.system.rows import Columns, Rows

Slack = tuple[int, float, float]  # a column for each row: its coefficient, and its $/MWh in the two runs


class Nodes:
    def __init__(self, day: MarketDay, fleet: Fleet) -> None:
        self.day, self.fleet = day, fleet
        self.incidence, self.sites = fleet.sites.incidence, fleet.sites.nodes

    def injection_mw(self, quantities: Floats) -> Floats:
        """Nodes × intervals."""
        return np.asarray(self.incidence @ self.fleet.select("energy", quantities))

    def on_quantity(self, quantity: str, factors: csr_array, intervals: Ints) -> csr_array:
        """Rows × resources, each row in its own interval, as a matrix over the fleet's quantities."""
        return self._placed(factors, intervals, partial(self.fleet.place, quantity))

    def _placed(self, factors: csr_array, intervals: Ints, place: Callable[[Ints, Ints], Ints]) -> csr_array:
        places = place(factors.indices.astype(np.int64), np.repeat(intervals, np.diff(factors.indptr)))
        return csr_array((factors.data, places, factors.indptr), shape=(len(intervals), self.fleet.quantities.shape[0]))

    def hard_rows(self, keys: list[ConstraintKey], factors: Floats | csr_array, lower: Floats, upper: Floats) -> Rows:
        """lower ≤ factors·injection ≤ upper, over the sites."""
        intervals = np.array([key.interval for key in keys], dtype=np.int64)
        on_fleet, none = self._placed(csr_array(factors), intervals, self.fleet.injection), np.zeros(0)
        hours = self.day.horizon.hours[intervals]
        return Rows(keys, on_fleet, csr_array((len(keys), 0)), lower, upper, hours, Columns([], none, none, none))

    def soft_rows(
        self,
        keys: list[ConstraintKey],
        factors: Floats | csr_array,
        lower: Floats,
        upper: Floats,
        slacks: Sequence[Slack],
    ) -> Rows:
        """lower ≤ factors·injection + Σ coefficient·slack ≤ upper. The kth slack of a row has part k."""
        rows = self.hard_rows(keys, factors, lower, upper)
        on_own = hstack([sign * eye_array(len(keys)) for sign, _, _ in slacks], format="csr") if keys else (0, 0)
        columns = Columns(
            [key._replace(part=k) if k else key for k in range(len(slacks)) for key in keys],
            np.full(len(slacks) * len(keys), np.inf),
            *(np.concatenate([slack[run] * rows.hours for slack in slacks]) for run in (1, 2)),
        )
        return replace(rows, on_own=csr_array(on_own), columns=columns)

    def balance_rows(self, delivery_factors: Floats, target_mw: Floats) -> Rows:
        """Σ EN / LPF + short − long = target, which is losses less their linear part, or the forecast (paper, 3.5)."""
        penalties = self.day.settings.penalties
        short, long = penalties.balance_short, penalties.balance_long
        keys = [ConstraintKey("balance", "system", None, None, t) for t in range(len(target_mw))]
        slacks = (1, short.scheduling, short.pricing), (-1, long.scheduling, long.pricing)
        rows = self.soft_rows(keys, delivery_factors[self.sites].T, target_mw, target_mw, slacks)
        named = [key._replace(name=name) for name in ("short", "long") for key in keys]
        return replace(rows, columns=replace(rows.columns, keys=named))
