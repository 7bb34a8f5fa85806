"""The one way to a solver."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib.util import find_spec
from types import TracebackType
from typing import Self, TypeVar

import numpy as np

from dayahead.config.settings import SolverSettings
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.common.solvers import gurobi, highs
from dayahead.tasks.common.solvers.program import Program, Request, Solution
from dayahead.tasks.common.solvers.worker import Worker

BACKENDS = {"highs": highs, "gurobi": gurobi}
# Below this a solver keeps to its own time limit, and starting a process costs more than the solve.
WORKER_NONZEROS = 50_000
RESERVED_SHARE = 0.2  # of the time limit
LEAST_OVERTIME_S = 60

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class OutOfTimeError(Exception):
    """The deadline passed before a solve had anything to show."""


def choose_solver(name: str) -> str:
    if name == "auto":
        return "gurobi" if gurobi.fully_licensed() else "highs"
    if name == "gurobi" and find_spec("gurobipy") is None:
        remedy = "Install the extra 'gurobi', or set solver.name to highs"
        raise InputError([Fault("case.toml", "solver.name is gurobi, but gurobipy is not installed", remedy)])
    return name


class Solver:
    """Solves programs until `deadline`, a reading of `time.monotonic`."""

    def __init__(self, settings: SolverSettings) -> None:
        self.name = choose_solver(settings.name)
        self.settings = settings.model_copy(update={"name": self.name})
        self.threads = settings.threads or _cores()
        self.deadline = time.monotonic() + settings.time_limit_s
        self._reserve_s = RESERVED_SHARE * settings.time_limit_s
        self.limit_hit = False
        self._worker: Worker | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._worker is not None:
            self._worker.close()

    @contextmanager
    def searching(self) -> Iterator[None]:
        """A search ends before the deadline, which leaves time for the network to agree with what it found."""
        deadline, reserve_s = self.deadline, self._reserve_s
        self.deadline, self._reserve_s = deadline - reserve_s, 0.0
        try:
            yield
        finally:
            self.deadline, self._reserve_s = deadline, reserve_s

    @contextmanager
    def overtime(self) -> Iterator[None]:
        """For what nothing can be published without: it may follow the deadline."""
        deadline, self.deadline = self.deadline, time.monotonic() + max(self.settings.time_limit_s, LEAST_OVERTIME_S)
        try:
            yield
        finally:
            self.deadline = deadline

    def solve(self, program: Program, request: Request | None = None) -> Solution:
        """Raises OutOfTimeError rather than return a solution that time has left empty."""
        return self._solve(program, request or Request(), self.threads, program.matrix.nnz >= WORKER_NONZEROS)

    def solve_small(self, program: Program, request: Request | None = None) -> Solution:
        """One resource's program, on the calling thread alone; for use within `each`."""
        return self._solve(program, request or Request(), 1, in_worker=False)

    def _solve(self, program: Program, request: Request, threads: int, in_worker: bool) -> Solution:
        seconds, backend = self.deadline - time.monotonic(), BACKENDS[self.name]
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
            self.limit_hit = True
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
