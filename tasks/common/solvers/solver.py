"""The one way to a solver."""

import logging
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from types import TracebackType
from typing import Self, TypeVar

import numpy as np

from dayahead.config import tuning
from dayahead.config.settings import SolverSettings
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.common.solvers import gurobi, highs, log
from dayahead.tasks.common.solvers.budget import OutOfTimeError, TimeBudget
from dayahead.tasks.common.solvers.gurobi_licence import licence
from dayahead.tasks.common.solvers.options import check_options
from dayahead.tasks.common.solvers.program import Program, Request, Solution, SolverSetup
from dayahead.tasks.common.solvers.worker import Worker

logger = logging.getLogger(__name__)

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def choose_solver(name: str) -> str:
    if name == "auto":
        return "gurobi" if licence().full else "highs"
    if name == "gurobi" and find_spec("gurobipy") is None:
        remedy = "Install the extra 'gurobi', or set solver.name to highs"
        raise InputError([Fault("case.toml", "solver.name is gurobi, but gurobipy is not installed", remedy)])
    return name


class Solver:
    """Solves programs while `budget` lasts: by default `solver.time_limit_s`, from now."""

    def __init__(self, settings: SolverSettings, budget: TimeBudget | None = None) -> None:
        check_options(settings)
        self.name = choose_solver(settings.name)
        self.warning: str | None = None
        if settings.name == "auto" and (trouble := licence().trouble):
            self.warning = (
                f"Gurobi can't be used, so HiGHS stands in: {trouble}. Mend its licence, or set solver.name to highs."
            )
            logger.warning("%s", self.warning)
        self.settings = settings.model_copy(update={"name": self.name})
        self.threads = settings.threads or _cores()
        self.budget = budget or TimeBudget(settings.time_limit_s)
        options = (settings.gurobi if self.name == "gurobi" else settings.highs) or {}
        self._setup = SolverSetup(self.threads, options, log.open_log(settings.log_file) if settings.log_file else None)
        self._small_setup = SolverSetup(options=settings.highs or {})
        self._worker: Worker | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._worker is not None:
            self._worker.close()

    def solve(self, program: Program, request: Request | None = None) -> Solution:
        """Raises OutOfTimeError rather than return a solution that time has left empty."""
        return self._within_budget(self._solve_large, program, request or Request())

    def solve_small(self, program: Program, request: Request | None = None) -> Solution:
        """One resource's program, on the calling thread alone and with no log; for use within `each`.

        HiGHS solves these, since Gurobi would need a seat of its licence for each thread.
        """
        return self._within_budget(partial(highs.solve, setup=self._small_setup), program, request or Request())

    def _solve_large(self, program: Program, request: Request, seconds: float) -> Solution:
        if self._setup.log_file:
            log.append(self._setup.log_file, log.heading(program))
        if self.name == "gurobi":
            return gurobi.solve(program, request, seconds, self._setup)
        # The simplex method reads the clock at every step, so only a MILP can overrun.
        if program.matrix.nnz < tuning.WORKER_NONZEROS or not program.integer.any():
            return highs.solve(program, request, seconds, self._setup)
        if self._worker is None or not self._worker.alive:
            self._worker = Worker()
        return self._worker.solve(highs.solve, program, request, seconds, self._setup)

    def _within_budget(
        self, solve: Callable[[Program, Request, float], Solution], program: Program, request: Request
    ) -> Solution:
        if not len(program.cost) or not len(program.row_lower):
            return _by_inspection(program)
        seconds = self.budget.seconds_left
        solution = solve(program, request, seconds) if seconds > 0 else Solution("time_limit")
        if solution.status == "time_limit":
            self.budget.limit_hit = True
            if solution.values is None:
                raise OutOfTimeError
        return solution

    def each(self, work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Spread work over the solver's threads. Solvers release the interpreter while they run."""
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(work, items))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _by_inspection(program: Program) -> Solution:
    """With no rows each column goes to its cheaper bound, and with no columns there is nothing to choose."""
    if (program.row_lower > 1e-7).any() or (program.row_upper < -1e-7).any():
        return Solution("infeasible")
    values = np.where(program.cost < 0, program.upper, program.lower)
    values[(program.cost == 0) & np.isinf(values)] = 0.0
    objective = float(program.cost @ values) + program.offset
    return Solution("optimal", values, objective, objective, np.zeros(len(program.row_lower)), program.cost)
