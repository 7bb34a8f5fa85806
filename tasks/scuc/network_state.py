"""The network as the SCUC sees it now: the balance rows, and a row for each limit found so far."""

import copy
from collections.abc import Container, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from dayahead.schemas.terms import VIRTUAL_KINDS, Flags, Floats
from dayahead.tasks.network.rows import Limit
from dayahead.tasks.network.study import Flows, Network
from dayahead.tasks.scuc.system.corrective import Movers, add_corrective_capacity
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.rows import Label, Rows, join
from dayahead.tasks.scuc.system.tightening import tightened

NEGLIGIBLE_FACTOR = 1e-9


class Tangent(NamedTuple):
    """node_factors·injection + resource_factors·EN ≤ limit_mw − constant_mw"""

    node_factors: Floats
    resource_factors: csr_array | None
    constant_mw: float
    limit_mw: float


class Linearisation:
    """Each interval keeps its linearisation until it is told to take a new one."""

    def __init__(self, nodes: Nodes, network: Network | None) -> None:
        self.nodes, self.network = nodes, network
        day = nodes.day
        loss_share = day.settings.network.initial_loss_share if day.settings.network.model == "ac" else 0.0
        self._first_target_mw = np.where(day.horizon.advisory, 1.0, loss_share) * day.demand_mw
        self.target_mw = self._first_target_mw.copy()
        self.delivery_factors = np.ones((len(day.nodes), len(day.horizon)))
        self.is_ac = np.zeros(len(day.horizon), dtype=bool)
        self.fell_back = np.zeros(len(day.horizon), dtype=bool)
        self._movers = Movers(nodes.fleet) if network is not None and network.corrective_contingencies else None
        self.tangents: dict[Label, Tangent] = {}
        self.revision = object()  # replaced at each change that voids a bound, which a new row doesn't

    def copy(self) -> "Linearisation":
        twin = copy.copy(self)
        twin.continue_from(self)
        return twin

    def continue_from(self, other: "Linearisation") -> None:
        self.target_mw, self.delivery_factors = other.target_mw.copy(), other.delivery_factors.copy()
        self.is_ac, self.fell_back, self.tangents = other.is_ac.copy(), other.fell_back.copy(), dict(other.tangents)

    def watches(self, limit: Limit) -> bool:
        return Label(*limit) in self.tangents

    def watch(self, flows: Flows, limits: Iterable[Limit]) -> int:
        """Add the rows that are new, and say how many that is."""
        new = [limit for limit in dict.fromkeys(limits) if not self.watches(limit)]
        found = _tangents(flows, new)
        self.tangents.update(found)
        return len(found)

    def relinearise(self, flows: Flows, injection_mw: Floats, intervals: Flags, ac: bool) -> None:
        """Move these intervals to the power flow of `injection_mw`."""
        if not intervals.any():
            return
        renewed = {label: row for label, row in self.tangents.items() if intervals[label.interval]}
        found = _tangents(flows, [Limit(*label[:5]) for label in renewed if label.kind != "nodal"])  # type: ignore[arg-type]
        if ac:
            self._move_balance(flows, injection_mw, intervals)
            found |= self._nodal_limits(np.flatnonzero(intervals & ~flows.is_ac).tolist())
        if ac or any(not _same(row, found.get(label)) for label, row in renewed.items()):
            self.revision = object()
        self.tangents = {label: row for label, row in self.tangents.items() if label not in renewed} | found

    def close_balance(self, flows: Flows) -> None:
        """Keep the loss factors, and add the losses that they miss at this power flow."""
        known = flows.is_ac & self.is_ac
        if known.any():
            target_mw = self._closing_mw(flows, flows.base.node_injection_mw, self.delivery_factors)
            self.target_mw[known], self.revision = target_mw[known], object()

    def _closing_mw(self, flows: Flows, injection_mw: Floats, delivery_factors: Floats) -> Floats:
        """Σ ΔEN / LPF closes the power flow's slack, or on extension days the distance to the forecast."""
        day = self.nodes.day
        excess_mw = np.where(day.horizon.advisory, injection_mw.sum(axis=0) - day.demand_mw, flows.slack_mw)
        return np.asarray((delivery_factors * injection_mw).sum(axis=0) - excess_mw)

    def _move_balance(self, flows: Flows, injection_mw: Floats, intervals: Flags) -> None:
        target_mw = self._closing_mw(flows, injection_mw, flows.delivery_factors)
        self.target_mw[intervals] = np.where(flows.is_ac, target_mw, self._first_target_mw)[intervals]
        self.delivery_factors[:, intervals] = flows.delivery_factors[:, intervals]
        self.is_ac[intervals], self.fell_back[intervals] = flows.is_ac[intervals], ~flows.is_ac[intervals]

    def _nodal_limits(self, intervals: list[int]) -> dict[Label, Tangent]:
        """Without an AC flow to check them, virtual awards keep a bus within what its real resources could do."""
        if self.network is None or not intervals:
            return {}
        day, sites = self.nodes.day, self.nodes.fleet.sites
        virtual = np.zeros(len(sites.most_mw), dtype=bool)
        virtual[: len(day.resources)] = day["resources"]["kind"].isin(VIRTUAL_KINDS)
        weights = csr_array(self.network.node_weights.T)
        shares = csr_array(weights @ sites.incidence)  # buses × members
        least, most = sites.range_mw(csr_array(shares * ~virtual))
        traded = shares[:, virtual] @ (sites.most_mw - sites.least_mw)[virtual] > 0
        limits = {}
        for t in intervals:
            for bus in np.flatnonzero(traded[:, t]).tolist():
                factors = weights[[bus]].toarray()[0]
                limits[Label("nodal", day.nodes[bus], None, "forward", t)] = Tangent(factors, None, 0.0, most[bus, t])
                limits[Label("nodal", day.nodes[bus], None, "reverse", t)] = Tangent(
                    -factors, None, 0.0, -least[bus, t]
                )
        return limits

    def rows(self, skipped: Container[Label] = (), tight: bool = False) -> Rows:
        """The balance rows, then flow − excess ≤ limit for each limit (paper, 3.7). `tight` is for a search."""
        nodes = self.nodes
        balance = nodes.balance_rows(self.delivery_factors, self.target_mw.copy())
        labels = [label for label in self.tangents if label not in skipped]
        if self.network is None or not labels:
            return balance
        tangents, penalty = [self.tangents[label] for label in labels], nodes.day.settings.penalties.network
        site_factors = np.array([row.node_factors[nodes.sites] for row in tangents])
        upper = np.array([row.limit_mw - row.constant_mw for row in tangents])
        give = -1, penalty.scheduling, penalty.pricing
        limits = nodes.soft_rows(labels, site_factors, np.full(len(upper), -np.inf), upper, [give])
        names_resources = np.array([row.resource_factors is not None for row in tangents])
        if names_resources.any():
            limits = replace(limits, on_fleet=limits.on_fleet + self._resource_terms(labels, names_resources))
        if tight:
            plain = ~names_resources & np.array([label.kind != "corrective" for label in labels])
            limits = tightened(limits, nodes.fleet, site_factors, plain)
        if self._movers is not None:
            lost, node_factors = self.network.corrective_contingencies, [row.node_factors for row in tangents]
            limits = add_corrective_capacity(limits, node_factors, nodes, self._movers, lost)
        return join([balance, limits])

    def _resource_terms(self, labels: list[Label], named: Flags) -> csr_array:
        terms = [factors for label in labels if (factors := self.tangents[label].resource_factors) is not None]
        spread = csr_array(eye_array(len(labels)))[:, named] @ vstack(terms, format="csr")
        return self.nodes.on_energy(csr_array(spread), np.array([label.interval for label in labels], dtype=np.int64))


def _tangents(flows: Flows, limits: list[Limit]) -> dict[Label, Tangent]:
    if not limits:
        return {}
    rows = flows.rows(limits)
    node_factors = np.where(np.abs(rows.node_factors) > NEGLIGIBLE_FACTOR, rows.node_factors, 0.0)
    names_resources = np.diff(rows.resource_factors.indptr) > 0
    return {
        Label(*limit): Tangent(
            node_factors[k],
            rows.resource_factors[[k]] if names_resources[k] else None,
            rows.constant_mw[k],
            rows.limit_mw[k],
        )
        for k, limit in enumerate(rows.limits)
    }


def _same(old: Tangent, new: Tangent | None) -> bool:
    """Under dc a row changes only with the commitment, through the pick-up of a lost resource."""
    if new is None or old.resource_factors is None or new.resource_factors is None:
        return new is not None and old.resource_factors is new.resource_factors
    return bool(abs(old.resource_factors - new.resource_factors).max() <= NEGLIGIBLE_FACTOR)
