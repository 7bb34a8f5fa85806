"""Ancillary, mileage and RUC bids, and the requirements that the files lack."""

import pandas as pd

from dayahead.tasks.importers.oasis import assumed
from dayahead.tasks.importers.spans import HOUR, spans

ANCILLARY = {"RU": "reg_up", "RD": "reg_down", "SR": "spin", "NR": "non_spin"}
PRODUCTS = {**ANCILLARY, "RMU": "mileage_up", "RMD": "mileage_down", "RC": "reliability_up"}


def hourly_reserve_bids(rows: pd.DataFrame) -> pd.DataFrame:
    """One `price` and `mw` for each `name`, `product` and `hour`. A plant has rows for each configuration."""
    rows = rows[rows["product"].isin(PRODUCTS) & ~rows["kind"].isin(["export", "load"])]
    keys = ["name", "product", "hour"]
    largest_first = rows.sort_values(["mw", "price"], ascending=[False, True])
    bids = largest_first.drop_duplicates(keys).set_index(keys).sort_index()
    provided_mw = rows.groupby(keys)["self_mw"].sum()
    bids = pd.DataFrame({"price": bids["price"].fillna(0), "mw": bids["mw"].fillna(0) + provided_mw}).reset_index()
    return bids.assign(
        product=bids["product"].map(PRODUCTS), mw=bids["mw"].where(bids["product"].isin([*ANCILLARY, "RC"]))
    )


def requirement_rows(load_mw: "pd.Series[float]") -> pd.DataFrame:
    """For one day's hours."""
    required_mw = pd.DataFrame({product: share * load_mw for product, share in assumed.REQUIRED_LOAD_SHARES.items()})
    return spans("product", HOUR, assumed.TIMEZONE, mw=required_mw.round(2))
