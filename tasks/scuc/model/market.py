"""The SCUC's model for one pass: the fleet, the rows that join it, and the network. Nothing here changes."""

from collections.abc import Container
from typing import NamedTuple

from dayahead.config import tuning
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import IMBALANCE_PRODUCTS, Ints
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.network.rows import Dispatch
from dayahead.tasks.network.study import Network
from dayahead.tasks.scuc.model.fleet import BlockCache, Fleet, link_limits_mw
from dayahead.tasks.scuc.model.sites import Sites
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.system.corrective import changes_mw
from dayahead.tasks.scuc.system.groups import add_gas_limits, add_interties, add_online_capacity, add_output_nomograms
from dayahead.tasks.scuc.system.model import SystemModel
from dayahead.tasks.scuc.system.network_rows import NetworkRows
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.requirements import add_requirements
from dayahead.tasks.scuc.system.rows import Rows, join
from dayahead.tasks.scuc.units.from_day import units_of
from dayahead.tasks.scuc.units.unit import Timeline, Unit

BARELY_ON = 0.05  # in a linear relaxation, this much of a unit counts as online


class EarlierMarket(NamedTuple):
    units: list[Unit]  # as it has bound them
    supply_cost: float = 0.0  # its own, which joins this market's in the divisor of the gap


class MarketModel:
    def __init__(
        self, day: MarketDay, solver: Solver, blocks: BlockCache, earlier: EarlierMarket | None = None
    ) -> None:
        self.day, self.solver, self.blocks = day, solver, blocks
        self._earlier_cost = earlier.supply_cost if earlier else 0.0
        self.network = None if day.settings.network.model == "none" else Network(day)
        self.ac = day.settings.network.model == "ac"
        units, links = earlier.units if earlier else units_of(day), link_limits_mw(day)
        self.fleet = Fleet(units, links, Sites(day, units, links), Timeline.of(day.horizon), solver, blocks)
        self.nodes = Nodes(day, self.fleet)
        self._network_rows = NetworkRows(self.nodes, self.network)
        system = SystemModel(day, self.fleet)
        add_requirements(system)
        add_interties(system)
        add_gas_limits(system)
        add_online_capacity(system)
        if self.network is None:
            add_output_nomograms(system)
        self._standing = system.rows()

    @property
    def is_linear(self) -> bool:
        return not self.fleet.program.integer.any()

    @property
    def is_staged(self) -> bool:
        """Whether heuristics commit the units, and not the MILP solver on the whole model."""
        large = len(self.fleet.program.row_lower) > tuning.MAX_UNSTAGED_ROWS
        return self.day.settings.solver.method == "staged" and large and not self.is_linear

    @property
    def searches_on_hours(self) -> bool:
        """Whether the search has hours that stand in for the market's intervals."""
        return self.search_hours is not None and len(set(self.fleet.time.hour_number)) < self.fleet.intervals

    @property
    def search_hours(self) -> int | None:
        """The periods of the branch and bound. RUC's need lies in single intervals, which an hour's mean would hide."""
        return None if self.day.is_ruc else 1

    def gap_divisor_dollars(self, outcome: Outcome) -> float:
        """Supply bids alone, or one unavoidable penalty would make a poor commitment look nearly optimal."""
        return outcome.supply_cost + self._earlier_cost

    def rows(self, state: NetworkState) -> Rows:
        """The balance rows come first."""
        return join([self._network_rows.of(state), self._standing])

    def tight_rows(self, state: NetworkState, skipped: Container[ConstraintKey] = ()) -> Rows:
        """For a linear relaxation or a bound, with loss cuts and tightened limits. They set no price."""
        return join([self._network_rows.of(state, skipped, tight=True), self._standing])

    def dispatch(self, outcome: Outcome, period: Ints | None = None) -> Dispatch:
        """An outcome on coarser periods holds through the intervals of each `period`."""
        fleet, count = outcome.fleet, len(self.day.resources)
        columns = slice(None) if period is None else period
        energy, online = outcome.select("energy")[:, columns], outcome.select("online")[:count, columns] > BARELY_ON
        changes = changes_mw(outcome.rows, outcome.own, (count, fleet.intervals))
        awards = {product: outcome.select(product)[:count, columns] for product in IMBALANCE_PRODUCTS}
        corrective = {name: mw[:, columns] for name, mw in changes.items()}
        return Dispatch(energy[:count], online, energy[count:], corrective, awards)
