"""The SCUC iteration for one commitment: successive linear programming, until dispatch and power flow agree."""

import logging
from copy import copy
from math import inf
from typing import Any, NamedTuple

from dayahead.config import tuning
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.steps import StepRunner
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome, Subproblem
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.network_step import LoopPhase, power_flow_and_linearisation
from dayahead.tasks.scuc.system.trust_rows import with_trust_region, without_trust_penalty

log = logging.getLogger("dayahead")


class Schedule(NamedTuple):
    """A commitment's linear program, and where its SCUC iteration ended."""

    subproblem: Subproblem
    point: OperatingPoint


class IterationLog:
    """The rows of the result's `iterations` table."""

    def __init__(self) -> None:
        self.rows: list[dict[str, Any]] = []

    @property
    def next_number(self) -> int:
        return len(self.rows) + 1

    def record(self, point: OperatingPoint) -> None:
        cost, count, worst = point.outcome.objective, len(point.state.limits), point.residuals.worst()
        self.rows.append({"iteration": self.next_number, "objective": cost, "network_rows": count, **worst})
        log.info(
            "Cost %.0f with %d network rows; slack %.3f%%, overload %.2f%%, loss factors %.4f, trust region %.2f $/MWh",
            cost, count, 100 * worst["slack_share"], 100 * worst["overload_share"],
            worst["loss_factor_change"], point.trust_region_price,
        )  # fmt: skip


def solve_dispatch(
    model: MarketModel,
    commitment: Subproblem,
    state: NetworkState,
    history: IterationLog,
    run: StepRunner,
    cutoff: float = inf,
) -> Schedule:
    """It ends unconverged once its cost has settled above `cutoff`.

    Raises OutOfTimeError only if time ends before the first dispatch of this commitment.
    """
    if commitment.clustered is None or model.network is None:
        return _iterate(model, commitment, state, tuning.MAX_SETTLING_ITERATIONS, history, run, cutoff)
    clustered = _iterate(model, commitment.clustered, state, tuning.MAX_SETTLING_ITERATIONS, history, run)
    return _iterate(model, commitment, clustered.point.state, 0, history, run, cutoff)


def _iterate(
    model: MarketModel,
    commitment: Subproblem,
    state: NetworkState,
    most_settling: int,
    history: IterationLog,
    run: StepRunner,
    cutoff: float = inf,
) -> Schedule:
    """Ends with the best point that it has met, and the last of equals."""
    most = model.day.settings.network.max_iterations
    best: Schedule | None = None
    settling, last_cost = 0, inf
    for count in range(1, most + 1):
        number, overdue = history.next_number, count > tuning.OVERDUE_ITERATIONS
        try:
            outcome = run(f"SCUC dispatch {number}", dispatch, model, commitment, state)
        except OutOfTimeError:
            if best is None:
                raise
            break
        phase = LoopPhase(
            count == 1,
            count == most,
            settling > 0,
            settling < most_settling,
            count >= tuning.EXACT_CURVATURE_ITERATION,
            overdue,
        )
        label = f"power flow and linearisation {number}"
        point, following = run(label, power_flow_and_linearisation, model, outcome, state, phase)
        history.record(point)
        if best is None or _rank(point) <= _rank(best.point):
            # The copy keeps this solve's basis. From a later one, pricing might end at other injections of equal cost.
            best = Schedule(copy(commitment), point)
        settling += best.point.converged
        # Steps seldom shrink by less than half, so those to come are expected to add up to less than this one.
        if following is None or outcome.objective - abs(outcome.objective - last_cost) > cutoff:
            break
        state, last_cost = following, outcome.objective
    assert best is not None
    return best


def _rank(point: OperatingPoint) -> tuple[int, float]:
    """Lower is better. Converged, by what prices owe to the trust region; then feasible, by cost; then the rest."""
    if point.converged:
        return 0, point.trust_region_price
    return (1, point.outcome.objective) if point.feasible else (2, float(point.unsolved.sum()))


def dispatch(model: MarketModel, commitment: Subproblem, state: NetworkState) -> Outcome:
    """Solve a commitment's linear program on this network state, within its trust region."""
    return without_trust_penalty(
        commitment.relax(with_trust_region(model.rows(state), state.trust_region, model.nodes))
    )
