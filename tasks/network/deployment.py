"""Deployment scenarios: a share of all imbalance reserve is called on, to meet a surprise at the uncertain nodes."""

from dataclasses import dataclass

import numpy as np

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import DEPLOYMENTS, Floats, Ints
from dayahead.tasks.network.grid import column, placement, positions


@dataclass(frozen=True, eq=False)
class DeploymentScenario:
    day: MarketDay
    product: str
    share: Floats  # by interval: ±d, and 0 where the product is not bought, so that no limit is repeated
    weights: Floats  # nodes × intervals; all zero where the surprise arises at the load reference

    def injection_mw(self, awards_mw: Floats) -> Floats:
        """The change of each node's injection."""
        at_nodes = placement(self.day.resource_nodes, len(self.day.nodes)) @ awards_mw
        return np.asarray(self.share * (at_nodes - self.weights * awards_mw.sum(axis=0)))

    def award_factors(self, node_factors: Floats, resource_factors: Floats, intervals: Ints) -> Floats:
        """Limits × resources: ±d·(SF_i − SF_w), the flow that each MW awarded adds."""
        of_surprise = np.einsum("rn,nr->r", node_factors, self.weights[:, intervals])
        own = node_factors[:, self.day.resource_nodes] + resource_factors
        return np.asarray(self.share[intervals, None] * (own - of_surprise[:, None]))


def deployment_scenarios(day: MarketDay) -> dict[str, DeploymentScenario]:
    """By name, those that hold in any interval."""
    factor, required, scenarios = day.settings.design.deployment_factor, day["requirements"], {}
    for name, (product, sign) in DEPLOYMENTS.items() if factor else ():
        bought = np.isin(np.arange(len(day.horizon)), required.loc[required["product"] == product, "interval"])
        if bought.any():
            scenarios[name] = DeploymentScenario(
                day, product, np.where(bought, sign * factor, 0.0), _uncertainty_weights(day)
            )
    return scenarios


def _uncertainty_weights(day: MarketDay) -> Floats:
    rows, weights = day["uncertainty"], np.zeros((len(day.nodes), len(day.horizon)))
    if day.settings.network.model != "none":
        weights[positions(day.nodes, rows["node"]), rows["interval"]] = column(rows, "weight")
    total = weights.sum(axis=0)
    return np.asarray(weights / np.where(total > 0, total, 1))
