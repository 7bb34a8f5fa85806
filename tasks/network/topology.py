"""The grid with one set of branches in service: its connectivity, DC flows and DC shift factors (PTDF)."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.grid import BASE_MVA, Grid, column
from dayahead.tasks.network.sparse_lu import factorise, solve_columns

CHUNK = 128  # right-hand sides solved at once, which bounds the dense arrays


def chunks(items: Ints, size: int = CHUNK) -> Iterator[Ints]:
    for first in range(0, len(items), size):
        yield items[first : first + size]


class Topology:
    """One sparse LU, shared by the `intervals` that have the same planned outages.

    Buses cut off from the main island are not `live`: they leave the load reference, and their factors are zero.
    """

    def __init__(self, grid: Grid, intervals: Ints) -> None:
        self.grid = grid
        self.intervals = intervals
        closed = grid.in_service[:, intervals[0]]
        load_mw = grid.load_mw if grid.load_mw.any() else np.ones(len(grid.buses))
        islands = self._islands(closed)
        self.live: Flags = islands == np.argmax(np.bincount(islands, weights=load_mw))
        self.in_service: Flags = closed & self.live[grid.from_bus]
        self.reference: Floats = load_mw * self.live / load_mw[self.live].sum()
        self.root = int(np.argmax(self.reference))  # its angle is zero
        self.susceptance: Floats = self.in_service / (column(grid.day["branches"], "x_pu") * grid.tap)
        self._angles_to_flows = csr_array(diags_array(self.susceptance) @ grid.incidence.T)
        try:
            self._lu = factorise(self._grounded(), "MMD_AT_PLUS_A")
        except RuntimeError:
            problem = "positive and negative reactances cancel exactly, so the flows are not determined"
            fault = Fault("branches", problem, "Correct the negative reactances", column="x_pu")
            raise InputError([fault]) from None

    @property
    def elimination_order(self) -> Ints:
        """The live buses in an order that keeps factorisations sparse, with the root last."""
        order = np.argsort(self._lu.perm_c)
        return np.append(order[self.live[order] & (order != self.root)], self.root)

    def angles_rad(self, injection_mw: Floats) -> Floats:
        """The DC power flow of each column of bus injections, phase shifts included."""
        shifters = self.grid.incidence @ (self.susceptance * self.grid.shift_rad)
        return solve_columns(self._lu, self._balanced(injection_mw) / BASE_MVA + shifters[:, None])

    def flows_mw(self, injection_mw: Floats) -> Floats:
        """flow = (θ_from − θ_to − shift) / (x·tap)"""
        shifted = self.susceptance * self.grid.shift_rad
        return np.asarray(BASE_MVA * (self._angles_to_flows @ self.angles_rad(injection_mw) - shifted[:, None]))

    def response(self, injection: Floats) -> Floats:
        """How every branch's flow changes with each column of bus injections, taken out at the load reference."""
        return np.asarray(self._angles_to_flows @ solve_columns(self._lu, self._balanced(injection)))

    def shift_factors(self, branch_weights: csr_array) -> Floats:
        """Rows × buses: the factors of each weighted sum of branch flows, against the load reference."""
        factors = solve_columns(self._lu, (branch_weights @ self._angles_to_flows).toarray().T).T
        return np.asarray((factors - np.einsum("rb,b->r", factors, self.reference)[:, None]) * self.live)

    def branch_factors(self, branches: Ints) -> Floats:
        cells = (np.arange(len(branches)), branches)
        shape = (len(branches), len(self.grid.branches))
        return self.shift_factors(csr_array((np.ones(len(branches)), cells), shape=shape))

    def splits(self, lost: Ints) -> bool:
        """Whether losing these branches, all in service, cuts off a live bus."""
        if self._bridges[lost].any():
            return True
        if len(lost) < 2:
            return False
        closed = self.in_service.copy()
        closed[lost] = False
        islands = self._islands(closed)
        return bool((islands[self.live] != islands[self.root]).any())

    @cached_property
    def _bridges(self) -> Flags:
        """In a depth-first tree, a bridge is the only branch that leaves the subtree below it."""
        grid, closed = self.grid, self.in_service
        order, parent = depth_first_order(self._graph(closed), self.root, directed=False)
        rank = np.zeros(len(grid.buses), dtype=np.int64)
        rank[order] = np.arange(len(order))
        from_is_lower = rank[grid.from_bus] > rank[grid.to_bus]
        lower = np.where(from_is_lower, grid.from_bus, grid.to_bus)
        upper = np.where(from_is_lower, grid.to_bus, grid.from_bus)
        leaving = np.bincount(lower[closed], minlength=len(rank)) - np.bincount(upper[closed], minlength=len(rank))
        for bus in order[:0:-1]:
            leaving[parent[bus]] += leaving[bus]
        return np.asarray(closed & (parent[lower] == upper) & (leaving[lower] == 1))

    def _graph(self, closed: Flags) -> csr_array:
        ends = (self.grid.from_bus[closed], self.grid.to_bus[closed])
        return csr_array((np.ones(closed.sum()), ends), shape=(len(self.grid.buses),) * 2)

    def _islands(self, closed: Flags) -> Ints:
        return np.asarray(connected_components(self._graph(closed), directed=False)[1], dtype=np.int64)

    def _grounded(self) -> csc_array:
        """The susceptance matrix, made regular by tying the root and the dead buses to ground."""
        matrix = self.grid.incidence @ self._angles_to_flows
        ground = np.where(self.live, 0.0, 1.0)
        ground[self.root] = 1 + 2 * abs(matrix.diagonal()[self.root])
        return csc_array(matrix + diags_array(ground))

    def _balanced(self, injection: Floats) -> Floats:
        live = injection * self.live[:, None]
        return np.asarray(live - np.outer(self.reference, live.sum(axis=0)))


def find_topologies(grid: Grid) -> list[Topology]:
    intervals: dict[bytes, list[int]] = {}
    for interval in range(grid.intervals):
        intervals.setdefault(grid.in_service[:, interval].tobytes(), []).append(interval)
    return [Topology(grid, np.array(group)) for group in intervals.values()]
