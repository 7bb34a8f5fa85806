"""The pricing run: the linear program that is left when every integer decision is fixed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array, hstack

from dayahead.config import tuning
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.common.solvers.program import AT_LOWER, Basis, Program, Request, Solution
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.pricing.face import BINDING
from dayahead.tasks.scuc.pricing.ties import Ties
from dayahead.tasks.scuc.system.trust_rows import rows_for_pricing

USED_MW = 1e-6


def pricing_run(model: MarketModel, subproblem: Subproblem, scheduled: Outcome, keep_schedule: bool = False) -> Outcome:
    """Its duals are the prices, and its values the schedules to publish.

    To `keep_schedule`, the margin is taken back once it has set the prices. They change only as far as that needs.
    """
    return _priced(model, subproblem, scheduled, Ties(model, subproblem, scheduled).break_ties, keep_schedule)


def prices_only(model: MarketModel, subproblem: Subproblem, scheduled: Outcome) -> Outcome:
    """A pricing run whose values are any of the equal optima."""
    return _priced(model, subproblem, scheduled, lambda _, solution: np.asarray(solution.values))


def _priced(
    model: MarketModel,
    subproblem: Subproblem,
    scheduled: Outcome,
    choose: Callable[[Program, Solution], Floats],
    keep_schedule: bool = False,
) -> Outcome:
    rows = rows_for_pricing(scheduled)
    program = subproblem.program(rows).relaxed()
    solution = subproblem.solve_linear(rows, program)
    values = choose(program, solution)

    pricing_cost = program.cost.copy()
    given = np.concatenate(
        [_fleet_pricing_cost(subproblem.fleet)[subproblem.reduction.columns], rows.columns.pricing_cost]
    )
    pricing_cost[: len(given)] = given
    penalised = pricing_cost < program.cost
    repriced = np.flatnonzero(penalised & (values > USED_MW))
    # RUC's balance has one penalty for both runs, and is often just met.
    penalised[len(given) - len(rows.columns.keys) : len(given)] |= [key.kind == "balance" for key in rows.columns.keys]
    if len(repriced):
        split_at = partial(_SplitRelaxations.of, program, repriced, pricing_cost[repriced])
        split = split_at(values[repriced] + model.day.settings.penalties.pricing_margin_mw)
        solution = _solve_from(model.solver, split.program, split.basis_from(solution.basis))
        if keep_schedule:
            split = split_at(values[repriced])
            solution = _solve_from(model.solver, split.program, solution.basis)
        else:
            values = split.merge(choose(split.program, solution))
        program, penalised = split.program, np.pad(penalised, (0, len(repriced)))
    solution = _free_of_unused_penalties(model.solver, program, solution, penalised)
    return subproblem.outcome(rows, Solution("optimal", values, scheduled.objective, row_duals=solution.row_duals))


def _solve_from(solver: Solver, program: Program, basis: Basis | None) -> Solution:
    """With a step limit the solver leaves the costs unperturbed, and so stays near the schedules that it has."""
    steps = tuning.LEAST_SIMPLEX_STEPS + int(tuning.WARM_STEPS_PER_ROW * len(program.row_lower))
    solution = solver.solve(program, Request(basis=basis, keep_basis=True, step_limit=steps))
    return solver.solve(program, Request(keep_basis=True)) if solution.status == "enough" else solution


def _free_of_unused_penalties(solver: Solver, program: Program, solution: Solution, penalised: Flags) -> Solution:
    """A limit that is just met, such as a closed intertie, has a range of duals that ends at its scheduling penalty.

    Take another where there is one: solve without the unused relaxations, and check that none is then worth using.
    """
    if solution.values is None or solution.reduced_costs is None:
        return solution
    unused = penalised & (solution.values <= program.lower + USED_MW) & (program.upper > program.lower)
    if (solution.reduced_costs[unused] > BINDING).all():
        return solution
    start = solution.basis and Basis(np.where(unused, np.int8(AT_LOWER), solution.basis.columns), solution.basis.rows)
    other = _solve_from(solver, replace(program, upper=np.where(unused, program.lower, program.upper)), start)
    optimal = other.reduced_costs is not None and (other.reduced_costs[unused] >= -BINDING).all()
    return other if optimal else solution


def _fleet_pricing_cost(fleet: Fleet) -> Floats:
    """The fleet's only relaxations are cuts of self-schedules."""
    cost = fleet.program.cost.copy()
    for column in fleet.family("cut").tolist():
        unit, t = fleet.units[fleet.member[column]], fleet.interval[column]
        cost[column] = fleet.time.hours[t] * unit.cut_penalties[unit.cut_direction[t] > 0].pricing
    return cost


@dataclass(frozen=True, eq=False)
class _SplitRelaxations:
    """Each used relaxation gets a second column at the pricing penalty, for the amount used and a margin."""

    program: Program
    originals: Ints

    @classmethod
    def of(cls, program: Program, originals: Ints, pricing_cost: Floats, up_to_mw: Floats) -> "_SplitRelaxations":
        width_mw = np.minimum(up_to_mw, program.upper[originals]) - program.lower[originals]
        upper = program.upper.copy()
        upper[originals] -= width_mw
        split = replace(
            program,
            cost=np.concatenate([program.cost, pricing_cost]),
            lower=np.concatenate([program.lower, np.zeros(len(originals))]),
            upper=np.concatenate([np.maximum(upper, program.lower), width_mw]),
            integer=np.zeros(len(upper) + len(originals), dtype=bool),
            matrix=csr_array(hstack([program.matrix, program.matrix[:, originals]], format="csr")),
        )
        return cls(split, originals)

    def basis_from(self, original: Basis | None) -> Basis | None:
        unused = np.full(len(self.originals), AT_LOWER, dtype=np.int8)
        return None if original is None else Basis(np.concatenate([original.columns, unused]), original.rows)

    def merge(self, values: Floats) -> Floats:
        merged = values[: -len(self.originals)].copy()
        merged[self.originals] += values[-len(self.originals) :]
        return merged
