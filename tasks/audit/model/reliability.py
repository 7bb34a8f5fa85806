"""The rules of reliability capacity, on top of the IFM's schedules and awards."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dayahead.schemas.terms import RELIABILITY_PRODUCTS, UPWARD_CASCADE, Flags, Floats
from dayahead.tasks.audit.findings import MW_TOLERANCE
from dayahead.tasks.audit.model.arrays import filled, laid, split
from dayahead.tasks.audit.model.energy_limits import accumulating
from dayahead.tasks.audit.model.linear import Linear, ResourceLimit, Variable
from dayahead.tasks.audit.model.position import REST_OF_DAY, PublishedPosition, free_variable
from dayahead.tasks.audit.model.ramp_rates import DOWN, UP, RampRates

RCU, RCD = RELIABILITY_PRODUCTS
DISCHARGING_MW = 1e-4
SO_FAR = {product: f"{product} so far" for product in RELIABILITY_PRODUCTS}


@dataclass(frozen=True, eq=False)
class ReliabilityAwards:
    """Arrays are resources × intervals. A limit that the IFM has used up, or relaxed, leaves no room."""

    position: PublishedPosition  # with RUC's commitments

    @cached_property
    def started(self) -> Flags:
        return self.position.fleet.result.scheduled("ruc_committed") > 0

    def bid(self, product: str, column: str = "price") -> Floats:
        """NaN with no bid."""
        day = self.position.fleet.day
        return laid(split(day["reserve_bids"], "product")[product], "resource", day.resources, column, len(day.horizon))

    @cached_property
    def variables(self) -> dict[str, Variable]:
        fleet, result = self.position.fleet, self.position.fleet.result
        found = []
        for product, name in SO_FAR.items():
            able = result.online & fleet.physical & ~np.isnan(self.bid(product))
            most_mw = np.where(able, filled(self.bid(product, "mw"), np.inf), 0)
            mw = result.award_mw(product)
            found.append(Variable(product, mw, fleet.lol * self.started * (product == RCU), most_mw))
            found.append(free_variable(name, (mw * self._counted_hours(product)).cumsum(axis=1), fleet.storage))
        days = fleet.day.horizon.day_number
        change_mwh = fleet.sign * (result.award_mw(RCU) - result.award_mw(RCD)) * fleet.day.horizon.hours
        rest_mwh = change_mwh @ np.tril(days[:, None] == days)
        return {one.name: one for one in (*found, free_variable(REST_OF_DAY, rest_mwh, self.position.energy_limited))}

    def _counted_hours(self, product: str) -> Floats:
        """Storage's room is in MWh of charging. RCD in place of a discharge has no losses, and fills it sooner."""
        fleet = self.position.fleet
        lossless = fleet.storage & (fleet.result.energy_mw > DISCHARGING_MW) & (product == RCD)
        return np.asarray(fleet.day.horizon.hours / np.where(lossless, fleet.standing("efficiency"), 1))

    def __getitem__(self, name: str) -> Linear:
        return self.variables[name].linear

    @cached_property
    def change(self) -> Linear:
        """Of its output."""
        return (self[RCU] - self[RCD]) * self.position.fleet.sign

    def limits(self) -> Iterator[ResourceLimit]:
        yield from self._capacity_limits()
        yield from self._ramp_limits()
        yield from self._storage_limits()
        yield from self._daily_limits()

    def _capacity_limits(self) -> Iterator[ResourceLimit]:
        """EN + IRU + RCU ≤ UEL and EN − IRD − RCD ≥ LEL, with all awards inside the operating or regulating limits."""
        position, fleet = self.position, self.position.fleet
        regulates, output = fleet.result.award_mw("reg_up", "reg_down") > MW_TOLERANCE, position.output.value
        top_mw = np.fmin(fleet.top_mw, np.where(regulates, fleet.timed("reg_max_mw"), np.nan))
        bottom_mw = np.fmax(fleet.lol, np.where(regulates, fleet.timed("reg_min_mw"), np.nan))
        more_mw = np.minimum(
            (position.economic_ceiling - position.raising_imbalance).value, top_mw - position.raising.value
        )
        less_mw = np.maximum(
            (position.economic_floor + position.lowering_imbalance).value, bottom_mw + position.lowering.value
        )
        rooms = np.maximum(more_mw - output, 0), np.maximum(output - less_mw, 0)
        for product, (for_supply, for_demand) in ((RCU, rooms), (RCD, rooms[::-1])):
            room_mw = np.where(fleet.sign > 0, for_supply, for_demand)
            yield ResourceLimit(
                f"{product} exceeds the range that the IFM has left",
                self[product] <= room_mw,
                fleet.on,
                key="the range that the IFM has left",
            )

    def _ramp_limits(self) -> Iterator[ResourceLimit]:
        """Each award is within `reliability_minutes` of ramp, from minimum load for a unit that RUC has started."""
        fleet, rates = self.position.fleet, RampRates(self.position.fleet)
        minutes, min_load_mw = fleet.day.settings.design_2026.reliability_minutes, fleet.lol * self.started
        for product, way in ((RCU, UP), (RCD, DOWN)):
            reach_mw = min_load_mw + rates.distance(way, fleet.result.energy_mw + min_load_mw, minutes)
            yield ResourceLimit(
                f"{product} exceeds {minutes:g} minutes of ramp", self[product] <= reach_mw, fleet.on, key="its ramp"
            )
        last = np.roll(fleet.stopped, -1, axis=1) & (np.arange(fleet.result.length) + 1 < fleet.result.length)
        for kind, where in (("startup_limit", fleet.starting), ("shutdown_limit", last)):
            limit_mw = fleet.standing(f"{kind}_mw", np.inf) + fleet.result.relaxed(kind)
            yield ResourceLimit(f"RUC takes it above its {kind}_mw", self.change + fleet.output_mw <= limit_mw, where)
        within = (
            fleet.hourly
            & (np.diff(fleet.day.horizon.hour_number, prepend=-1) == 0)
            & (fleet.result.relaxed("hourly") == 0)
        )
        yield ResourceLimit(
            "an hourly award changes within the hour", self.change - self.change.earlier(), within, equation=True
        )

    def _storage_limits(self) -> Iterator[ResourceLimit]:
        """All the RCU so far is within the charge that the IFM has to spare, and all the RCD within the room."""
        fleet, result, horizon = self.position.fleet, self.position.fleet.result, self.position.fleet.day.horizon
        settings, soc_mwh = fleet.day.settings, filled(result.scheduled("soc_mwh"), 0)
        owed_mwh = {}
        for product, services, reserve in (
            (RCU, UPWARD_CASCADE, "imbalance_up"),
            (RCD, ["reg_down"], "imbalance_down"),
        ):
            yield accumulating(self[SO_FAR[product]], self[product], self._counted_hours(product), fleet.storage)
            reserve_mwh = result.award_mw(reserve) * horizon.hours
            backed_mwh = result.award_mw(*services) * settings.resources.storage_backing_hours + reserve_mwh
            owed_mwh[product] = np.maximum(backed_mwh, settings.design.envelope_share * reserve_mwh.cumsum(axis=1))
        final_mwh = np.where(
            np.arange(len(horizon)) == horizon.trading_intervals - 1, fleet.standing("final_soc_mwh", 0), 0
        )
        spare_mwh = {
            RCU: soc_mwh - np.maximum(fleet.standing("min_soc_mwh", 0) + owed_mwh[RCU], final_mwh),
            RCD: (fleet.standing("max_soc_mwh", np.inf) - soc_mwh) / fleet.standing("efficiency") - owed_mwh[RCD],
        }
        for product, name in SO_FAR.items():
            excess = self[name] <= np.maximum(spare_mwh[product], 0)
            yield ResourceLimit(
                f"too little energy behind its {product}", excess, fleet.storage, unit="MWh", key="its state of charge"
            )

    def _daily_limits(self) -> Iterator[ResourceLimit]:
        """min ≤ Σ h·(EN + RCU − RCD) ≤ max over each local day."""
        day, limited, rest = self.position.fleet.day, self.position.energy_limited, self[REST_OF_DAY]
        day_goes_on = np.diff(day.horizon.day_number, append=-1) == 0
        unexplained = rest - self.change * day.horizon.hours - rest.later() * day_goes_on
        yield ResourceLimit("the day's energy does not add up", unexplained, limited, None, "MWh", True)
        first, scheduled = (
            limited & (np.diff(day.horizon.day_number, prepend=-1) != 0),
            self.position[REST_OF_DAY].value,
        )
        for way, column in ((1, "max_daily_mwh"), (-1, "min_daily_mwh")):
            spare_mwh = np.maximum(filled(way * (day.availability(column) - scheduled), np.inf), 0)
            yield ResourceLimit(f"RUC takes it beyond its {column}", rest * way <= spare_mwh, first, unit="MWh")
