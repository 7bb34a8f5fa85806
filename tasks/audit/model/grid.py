"""The network as the audit models it: what is connected in each interval, and its DC flows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.model.arrays import distinct, filled, intervals, laid, numbers, positions, summed
from dayahead.tasks.audit.model.published import PublishedResult

BASE_MVA = 100


def node_weights(day: MarketDay) -> sparse.csr_array:
    """Nodes × buses: where an injection at each node goes."""
    buses, parts = pd.Index(day["buses"]["bus"]), day["aggregations"]
    own = np.arange(len(buses))
    node = np.concatenate([own, positions(day.nodes, parts["node"])])
    bus = np.concatenate([own, positions(buses, parts["bus"])])
    weight = np.concatenate([np.ones(len(buses)), numbers(parts, "weight")])
    return sparse.csr_array((weight, (node, bus)), shape=(len(day.nodes), len(buses)))


@dataclass(frozen=True, eq=False)
class PublishedNetwork:
    result: PublishedResult

    @property
    def day(self) -> MarketDay:
        return self.result.day

    @cached_property
    def buses(self) -> pd.Index:
        return distinct(self.day["buses"]["bus"])

    @cached_property
    def branches(self) -> pd.Index:
        return distinct(self.day["branches"]["branch"])

    def branch(self, column: str) -> Floats:
        return numbers(self.day["branches"], column)

    @cached_property
    def tap(self) -> Floats:
        return np.where(self.branch("tap") == 0, 1, self.branch("tap"))

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        table = self.day["branches"]
        return positions(self.buses, table["from_bus"]), positions(self.buses, table["to_bus"])

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Branches × buses: 1 at the from end and -1 at the to end."""
        count = len(self.branches)
        entries = (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), np.concatenate(self.ends)))
        return sparse.csr_array(entries, shape=(count, len(self.buses)))

    def _rating(self, column: str) -> Floats:
        timed = laid(self.day["branch_availability"], "branch", self.branches, column, self.result.length)
        return filled(timed, self.branch(column)[:, None])

    @cached_property
    def limit_mw(self) -> Floats:
        """Sides × branches × intervals: the most that may enter at the from end, and at the to end."""
        upper = filled(self._rating("limit_mw"), np.inf)
        return np.array([upper, -filled(self._rating("lower_limit_mw"), -upper)])

    @cached_property
    def emergency_limit_mw(self) -> Floats:
        upper = filled(self._rating("emergency_limit_mw"), self.limit_mw[0])
        lower = filled(self._rating("emergency_lower_limit_mw"), filled(self._rating("lower_limit_mw"), -upper))
        return np.array([upper, -lower])

    @cached_property
    def in_service(self) -> Flags:
        table = self.day["branch_availability"]
        outages = table.assign(out=table["status"] == "off")
        return np.asarray(laid(outages, "branch", self.branches, "out", self.result.length, 0) == 0)

    @cached_property
    def topologies(self) -> list["DcTopology"]:
        by_topology: dict[bytes, list[int]] = {}
        for interval, closed in enumerate(self.in_service.T):
            by_topology.setdefault(closed.tobytes(), []).append(interval)
        return [DcTopology(self, np.array(held), self.in_service[:, held[0]]) for held in by_topology.values()]

    @cached_property
    def reference(self) -> Floats:
        """Buses × intervals: the load's share."""
        shares = np.zeros((len(self.buses), self.result.length))
        for topology in self.topologies:
            shares[:, topology.intervals] = topology.reference[:, None]
        return shares

    @cached_property
    def live(self) -> Flags:
        """Buses × intervals."""
        live = np.zeros(self.reference.shape, dtype=bool)
        for topology in self.topologies:
            live[:, topology.intervals] = topology.live[:, None]
        return live

    @cached_property
    def resource_buses(self) -> sparse.csr_array:
        """Buses × resources."""
        return sparse.csr_array(node_weights(self.day)[self.day.resource_nodes].T)

    @cached_property
    def injection_mw(self) -> Floats:
        """Buses × intervals, of resources and DC links."""
        links = self.day["dc_links"]
        flow = self.result.link_mw[positions(self.day.links, links["link"]), intervals(links)]
        return np.asarray(self.resource_buses @ self.result.energy_mw + self.at_link_ends(flow, flow))

    def at_link_ends(self, withdrawn_mw: Floats, injected_mw: Floats) -> Floats:
        """Buses × intervals, from the MW at the two ends of each row of `dc_links`."""
        links, length = self.day["dc_links"], self.result.length
        withdrawn = summed(links, "from_bus", self.buses, withdrawn_mw, length)
        return summed(links, "to_bus", self.buses, injected_mw, length) - withdrawn

    def islands(self, closed: Flags) -> Ints:
        from_bus, to_bus = (end[closed] for end in self.ends)
        graph = sparse.csr_array((np.ones(len(from_bus)), (from_bus, to_bus)), shape=(len(self.buses),) * 2)
        return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class DcTopology:
    """The intervals that have the same branches in service."""

    grid: PublishedNetwork
    intervals: Ints
    in_service: Flags

    @cached_property
    def live(self) -> Flags:
        """The energised buses: the island with the most online resources, and then the most buses."""
        island = self.grid.islands(self.in_service)
        online = self.grid.resource_buses @ np.asarray(self.grid.result.online[:, self.intervals].any(axis=1))
        return np.asarray(island == np.bincount(island, online + 1 / len(island)).argmax())

    @cached_property
    def closed(self) -> Flags:
        return self.in_service & self.live[self.grid.ends[0]]

    @cached_property
    def reference(self) -> Floats:
        """The load's share at each bus."""
        load = numbers(self.grid.day["buses"], "load_mw") * self.live
        weight = load if load.sum() > 0 else self.live.astype(float)
        return np.asarray(weight / weight.sum())

    @cached_property
    def _susceptance(self) -> Floats:
        return self.closed / (self.grid.branch("x_pu") * self.grid.tap)

    @cached_property
    def _angle_to_flow(self) -> sparse.csr_array:
        return sparse.csr_array(self.grid.incidence * self._susceptance[:, None])

    @cached_property
    def _free(self) -> Ints:
        """The buses with an unknown angle: the live ones but the first."""
        return np.flatnonzero(self.live)[1:]

    @cached_property
    def _factorised(self) -> "SuperLU[np.float64]":
        matrix = sparse.csr_array(self.grid.incidence.T @ self._angle_to_flow)
        return splu(sparse.csc_array(matrix[self._free][:, self._free]))

    def _angles(self, injection: Floats) -> Floats:
        angles = np.zeros(injection.shape)
        angles[self._free] = self._factorised.solve(injection[self._free])
        return angles

    def response(self, injection_mw: Floats) -> Floats:
        """The flows that each column of bus injections causes, when the load reference takes its sum."""
        balanced = injection_mw - self.reference[:, None] * injection_mw[self.live].sum(axis=0)
        return np.asarray(self._angle_to_flow @ self._angles(balanced))

    def transfer_response(self, branches: Ints) -> Floats:
        """The flows that 1 MW causes when it is sent between the ends of each of `branches`."""
        sent = np.zeros((len(self.live), len(branches)))
        for end, mw in zip(self.grid.ends, (1, -1), strict=True):
            sent[end[branches], np.arange(len(branches))] += mw
        return self.response(sent)

    def flows(self, injection_mw: Floats) -> Floats:
        """With the fixed phase shifts."""
        shifted = -BASE_MVA * self._susceptance * np.deg2rad(self.grid.branch("shift_deg"))
        return np.asarray(self.response(injection_mw - (self.grid.incidence.T @ shifted)[:, None]) + shifted[:, None])

    def shift_factors(self, branch_weights: Floats) -> Floats:
        """PTDFs by bus, against the load reference, for a weighted sum of flows."""
        factors = self._angles(self._angle_to_flow.T @ branch_weights)
        return np.asarray((factors - self.reference @ factors) * self.live)

    def splits(self, lost: Ints) -> bool:
        remaining = self.closed.copy()
        remaining[lost] = False
        return len(np.unique(self.grid.islands(remaining)[self.live])) > 1
