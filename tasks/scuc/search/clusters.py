"""Unit clusters: members with equal limits and nearly equal costs at one site, which a relaxation moves as one."""

import copy
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from dayahead.config import tuning
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.model.block import Block
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.units.unit import Unit


class UnitClusters:
    """Each cluster follows its cheapest member. Arrays are by member."""

    def __init__(self, fleet: Fleet, status: Floats | None = None) -> None:
        """With `status`, the members of a cluster also have the same commitment."""
        self.fleet = fleet
        self.leader: Ints = np.arange(len(fleet.blocks))
        self.rank: Ints = np.zeros(len(fleet.blocks), dtype=np.int64)
        by_member = fleet.sites.incidence.tocsc()
        held = np.zeros(len(fleet.member))
        held[fleet.commitment] = 0.0 if status is None else status.round(3) + 0.0
        same: dict[tuple[object, ...], list[int]] = defaultdict(list)
        for member in range(len(fleet.units)):
            node = by_member.indices[by_member.indptr[member]]
            same[node, _limits_hash(fleet.blocks[member]), held[fleet.columns_of(member)].tobytes()].append(member)
        for members in same.values():
            self._group(sorted(members, key=lambda member: fleet.blocks[member].program.cost.sum()))

    @property
    def shrinks_much(self) -> bool:
        return bool(np.mean(self.rank[self.fleet.member] == 0) <= tuning.CLUSTERED_COLUMN_SHARE)

    def leading_columns(self, fleet: Fleet) -> Ints:
        """For each column, the same one of its member's leader."""
        shift = fleet.first_column[self.leader] - fleet.first_column[:-1]
        return np.asarray(np.arange(len(fleet.member)) + shift[fleet.member])

    def typical_units(self) -> list[Unit]:
        """For each resource, the middle one of its cluster."""
        count = np.bincount(self.leader)[self.leader]
        middle = {self.leader[member]: member for member in np.flatnonzero(self.rank == count // 2).tolist()}
        return [self.fleet.units[middle[leader]] for leader in self.leader[: len(self.fleet.units)]]

    def tied(self, fleet: Fleet) -> Fleet:
        """This fleet on any grid, with each leader's columns standing for its cluster and the others' at zero."""
        whole, size = fleet.program, len(fleet.program.cost)
        column = self.leading_columns(fleet)
        leads = self.rank[fleet.member] == 0
        row_leads = np.repeat(self.rank == 0, [len(block.program.row_lower) for block in fleet.blocks])
        view = copy.copy(fleet)
        view.commitment = column[fleet.commitment]
        view.quantities = fleet.quantities @ csr_array((np.ones(size), (np.arange(size), column)), (size, size))
        view.demand_cost = np.bincount(column, fleet.demand_cost, size).astype(float)
        view.program = replace(
            whole,
            cost=np.bincount(column, whole.cost, size).astype(float),
            lower=np.where(leads, whole.lower, 0.0),
            upper=np.where(leads, whole.upper, 0.0),
            matrix=whole.matrix[row_leads],
            row_lower=whole.row_lower[row_leads],
            row_upper=whole.row_upper[row_leads],
        )
        return view

    def shared_out(self, status: Floats) -> Floats:
        """A cluster that is a share online has that share of its members online, the cheapest first.

        Likewise they take its configurations, the last one first.
        """
        member = self.fleet.member[self.fleet.commitment[:, :1]]
        count, rank = np.bincount(self.leader)[self.leader[member]], self.rank[member]
        taken = np.zeros_like(status)
        configurations = np.flatnonzero(np.isin(self.fleet.commitment[:, 0], self.fleet.family("configured")))
        for row in configurations[::-1]:
            if row + 1 in configurations and member[row + 1] == member[row]:
                taken[row] = taken[row + 1] + status[row + 1]
        return np.asarray(np.clip((taken + status) * count - rank, 0, 1) - np.clip(taken * count - rank, 0, 1))

    def _group(self, members: list[int]) -> None:
        """`members` have the same limits, and the cheapest comes first."""
        blocks, hours = self.fleet.blocks, np.array(self.fleet.time.hours)
        for before, member in pairwise(members):
            leader = blocks[self.leader[before]]
            # The hours stand for 1 $/MWh, so that costs near zero count as equal too.
            tolerance = tuning.CLUSTER_COST_SHARE * (np.abs(leader.program.cost) + hours[leader.interval])
            if (np.abs(blocks[member].program.cost - leader.program.cost) <= tolerance).all():
                self.leader[member], self.rank[member] = self.leader[before], self.rank[before] + 1


def _limits_hash(block: Block) -> int:
    program, matrices = block.program, (block.program.matrix, block.quantities)
    bounds = (end.tobytes() for end in (program.lower, program.upper, program.row_lower, program.row_upper))
    entries = (part.tobytes() for matrix in matrices for part in (matrix.data, matrix.indices, matrix.indptr))
    return hash((*bounds, *entries))
