"""Everything about a day's network that is worked out once, whatever the dispatch."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Floats
from dayahead.tasks.network.contingencies import Outages, read_contingencies, upper_limit_mw
from dayahead.tasks.network.deployment import deployment_scenarios
from dayahead.tasks.network.grid import Grid, column, positions
from dayahead.tasks.network.jacobian import AcGrid
from dayahead.tasks.network.topology import find_topologies


class Nomograms:
    """min_mw ≤ Σ coefficient·flow at the from end + Σ coefficient·EN ≤ max_mw"""

    def __init__(self, grid: Grid) -> None:
        limits, terms = grid.day["nomograms"], grid.day["nomogram_terms"]
        self.names = limits.set_index("nomogram").index.unique()
        cells = (positions(self.names, limits["nomogram"]), limits["interval"].to_numpy())
        # Sides × nomograms × intervals, each side as flow ≤ limit.
        self.limit_mw = np.full((2, len(self.names), grid.intervals), np.inf)
        self.limit_mw[0][cells] = np.fmin(column(limits, "max_mw"), np.inf)
        self.limit_mw[1][cells] = np.fmin(-column(limits, "min_mw"), np.inf)

        rows, coefficient = positions(self.names, terms["nomogram"]), column(terms, "coefficient")
        weights = []
        for element, index in (("branch", grid.branches), ("resource", grid.day.resources)):
            named = positions(index, terms[element])
            kept = (named >= 0) & (rows >= 0)
            weights.append(csr_array((coefficient[kept], (rows[kept], named[kept])), (len(self.names), len(index))))
        self.branch_weights, self.resource_weights = weights

    def side_mw(self, flow_mw: Floats, energy_mw: Floats) -> Floats:
        """Sides × nomograms × intervals, from the flows at the from ends."""
        value_mw = self.branch_weights @ flow_mw + self.resource_weights @ energy_mw
        return np.array([value_mw, -value_mw])


class PowerSystem:
    """`outages` and `ac_grids` have an entry for each of `topologies`."""

    def __init__(self, day: MarketDay) -> None:
        self.grid = Grid(day)
        self.topologies = find_topologies(self.grid)
        self.topology_at = np.zeros(self.grid.intervals, dtype=np.int64)
        for index, topology in enumerate(self.topologies):
            self.topology_at[topology.intervals] = index
        self.contingencies = read_contingencies(self.grid)
        self.outages = [Outages(topology, self.contingencies) for topology in self.topologies]
        self.nomograms = Nomograms(self.grid)
        self.deployments = deployment_scenarios(day)

    @cached_property
    def ac_grids(self) -> list[AcGrid]:
        return [AcGrid(topology) for topology in self.topologies]

    @cached_property
    def generator_capacity_mw(self) -> Floats:
        """Resources × intervals: each one's weight, while online, in the pick-up of a lost resource."""
        day = self.grid.day
        is_generator = (day["resources"]["kind"] == "generator").to_numpy()
        return np.asarray(np.maximum(upper_limit_mw(day), 0) * is_generator[:, None])

    def corrective_pick_up_mw(self) -> dict[str, Floats]:
        """The same for each corrective contingency that loses resources: zero for those, and where it is skipped."""
        day = self.grid.day
        on_outage = (day["availability"]["status"] == "off").to_numpy().reshape(-1, self.grid.intervals)
        weights = {}
        for lost in self.contingencies:
            if lost.corrective and len(lost.resources):
                studied = np.array([lost.name in outages.position for outages in self.outages])[self.topology_at]
                weights[lost.name] = self.generator_capacity_mw * ~on_outage * studied
                weights[lost.name][lost.resources] = 0
        return weights
