"""The deployment scenarios that a day has."""

from typing import NamedTuple

import numpy as np

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import DEPLOYMENTS, Floats
from dayahead.tasks.audit.model.arrays import laid
from dayahead.tasks.audit.model.offers import Regions


class DeployedShare(NamedTuple):
    product: str
    share: Floats  # by interval: the injection for each MW awarded, or 0 where the product is not required


def deployed_shares(day: MarketDay) -> dict[str, DeployedShare]:
    """By scenario."""
    if not (factor := day.settings.design.deployment_factor):
        return {}
    required = Regions(day).required_mw
    return {
        name: DeployedShare(product, np.where(np.isnan(required[product][0]), 0, sign * factor))
        for name, (product, sign) in DEPLOYMENTS.items()
    }


def surprise_shares(day: MarketDay) -> Floats:
    """Nodes × intervals. Where a column is zero, the load reference takes all."""
    weights = laid(day["uncertainty"], "node", day.nodes, "weight", len(day.horizon), 0)
    return np.asarray(weights / np.where(weights.any(axis=0), weights.sum(axis=0), 1))
