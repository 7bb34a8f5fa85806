"""A day's buses, branches and DC links as arrays."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, eye_array, vstack

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.rows import Dispatch

BASE_MVA = 100.0


def positions(index: pd.Index, names: "pd.Series[str]") -> Ints:
    return np.asarray(index.get_indexer(pd.Index(names)), dtype=np.int64)


def column(table: pd.DataFrame, name: str) -> Floats:
    return table[name].to_numpy(dtype=float)


def placement(places: Ints, size: int) -> csr_array:
    """The matrix that sums items (columns) into their places (rows)."""
    return csr_array((np.ones(len(places)), (places, np.arange(len(places)))), shape=(size, len(places)))


def incidence(from_places: Ints, to_places: Ints, size: int) -> csr_array:
    """Places × elements: 1 at an element's from end and −1 at its to end."""
    return csr_array(placement(from_places, size) - placement(to_places, size))


class Grid:
    """What does not depend on the dispatch. Arrays that change with time have the interval last."""

    def __init__(self, day: MarketDay) -> None:
        self.day = day
        self.intervals = len(day.horizon)
        branches = day["branches"]
        self.buses = pd.Index(day["buses"]["bus"])
        self.branches = pd.Index(branches["branch"])
        self.from_bus = positions(self.buses, branches["from_bus"])
        self.to_bus = positions(self.buses, branches["to_bus"])
        self.incidence = incidence(self.from_bus, self.to_bus, len(self.buses))
        tap = column(branches, "tap")
        self.tap = np.where(tap == 0, 1.0, tap)
        self.shift_rad = np.deg2rad(column(branches, "shift_deg"))
        self.load_mw = column(day["buses"], "load_mw")

        self.limit_mw, self.emergency_mw = self._limits_mw()
        self.in_service = self._in_service()

        self.node_weights = self._node_weights()
        self.resources_at_nodes = placement(day.resource_nodes, len(day.nodes))
        self.resources_at_buses = csr_array(self.node_weights.T @ self.resources_at_nodes)
        links = day["dc_links"].drop_duplicates("link")
        self.link_nodes = (positions(self.buses, links["from_bus"]), positions(self.buses, links["to_bus"]))

    def node_injection_mw(self, dispatch: Dispatch) -> Floats:
        """Nodes × intervals. A DC link withdraws at its from bus and injects at its to bus."""
        links = incidence(*self.link_nodes, len(self.day.nodes))
        return np.asarray(self.resources_at_nodes @ dispatch.energy_mw - links @ dispatch.link_mw)

    def at_nodes(self, bus_factors: Floats) -> Floats:
        """Rows of factors by bus, extended to the aggregations."""
        if len(self.day.nodes) == len(self.buses):
            return bus_factors
        return np.hstack([bus_factors, bus_factors @ self.node_weights[len(self.buses) :].T])

    def _limits_mw(self) -> tuple[Floats, Floats]:
        """Normal and emergency, as sides × branches × intervals. Each side is flow ≤ limit, and infinite with none."""

        def given_or(rating_mw: Floats, otherwise_mw: Floats) -> Floats:
            return np.where(np.isnan(rating_mw), otherwise_mw, rating_mw)

        upper_mw, emergency_mw = self._rating("limit_mw"), self._rating("emergency_limit_mw")
        upper_mw = np.where(upper_mw > 0, upper_mw, np.inf)
        emergency_mw = np.where(emergency_mw > 0, emergency_mw, upper_mw)
        reverse_mw = np.abs(self._rating("lower_limit_mw"))
        emergency_reverse_mw = given_or(np.abs(self._rating("emergency_lower_limit_mw")), reverse_mw)
        return (
            np.array([upper_mw, given_or(reverse_mw, upper_mw)]),
            np.array([emergency_mw, given_or(emergency_reverse_mw, emergency_mw)]),
        )

    def _rating(self, name: str) -> Floats:
        rating_mw = np.repeat(column(self.day["branches"], name)[:, None], self.intervals, axis=1)
        changes = self.day["branch_availability"].dropna(subset=name)
        rating_mw[positions(self.branches, changes["branch"]), changes["interval"]] = changes[name]
        return rating_mw

    def _in_service(self) -> Flags:
        in_service = np.ones((len(self.branches), self.intervals), dtype=bool)
        changes = self.day["branch_availability"]
        outages = changes[changes["status"] == "off"]
        in_service[positions(self.branches, outages["branch"]), outages["interval"]] = False
        return in_service

    def _node_weights(self) -> csr_array:
        members = self.day["aggregations"]
        hubs = self.day.nodes[len(self.buses) :]
        cells = (positions(hubs, members["node"]), positions(self.buses, members["bus"]))
        weights = csr_array((column(members, "weight"), cells), shape=(len(hubs), len(self.buses)))
        return csr_array(vstack([eye_array(len(self.buses), format="csr"), weights]))
