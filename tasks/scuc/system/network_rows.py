"""A network state as rows of the SCUC."""

from collections.abc import Container
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.tasks.network.grid import placement
from dayahead.tasks.network.study import Network
from dayahead.tasks.scuc.network_state import NEGLIGIBLE_FACTOR, NetworkState
from dayahead.tasks.scuc.system.corrective import CorrectiveCapacity
from dayahead.tasks.scuc.system.loss_cuts import with_loss_cuts
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.rows import Rows, join
from dayahead.tasks.scuc.system.tightening import tightened


class NetworkRows:
    def __init__(self, nodes: Nodes, network: Network | None) -> None:
        self._nodes, self._deployments = nodes, network.deployments if network else {}
        self._corrective = CorrectiveCapacity(nodes, network) if network and network.corrective_contingencies else None

    def of(self, state: NetworkState, skipped: Container[ConstraintKey] = (), tight: bool = False) -> Rows:
        """The balance rows, then flow − excess ≤ limit for each limit (paper, 3.7). `tight` is for a search.

        In a deployment scenario the flow also has d·Σ (SF_i − SF_w)·IRU_i, or −d·Σ (SF_i − SF_w)·IRD_i.
        """
        rows = self._balance_and_limits(state, skipped, tight)
        rows = with_loss_cuts(rows, state, self._nodes) if tight else rows
        return rows if self._corrective is None else self._corrective.added_to(rows, state.limits)

    def _balance_and_limits(self, state: NetworkState, skipped: Container[ConstraintKey], tight: bool) -> Rows:
        nodes = self._nodes
        balance = nodes.balance_rows(state.delivery_factors, state.target_mw)
        keys = [key for key in state.limits if key not in skipped]
        if not keys:
            return balance
        limits, penalty = [state.limits[key] for key in keys], nodes.day.settings.penalties.network
        site_factors = np.array([limit.node_factors[nodes.sites] for limit in limits])
        upper = np.array([limit.limit_mw - limit.constant_mw for limit in limits])
        excess = -1, penalty.scheduling, penalty.pricing
        rows = nodes.soft_rows(keys, site_factors, np.full(len(upper), -np.inf), upper, [excess])
        names_resources = np.array([limit.resource_factors is not None for limit in limits])
        intervals = np.array([key.interval for key in keys], dtype=np.int64)
        spread = csr_array((len(keys), len(nodes.day.resources)))
        if names_resources.any():
            terms = vstack([one.resource_factors for one in limits if one.resource_factors is not None], format="csr")
            spread = csr_array(csr_array(eye_array(len(keys)))[:, names_resources] @ terms)
            rows = replace(rows, on_fleet=rows.on_fleet + nodes.on_quantity("energy", spread, intervals))
        for name, scenario in self._deployments.items():
            if len(own := np.flatnonzero([key.contingency == name for key in keys])):
                node_factors = np.array([limits[row].node_factors for row in own.tolist()])
                factors = scenario.award_factors(node_factors, spread[own].toarray(), intervals[own])
                factors[np.abs(factors) < NEGLIGIBLE_FACTOR] = 0
                on_awards = csr_array(placement(own, len(keys)) @ csr_array(factors))
                rows = replace(rows, on_fleet=rows.on_fleet + nodes.on_quantity(scenario.product, on_awards, intervals))
        if tight:
            on_injections = [key.kind != "corrective" and key.contingency not in self._deployments for key in keys]
            plain = ~names_resources & np.array(on_injections)
            rows = tightened(rows, nodes.fleet, site_factors, plain)
        return join([balance, rows])
