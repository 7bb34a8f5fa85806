"""Which reserves each resource may sell, how much, and at what price."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import ANCILLARY_PRODUCTS, PRODUCTS, SYSTEM, UPWARD_CASCADE, Flags, Floats
from dayahead.tasks.audit.model.arrays import distinct, filled, laid, positions, split
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.multi_stage import ConfigurationChanges
from dayahead.tasks.audit.model.staircase import Staircases

REGULATION_OF = {"mileage_up": "reg_up", "mileage_down": "reg_down"}
MILEAGE_OF = {regulation: mileage for mileage, regulation in REGULATION_OF.items()}


def rows_served_by(product: str) -> tuple[str, ...]:
    """The requirement rows that an award counts in, each named after its lowest-quality product."""
    return UPWARD_CASCADE[UPWARD_CASCADE.index(product) :] if product in UPWARD_CASCADE else (product,)


@dataclass(frozen=True, eq=False)
class Regions:
    day: MarketDay

    @cached_property
    def names(self) -> pd.Index:
        return distinct([SYSTEM], self.day["regions"]["region"], self.day["requirements"]["region"])

    @cached_property
    def members(self) -> Floats:
        """Regions × resources: 1 for a member."""
        table = self.day["regions"]
        members = np.zeros((len(self.names), len(self.day.resources)))
        members[0] = 1
        members[positions(self.names, table["region"]), positions(self.day.resources, table["resource"])] = 1
        return members

    @cached_property
    def required_mw(self) -> dict[str, Floats]:
        """For each product, regions × intervals, with NaN where it is not enforced."""
        tables = split(self.day["requirements"], "product")
        return {product: self.laid(tables[product], "mw") for product in PRODUCTS}

    def laid(self, table: pd.DataFrame, column: str) -> Floats:
        return laid(table, "region", self.names, column, len(self.day.horizon))

    def requires(self, product: str) -> Flags:
        """Resources × intervals: the product's row exists in a region of the resource."""
        return self.members.T @ ~np.isnan(self.required_mw[product]) > 0


@dataclass(frozen=True, eq=False)
class Offers:
    fleet: PublishedFleet
    stages: ConfigurationChanges
    regions: Regions

    @cached_property
    def _bids(self) -> Mapping[str, pd.DataFrame]:
        return split(self.fleet.day["reserve_bids"], "product")

    def _bid(self, product: str, column: str) -> Floats:
        return laid(self._bids[product], "resource", self.fleet.day.resources, column, self.fleet.result.length)

    @cached_property
    def _steps(self) -> dict[str, Staircases]:
        """For the products that anyone bids in steps."""
        stepped = (product for product in PRODUCTS if self._bids[product]["to_mw"].notna().any())
        return {product: Staircases.of_reserve(self.fleet.result, self._bids[product]) for product in stepped}

    def step_from_award(self, product: str, direction: int) -> tuple[Floats, Floats]:
        """The bid just above (1) or below (-1) each award, and for how many MW it holds."""
        if product in self._steps:
            return self._steps[product].step_from(self.fleet.result.award_mw(product), direction)
        return filled(self.price[product], 0), np.full(self.price[product].shape, np.inf)

    def hourly_cost(self, product: str) -> Floats:
        """The area under the bid up to each award, $/h."""
        award = self.fleet.result.award_mw(product)
        if product in self._steps:
            return self._steps[product].area(np.zeros_like(award), award)
        return filled(self.price[product], 0) * award

    @cached_property
    def price(self) -> dict[str, Floats]:
        """That of the last MW awarded, or NaN with no bid. A regulation bid implies a mileage bid of zero."""
        prices = {product: self._bid(product, "price") for product in PRODUCTS}
        for product, steps in self._steps.items():
            at_award, _ = steps.step_from(self.fleet.result.award_mw(product), -1)
            prices[product] = np.where(np.isnan(prices[product]), np.nan, at_award)
        for mileage, regulation in REGULATION_OF.items():
            prices[mileage] = filled(prices[mileage], 0 * prices[regulation])
        return prices

    def most_mw(self, product: str) -> Floats:
        return np.where(self._may_sell(product), np.fmin(self._bid(product, "mw"), self.certified_mw(product)), 0)

    def certified_mw(self, product: str) -> Floats:
        if product in ANCILLARY_PRODUCTS:
            return self.fleet.standing(f"certified_{product}_mw", np.inf)
        return np.full(self.fleet.sign.shape, np.inf)

    def _may_sell(self, product: str) -> Flags:
        rows = (*rows_served_by(product), *([MILEAGE_OF[product]] if product in MILEAGE_OF else []))
        wanted = np.any([self.regions.requires(row) for row in rows], axis=0)
        certified = ~np.isnan(self.price[product]) & self.fleet.physical
        return np.asarray(wanted & certified & self._able(REGULATION_OF.get(product, product)))

    def _able(self, product: str) -> Flags:
        fleet, result = self.fleet, self.fleet.result
        rules = fleet.day.settings.resources
        notice = {"non_spin": rules.ancillary_minutes, "imbalance_up": rules.short_start_minutes}.get(product, -1)
        able = result.online | (self.could_start & (fleet.timed("start_minutes") <= notice))
        if product not in ANCILLARY_PRODUCTS:
            return able & fleet.has_bid & ~fleet.hourly
        able &= ~fleet.of_kind(["demand_response", "export"]) & ~self.stages.in_transition
        able &= result.scheduled("spans_min_load") != 1
        return able & (result.scheduled("regulating") != 0) if product in MILEAGE_OF else able

    @cached_property
    def could_start(self) -> Flags:
        """Offline, and free to start at once."""
        fleet = self.fleet
        rested = ~(fleet.minutes_since_stop < fleet.standing("min_down_minutes"))
        usable = ~fleet.outage & (fleet.stated_min_mw <= fleet.top_mw)
        return ~fleet.on & ~fleet.was_on & rested & usable & (~fleet.staged | self.stages.standby_is_rested())
