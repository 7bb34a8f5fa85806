"""The one way to a solver."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from types import TracebackType
from typing import Self, TypeVar

import numpy as np

from dayahead.config import tuning
from dayahead.config.settings import SolverSettings
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.common.solvers import gurobi, highs
from dayahead.tasks.common.solvers.budget import OutOfTimeError, TimeBudget
from dayahead.tasks.common.solvers.program import Program, Request, Solution
from dayahead.tasks.common.solvers.worker import Worker

BACKENDS = {"highs": highs, "gurobi": gurobi}

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def choose_solver(name: str) -> str:
    if name == "auto":
        return "gurobi" if gurobi.fully_licensed() else "highs"
    if name == "gurobi" and find_spec("gurobipy") is None:
        remedy = "Install the extra 'gurobi', or set solver.name to highs"
        raise InputError([Fault("case.toml", "solver.name is gurobi, but gurobipy is not installed", remedy)])
    return name


class Solver:
    """Solves programs while `budget` lasts: by default `solver.time_limit_s`, from now."""

    def __init__(self, settings: SolverSettings, budget: TimeBudget | None = None) -> None:
        self.name = choose_solver(settings.name)
        self.settings = settings.model_copy(update={"name": self.name})
        self.threads = settings.threads or _cores()
        self.budget = budget or TimeBudget(settings.time_limit_s)
        self._worker: Worker | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._worker is not None:
            self._worker.close()

    def solve(self, program: Program, request: Request | None = None) -> Solution:
        """Raises OutOfTimeError rather than return a solution that time has left empty."""
        return self._solve(program, request or Request(), self.threads, program.matrix.nnz >= tuning.WORKER_NONZEROS)

    def solve_small(self, program: Program, request: Request | None = None) -> Solution:
        """One resource's program, on the calling thread alone; for use within `each`."""
        return self._solve(program, request or Request(), 1, in_worker=False)

    def _solve(self, program: Program, request: Request, threads: int, in_worker: bool) -> Solution:
        seconds, backend = self.budget.seconds_left, BACKENDS[self.name]
        if not len(program.cost) or not len(program.row_lower):
            return _by_inspection(program)
        if seconds <= 0:
            solution = Solution("time_limit")
        elif in_worker and program.integer.any():  # the simplex method reads the clock at every step
            if self._worker is None or not self._worker.alive:
                self._worker = Worker()
            solution = self._worker.solve(backend.solve, program, request, seconds, threads)
        else:
            solution = backend.solve(program, request, seconds, threads, None)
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
