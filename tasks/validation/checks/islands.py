"""Buses with no path to the rest of the network."""

from collections.abc import Collection, Mapping
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dayahead.config.settings import Settings
from dayahead.schemas.terms import Flags


class Tables(Protocol):
    def __getitem__(self, table: str, /) -> pd.DataFrame: ...


def reference_of(settings: Settings) -> str | None:
    return settings.mitigation.reference if settings.mitigation.enabled else None


class Connectivity:
    def __init__(self, tables: Tables, reference: str | None) -> None:
        self.buses = pd.Index(tables["buses"]["bus"])
        branches, links, shares = tables["branches"], tables["dc_links"], tables["aggregations"]
        self._branches: pd.Index = pd.Index(branches["branch"])
        self._ends = [self.buses.get_indexer(pd.Index(branches[end])) for end in ("from_bus", "to_bus")]
        used = [tables["resources"]["node"], links["from_bus"], links["to_bus"], shares["bus"][shares["weight"] > 0]]
        used.append(tables["uncertainty"].query("weight > 0")["node"])
        loaded = (tables["buses"]["load_mw"] > 0).to_numpy()
        self.occupied: Flags = self.buses.isin(pd.concat(used)) | loaded | (self.buses == reference)

    def cut_off(self, outages: Collection[str] = ()) -> Flags:
        """The buses outside the main island, which is the one with the most occupied buses, and then the largest."""
        in_service = ~self._branches.isin(outages)
        ends = (self._ends[0][in_service], self._ends[1][in_service])
        graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(self.buses), len(self.buses)))
        island = connected_components(graph, directed=False)[1]
        weight = np.bincount(island, self.occupied * len(self.buses) + 1)
        return np.asarray(island != weight.argmax())

    def branches_at(self, buses: Flags) -> pd.Index:
        touching: Flags = buses[self._ends[0]] | buses[self._ends[1]]
        return self._branches[touching]


def without_dead_buses(
    tables: Mapping[str, pd.DataFrame], settings: Settings
) -> tuple[dict[str, pd.DataFrame], pd.Index]:
    """The tables less the buses that are cut off, their branches and the rows that name either; and those buses."""
    kept = dict(tables)
    if settings.network.model == "none" or tables["branches"].empty:
        return kept, pd.Index([])
    topology = Connectivity(tables, reference_of(settings))
    dead = topology.cut_off()
    if dead.any():
        buses, branches = topology.buses[dead], topology.branches_at(dead)
        for table, column in (("buses", "bus"), ("aggregations", "bus"), ("regions", "node"), ("uncertainty", "node")):
            kept[table] = kept[table][~kept[table][column].isin(buses)]
        for table in ("branches", "branch_availability", "contingencies", "nomogram_terms"):
            kept[table] = kept[table][~kept[table]["branch"].isin(branches)]
    return kept, topology.buses[dead]
