"""Which of equal optima is published: no surplus awards, and equal bids at one node share by their size."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import combinations
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from dayahead.schemas.terms import IMBALANCE_PRODUCTS, Flags, Floats
from dayahead.tasks.common.solvers.program import Program, Solution
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.pricing.face import OptimalFace

# Where either would do, the lesser service is bought.
SURPLUS_WEIGHT = {"reg_up": 1.002, "spin": 1.001}
SAME_MW = 1e-6
ALL_PAIRS_UP_TO = 8  # in a larger tie, each bid is compared with three others
Bid = tuple[int, float]  # a column, and its size in MW


class Ties:
    def __init__(self, model: MarketModel, subproblem: Subproblem, scheduled: Outcome) -> None:
        self.model, self.fleet, self.subproblem, self.scheduled = model, subproblem.fleet, subproblem, scheduled
        self.columns = subproblem.reduction.columns
        self._position = np.full(len(scheduled.values), -1)
        self._position[self.columns] = np.arange(len(self.columns))

    def break_ties(self, program: Program, solution: Solution) -> Floats:
        face = OptimalFace(program, solution, self.model.solver)
        if self.model.network is not None:
            self._keep_injections(face, program)
        self._share(face, ("segment", "cut"))
        face.minimise(self._surplus_cost(program))
        self._share(face, ("award", "offline_award", "award_step"))
        return face.values

    def _keep_injections(self, face: OptimalFace, program: Program) -> None:
        """The power flow has checked the scheduled injections, and no others.

        Holding them takes the network's dense rows out of the programs that follow.
        """
        on_fleet = self.subproblem.quantities[self.fleet.first_injection :]
        target_mw = on_fleet @ self.scheduled.values[self.columns]
        rows = csr_array(hstack([on_fleet, csr_array((len(target_mw), face.size - len(self.columns)))], format="csr"))
        if not np.allclose(rows @ face.values, target_mw, rtol=0, atol=SAME_MW):
            face.approach(rows, target_mw)
        face.hold(rows, _is_injection(program))

    def _surplus_cost(self, program: Program) -> Floats:
        """Every award counts, and so do corrective capacity and relaxations."""
        size = len(program.cost)
        cost = np.where(_is_injection(program), 0.0, 1.0)
        cost[: len(self.columns)] = 0
        free = np.ones(size, dtype=bool)
        for family in ("award", "offline_award"):
            for _member, position, (product, _) in self._open(family, free):
                cost[position] = SURPLUS_WEIGHT.get(product, 1.0)
        return cost

    def _open(self, family: str, free: Flags) -> Iterator[tuple[int, int, Any]]:
        """The member, position and key of each column of this variable that is still free."""
        for member, block in enumerate(self.fleet.blocks):
            found = block.family(family)
            positions = self._position[self.fleet.first_column[member] + found.columns]
            for k in np.flatnonzero((positions >= 0) & free[positions]).tolist():
                yield member, int(positions[k]), found.keys[k]

    def _share(self, face: OptimalFace, families: tuple[str, ...]) -> None:
        """min Σ |x_i·w_j − x_j·w_i| / W over the pairs in each tie: as near to equal shares as other limits allow."""
        ties: dict[Hashable, list[Bid]] = defaultdict(list)
        free, fleet, nodes = face.free, self.fleet, self.model.day.resource_nodes
        for family in families:
            for member, position, key in self._open(family, free):
                unit, column = fleet.units[member], self.columns[position]
                what: Hashable = family, unit.sign
                size_mw = fleet.program.upper[column]
                if "award" in family:
                    what, size_mw = key[0], self._award_size_mw(member, column, key)
                elif unit.storage is not None:
                    what = family, "storage"  # its segments start from full charging, unlike any other kind's
                if size_mw > 0:
                    ties[nodes[member], fleet.interval[column], what, round(fleet.program.cost[column], 9)].append(
                        (position, size_mw)
                    )

        cells: list[tuple[int, int, float]] = []
        for bids in ties.values():
            total_mw = sum(size for _, size in bids)
            for (first, first_mw), (second, second_mw) in _pairs(bids):
                row = len(cells) // 2
                cells += [(row, first, second_mw / total_mw), (row, second, -first_mw / total_mw)]
        if cells:
            rows, columns, values = zip(*cells, strict=True)
            face.approach(csr_array((values, (rows, columns)), (len(cells) // 2, face.size)), np.zeros(len(cells) // 2))

    def _award_size_mw(self, member: int, column: int, key: tuple[Any, ...]) -> float:
        """The MW bid; for imbalance reserve, which has none, the energy bid behind it. A bid in steps ties by step."""
        unit, (product, *step, t) = self.fleet.units[member], key
        offer = next(offer for offer in unit.offers if offer.product == product)
        if product not in IMBALANCE_PRODUCTS:
            return float(offer.most_mw[t] if np.isfinite(offer.most_mw[t]) else self.fleet.program.upper[column])
        range_mw: float = max(stage.ceiling_mw[t] - stage.floor_mw[t] for stage in unit.stages)
        if not step:
            return range_mw if len(offer.steps(t)) == 1 else 0.0
        from_mw, to_mw, _ = offer.steps(t)[int(step[0])]
        return min(to_mw, range_mw) - from_mw


def _is_injection(program: Program) -> Flags:
    """Only a shared injection's column has no bounds."""
    return np.isinf(program.lower) & np.isinf(program.upper)


def _pairs(bids: list[Bid]) -> Iterator[tuple[Bid, Bid]]:
    if len(bids) <= ALL_PAIRS_UP_TO:
        return combinations(bids, 2)
    ordered = sorted(bids, key=lambda bid: bid[1])
    return ((bid, ordered[(k + step) % len(bids)]) for k, bid in enumerate(ordered) for step in (1, 2, len(bids) // 2))
