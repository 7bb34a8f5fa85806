"""Which reserves each resource can be awarded, and when."""

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import ANCILLARY_PRODUCTS, PRODUCTS, SYSTEM, UPWARD_CASCADE, Flags, Floats

REGULATION_OF = {"mileage_up": "reg_up", "mileage_down": "reg_down"}


def counted_in(row_product: str) -> tuple[str, ...]:
    """The products whose awards count in the row of this one."""
    if row_product in UPWARD_CASCADE:
        return UPWARD_CASCADE[: UPWARD_CASCADE.index(row_product) + 1]
    return (row_product,)


def region_members(day: MarketDay, region: str) -> Flags:
    if region == SYSTEM:
        return np.ones(len(day.resources), dtype=bool)
    regions = day["regions"]
    return day.resources.isin(regions.loc[regions["region"] == region, "resource"])


def required_mw(day: MarketDay) -> dict[tuple[str, str], Floats]:
    """By product and region, with NaN where it is not enforced."""
    found = {}
    for (product, region), rows in day["requirements"].groupby(["product", "region"]):
        series = np.full(len(day.horizon), np.nan)
        series[rows["interval"].to_numpy()] = rows["mw"].to_numpy()
        found[str(product), str(region)] = series
    return found


def reserve_offers(day: MarketDay) -> dict[str, tuple[Floats, Floats]]:
    """Price and most MW of each product, as resources × intervals. No MW is on offer where it would count in no row."""
    shape = len(day.resources), len(day.horizon)
    wanted = {product: np.zeros(shape, dtype=bool) for product in PRODUCTS}
    for (row_product, region), series in required_mw(day).items():
        for product in counted_in(row_product):
            wanted[product] |= np.outer(region_members(day, region), ~np.isnan(series))
    for mileage, regulation in REGULATION_OF.items():
        wanted[regulation] |= wanted[mileage]

    offers: dict[str, tuple[Floats, Floats]] = {}
    for product in PRODUCTS:
        bids = day["reserve_bids"][day["reserve_bids"]["product"] == product]
        cells = day.resources.get_indexer(pd.Index(bids["resource"])), bids["interval"].to_numpy()
        # A regulation bid implies a mileage bid of zero.
        price, most = np.zeros(shape), np.full(shape, np.inf if product in REGULATION_OF else 0.0)
        price[cells], most[cells] = bids["price"].to_numpy(), bids["mw"].fillna(np.inf).to_numpy()
        if product in ANCILLARY_PRODUCTS:
            most = np.fmin(most, day["resources"][f"certified_{product}_mw"].to_numpy()[:, None])
        possible = offers[REGULATION_OF[product]][1] > 0 if product in REGULATION_OF else True
        most = np.where(wanted[product] & possible, most, 0.0)
        offers[product] = np.where(most > 0, price, 0.0), most
    for mileage, regulation in REGULATION_OF.items():  # regulation ≤ mileage, also where the mileage bid is 0 MW
        price, most = offers[regulation]
        offers[regulation] = price, np.where(wanted[mileage] & (offers[mileage][1] == 0), 0.0, most)
    return offers
