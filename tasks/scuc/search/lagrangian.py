"""The Lagrangian bound: a proven lower bound on the whole model, from any prices on the rows that join resources.

With those rows priced into the objective, what is left falls apart into one small program for each resource.
"""

from dataclasses import replace

import numpy as np

from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.program import Request
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.model.subproblem import InfeasibleError
from dayahead.tasks.scuc.system.rows import Rows


class Lagrangian:
    def __init__(
        self,
        fleet: Fleet,
        solver: Solver,
        rows: Rows,
        duals: Floats,
        members: list[int] | None = None,
        held: Floats | None = None,
    ) -> None:
        """With `members`, only those respond, and the bound means nothing.

        With `held`, it is a bound on the commitments that have those statuses, where they are not NaN.
        """
        self.fleet, self.solver = fleet, solver
        self._lower, self._upper = fleet.program.lower.copy(), fleet.program.upper.copy()
        if held is not None:
            self._lower[fleet.commitment] = np.fmax(self._lower[fleet.commitment], held)
            self._upper[fleet.commitment] = np.fmin(self._upper[fleet.commitment], held)
        self.duals = duals = _admissible(rows, duals)
        self.cost = priced_cost(fleet, rows, duals)
        own_cost = rows.columns.cost - rows.on_own.T @ duals
        gaining = (own_cost < 0) & np.isfinite(rows.columns.upper)
        limits = np.where(duals > 0, rows.lower, np.where(duals < 0, rows.upper, 0.0))
        self._system = float(duals @ limits + own_cost[gaining] @ rows.columns.upper[gaining])
        self.least = np.zeros(len(fleet.blocks))  # each member's part of the bound
        self.values = np.zeros_like(self.cost)  # what each would do at these prices
        self._respond(list(range(len(fleet.blocks))) if members is None else members)

    @property
    def bound(self) -> float:
        return self._system + float(self.least.sum())

    def opportunity_cost(self, values: Floats) -> Floats:
        """By member: what it loses at these prices by following `values`. The gap is nearly their sum."""
        return np.bincount(self.fleet.member, self.cost * values, len(self.least)) - self.least

    def cost_of_holding(self, member: int, held: Floats, values: Floats) -> float:
        """The least that a member loses at these prices by its `held` statuses, against following `values`."""
        fleet = self.fleet
        own, program = fleet.columns_of(member), fleet.blocks[member].program.relaxed()
        known = ~np.isnan(held) & (fleet.member[fleet.commitment] == member)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[fleet.commitment[known] - own.start] = upper[fleet.commitment[known] - own.start] = held[known]
        found = self.solver.solve_small(
            replace(program, cost=self.cost[own], lower=lower, upper=upper), Request(presolve=False)
        )
        return found.objective - float(self.cost[own] @ values[own])

    def _respond(self, members: list[int]) -> None:
        fleet = self.fleet
        identical: dict[tuple[object, ...], list[int]] = {}
        for member in members:
            numbers = (array[fleet.columns_of(member)].tobytes() for array in (self.cost, self._lower, self._upper))
            identical.setdefault((id(fleet.blocks[member]), *numbers), []).append(member)

        def solve(group: list[int]) -> None:
            own = fleet.columns_of(group[0])
            program = fleet.blocks[group[0]].program
            program = replace(program, cost=self.cost[own], lower=self._lower[own], upper=self._upper[own])
            found = self.solver.solve_small(program.relaxed(), Request(presolve=False))
            if found.status == "infeasible":
                raise InfeasibleError
            for member in group:
                self.least[member] = found.bound
                if found.values is not None:
                    self.values[fleet.columns_of(member)] = found.values

        self.solver.each(solve, identical.values())


def priced_cost(fleet: Fleet, rows: Rows, duals: Floats) -> Floats:
    """Of each column, less what it earns at these prices."""
    return np.asarray(fleet.program.cost - fleet.quantities.T @ (rows.on_fleet.T @ duals))


def _admissible(rows: Rows, duals: Floats) -> Floats:
    """Of the right sign, and no higher than the penalty at which a row is relaxed without limit."""
    duals = np.clip(duals, np.where(np.isfinite(rows.upper), -np.inf, 0), np.where(np.isfinite(rows.lower), np.inf, 0))
    endless = np.isinf(rows.columns.upper)
    cells = rows.on_own[:, endless].tocoo()
    penalty = rows.columns.cost[endless][cells.col] / cells.data
    np.minimum.at(duals, cells.row[cells.data > 0], penalty[cells.data > 0])
    np.maximum.at(duals, cells.row[cells.data < 0], penalty[cells.data < 0])
    return duals
