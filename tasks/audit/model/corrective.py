"""The pick-up of a lost resource, and the corrective capacity that each resource can deliver on top of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.model.arrays import numbers, positions, summed
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.grid import PublishedNetwork
from dayahead.tasks.audit.model.linear import Linear, ResourceLimit
from dayahead.tasks.audit.model.position import SOC, PublishedPosition
from dayahead.tasks.audit.model.ramp_rates import DOWN, UP, RampRates


@dataclass(frozen=True, eq=False)
class ContingencyElements:
    name: str
    corrective: bool
    branches: Ints
    resources: Ints


def contingencies_of(grid: PublishedNetwork) -> dict[str, ContingencyElements]:
    table = grid.day["contingencies"]
    branch, resource = positions(grid.branches, table["branch"]), positions(grid.day.resources, table["resource"])
    corrective = (table["kind"] == "corrective").to_numpy()
    found = {}
    for name, rows in table.groupby("contingency").indices.items():
        branches, resources = (np.unique(lost[rows][lost[rows] >= 0]) for lost in (branch, resource))
        found[str(name)] = ContingencyElements(str(name), bool(corrective[rows].any()), branches, resources)
    return found


@dataclass(frozen=True, eq=False)
class PickUp:
    """Who replaces a lost resource: the other online generators, by `max_mw`, or else the load reference."""

    fleet: PublishedFleet

    @cached_property
    def capacity_mw(self) -> Floats:
        """Of each generator, online or not."""
        return np.asarray(self.fleet.plant_max_mw * self.fleet.of_kind(["generator"]))

    def shares(self, lost: Ints, intervals: Ints) -> Floats:
        """Resources × `intervals`."""
        weights = self.capacity_mw[:, intervals] * self.fleet.result.online[:, intervals]
        weights[lost] = 0
        total = weights.sum(axis=0)
        return np.asarray(weights / np.where(total > 0, total, 1))

    def change_mw(self, lost: Ints, intervals: Ints) -> Floats:
        energy = self.fleet.result.energy_mw[np.ix_(lost, intervals)]
        change: Floats = self.shares(lost, intervals) * energy.sum(axis=0)
        change[lost] = -energy
        return change


@dataclass(frozen=True, eq=False)
class CorrectivePickUp:
    """After one corrective contingency. Arrays are by interval, and zero where the rule is not in force."""

    contingency: ContingencyElements
    in_force: Flags
    shares: Floats  # resources × intervals
    lost_mw: Floats
    unreplaced_mw: Floats  # as `relaxations` lists it, with the sign of the lost injection

    @property
    def mw(self) -> Floats:
        """Resources × intervals."""
        return np.asarray(self.shares * (self.lost_mw - self.unreplaced_mw))


def corrective_pick_ups(fleet: PublishedFleet) -> dict[str, CorrectivePickUp]:
    """In force from the second edition of the rules, where the network stays whole and another generator exists."""
    result, table = fleet.result, fleet.day["contingencies"]
    any_lost = ((table["kind"] == "corrective") & table["resource"].notna()).any()
    if result.rules_edition < 2 or fleet.day.settings.network.model == "none" or not any_lost:
        return {}
    grid, pick_up = PublishedNetwork(result), PickUp(fleet)
    contingencies = contingencies_of(grid)
    listed = result["relaxations"][result["relaxations"]["kind"] == "pick_up"]
    signed_mw = np.where(listed["side"] == "forward", 1, -1) * numbers(listed, "mw")
    unreplaced_mw = summed(listed, "name", pd.Index(list(contingencies)), signed_mw, result.length)
    found = {}
    for (name, contingency), short_mw in zip(contingencies.items(), unreplaced_mw, strict=True):
        lost = contingency.resources
        if contingency.corrective and len(lost):
            in_force = np.asarray(np.delete(pick_up.capacity_mw, lost, axis=0).sum(axis=0) > 0)
            for topology in grid.topologies:
                in_force[topology.intervals] &= not topology.splits(contingency.branches)
            shares, lost_mw = pick_up.shares(lost, np.arange(result.length)), result.energy_mw[lost].sum(axis=0)
            found[name] = CorrectivePickUp(
                contingency, in_force, shares * in_force, lost_mw * in_force, short_mw * in_force
            )
    return found


def corrective_limits(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """The limits on ΔP for every corrective contingency. Where none is published it is zero."""
    changes = {corrective.contingency: corrective.change for corrective in position.correctives}
    pick_ups = corrective_pick_ups(position.fleet)
    for name in sorted(changes.keys() | pick_ups.keys()):
        change, moves = Linear(np.zeros(position.output.value.shape)), np.zeros(position.output.value.shape, dtype=bool)
        if name in changes:
            change, moves = changes[name].linear, np.asarray(changes[name].upper) > 0
        picked_up, picks_up = (pick_ups[name].mw, pick_ups[name].shares > 0) if name in pick_ups else (0.0, False)
        subject = f"corrective capacity for {name}"
        with_pick_up = f"{subject}, with the pick-up," if name in pick_ups else subject
        for way in (UP, DOWN):
            yield from range_limits(position, with_pick_up, change + picked_up, moves | picks_up, way)
            yield ramp_limit(position, rates, subject, change, moves, way)
        if position.fleet.result.rules_edition >= 2:
            yield from _energy_backing(position, subject, change, moves)


def range_limits(
    position: PublishedPosition, subject: str, change: Linear, where: Flags, way: int
) -> Iterator[ResourceLimit]:
    """LEL ≤ p + change ≤ UEL, on the side of more output or of less.

    A self-schedule beyond the operating limits takes the economic range with it, so those limits hold as well.
    """
    fleet = position.fleet
    after = position.output + change * fleet.sign
    if way == UP:
        excess = {
            "reaches above the economic range": after <= position.economic_ceiling,
            "exceeds the upper operating limit": after <= fleet.top_mw,
        }
    else:
        excess = {
            "reaches below the economic range": after >= position.economic_floor,
            "is below the lower operating limit": after >= fleet.lol,
        }
    return (ResourceLimit(f"{subject} {rule}", over, where, key="corrective") for rule, over in excess.items())


def ramp_limit(
    position: PublishedPosition, rates: RampRates, subject: str, change: Linear, where: Flags, way: int
) -> ResourceLimit:
    """−RRD(20) ≤ ΔP ≤ RRU(20), on one side."""
    reach = rates.reach(way, position.injection, position.fleet.day.settings.network.corrective_minutes)
    rule = f"{subject} exceeds the ramp {'up' if way == UP else 'down'}"
    return ResourceLimit(rule, change * way <= reach, where, key="corrective")


def _energy_backing(position: PublishedPosition, subject: str, change: Linear, moves: Flags) -> Iterator[ResourceLimit]:
    """SOC − 1h·ΔP ≥ min_soc and SOC − efficiency·1h·ΔP ≤ max_soc, with those limits as far as they are relaxed."""
    fleet = position.fleet
    drawn = change * fleet.day.settings.resources.storage_backing_hours
    relaxed_mwh, where = fleet.result.relaxed("state_of_charge"), moves & fleet.storage
    empty = position[SOC] - drawn >= fleet.standing("min_soc_mwh", 0) - relaxed_mwh
    yield ResourceLimit(f"too little charge behind {subject}", empty, where, unit="MWh", key="corrective")
    full = position[SOC] - drawn * fleet.standing("efficiency") <= fleet.standing("max_soc_mwh", np.inf) + relaxed_mwh
    yield ResourceLimit(f"too little room behind {subject}", full, where, unit="MWh", key="corrective")
