"""Gurobi as a licensed user would run it: seats, a licence that fails, and numerical trouble."""

import numpy as np
import pandas as pd
import pytest
from markets import CASES, clear
from scipy.optimize import linprog
from scipy.sparse import csr_array
from tasks.common.helpers import PLENTY_S, knapsack
from tasks.scuc.helpers import peaker, resource, run

from dayahead.config import tuning
from dayahead.schemas.faults import MarketError
from dayahead.tasks.common.solvers import gurobi, gurobi_licence
from dayahead.tasks.common.solvers.program import Program, Request, SolverSetup
from dayahead.tasks.common.solvers.solver import choose_solver

gurobipy = pytest.importorskip("gurobipy")

EXPIRED = (
    "TYPE=ACADEMIC\nVERSION=14\nHOSTNAME=x\nHOSTID=0\nUSERNAME=x\nEXPIRATION=2020-01-01\nKEY=AAAAAAAA\nCKEY=AAAAAAAA\n"
)


@pytest.fixture(autouse=True)
def as_a_new_process():
    def forget():
        gurobi_licence.release()
        gurobi_licence.licence.cache_clear()

    forget()
    yield
    forget()


def run_with(**solver):
    steam = resource("Steam", {100: 10}, min_mw=50, start_cost=100, ramp_up_mw_per_min=1, max_daily_mwh=500)
    return run(steam, peaker(), load_mw=[80, 20], settings={"solver": solver})


@pytest.mark.parametrize("name", ["network/nomogram", "network/online-capacity"])
def test_gurobi_gives_the_same_tables_as_highs(name):
    ours, theirs = (clear(CASES / name, overrides=[f"solver.name={solver}"]) for solver in ("highs", "gurobi"))
    assert theirs.summary["solver"] == "gurobi"
    assert theirs.summary["objective"] == pytest.approx(ours.summary["objective"])
    for table in ("schedules", "starts", "prices", "constraints", "ledger"):
        pd.testing.assert_frame_equal(theirs[table], ours[table], atol=1e-6)


def test_the_bundled_licence_refuses_a_large_model_clearly_and_auto_passes_it_over_quietly():
    try:
        gurobi.solve(knapsack([1] * 2500, [1] * 2500, 10), Request(), PLENTY_S, SolverSetup())
    except MarketError as error:
        assert "Install a full licence, or set solver.name=highs" in str(error)
        assert choose_solver("auto") == "highs"
    else:
        assert choose_solver("auto") == "gurobi"
    assert gurobi_licence.licence().trouble is None


def test_a_process_opens_one_environment_and_disposes_of_it(monkeypatch):
    opened, real = [], gurobipy.Env
    monkeypatch.setattr(gurobipy, "Env", lambda **how: opened.append(real(**how)) or opened[-1])
    monkeypatch.setattr(gurobi_licence, "BUNDLED_LICENCE_COLUMNS", 1)  # so that the bundled licence passes as full
    monkeypatch.setattr(tuning, "WORKER_NONZEROS", 0)  # a process of its own would take another seat
    monkeypatch.setattr("dayahead.tasks.common.solvers.solver.Worker", None)
    for _ in range(2):
        assert run_with(name="auto", threads=4).result.summary["solver"] == "gurobi"
    (environment,) = opened
    gurobi_licence.release()
    with pytest.raises(gurobipy.GurobiError):
        gurobipy.Model(env=environment)


def test_an_expired_licence_is_a_warning_under_auto_and_an_error_by_name(tmp_path, monkeypatch, caplog):
    (tmp_path / "gurobi.lic").write_text(EXPIRED)
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    result = run_with(name="auto").result
    (message,) = result["notices"].query("kind == 'solver'")["message"]
    assert result.summary["solver"] == "highs"
    assert "expired 2020-01-01" in message
    assert message in caplog.text
    with pytest.raises(MarketError, match="Gurobi failed: License expired"):
        run_with(name="gurobi")


def badly_scaled():
    random, size = np.random.default_rng(0), 30
    matrix = csr_array(random.random((size, size)) * 10.0 ** random.integers(-4, 4, (size, size)))
    columns = -random.random(size), np.zeros(size), np.full(size, 10.0), np.zeros(size, dtype=bool)
    return Program(*columns, matrix, np.full(size, -np.inf), random.random(size))


def test_numerical_trouble_gets_a_second_try(monkeypatch):
    """No barrier can meet a tolerance of zero."""
    program = badly_scaled()
    setup = SolverSetup(options={"Method": 2, "Crossover": 0, "BarConvTol": 0, "Presolve": 0})
    expected = linprog(program.cost, program.matrix, program.row_upper, bounds=(0, 10))
    found = gurobi.solve(program, Request(), PLENTY_S, setup)
    assert (found.status, found.objective) == ("optimal", pytest.approx(expected.fun))
    assert found.row_duals == pytest.approx(expected.ineqlin.marginals, abs=1e-7)
    monkeypatch.setattr(gurobi, "SECOND_TRIES", ())
    with pytest.raises(MarketError, match="Gurobi failed with the status SUBOPTIMAL"):
        gurobi.solve(program, Request(), PLENTY_S, setup)


def test_the_bound_is_kept_where_there_is_no_incumbent():
    """The relaxation takes the first item and part of the second, for 13.43. The first and the last give 13."""
    setup = SolverSetup(options={"Heuristics": 0, "Presolve": 0, "Cuts": 0})
    found = gurobi.solve(knapsack([7.1, 10, 5.9], [4.2, 6, 3.8], 8), Request(enough_bound=-14), PLENTY_S, setup)
    assert (found.status, found.values) == ("enough", None)
    assert -14 <= found.bound <= -13
