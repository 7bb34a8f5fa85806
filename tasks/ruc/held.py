"""What RUC starts from: the IFM's schedules and awards, and the bids for reliability capacity."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Clearing
from dayahead.schemas.terms import CONSUMING_KINDS, PHYSICAL_KINDS, RELIABILITY_PRODUCTS, Flags, Floats
from dayahead.tasks.network.grid import column, positions

# A unit whose own data have broken one of these keeps the IFM's commitment.
COMMITMENT_RULES = ("min_up", "min_down", "start_notice", "transition", "startup_limit", "shutdown_limit", "hourly")


class ReliabilityBids(NamedTuple):
    price: Floats
    most_mw: Floats  # zero with no bid


class Held:
    """Arrays are resources × intervals."""

    def __init__(self, day: MarketDay, ifm: Clearing) -> None:
        self._day, self._schedules = day, ifm["schedules"]
        self.energy_mw: Floats = self["energy_mw"] * day.of_kind(*PHYSICAL_KINDS)[:, None]
        self.online: Flags = self["online"] & day.of_kind(*PHYSICAL_KINDS)[:, None]
        self.bids = {product: self._bids(product) for product in RELIABILITY_PRODUCTS}
        relaxed = ifm["relaxations"]
        self.keeps_commitment: Flags = day.resources.isin(relaxed.loc[relaxed["kind"].isin(COMMITMENT_RULES), "name"])

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A column of `schedules`."""
        return self._schedules[name].to_numpy().reshape(len(self._day.resources), -1)

    def awards_mw(self, products: Iterable[str], member: int | slice = slice(None)) -> Floats:
        return np.asarray(np.sum([self[f"{product}_mw"][member] for product in products], axis=0))

    def running_cost(self) -> float:
        """The IFM's supply-side bid cost without its starts and transitions, which RUC's model has too."""
        supplies = ~self._day.of_kind(*CONSUMING_KINDS)
        return abs(
            float(self["energy_cost"][supplies].sum() + self["min_load_cost"].sum() + self["reserve_cost"].sum())
        )

    def _bids(self, product: str) -> ReliabilityBids:
        day = self._day
        rows: pd.DataFrame = day["reserve_bids"][day["reserve_bids"]["product"] == product]
        cells = positions(day.resources, rows["resource"]), rows["interval"].to_numpy()
        price, most_mw = np.zeros((2, *self.energy_mw.shape))
        price[cells], most_mw[cells] = column(rows, "price"), rows["mw"].fillna(np.inf).to_numpy()
        return ReliabilityBids(price, most_mw)
