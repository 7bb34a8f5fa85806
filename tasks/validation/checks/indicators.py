"""Figures for each interval that show whether a day's inputs are plausible."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import (
    CONSUMING_KINDS,
    IMBALANCE_PRODUCTS,
    MILEAGE_PRODUCTS,
    PHYSICAL_KINDS,
    SYSTEM,
    UPWARD_CASCADE,
    Floats,
)

LEAST_SHARE_OF_MEDIAN = 0.2  # a forecast below this is a gap that was filled with a zero
MOST_STEP_OF_MEDIAN = 0.5  # from one interval to the next
DEMAND_BID_RANGE = (0.5, 2.0)  # times the forecast
LISTED_NAMES = 5


@dataclass(frozen=True)
class Indicator:
    name: str
    values: Floats  # for each interval; NaN where it does not apply
    least: float | None
    most: float | None
    message: str  # what it means to be out of range; {value} is the first such value


def indicators(day: MarketDay) -> Iterator[Indicator]:
    offers = _Offers(day)
    yield from _forecast(day)
    supply = offers.top_mw[offers.physical & ~offers.consuming].sum(axis=0)
    message = "Physical supply on offer falls short of the forecast ({value:,.0f} MW)"
    yield Indicator("supply_margin_mw", supply - day.demand_mw, 0, None, message)
    yield from _coverage(day, offers)
    for product in day["requirements"]["product"].unique():
        message = f"Offers fall short of the {product} requirement ({{value:,.0f}} MW)"
        yield Indicator(f"{product}_margin_mw", _reserve_margin(day, offers, product), 0, None, message)


class _Offers:
    """What each resource offers in each interval, before ramps and the network have their say."""

    def __init__(self, day: MarketDay) -> None:
        self._day = day
        kinds = day["resources"]["kind"]
        self.physical = kinds.isin(PHYSICAL_KINDS).to_numpy()
        self.consuming = kinds.isin(CONSUMING_KINDS).to_numpy()
        self.bid_mw = self._largest(day["energy_bids"], day["energy_bids"]["to_mw"])
        self.floor_mw = np.fmax(day.availability("min_mw"), day.availability("self_schedule_mw"))
        self._available = (day["availability"]["status"] != "off").to_numpy().reshape(self.bid_mw.shape)
        wanted = np.fmax(self.bid_mw, self.floor_mw)
        self.top_mw = np.fmin(wanted, day.availability("max_mw")).clip(min=0) * self._available
        self._range_mw = np.where(np.isnan(day.availability("max_mw")), wanted, day.availability("max_mw"))
        self._range_mw = (self._range_mw - day.availability("min_mw").clip(max=0)).clip(min=0)

    def _largest(self, rows: pd.DataFrame, values: "pd.Series[float]") -> Floats:
        largest = np.full((len(self._day.resources), len(self._day.horizon)), np.nan)
        cells = (self._day.resources.get_indexer(pd.Index(rows["resource"])), rows["interval"].to_numpy())
        np.fmax.at(largest, cells, values.to_numpy())
        return largest

    def reserve_mw(self, product: str) -> Floats:
        bids = self._day["reserve_bids"]
        bids = bids[bids["product"] == product]
        bid_mw = self._largest(bids, bids["mw"].fillna(np.inf))
        if product in MILEAGE_PRODUCTS:
            multiplier = self._day["resources"]["mileage_multiplier"].to_numpy()[:, None]
            return np.asarray(np.fmin(bid_mw, multiplier * self.reserve_mw(product.replace("mileage", "reg"))))
        if product in IMBALANCE_PRODUCTS:
            bid_mw[np.isnan(self.bid_mw)] = np.nan
        else:
            certified_mw = self._day["resources"][f"certified_{product}_mw"].fillna(np.inf)
            bid_mw = np.minimum(bid_mw, certified_mw.to_numpy()[:, None])
        return np.asarray(np.nan_to_num(np.minimum(bid_mw, self._range_mw)) * self._available)


def _forecast(day: MarketDay) -> Iterator[Indicator]:
    median = max(float(np.median(day.demand_mw)), 1e-9)
    message = "The forecast drops to {value:.0%} of its median, which may be a gap in the data"
    yield Indicator("forecast_share_of_median", day.demand_mw / median, LEAST_SHARE_OF_MEDIAN, None, message)
    step = np.abs(np.diff(day.demand_mw, prepend=day.demand_mw[0])) / median
    message = "The forecast jumps by {value:.0%} of its median from one interval to the next"
    yield Indicator("forecast_step_share", step, None, MOST_STEP_OF_MEDIAN, message)


def _coverage(day: MarketDay, offers: _Offers) -> Iterator[Indicator]:
    counts = ~day.horizon.advisory & (day.demand_mw > 0)
    demand = offers.top_mw[offers.consuming].sum(axis=0)
    share = np.divide(demand, day.demand_mw, out=np.full(len(demand), np.nan), where=counts)
    message = "Demand bids and self-schedules come to {value:.0%} of the forecast"
    yield Indicator("demand_bid_share", share, *DEMAND_BID_RANGE, message)

    scheduled = (np.nan_to_num(day.availability("self_schedule_mw")) != 0) | (offers.floor_mw > 0)
    has_nothing = day.availability("max_mw") == 0  # as a synchronous condenser
    takes_part = (scheduled | ~np.isnan(offers.bid_mw)).any(axis=1) | has_nothing.all(axis=1)
    silent = day.resources[~takes_part & ~day.resources.isin(day["reserve_bids"]["resource"].unique())]
    names = ", ".join(silent[:LISTED_NAMES]) + (", …" if len(silent) > LISTED_NAMES else "")
    message = f"Resources with no bid, self-schedule or minimum output: {len(silent)} ({names})"
    count = np.full(len(day.horizon), float(len(silent)))
    yield Indicator("resources_without_bids", count, None, 0, message.replace("{", "{{").replace("}", "}}"))


def _reserve_margin(day: MarketDay, offers: _Offers, product: str) -> Floats:
    """Offers less the requirement, with the better products of the cascade on both sides, in the worst region."""
    products = UPWARD_CASCADE[: UPWARD_CASCADE.index(product) + 1] if product in UPWARD_CASCADE else (product,)
    offered = np.sum([offers.reserve_mw(name) for name in products], axis=0)
    requirements, regions = day["requirements"], day["regions"]
    margin = np.full(len(day.horizon), np.nan)
    for region, rows in requirements[requirements["product"].isin(products)].groupby("region"):
        members = day.resources.isin(regions.loc[regions["region"] == region, "resource"]) | (region == SYSTEM)
        required = np.bincount(rows["interval"], rows["mw"], minlength=len(margin))
        enforced = rows.loc[rows["product"] == product, "interval"].to_numpy()
        margin[enforced] = np.fmin(margin, offered[members].sum(axis=0) - required)[enforced]
    return margin
