"""Solve in a child process, which can be killed at a deadline.

HiGHS can overrun its own time limit by minutes at the root of a large model.
"""

from collections import deque
from collections.abc import Callable

from dayahead.tasks.common.child_process import ChildProcess
from dayahead.tasks.common.solvers.program import Program, Request, Solution, SolverSetup

WIND_DOWN_SHARE = 0.95  # the solver is asked to stop a little early, so that it can report its own last bound


class Worker(ChildProcess):
    def __init__(self) -> None:
        super().__init__("The solver's process")

    def solve(
        self, solve: Callable[..., Solution], program: Program, request: Request, seconds: float, setup: SolverSetup
    ) -> Solution:
        """At the deadline the process is killed, and the best solution that it has reported stands."""
        best = deque([Solution("time_limit")], maxlen=1)
        final = self.submit(solve, program, request, seconds * WIND_DOWN_SHARE, setup, on_progress=best.append)
        try:
            return final.result(seconds)
        except TimeoutError:
            self.close()
            return best[0]
