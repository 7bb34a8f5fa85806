"""Where the fleet's members inject, and how much they can."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.units.unit import Unit


class Sites:
    """A site is a node at which something can inject or withdraw. A large grid has few, for its size."""

    def __init__(self, day: MarketDay, units: Sequence[Unit], link_limits_mw: Sequence[tuple[Floats, Floats]]) -> None:
        links = day["dc_links"].drop_duplicates("link")
        ends = [day.nodes.get_indexer(pd.Index(links[end])) for end in ("from_bus", "to_bus")]
        resources, link_members = np.arange(len(units)), len(units) + np.arange(len(links))
        signs = np.concatenate([np.ones(len(units)), -np.ones(len(links)), np.ones(len(links))])
        cells = np.concatenate([day.resource_nodes, *ends]), np.concatenate([resources, link_members, link_members])
        self.incidence = csr_array((signs, cells), shape=(len(day.nodes), len(units) + len(links)))  # nodes × members

        ranges = [*map(_injection_range_mw, units), *link_limits_mw]
        self.least_mw, self.most_mw = (np.array(end) for end in zip(*ranges, strict=True))  # members × intervals
        able = (self.least_mw.any(axis=1) | self.most_mw.any(axis=1)).astype(float)
        self.nodes: Ints = np.flatnonzero(abs(self.incidence) @ able)
        self.members = self.incidence[self.nodes]  # sites × members

    def range_mw(self, shares: csr_array) -> tuple[Floats, Floats]:
        """The least and the most that each row of shares in the members can come to, by interval."""
        into, out_of = shares.maximum(0), shares.minimum(0)
        return into @ self.least_mw + out_of @ self.most_mw, into @ self.most_mw + out_of @ self.least_mw


def _injection_range_mw(unit: Unit) -> tuple[Floats, Floats]:
    usable = np.array([stage.usable for stage in unit.stages])
    high = np.where(usable, [stage.high_mw for stage in unit.stages], 0.0).max(axis=0)
    low = np.array(unit.stages[0].low_mw) if unit.commitment is None else np.zeros_like(high)
    return (low, high) if unit.sign > 0 else (-high, -low)
