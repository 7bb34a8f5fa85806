"""Price a schedule so that the dispatch which is published passes the convergence test too.

The pricing run lets each relaxation grow by a margin. Through a small shift factor, or a small delivery factor near a
line's peak, that can move a unit far enough to fail the test. The margin is then taken back.
"""

from dataclasses import replace

from dayahead.tasks.common.steps import StepRunner
from dayahead.tasks.scuc.convergence import OperatingPoint
from dayahead.tasks.scuc.linearisation import enforce_more
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.network_loop import IterationLog, Schedule, dispatch
from dayahead.tasks.scuc.network_step import LoopPhase, power_flow_and_linearisation
from dayahead.tasks.scuc.pricing.pricing_run import pricing_run


def price_schedule(model: MarketModel, best: Schedule, history: IterationLog, run: StepRunner) -> OperatingPoint:
    """The pricing run to publish."""
    for keep_schedule in (False, True):
        published = _within_limits(model, best, keep_schedule, run)
        if published.converged or not best.point.converged:
            break
    if not published.converged:
        history.record(published)  # the audit looks for its residuals there
    return published


def _within_limits(model: MarketModel, best: Schedule, keep_schedule: bool, run: StepRunner) -> OperatingPoint:
    """Breaking ties may move reserve or corrective capacity behind a limit that has no row yet, which then gets one.

    The scheduling run meets any such row, so the cost stays.
    """
    commitment, point = best
    while True:
        with model.solver.budget.overtime():
            priced = run("pricing run", pricing_run, model, commitment, point.outcome, keep_schedule)
            label, phase = "power flow of the pricing run", LoopPhase(last=True)
            published, _ = run(label, power_flow_and_linearisation, model, priced, point.state, phase)
            state = enforce_more(point.state, published.overloaded)
            if state is point.state:
                return published
            point = replace(point, state=state, outcome=run("SCUC dispatch", dispatch, model, commitment, state))
