"""What the shape of a network decides: its main island, its contingencies and its mitigation reference."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dayahead.schemas.terms import Ints
from dayahead.tasks.importers.study import assumed

ENDS = ["from_bus", "to_bus"]


def branch_names(branches: pd.DataFrame) -> "pd.Series[str]":
    """From bus, to bus and circuit, like 101-102-1."""
    circuits = branches.groupby(ENDS).cumcount() + 1
    return branches["from_bus"] + "-" + branches["to_bus"] + "-" + circuits.astype(str)


def main_island(buses: pd.DataFrame, branches: pd.DataFrame, supply_buses: "pd.Series[str]") -> "pd.Series[str]":
    """The buses of the island with the most load, among those that have supply."""
    located = buses.assign(island=_islands(_ends(buses, branches), len(buses)), fed=buses["bus"].isin(supply_buses))
    islands = located.groupby("island").agg(fed=("fed", "any"), load_mw=("load_mw", "sum"), buses=("bus", "size"))
    main = islands.sort_values(["fed", "load_mw", "buses"]).index[-1]
    return buses["bus"][located["island"].eq(main)]


def contingency_table(buses: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    """The loss of each of the largest branches, by voltage and then by rating, that splits nothing off."""
    ends = _ends(buses, branches)
    voltage_kv = buses["base_kv"].fillna(0).to_numpy()[ends].min(axis=0)
    ranking = np.lexsort((-branches["limit_mw"].fillna(np.inf).to_numpy(), -voltage_kv))
    chosen: list[int] = []
    for branch in ranking:
        if _islands(np.delete(ends, branch, axis=1), len(buses)).max() == 0:
            chosen.append(branch)
        if len(chosen) == assumed.MOST_CONTINGENCIES:
            break
    names = branches["branch"].iloc[sorted(chosen)]
    return pd.DataFrame({"contingency": "loss_of_" + names, "branch": names})


def reference_bus(buses: pd.DataFrame, branches: pd.DataFrame, resources: pd.DataFrame) -> str:
    """A hub on the well-supplied side.

    Of the highest-voltage buses with several neighbours, the one with the most capacity over load at and beside it.
    """
    capacity_mw = resources[resources["kind"].isin(["generator", "variable"])].groupby("node")["max_mw"].sum()
    ranked = buses.set_index("bus")
    surplus_mw = capacity_mw.reindex(ranked.index, fill_value=0) - ranked["load_mw"]
    pairs = pd.concat([branches[ENDS], branches[ENDS[::-1]].set_axis(ENDS, axis=1)]).drop_duplicates()
    neighbours = pairs["to_bus"].map(surplus_mw).groupby(pairs["from_bus"].to_numpy())
    ranked = ranked.assign(meshed=neighbours.size() > 1, surplus_mw=surplus_mw + neighbours.sum())
    order = [column for column in ("meshed", "base_kv", "surplus_mw") if column in ranked]
    return str(ranked.sort_index().sort_values(order, na_position="first").index[-1])


def _ends(buses: pd.DataFrame, branches: pd.DataFrame) -> Ints:
    names = pd.Index(buses["bus"])
    return np.array([names.get_indexer(pd.Index(branches[end])) for end in ENDS], dtype=np.int64)


def _islands(ends: Ints, bus_count: int) -> Ints:
    graph = coo_array((np.ones(ends.shape[1]), (ends[0], ends[1])), shape=(bus_count, bus_count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)
