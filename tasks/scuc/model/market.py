"""The whole model of one pass: the fleet, the rows that join it, and the network that adds to them."""

from collections.abc import Container

import numpy as np

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Ints
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.network.rows import Dispatch, Limit
from dayahead.tasks.network.study import Flows, Network
from dayahead.tasks.scuc.model.fleet import BlockCache, Fleet, link_limits_mw
from dayahead.tasks.scuc.model.sites import Sites
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.network_state import Linearisation
from dayahead.tasks.scuc.system.corrective import changes_mw
from dayahead.tasks.scuc.system.groups import add_gas_limits, add_interties, add_online_capacity, add_output_nomograms
from dayahead.tasks.scuc.system.model import SystemModel
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.requirements import add_requirements
from dayahead.tasks.scuc.system.rows import Label, Rows, join
from dayahead.tasks.scuc.units.from_day import units_of
from dayahead.tasks.scuc.units.unit import Timeline, Unit

BARELY_ON = 0.05  # in a relaxation, this much of a unit counts as online


class Market:
    def __init__(self, day: MarketDay, solver: Solver, blocks: BlockCache, units: list[Unit] | None = None) -> None:
        """`units` stand in for the day's own, where an earlier market has bound them."""
        self.day, self.solver, self.blocks = day, solver, blocks
        self.network = None if day.settings.network.model == "none" else Network(day)
        units, links = units or units_of(day), link_limits_mw(day)
        self.fleet = Fleet(units, links, Sites(day, units, links), Timeline.of(day.horizon), solver, blocks)
        self.nodes = Nodes(day, self.fleet)
        self.grid = Linearisation(self.nodes, self.network)
        system = SystemModel(day, self.fleet)
        add_requirements(system)
        add_interties(system)
        add_gas_limits(system)
        add_online_capacity(system)
        if self.network is None:
            add_output_nomograms(system)
        self._standing = system.rows()

    def rows(self) -> Rows:
        """As linearised now. The balance rows come first."""
        return join([self.grid.rows(), self._standing])

    def tight_rows(self, skipped: Container[Label] = ()) -> Rows:
        """The same for every whole commitment, and better for a relaxation or a bound. They set no price."""
        return join([self.grid.rows(skipped, tight=True), self._standing])

    def dispatch(self, outcome: Outcome, period: Ints | None = None) -> Dispatch:
        """An outcome on a coarser grid holds through the intervals of each `period`."""
        fleet, count = outcome.fleet, len(self.day.resources)
        columns = slice(None) if period is None else period
        energy, online = outcome.select("energy")[:, columns], outcome.select("online")[:count, columns] > BARELY_ON
        changes = changes_mw(outcome.rows, outcome.own, (count, fleet.intervals))
        return Dispatch(energy[:count], online, energy[count:], {name: mw[:, columns] for name, mw in changes.items()})

    def watch(self, flows: Flows, violated: list[Limit]) -> int:
        """Add rows for what is violated, for the same limits in the neighbouring intervals, and for what is close."""
        last = len(self.day.horizon) - 1
        beside = [
            limit._replace(interval=t)
            for limit in violated
            for t in np.clip([limit.interval - 1, limit.interval + 1], 0, last).tolist()
        ]
        close = flows.screen(self.day.settings.network.near_limit_share)
        return self.grid.watch(flows, [*violated, *beside, *close])
