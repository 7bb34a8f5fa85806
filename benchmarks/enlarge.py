"""Larger copies of a case, with the same capacity and load and nearly the same economics."""

import numpy as np
import pandas as pd

from dayahead.schemas.case import Case
from dayahead.tasks.validation.frames import build_case

SEED = 0
SIZES = ("_mw", "_mw_per_min", "_mwh", "_mvar")  # endings of the columns that a split divides
MOST_MARKUP = 0.01
MOVED_LOAD_SHARE = 0.1


def split_resources(case: Case, times: int) -> Case:
    """Each resource becomes `times` equal parts, with its node and owner.

    Each part draws a markup of up to 1%. Its costs rise by that share, and its prices by that share of
    (|price| + 1 $/MWh), so that no two parts bid alike, even at a price of zero.
    """
    resources = case["resources"]
    parts = resources[["resource"]].merge(pd.DataFrame({"part": range(1, times + 1)}), how="cross")
    parts["markup"] = np.random.default_rng(SEED).uniform(0, MOST_MARKUP, len(parts))
    tables = {**case.tables, "resources": resources.assign(owner=resources["owner"].fillna(resources["resource"]))}
    split = {name: _split(table, parts, times) for name, table in tables.items() if "resource" in table and len(table)}
    return build_case(case.settings, **tables | split)


def _split(table: pd.DataFrame, parts: pd.DataFrame, times: int) -> pd.DataFrame:
    rows = table.merge(parts, on="resource").sort_values("part", kind="stable")
    rows["resource"] += "/" + rows["part"].astype(str)
    for column in table.columns:
        if f"_{column}".endswith(SIZES):
            rows[column] /= times
        elif column.endswith("cost"):
            rows[column] *= (1 + rows["markup"]) / times
        elif column == "price":
            rows[column] += rows["markup"] * (rows[column].abs() + 1)
    return pd.concat([table[table["resource"].isna()], rows[table.columns]], ignore_index=True)


def cut_branches(case: Case, times: int) -> Case:
    """New buses, spread evenly over the branches, cut them into equal sections until there are `times` the buses.

    Every section has the branch's limits. The first keeps its name, tap and phase shift, and so its contingency: the
    contingencies are as many as before. Each old bus hands a tenth of its load, and of its weight in any aggregation,
    in equal shares to the new buses for which it is the nearer end.
    """
    buses, branches = case["buses"], case["branches"].reset_index(drop=True)
    cuts = np.bincount(np.arange((times - 1) * len(buses)) % len(branches), minlength=len(branches))
    rows = branches.loc[branches.index.repeat(cuts + 1)]
    place, count = rows.groupby(level=0).cumcount().to_numpy(), np.repeat(cuts + 1, cuts + 1)
    rows, first = rows.reset_index(drop=True), place == 0
    names = rows["branch"] + "/" + place.astype(str)  # of a later section, and of the new bus at its from end
    sections = rows.assign(
        branch=rows["branch"].where(first, names),
        from_bus=rows["from_bus"].where(first, names),
        to_bus=rows["to_bus"].where(place == count - 1, names.shift(-1)),
        **{column: rows[column] / count for column in ("r_pu", "x_pu", "b_pu")},
        **{column: rows[column].where(first) for column in ("tap", "shift_deg")},
    )
    new = pd.DataFrame({"bus": rows["from_bus"].where(2 * place <= count, rows["to_bus"]), "new_bus": names})[~first]
    return build_case(
        case.settings,
        **{
            **case.tables,
            "branches": sections,
            "buses": _share_out(buses, new, ["load_mw", "load_mvar"], copied=["base_kv", "latitude", "longitude"]),
            "aggregations": _share_out(case["aggregations"], new, ["weight"], copied=["node"]),
        },
    )


def _share_out(table: pd.DataFrame, new: pd.DataFrame, shared: list[str], copied: list[str]) -> pd.DataFrame:
    """A table by bus, with a row for each new bus beside the old one that it is near."""
    added = new.merge(table[["bus", *shared, *copied]], on="bus")
    added[shared] = added[shared].mul(MOVED_LOAD_SHARE / added["bus"].map(new["bus"].value_counts()), axis=0)
    kept = table.copy()
    kept.loc[kept["bus"].isin(new["bus"]), shared] *= 1 - MOVED_LOAD_SHARE
    return pd.concat([kept, added.assign(bus=added["new_bus"]).drop(columns="new_bus")], ignore_index=True)
