"""What each contingency loses, and who picks up the output of a lost resource."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.model.arrays import filled, laid, numbers, positions, summed
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.grid import PublishedNetwork
from dayahead.tasks.audit.model.linear import Variable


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
    price: Floats  # resources × intervals: the published `pick_up_price`, and 0 where there is none

    @property
    def mw(self) -> Floats:
        """Resources × intervals."""
        return np.asarray(self.shares * (self.lost_mw - self.unreplaced_mw))

    @cached_property
    def variable(self) -> Variable:
        """Free for each generator that picks up: at the right price it would choose no other amount."""
        bound = np.where(self.shares > 0, np.inf, 0.0)
        return Variable(f"pick-up after {self.contingency.name}", self.mw, -bound, bound)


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
            rows = result["corrective"][result["corrective"]["contingency"] == name]
            price = laid(rows, "resource", fleet.day.resources, "pick_up_price", result.length)
            found[name] = CorrectivePickUp(
                contingency, in_force, shares * in_force, lost_mw * in_force, short_mw * in_force, filled(price, 0)
            )
    return found
