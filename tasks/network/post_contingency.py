"""How the flows of one dispatch change after each contingency of one topology."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.contingencies import SMALL_FACTOR
from dayahead.tasks.network.power_flow import PowerFlow
from dayahead.tasks.network.topology import chunks

SIGNS = np.array([1.0, -1.0])  # of the forward and the reverse side
NO_CAPACITY_MW = 1e-6
NO_EFFECT = 1e-7  # a smaller factor is rounding


class PostContingency:
    """change[branch, c, t] = Σ outage factor[branch, term]·lost_mw[term, t] + picked_up[c, t]·pool_mw[branch, t]

    `pool_mw` is the flow if every online generator injected its capacity, and `picked_up` is the share of its
    capacity that each adds. Arrays cover only the topology's intervals.
    """

    def __init__(self, flow: PowerFlow, topology: int) -> None:
        system = flow.system
        self.flow, self.topology = flow, topology
        self.outages = outages = system.outages[topology]
        self.intervals = intervals = outages.topology.intervals
        self.side_mw = flow.side_mw[:, :, intervals]

        self.capacity_mw = (system.generator_capacity_mw * flow.dispatch.online)[:, intervals]
        self.pool_mw = outages.topology.response(system.grid.resources_at_buses @ self.capacity_mw)
        is_resource = (outages.term_resource >= 0)[:, None]
        output_mw = flow.dispatch.energy_mw[np.ix_(outages.term_resource, intervals)] * is_resource
        own_capacity_mw = self.capacity_mw[outages.term_resource] * is_resource
        others_mw = self.capacity_mw.sum(axis=0) - outages.summing @ own_capacity_mw
        # With no generator left, nothing is picked up here and the load reference takes the loss.
        self.per_capacity: Floats = 1 / np.where(others_mw > NO_CAPACITY_MW, others_mw, np.inf)
        self.picked_up: Floats = (outages.summing @ output_mw) * self.per_capacity

        share = self.picked_up[outages.term_contingency]
        carried_mw = _mean_flow(self.side_mw)[outages.term_branch] + share * self.pool_mw[outages.term_branch]
        self.lost_mw: Floats = np.where(is_resource, output_mw + share * own_capacity_mw, carried_mw)

    def changes(self, room_mw: Floats, spare_mw: Floats | None = None) -> Iterator[tuple[int, Ints, Floats, Floats]]:
        """Each branch whose flow might change by more than its `room_mw` after some contingencies.

        Gives the branch, those contingencies, their changes by interval, and its outage factors by term.
        `spare_mw` is added to the most that each term loses, when deciding what might.
        """
        outages = self.outages
        if not outages.contingencies:
            return
        most_lost_mw = np.abs(self.lost_mw).max(axis=1) + (0 if spare_mw is None else spare_mw)
        most_picked_up = np.abs(self.picked_up).max(axis=1)
        most_pool_mw = np.abs(self.pool_mw).max(axis=1)
        large_mw = csr_array(outages.large_factors * most_lost_mw) @ outages.summing.T
        small_mw = SMALL_FACTOR * (outages.summing @ most_lost_mw).max()
        reach_mw = large_mw.max(axis=1).toarray() + small_mw + most_picked_up.max() * most_pool_mw
        for branches in chunks(np.flatnonzero((reach_mw > room_mw) & outages.topology.in_service)):
            for branch, factors in zip(branches.tolist(), outages.factors_on(branches), strict=True):
                bound_mw = outages.summing @ (np.abs(factors) * most_lost_mw) + most_picked_up * most_pool_mw[branch]
                might = bound_mw > room_mw[branch]
                might[outages.term_contingency[outages.term_branch == branch]] = False
                if len(chosen := np.flatnonzero(might)):
                    moved_mw = self.by_contingency(factors, chosen) @ self.lost_mw
                    yield branch, chosen, moved_mw + self.picked_up[chosen] * self.pool_mw[branch], factors

    def affects(self, branch: int, chosen: Ints, factors: Floats) -> Flags:
        """Which of the chosen contingencies could change a branch's flow, in any dispatch. A radial line's is fixed.

        A lost resource leaves it as it is if every generator that might pick up has that resource's shift factor.
        """
        outages, system = self.outages, self.flow.system
        if (is_resource := outages.term_resource >= 0).any():
            shift_factors = outages.topology.branch_factors(np.array([branch]))[0] @ system.grid.resources_at_buses
            of_generators = shift_factors[system.generator_capacity_mw.any(axis=1)]
            common = of_generators[0] if len(of_generators) and np.ptp(of_generators) < NO_EFFECT else np.inf
            factors = np.where(is_resource, factors + common, factors)
        return np.asarray(outages.summing @ (np.abs(factors) >= NO_EFFECT).astype(float) > 0)[chosen]

    def by_contingency(self, factors: Floats, chosen: Ints) -> csr_array:
        """Chosen contingencies × terms: one branch's outage factors."""
        outages = self.outages
        sizes = np.diff(outages.first_term)[chosen]
        ends = np.cumsum(sizes)
        terms = np.arange(ends[-1]) + np.repeat(outages.first_term[chosen] - ends + sizes, sizes)
        return csr_array((factors[terms], terms, np.append(0, ends)), shape=(len(chosen), len(factors)))

    def corrected_mw(self, contingency: int) -> Floats:
        """Sides × branches × intervals, once the corrective capacity has moved. The lost branches carry nothing."""
        outages, grid = self.outages, self.flow.system.grid
        lost, terms = outages.contingencies[contingency], outages.terms(contingency)
        side_mw, lost_mw = self.side_mw, self.lost_mw[terms]
        if (corrective_mw := self.flow.dispatch.corrective_mw.get(lost.name)) is not None:
            injection_mw = grid.resources_at_buses @ corrective_mw[:, self.intervals]
            response_mw = self.flow.response_mw(self.topology, injection_mw).reshape(side_mw.shape)
            side_mw = side_mw + response_mw
            lost_mw[: len(lost.branches)] += _mean_flow(response_mw[:, lost.branches])
        change_mw = outages.factors_of(terms) @ lost_mw + self.picked_up[contingency] * self.pool_mw
        corrected_mw = side_mw + SIGNS[:, None, None] * change_mw
        corrected_mw[:, lost.branches] = 0
        return np.asarray(corrected_mw)


def _mean_flow(side_mw: Floats) -> Floats:
    """Forward, midway between the two ends."""
    return np.asarray((side_mw[0] - side_mw[1]) / 2)
