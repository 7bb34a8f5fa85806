"""Compile the blocks of many units, on several cores where there are enough of them."""

import gc
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from pyomo.common.gc_manager import PauseGC

from dayahead.config import tuning
from dayahead.config.settings import SolverSettings
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.common.solvers.worker import Worker
from dayahead.tasks.scuc.model.block import Block
from dayahead.tasks.scuc.model.contradictions import feasible_block
from dayahead.tasks.scuc.units.unit import Timeline, Unit


def build_blocks(units: Sequence[Unit], time: Timeline, solver: Solver) -> dict[Unit, Block]:
    """Pyomo holds the interpreter's lock, so the other cores need processes of their own."""
    size = max(1, tuning.BUILD_BATCH_CELLS // len(time.minutes))
    batches = deque(units[first : first + size] for first in range(0, len(units), size))
    blocks: dict[Unit, Block] = {}

    def help_out() -> None:
        with closing(Worker()) as worker:
            while batch := _next(batches):
                blocks.update(zip(batch, worker.call(_compile_alone, batch, time, solver.settings), strict=True))

    workers = min(solver.threads - 1, len(units) * len(time.minutes) // tuning.CELLS_PER_BUILD_WORKER)
    with ThreadPoolExecutor() as pool:
        helping = [pool.submit(help_out) for _ in range(workers)]
        try:
            while batch := _next(batches):
                blocks.update(zip(batch, _compile(batch, time, solver), strict=True))
        except BaseException:
            batches.clear()
            raise
    for helper in helping:
        helper.result()
    return blocks


def _next(batches: deque[Sequence[Unit]]) -> Sequence[Unit]:
    try:
        return batches.popleft()
    except IndexError:
        return ()


def _compile_alone(units: Sequence[Unit], time: Timeline, settings: SolverSettings) -> list[Block]:
    return _compile(units, time, Solver(settings))


def _compile(units: Sequence[Unit], time: Timeline, solver: Solver) -> list[Block]:
    blocks = []
    with PauseGC():
        for unit in units:
            blocks.append(feasible_block(unit, time, solver))
            gc.collect(0)  # a Pyomo model is all cycles, and cheapest to free while it is in the cache
    return blocks
