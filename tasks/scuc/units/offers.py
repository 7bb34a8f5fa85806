"""Which reserves each resource can be awarded, and when."""

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import ANCILLARY_PRODUCTS, PRODUCTS, SYSTEM, UPWARD_CASCADE, Flags, Floats
from dayahead.tasks.scuc.units.unit import OfferStep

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


def _is_later_step(bids: pd.DataFrame) -> Flags:
    if bids["to_mw"].isna().all():
        return np.zeros(len(bids), dtype=bool)
    return bids.duplicated(["resource", "product", "interval"]).to_numpy()


def later_steps(day: MarketDay) -> dict[tuple[str, str], tuple[OfferStep, ...]]:
    """By resource and product, for the bids that have more than one step."""
    bids = day["reserve_bids"]
    later = bids.assign(from_mw=bids["to_mw"].shift())[_is_later_step(bids)]
    found = {}
    for (resource, product), rows in later.groupby(["resource", "product"]):
        cells = rows.groupby("interval").cumcount().to_numpy(), rows["interval"].to_numpy()
        shape = cells[0].max() + 1, len(day.horizon)
        from_mw, price = np.full(shape, np.inf), np.zeros(shape)
        from_mw[cells], price[cells] = rows["from_mw"].to_numpy(), rows["price"].to_numpy()
        steps = zip(from_mw.tolist(), price.tolist(), strict=True)
        found[str(resource), str(product)] = tuple(OfferStep(tuple(mw), tuple(prices)) for mw, prices in steps)
    return found


def reserve_offers(day: MarketDay) -> dict[str, tuple[Floats, Floats]]:
    """First price and most MW of each product, as resources × intervals. No MW where it would count in no row."""
    shape = len(day.resources), len(day.horizon)
    wanted = {product: np.zeros(shape, dtype=bool) for product in PRODUCTS}
    for (row_product, region), series in required_mw(day).items():
        for product in counted_in(row_product):
            wanted[product] |= np.outer(region_members(day, region), ~np.isnan(series))
    for mileage, regulation in REGULATION_OF.items():
        wanted[regulation] |= wanted[mileage]

    offers: dict[str, tuple[Floats, Floats]] = {}
    first_steps = day["reserve_bids"][~_is_later_step(day["reserve_bids"])]
    for product in PRODUCTS:
        bids = first_steps[first_steps["product"] == product]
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
