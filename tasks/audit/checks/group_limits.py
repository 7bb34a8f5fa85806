"""Limits on groups of resources: interties, gas burn and minimum online capacity."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.terms import DOWNWARD_PRODUCTS, UPWARD_PRODUCTS, Floats
from dayahead.tasks.audit.checks.system_rows import MeasuredRows
from dayahead.tasks.audit.model.arrays import distinct, laid, numbers, positions, summed
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.published import PublishedResult


@dataclass(frozen=True, eq=False)
class Groups:
    """The limits of one kind, and who is under each."""

    result: PublishedResult
    kind: str
    limits: str  # the tables of the case
    membership: str
    key: str

    @cached_property
    def names(self) -> pd.Index:
        day = self.result.day
        return distinct(day[self.limits][self.key], day[self.membership][self.key])

    def weights(self, column: str | None = None) -> Floats:
        """Groups × resources."""
        day = self.result.day
        table = day[self.membership]
        weights = np.zeros((len(self.names), len(day.resources)))
        group, member = positions(self.names, table[self.key]), positions(day.resources, table["resource"])
        given = np.ones(len(table)) if column is None else numbers(table, column)
        np.add.at(weights, (group[member >= 0], member[member >= 0]), given[member >= 0])
        return weights

    def limit(self, column: str) -> Floats:
        return laid(self.result.day[self.limits], self.key, self.names, column, self.result.length)

    def shadow_price(self, *sides: str) -> Floats:
        rows = self.result.constraints[self.kind]
        rows = rows[rows["side"].isin(sides)] if len(rows) else rows
        return summed(rows, "constraint", self.names, numbers(rows, "shadow_price"), self.result.length)


def interties(result: PublishedResult) -> Groups:
    return Groups(result, "intertie", "interties", "intertie_members", "intertie")


def gas_limits(result: PublishedResult) -> Groups:
    return Groups(result, "gas", "gas_limits", "gas_members", "gas_limit")


def nomograms(result: PublishedResult) -> Groups:
    return Groups(result, "nomogram", "nomograms", "nomogram_terms", "nomogram")


def intertie_rows(result: PublishedResult) -> Iterator[MeasuredRows]:
    """±ΣEN + the awards in that direction ≤ limit, and the awards alone too."""
    ties = interties(result)
    members = ties.weights()
    for side, sign, products in (("import", 1, UPWARD_PRODUCTS), ("export", -1, DOWNWARD_PRODUCTS)):
        awards, limit = members @ result.award_mw(*products), ties.limit(f"{side}_limit_mw")
        yield MeasuredRows("intertie", side, ties.names, sign * members @ result.energy_mw + awards, limit)
        yield MeasuredRows("intertie", f"{side}_reserve", ties.names, awards, limit)


def gas_weights(gas: Groups) -> tuple[Floats, Floats]:
    """Each member's heat rate over its group's mean, and those means."""
    heat_rates = gas.weights("heat_rate_mmbtu_per_mwh")
    count = (heat_rates > 0).sum(axis=1, keepdims=True)
    mean = np.where(count > 0, heat_rates.sum(axis=1, keepdims=True) / np.maximum(count, 1), 1)
    return heat_rates / mean, mean


def same_day(result: PublishedResult) -> Floats:
    """Intervals × intervals: 1 where the second is the first of the local day that holds the other."""
    day_number = result.day.horizon.day_number
    return np.asarray((day_number[:, None] == day_number) & (np.diff(day_number, prepend=-1) != 0), dtype=float)


def gas_rows(result: PublishedResult) -> Iterator[MeasuredRows]:
    """Σ heat rate × EN ≤ limit, by interval and by day, in MW at the group's mean heat rate."""
    gas = gas_limits(result)
    weights, mean = gas_weights(gas)
    burn = weights @ result.energy_mw
    yield MeasuredRows("gas", "interval", gas.names, burn, gas.limit("max_mmbtu_per_hour") / mean)
    days = same_day(result)
    daily_limit = np.where(days.any(axis=0), gas.limit("max_mmbtu_per_day") / mean, np.nan)
    yield MeasuredRows("gas", "day", gas.names, (burn * result.day.horizon.hours) @ days, daily_limit)


def online_capacity_rows(fleet: PublishedFleet) -> Iterator[MeasuredRows]:
    """−Σ weight × UOL × u ≤ −floor."""
    groups = Groups(fleet.result, "online_capacity", "online_capacity", "online_members", "group")
    online = groups.weights("weight") @ (fleet.uol * fleet.result.online)
    yield MeasuredRows("online_capacity", "floor", groups.names, -online, -groups.limit("min_mw"))
