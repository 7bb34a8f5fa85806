"""The deadline, and the reduction of a program with fixed columns."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array
from tasks.common.helpers import KNAPSACK, PLENTY_S
from tasks.scuc.helpers import peaker, resource, run

from dayahead.schemas.faults import MarketError
from dayahead.tasks.common.solvers import highs
from dayahead.tasks.common.solvers.program import Program, Request, SolverSetup
from dayahead.tasks.common.solvers.reduce import reduce
from dayahead.tasks.common.solvers.worker import Worker

# Backends for the worker. The first overruns its time limit, as HiGHS can; the second dies, as for want of memory.
OVERRUNS = """
import threading
from dataclasses import replace
from dayahead.tasks.common.solvers import highs

def solve(program, request, seconds, setup, improved):
    improved(replace(highs.solve(program, request, seconds, setup, None), status="time_limit"))
    threading.Event().wait()
"""
DIES = """
import os

def solve(*arguments):
    os._exit(9)
"""


@pytest.fixture
def worker(tmp_path, monkeypatch):
    (tmp_path / "overruns.py").write_text(OVERRUNS)
    (tmp_path / "dies.py").write_text(DIES)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    monkeypatch.syspath_prepend(tmp_path)
    started = Worker()
    yield started
    started.close()


def test_a_solver_that_overruns_is_killed_and_its_best_solution_stands(worker):
    # The first solve also waits for the process to start, so that the deadline below doesn't have to.
    finished = worker.solve(highs.solve, KNAPSACK, Request(), PLENTY_S, SolverSetup())
    assert (finished.status, finished.objective, worker.alive) == ("optimal", -13, True)
    stopped = worker.solve(import_module("overruns").solve, KNAPSACK, Request(), 3, SolverSetup())
    assert (stopped.status, stopped.values.round().tolist(), worker.alive) == ("time_limit", [0, 1, 1], False)


def test_a_dead_worker_is_a_clear_error(worker):
    with pytest.raises(MarketError, match="process ended with status 9"):
        worker.solve(import_module("dies").solve, KNAPSACK, Request(), PLENTY_S, SolverSetup())


def test_a_hopeless_time_limit_names_the_setting():
    hopeless = {"solver": {"name": "highs", "time_limit_s": 1e-9}}
    with pytest.raises(MarketError, match=r"found no schedule .* Raise solver\.time_limit_s"):
        run(resource("Steam", {100: 10}, min_mw=50), peaker(), load_mw=[80], settings=hopeless)


def random_program(random):
    """Sparse, with small whole numbers, so that rows of one column and rows with no room are common."""
    rows, columns = 10, 12
    matrix = random.integers(-3, 4, (rows, columns)) * (random.random((rows, columns)) < 0.25)
    lower = random.integers(-2, 1, columns).astype(float)
    upper = lower + random.integers(1, 4, columns)
    point = random.integers(lower, upper + 1)
    below, above = (random.choice([0, 1.5, np.inf], rows) for _ in range(2))
    program = Program(
        random.normal(size=columns), lower, upper, random.random(columns) < 0.5,
        csr_array(matrix, dtype=float), matrix @ point - below, matrix @ point + above, offset=5.0,
    )  # fmt: skip
    # Mostly at the feasible point, and now and then where no solution may be left.
    held = np.where(random.random(columns) < 0.9, point, lower)
    fixed = random.random(columns) < 0.4
    return program, np.where(fixed, held, lower), np.where(fixed, held, upper)


def optimum(program):
    """By SciPy: the cost and the point, or None if there is none."""
    if not len(program.cost):
        return program.offset, program.cost
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    bounds, exact = Bounds(program.lower, program.upper), {"mip_rel_gap": 0}
    found = milp(program.cost, constraints=rows, bounds=bounds, integrality=program.integer, options=exact)
    return (found.fun + program.offset, found.x) if found.success else None


def test_reduction_keeps_the_optimum_of_random_programs():
    random, infeasible, dropped_rows = np.random.default_rng(0), 0, 0
    for _ in range(80):
        program, lower, upper = random_program(random)
        expected, reduction = optimum(replace(program, lower=lower, upper=upper)), reduce(program, lower, upper)
        found = None if reduction is None else optimum(reduction.program)
        assert (found is None) == (expected is None)
        if expected is None:
            infeasible += 1
            continue
        point = reduction.expand(found[1])
        level = program.matrix @ point
        assert [found[0], program.cost @ point + program.offset] == pytest.approx([expected[0]] * 2, abs=1e-5)
        assert (level >= program.row_lower - 1e-5).all() and (level <= program.row_upper + 1e-5).all()
        assert (point >= lower - 1e-5).all() and (point <= upper + 1e-5).all()
        dropped_rows += len(program.row_lower) - len(reduction.rows)
    assert 0 < infeasible < 40 and dropped_rows > 100


def test_a_linear_program_that_presolve_takes_for_infeasible_is_solved():
    """Zero meets both rows. They are a tie of three bids, and the flow that these cause on a binding branch."""
    program = Program(
        cost=np.zeros(3),
        lower=np.array([0, 0, -3.428279720816855e-06]),
        upper=np.array([49.402272727, 49.402272727, 139.2954511167203]),
        integer=np.zeros(3, dtype=bool),
        matrix=csr_array([[-0.0214703281953118] * 3, [1.0] * 3]),
        row_lower=np.zeros(2),
        row_upper=np.zeros(2),
    )
    solution = highs.solve(program, Request(), PLENTY_S, SolverSetup())
    assert solution.status == "optimal"
    assert solution.values.sum() == pytest.approx(0, abs=1e-7)
