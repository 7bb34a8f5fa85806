"""Price a schedule so that the pricing run's dispatch, which is the one published, passes the convergence test too.

The pricing run lets each relaxation grow by a margin. Through a small shift factor, or a small delivery factor near a
line's peak, that can move a unit far enough to fail the test.
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace

from dayahead.config import tuning
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.common.steps import StepRunner
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.network_loop import IterationLog, Schedule, dispatch
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.network_step import LoopPhase, power_flow_and_linearisation
from dayahead.tasks.scuc.pricing.pricing_run import pricing_run

PRICING, POWER_FLOW = "pricing run", "power flow of the pricing run"


def price_schedule(
    model: MarketModel, best: Schedule, history: IterationLog, run: StepRunner
) -> tuple[Schedule, OperatingPoint]:
    """The scheduling run that was priced, and the pricing run to publish."""
    commitment, point = best
    with model.solver.budget.overtime():
        priced = run(PRICING, pricing_run, model, commitment, point.outcome)
    phase = LoopPhase(last=not point.converged, overdue=True)
    published, following = run(POWER_FLOW, power_flow_and_linearisation, model, priced, point.state, phase)
    if following is not None:
        with suppress(OutOfTimeError):
            for schedule, other in _other_pricing_runs(model, best, following, history, run):
                history.record(other)
                if other.converged:
                    return schedule, other
    if not published.converged:
        history.record(published)  # the audit looks for its residuals there
    return best, published


def _other_pricing_runs(
    model: MarketModel, best: Schedule, state: NetworkState | None, history: IterationLog, run: StepRunner
) -> Iterator[tuple[Schedule, OperatingPoint]]:
    """First the SCUC iteration goes on from the pricing run. If that doesn't settle, the margin shrinks."""
    commitment = copy(best.subproblem)
    for count in range(1, tuning.MAX_REPRICINGS + 1):
        assert state is not None
        scheduled = run(f"SCUC dispatch {history.next_number}", dispatch, model, commitment, state)
        priced = run(PRICING, pricing_run, model, commitment, scheduled)
        phase = LoopPhase(last=count == tuning.MAX_REPRICINGS, overdue=True)
        published, state = run(POWER_FLOW, power_flow_and_linearisation, model, priced, state, phase)
        yield Schedule(commitment, replace(published, outcome=scheduled)), published
    for share in tuning.PRICING_MARGIN_SHARES:
        priced = run(PRICING, pricing_run, model, best.subproblem, best.point.outcome, share)
        yield (
            best,
            run(POWER_FLOW, power_flow_and_linearisation, model, priced, best.point.state, LoopPhase(last=True))[0],
        )
