"""The network as the SCUC sees it at one moment: an immutable value that each step takes and returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from dayahead.config import tuning
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.network.study import Flows
from dayahead.tasks.scuc.trust_region import TrustRegion

NEGLIGIBLE_FACTOR = 1e-9


class LinearLimit(NamedTuple):
    """constant_mw + node_factors·injection + resource_factors·EN ≤ limit_mw"""

    node_factors: Floats
    resource_factors: csr_array | None
    constant_mw: float
    limit_mw: float


class LossCut(NamedTuple):
    """delivery_factors·injection ≥ target_mw"""

    delivery_factors: Floats
    target_mw: float


@dataclass(frozen=True, eq=False)
class NetworkState:
    """Each interval has a linearisation of its own. Arrays are by interval in their last axis."""

    delivery_factors: Floats  # 1 / LPF, by node
    target_mw: Floats  # of the balance row, Σ EN / LPF
    is_ac: Flags  # linearised at an AC power flow
    step_backs_left: Floats  # before it falls back to DC; endless once a dispatch has had an AC solution
    trust_region: TrustRegion
    limits: Mapping[ConstraintKey, LinearLimit] = field(default_factory=dict)  # those that are enforced so far
    loss_cuts: Mapping[ConstraintKey, LossCut] = field(default_factory=dict)  # only the search and the bound have these
    # By interval that fell back, and by node: the last injection with an AC solution, if the dispatch stayed above.
    solvable_mw: Mapping[int, Floats] = field(default_factory=dict)
    flows: Flows | None = None  # the last power flow, from which the next one starts
    revision: int = 0  # counts the changes to existing rows
    bound: float = -inf  # proven for the cost of the market with these rows, or with more

    def __post_init__(self) -> None:
        for array in (self.delivery_factors, self.target_mw, self.is_ac, self.step_backs_left):
            array.setflags(write=False)
        object.__setattr__(self, "limits", MappingProxyType(dict(self.limits)))

    @property
    def fell_back(self) -> Flags:
        """No dispatch with an AC solution was found, so the interval uses DC flows."""
        return self.step_backs_left <= 0

    def restarted(self) -> Self:
        """For a new commitment, which may have AC solutions where the last had none, or the other way round."""
        step_backs = np.full(len(self.is_ac), float(tuning.MAX_STEP_BACKS))
        return replace(self, step_backs_left=step_backs, solvable_mw={}, trust_region=self.trust_region.restarted())

    def revised(self) -> Self:
        """After a change to existing rows, or to the bids, which voids the bound."""
        return replace(self, revision=self.revision + 1, bound=-inf)

    def proving(self, bound: float) -> Self:
        return replace(self, bound=max(self.bound, bound))


def initial_network_state(day: MarketDay) -> NetworkState:
    """No limits, and under `ac` losses as a share of the forecast."""
    shape, nowhere = (len(day.nodes), len(day.horizon)), np.zeros(len(day.horizon), dtype=bool)
    region = TrustRegion.unlimited(shape)
    return NetworkState(np.ones(shape), initial_target_mw(day), nowhere, np.zeros(0), region).restarted()


def initial_target_mw(day: MarketDay) -> Floats:
    loss_share = day.settings.network.initial_loss_share if day.settings.network.model == "ac" else 0.0
    return np.where(day.supplies_forecast, 1.0, loss_share) * day.demand_mw
