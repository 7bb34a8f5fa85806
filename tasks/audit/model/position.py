"""Each resource's published position, as the variables in which its rules are written."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dayahead.schemas.terms import DOWNWARD_PRODUCTS, IMBALANCE_PRODUCTS, PRODUCTS, UPWARD_PRODUCTS, Flags, Floats
from dayahead.tasks.audit.model.arrays import filled, laid
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.linear import Linear, Variable
from dayahead.tasks.audit.model.offers import Offers
from dayahead.tasks.audit.model.pick_up import CorrectivePickUp, corrective_pick_ups

CLEARED, CUT, SOC, REST_OF_DAY = "cleared energy", "self-schedule cut", "state of charge", "energy left in the day"
RESERVE_SO_FAR = {product: f"{product} so far" for product in IMBALANCE_PRODUCTS}
STATES = (SOC, REST_OF_DAY, *RESERVE_SO_FAR.values())  # MWh, which follow from the other variables


@dataclass(frozen=True, eq=False)
class Corrective:
    """ΔP for one contingency. Its price is NaN where the table has no row."""

    contingency: str
    change: Variable
    price: Floats


@dataclass(frozen=True, eq=False)
class PublishedPosition:
    fleet: PublishedFleet
    offers: Offers

    @cached_property
    def variables(self) -> dict[str, Variable]:
        fleet, result = self.fleet, self.fleet.result
        cuttable = np.where(fleet.must_charge, fleet.uol - fleet.base_mw, fleet.base_mw - fleet.lol)
        cuttable = np.where(fleet.on & ~np.isnan(fleet.self_schedule_mw), cuttable, 0)
        every = [
            Variable(CLEARED, fleet.cleared_mw, fleet.lel * fleet.on, fleet.uel * fleet.on),
            Variable(CUT, fleet.cut_mw, 0.0, cuttable),
            *(Variable(name, result.award_mw(name), 0.0, self.offers.most_mw(name)) for name in PRODUCTS),
            free_variable(SOC, filled(result.scheduled("soc_mwh"), 0), fleet.storage),
            free_variable(REST_OF_DAY, self._rest_of_day_mwh(), self.energy_limited),
            *(
                free_variable(
                    name, (result.award_mw(product) * fleet.day.horizon.hours).cumsum(axis=1), self.has_envelope
                )
                for product, name in RESERVE_SO_FAR.items()
            ),
            *(corrective.change for corrective in self.correctives),
            *(pick_up.variable for pick_up in self.pick_ups.values()),
        ]
        return {variable.name: variable for variable in every}

    def __getitem__(self, name: str) -> Linear:
        return self.variables[name].linear

    def total(self, first: str, *others: str) -> Linear:
        return sum((self[name] for name in others), self[first])

    @cached_property
    def output(self) -> Linear:
        return self[CLEARED] + self[CUT] * self.fleet.cut_direction

    @cached_property
    def injection(self) -> Linear:
        return self.output * self.fleet.sign

    def _mirrored(self, for_supply: Linear, for_demand: Linear) -> Linear:
        return for_supply * (self.fleet.sign > 0) + for_demand * (self.fleet.sign < 0)

    @cached_property
    def raising(self) -> Linear:
        """The awards that call for more output: upward for supply, and downward for the kinds that consume."""
        return self._mirrored(self.total(*UPWARD_PRODUCTS), self.total(*DOWNWARD_PRODUCTS))

    @cached_property
    def lowering(self) -> Linear:
        return self._mirrored(self.total(*DOWNWARD_PRODUCTS), self.total(*UPWARD_PRODUCTS))

    @cached_property
    def raising_imbalance(self) -> Linear:
        return self._mirrored(self["imbalance_up"], self["imbalance_down"])

    @cached_property
    def lowering_imbalance(self) -> Linear:
        return self._mirrored(self["imbalance_down"], self["imbalance_up"])

    @cached_property
    def economic_floor(self) -> Linear:
        """LEL, less any cut of the self-schedule."""
        return self[CUT] * -(~self.fleet.must_charge).astype(float) + self.fleet.lel

    @cached_property
    def economic_ceiling(self) -> Linear:
        """UEL, plus any cut of a duty to charge."""
        return self[CUT] * self.fleet.must_charge + self.fleet.uel

    @cached_property
    def energy_limited(self) -> Flags:
        given = [~np.isnan(self.fleet.day.availability(column)) for column in ("min_daily_mwh", "max_daily_mwh")]
        return np.asarray(np.hstack(given).any(axis=1, keepdims=True))

    @cached_property
    def has_envelope(self) -> Flags:
        return self.fleet.storage & (self.fleet.day.settings.design.envelope_share > 0)

    def _rest_of_day_mwh(self) -> Floats:
        horizon = self.fleet.day.horizon
        same_day = horizon.day_number[:, None] == horizon.day_number
        return np.asarray((self.fleet.output_mw * horizon.hours) @ np.tril(same_day))

    @cached_property
    def pick_ups(self) -> dict[str, CorrectivePickUp]:
        return corrective_pick_ups(self.fleet)

    @cached_property
    def correctives(self) -> list[Corrective]:
        fleet, result = self.fleet, self.fleet.result
        elements = fleet.day["contingencies"]
        found = []
        for name, rows in result["corrective"].groupby("contingency"):
            lost = fleet.day.resources.isin(elements.loc[elements["contingency"] == name, "resource"])[:, None]
            mw, price = (laid(rows, "resource", fleet.day.resources, key, result.length) for key in ("mw", "price"))
            free = ~np.isnan(mw) & result.online & fleet.physical & ~fleet.hourly & ~lost
            change = free_variable(f"corrective capacity for {name}", filled(mw, 0), free, otherwise=0.0)
            found.append(Corrective(str(name), change, price))
        return found


def free_variable(name: str, value: Floats, free: Flags, otherwise: float | None = None) -> Variable:
    """A variable with no bounds where it is `free`. Elsewhere it is fixed: at `otherwise`, or else as published."""
    held = value if otherwise is None else otherwise
    return Variable(name, value, np.where(free, -np.inf, held), np.where(free, np.inf, held))
