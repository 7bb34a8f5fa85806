"""The cost pools: what each comes to in each interval, and who bears it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from dayahead.schemas.terms import (
    ANCILLARY_PRODUCTS,
    CONSUMING_KINDS,
    IMBALANCE_PRODUCTS,
    INTERTIE_KINDS,
    METERED_DEMAND_KINDS,
    MILEAGE_PRODUCTS,
    UPWARD_PRODUCTS,
    VIRTUAL_KINDS,
    Floats,
)
from dayahead.tasks.audit.model.arrays import distinct, positions
from dayahead.tasks.audit.model.deliveries import WAYS, Deliveries
from dayahead.tasks.audit.model.payments import Payments

LAST_RESORT = "market"  # the owner that bears a cost for which there is no demand


@dataclass(frozen=True, eq=False)
class PoolDue:
    market: str
    charge: str
    cost: Floats  # $ in each interval, and negative for a surplus
    shares: Floats  # payers × intervals. The payers are the resources, and then the owners.
    rounding: Floats | float = 0.0  # $ that the rounding of payments may leave in it


@dataclass(frozen=True, eq=False)
class CostPools:
    deliveries: Deliveries
    payments: Payments

    @cached_property
    def owners(self) -> pd.Index:
        return distinct(self.deliveries.fleet.day["resources"]["owner"], [LAST_RESORT])

    def every(self, recovered: float) -> Iterator[PoolDue]:
        """`recovered` is the day's bid cost recovery, in $."""
        yield from self._day_ahead()
        yield self._recovery(recovered)
        for way in WAYS:
            yield from self._awards(way) if self.deliveries.fleet.day.settings.design.has_ruc else self._imbalance(way)
        if self.deliveries.has_lmps:
            due = [due for (market, charge), due in self.payments.items() if charge == "energy" and market != "dam"]
            cost, rounding = sum(one.dollars for one in due), sum(one.rounding for one in due)
            yield PoolDue("meter", "realtime_energy_offset", np.sum(cost, 0), self._on_demand, np.sum(rounding, 0))

    def _day_ahead(self) -> Iterator[PoolDue]:
        result = self.deliveries.fleet.result
        today, hours = slice(result.day.horizon.trading_intervals), result.day.horizon.hours

        def intertie_rent(products: Sequence[str]) -> Floats:
            ways = {name: "up" if name in UPWARD_PRODUCTS else "down" for name in products}
            hourly = [result.award_mw(name) * result.scheduled(f"intertie_{way}_price") for name, way in ways.items()]
            return np.asarray(np.sum(hourly, axis=(0, 1)) * hours)[today]

        uncongested = (result.node_price("energy") + result.node_price("loss"))[result.day.resource_nodes]
        losses = ((result.energy_mw * uncongested).sum(axis=0) * hours)[today]
        energy, energy_rounding = self._paid("energy")
        services, services_rounding = self._paid(*ANCILLARY_PRODUCTS, *MILEAGE_PRODUCTS)
        congestion = energy - losses - intertie_rent([*ANCILLARY_PRODUCTS, *IMBALANCE_PRODUCTS])
        if result.day.settings.design.has_ruc:
            congestion -= sum(map(self._deployment_rent, WAYS))
        shares = self._shares(self._demand_mw.reshape(len(self._demand_mw), -1, self.deliveries.parts).sum(axis=2))
        for charge, (cost, rounding) in {
            "ancillary_cost": (services + intertie_rent(ANCILLARY_PRODUCTS), services_rounding),
            "corrective_cost": self._paid("corrective"),
            "congestion_rent": (congestion, energy_rounding),
            "loss_surplus": (losses, energy_rounding),
        }.items():
            yield PoolDue("dam", charge, cost, shares, rounding)

    def _deployment_rent(self, way: str) -> Floats:
        """What the deployment scenarios take off the awards of imbalance reserve, by interval."""
        result, product = self.deliveries.fleet.result, f"imbalance_{way}"
        own_price = result.scheduled(f"{product}_price") + result.scheduled(f"intertie_{way}_price")
        hourly = (result.award_mw(product) * (result.system_price(product) - own_price)).sum(axis=0)
        return np.asarray(hourly * result.day.horizon.hours)[: result.day.horizon.trading_intervals]

    def _awards(self, way: str) -> Iterator[PoolDue]:
        """With RUC: imbalance reserve costs ρ, and reliability capacity what it is paid."""
        deliveries, first, market = self.deliveries, self.deliveries.markets[0], self.deliveries.meters.market
        uncertainty = first.award_mw[way].sum(axis=0) * first.price[way] * deliveries.hours
        rounding = deliveries.spread(self._paid(f"imbalance_{way}")[1])
        yield PoolDue(market, f"uncertainty_{way}", uncertainty, self._by_movement(WAYS[way]), rounding)

        paid, rounding = map(deliveries.spread, self._paid(f"reliability_{way}"))
        awarded_mw = deliveries.spread(deliveries.fleet.result.award_mw(f"reliability_{way}").sum(axis=0))
        caused_mw, cost = self._caused_mw(WAYS[way]), paid / deliveries.parts
        tier1 = np.maximum(cost, 0) * np.minimum(caused_mw.sum(axis=0) / np.where(awarded_mw > 0, awarded_mw, 1), 1)
        by_cause = np.vstack([np.zeros(first.energy_mw.shape), _normalised(caused_mw)])
        yield PoolDue(market, f"reliability_{way}_tier1", tier1, by_cause, rounding)
        yield PoolDue(market, f"reliability_{way}_tier2", cost - tier1, self._on_demand, rounding)

    def _paid(self, *charges: str) -> tuple[Floats, Floats]:
        """Day-ahead payments by interval, and their rounding."""
        due = [self.payments["dam", charge] for charge in charges]
        return np.sum([one.dollars for one in due], axis=(0, 1)), np.sum([one.rounding for one in due], axis=(0, 1))

    def _recovery(self, recovered: float) -> PoolDue:
        """On the day's scheduled demand, virtual demand included, and dated at the day's start."""
        fleet = self.deliveries.fleet
        bought_mw = _positive(-self.deliveries.markets[0].energy_mw) * fleet.of_kind(CONSUMING_KINDS)
        weights = bought_mw if bought_mw.any() else self._demand_mw
        first = np.arange(fleet.day.horizon.trading_intervals) == 0
        return PoolDue("dam", "bid_cost_recovery_cost", recovered * first, self._shares(weights.sum(axis=1)[:, None]))

    def _imbalance(self, way: str) -> Iterator[PoolDue]:
        """Downward, energy changes sign, and IRD, FRD and −σ stand for IRU, FRU and ρ."""
        deliveries, fleet, sign = self.deliveries, self.deliveries.fleet, WAYS[way]
        first, last, hours = deliveries.markets[0], deliveries.markets[-1], deliveries.hours
        deviation_mw = sign * deliveries.uninstructed_mw
        awards = (first.award_mw[way] * first.price[way]).sum(axis=0)
        awards -= np.clip(deviation_mw, 0, last.award_mw[way]).sum(axis=0) * last.price[way]
        supply_mw = (first.energy_mw * fleet.physical).sum(axis=0)
        energy = sign * supply_mw * first.price[way] + np.minimum(deviation_mw, 0).sum(axis=0) * last.price[way]
        rounding = deliveries.spread(self._paid(f"imbalance_{way}")[1])
        for before, after in pairwise(deliveries.markets):
            awards += (after.award_mw[way] - before.award_mw[way]).sum(axis=0) * after.price[way]
            energy += sign * ((after.energy_mw - before.energy_mw) * fleet.physical).sum(axis=0) * after.price[way]
            rounding += self.payments[after.market, f"imbalance_{way}"].rounding.sum(axis=0)
        if deliveries.realtime is not None:
            rounding += self.payments["meter", "no_pay"].rounding.sum(axis=0)

        capacity_mw = _positive(sign * (deliveries.spread(fleet.day.demand_mw) - supply_mw))
        caused_mw = self._caused_mw(sign)
        reliability = capacity_mw * first.price[way]
        tier1 = np.minimum(capacity_mw, caused_mw.sum(axis=0)) * np.maximum(first.price[way], 0)
        by_cause = np.vstack([np.zeros(deviation_mw.shape), _normalised(caused_mw)])
        market = deliveries.meters.market
        yield PoolDue(market, f"reliability_{way}_tier1", tier1 * hours, by_cause)
        yield PoolDue(market, f"reliability_{way}_tier2", (reliability - tier1) * hours, self._on_demand)
        yield PoolDue(market, f"uncertainty_{way}", (awards - reliability) * hours, self._by_movement(sign))
        yield PoolDue(market, f"scheduled_energy_{way}", energy * hours, self._on_demand, rounding)

    def _caused_mw(self, sign: int) -> Floats:
        """By owner: demand metered beyond its schedule, plus net virtual supply."""
        fleet, scheduled_mw = self.deliveries.fleet, self.deliveries.markets[0].energy_mw
        unscheduled_mw = (scheduled_mw - self.deliveries.meters.energy_mw) * fleet.of_kind(METERED_DEMAND_KINDS)
        causes_mw = np.zeros((len(self.owners), 2, scheduled_mw.shape[1]))
        by_resource = np.stack([unscheduled_mw, scheduled_mw * fleet.of_kind(VIRTUAL_KINDS)], axis=1)
        np.add.at(causes_mw, positions(self.owners, fleet.day["resources"]["owner"]), by_resource)
        return np.asarray(_positive(sign * causes_mw).sum(axis=1))

    def _by_movement(self, sign: int) -> Floats:
        """Among Load, Supply and Interties by net movement, and within each by own movement. The rest is on demand."""
        deliveries, fleet = self.deliveries, self.deliveries.fleet
        metered_mw, forecast_mw = deliveries.meters.energy_mw, deliveries.spread(fleet.day.demand_mw)
        off_schedule_mw = deliveries.markets[0].energy_mw - metered_mw
        moved_mw = sign * np.where(fleet.of_kind(["load", "variable"]), off_schedule_mw, -deliveries.uninstructed_mw)
        ties = fleet.of_kind(INTERTIE_KINDS)
        categories = [fleet.of_kind(["load"]), fleet.physical & ~ties, ties]
        net_mw = np.array([(moved_mw * members).sum(axis=0) for members in categories])
        net_mw[0] = sign * ((metered_mw * fleet.physical).sum(axis=0) - forecast_mw)
        shares = np.zeros(self._on_demand.shape)
        for part, members in zip(_normalised(_positive(net_mw)), categories, strict=True):
            shares[: len(moved_mw)] += part * _normalised(_positive(moved_mw) * members)
        return np.asarray(shares + (1 - shares.sum(axis=0)) * self._on_demand)

    @cached_property
    def _demand_mw(self) -> Floats:
        return _positive(-self.deliveries.meters.energy_mw) * self.deliveries.fleet.of_kind(METERED_DEMAND_KINDS)

    @cached_property
    def _on_demand(self) -> Floats:
        return self._shares(self._demand_mw)

    def _shares(self, weights: Floats) -> Floats:
        """In proportion to the resources' weights, or else on the owner of last resort."""
        return np.vstack([_normalised(weights), (self.owners == LAST_RESORT)[:, None] & ~weights.any(axis=0)])


def _positive(mw: Floats) -> Floats:
    """Less than a millionth of a MW is the solver's noise, and no weight."""
    return np.asarray(np.maximum(mw.round(6), 0))


def _normalised(weights: Floats) -> Floats:
    total = weights.sum(axis=0)
    return np.asarray(weights / np.where(total > 0, total, 1))
