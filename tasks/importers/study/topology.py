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
    located = buses.assign(island=islands(buses, branches), fed=buses["bus"].isin(supply_buses))
    sizes = located.groupby("island").agg(fed=("fed", "any"), load_mw=("load_mw", "sum"), buses=("bus", "size"))
    main = sizes.sort_values(["fed", "load_mw", "buses"]).index[-1]
    return buses["bus"][located["island"].eq(main)]


def islands(buses: pd.DataFrame, branches: pd.DataFrame) -> Ints:
    """For each bus, the number of the group that these branches join it to."""
    return _islands(branch_ends(buses, branches), len(buses))


def contingency_table(buses: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    """The loss of each of the largest branches, by voltage and then by rating, that splits nothing off."""
    ends = branch_ends(buses, branches)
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


def reference_bus(
    buses: pd.DataFrame, branches: pd.DataFrame, resources: pd.DataFrame, fixed_mw: "pd.Series[float]"
) -> tuple[str, float, float]:
    """A hub on the well-supplied side, with the capacity and the load at and beside it.

    Of the highest-voltage buses with several neighbours and no more load than capacity, it is the one with the most
    capacity over load at and beside it.
    """
    ranked = buses.set_index("bus")

    def size_mw(*kinds: str) -> "pd.Series[float]":
        by_bus = resources[resources["kind"].isin(kinds)].groupby("node")["max_mw"].sum()
        return by_bus.reindex(ranked.index, fill_value=0)

    own = pd.DataFrame({"capacity": size_mw("generator", "variable"), "load": fixed_mw + size_mw("participating_load")})
    pairs = pd.concat([branches[ENDS], branches[ENDS[::-1]].set_axis(ENDS, axis=1)]).drop_duplicates()
    neighbours = own.loc[pairs["to_bus"]].groupby(pairs["from_bus"].to_numpy())
    near = own + neighbours.sum()
    ranked = ranked.assign(
        supplied=own["capacity"] >= own["load"],
        meshed=neighbours.size() > 1,
        near_surplus_mw=(near["capacity"] - near["load"]).round(6),
        surplus_mw=own["capacity"] - own["load"],
    )
    order = [key for key in ("supplied", "meshed", "base_kv", "near_surplus_mw", "surplus_mw") if key in ranked]
    bus = str(ranked.sort_index().sort_values(order, na_position="first").index[-1])
    return bus, float(near["capacity"][bus]), float(near["load"][bus])


def branch_ends(buses: pd.DataFrame, branches: pd.DataFrame) -> Ints:
    names = pd.Index(buses["bus"])
    return np.array([names.get_indexer(pd.Index(branches[end])) for end in ENDS], dtype=np.int64)


def _islands(ends: Ints, bus_count: int) -> Ints:
    graph = coo_array((np.ones(ends.shape[1]), (ends[0], ends[1])), shape=(bus_count, bus_count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)
