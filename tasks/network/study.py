"""The network as the market sees it: analyse a dispatch, find the limits that matter, and write them as rows."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.exposure import exposed
from dayahead.tasks.network.linearise import linearise
from dayahead.tasks.network.post_contingency import PostContingency
from dayahead.tasks.network.power_flow import PowerFlow
from dayahead.tasks.network.reports import flow_tables, refuse_stranded, topology_notices
from dayahead.tasks.network.rows import Dispatch, LimitRows
from dayahead.tasks.network.screening import loadings
from dayahead.tasks.network.system import PowerSystem


class Flows:
    """One dispatch on the network. Arrays are by interval, and `delivery_factors` is nodes × intervals."""

    def __init__(self, base: PowerFlow) -> None:
        self.base = base
        self.is_ac: Flags = base.is_ac
        self.slack_mw: Floats = base.slack_mw  # the extra load at the reference that balances the flow
        self.losses_mw: Floats = base.losses_mw
        self.delivery_factors: Floats = base.system.grid.node_weights @ base.delivery_factors  # 1 / LPF
        if base.system.grid.day.is_ruc:  # the forecast includes the losses, wherever its supply comes from
            self.delivery_factors = np.ones_like(self.delivery_factors)

    def tables(self) -> dict[str, pd.DataFrame]:
        """`power_flows`, `flows`, `voltages`, and the `notices` of intervals that fell back to DC."""
        return flow_tables(self.base)

    def screen(self, share: float) -> list[ConstraintKey]:
        """The limits that deserve a row, worst first: those whose flow is above `share` of them.

        For each branch, side and interval that is the base case, each deployment scenario, the worst of the states
        right after a contingency, and each corrective contingency once corrected.
        """
        found = loadings(self.base, self._contingency_flows, share, worst_only=True)
        ranked = sorted(found, key=lambda one: (one.limit_mw - one.flow_mw) / max(abs(one.limit_mw), 1))
        return [one.limit for one in ranked]

    def overloads(self, worst_only: bool = False) -> dict[ConstraintKey, tuple[float, float]]:
        """The flow and the limit, in MW, of every limit that is exceeded, or of those that `screen` would pick."""
        found = loadings(self.base, self._contingency_flows, 1, worst_only=worst_only)
        return {one.limit: (one.flow_mw, one.limit_mw) for one in found}

    def exposed(self, withdrawn_mw: Floats, reference: int, least_effect: float = 0.0) -> list[ConstraintKey]:
        """Limits that might be exceeded if any one resource gave its `withdrawn_mw` less, made up at a reference node.

        Of the states right after a contingency, it lists the worst for each resource. `rows` settles what is exceeded.
        A resource counts only where its shift factor may reach `least_effect`.
        """
        return list(exposed(self._contingency_flows, withdrawn_mw, reference, least_effect))

    def rows(self, limits: Sequence[ConstraintKey]) -> LimitRows:
        """A row for each of `limits` that exists in its interval, in the order given."""
        return linearise(self.base, self._contingency_flows, limits)

    @cached_property
    def _contingency_flows(self) -> list[PostContingency]:
        return [PostContingency(self.base, topology) for topology in range(len(self.base.system.topologies))]


class Network:
    """A day's grid under the `ac` or `dc` model. Raises InputError if it can't carry a flow."""

    def __init__(self, day: MarketDay) -> None:
        self._system = system = PowerSystem(day)
        refuse_stranded(system)
        self.node_weights = system.grid.node_weights  # nodes × buses
        self.link_nodes: tuple[Ints, Ints] = system.grid.link_nodes  # from and to, for each of `day.links`
        self.corrective_contingencies: dict[str, Ints] = {
            lost.name: lost.resources for lost in system.contingencies if lost.corrective
        }
        self.deployments = system.deployments
        self.corrective_pick_up_mw = system.corrective_pick_up_mw()

    @cached_property
    def notices(self) -> pd.DataFrame:
        """Contingencies that are skipped, and buses that planned outages cut off."""
        return topology_notices(self._system)

    def analyse(self, dispatch: Dispatch, ac: bool, previous: Flows | None = None) -> Flows:
        """Any imbalance goes to the load reference. `previous`, of the same grid, is where Newton's method starts."""
        return Flows(PowerFlow(self._system, dispatch, ac, None if previous is None else previous.base))
