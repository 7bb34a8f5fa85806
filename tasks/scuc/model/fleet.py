"""All resources and DC links side by side, before any row joins them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array, kron, vstack

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.common.solvers.program import diagonal, side_by_side
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.formulation.costs import without_prices
from dayahead.tasks.scuc.model.block import QUANTITIES, QUANTITY, Block, link_block, priced
from dayahead.tasks.scuc.model.builder import build_blocks
from dayahead.tasks.scuc.model.sites import Sites
from dayahead.tasks.scuc.units.unit import Timeline, Unit

BlockCache = dict[tuple[Unit, Timeline], Block]  # without prices


class Fleet:
    """Its members are the day's resources, then its DC links. Equal resources share one block.

    `quantities` has a row, or *place*, for each member, quantity and interval, and then for each site's injection
    and interval.
    """

    def __init__(
        self,
        units: Sequence[Unit],
        link_limits_mw: Sequence[tuple[Floats, Floats]],
        sites: Sites,
        time: Timeline,
        solver: Solver,
        cache: BlockCache,
    ) -> None:
        self.units, self.link_limits_mw, self.sites, self.time = units, link_limits_mw, sites, time
        self.intervals = len(time.minutes)
        shapes = {unit: without_prices(unit) for unit in units}
        new = [shape for shape in dict.fromkeys(shapes.values()) if (shape, time) not in cache]
        cache.update({(shape, time): block for shape, block in build_blocks(new, time, solver).items()})
        blocks = {unit: priced(cache[shape, time], unit, time) for unit, shape in shapes.items()}
        self.blocks = [blocks[unit] for unit in units]
        self.blocks += [link_block(*limits) for limits in link_limits_mw]
        self.first_column = np.cumsum([0, *(len(block.interval) for block in self.blocks)])
        self.program = side_by_side([block.program for block in self.blocks])
        by_member = diagonal([block.quantities for block in self.blocks])
        self.first_injection = by_member.shape[0]
        energy = self.place("energy", np.arange(len(self.blocks))[:, None], np.arange(self.intervals)).ravel()
        injections = kron(sites.members, eye_array(self.intervals), format="csr") @ by_member[energy]
        self.quantities = csr_array(vstack([by_member, injections], format="csr"))

    def columns_of(self, member: int) -> slice:
        return slice(self.first_column[member], self.first_column[member + 1])

    def family(self, name: str) -> Ints:
        """The columns of one variable, in all members."""
        firsts = zip(self.blocks, self.first_column, strict=False)
        return np.concatenate([first + block.family(name).columns for block, first in firsts])

    @cached_property
    def member(self) -> Ints:
        """Of each column."""
        return np.repeat(np.arange(len(self.blocks)), np.diff(self.first_column))

    @cached_property
    def interval(self) -> Ints:
        """Of each column."""
        return np.concatenate([block.interval for block in self.blocks])

    @cached_property
    def commitment(self) -> Ints:
        """The status columns of units and configurations, as statuses × intervals. All moves follow from them."""
        columns = np.sort(np.concatenate([self.family("online"), self.family("configured")]))
        return columns.reshape(-1, self.intervals)

    @cached_property
    def modes(self) -> Ints:
        """The integer columns that the commitment leaves open, such as whether storage charges."""
        decided = np.concatenate([self.commitment.ravel(), *map(self.family, ("start", "stop", "move"))])
        return np.setdiff1d(np.flatnonzero(self.program.integer), decided)

    @cached_property
    def demand_cost(self) -> Floats:
        """The part of the cost that is the value of demand bids."""
        consuming = np.array([unit.sign < 0 for unit in self.units] + [False] * len(self.link_limits_mw))
        segments = self.family("segment")
        cost = np.zeros_like(self.program.cost)
        cost[segments] = self.program.cost[segments] * consuming[self.member[segments]]
        return cost

    def place(self, quantity: str, member: Ints | int, interval: Ints | int) -> Ints:
        """Rows of `quantities`."""
        return np.asarray((member * len(QUANTITIES) + QUANTITY[quantity]) * self.intervals + interval, dtype=np.int64)

    def injection(self, site: Ints, interval: Ints) -> Ints:
        """Rows of `quantities`."""
        return np.asarray(self.first_injection + site * self.intervals + interval, dtype=np.int64)

    def select(self, quantity: str, places: Floats) -> Floats:
        """One quantity as members × intervals, from a vector with an entry for each row of `quantities`."""
        by_member = places[: self.first_injection].reshape(len(self.blocks), len(QUANTITIES), self.intervals)
        return by_member[:, QUANTITY[quantity]]


def link_limits_mw(day: MarketDay) -> list[tuple[Floats, Floats]]:
    limits = []
    for _, rows in day["dc_links"].groupby("link", sort=False):
        low, high = np.zeros((2, len(day.horizon)))
        low[rows["interval"]], high[rows["interval"]] = rows["min_mw"], rows["max_mw"]
        limits.append((low, high))
    return limits
