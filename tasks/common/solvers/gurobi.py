"""Gurobi, through gurobipy."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import eye_array, hstack

from dayahead.schemas.faults import MarketError
from dayahead.tasks.common.solvers.program import AT_LOWER, AT_UPPER, BASIC, Basis, Program, Request, Solution

BUNDLED_LICENCE_COLUMNS = 2000
TOO_LARGE = 10010
VBASIS = {AT_LOWER: -1, BASIC: 0, AT_UPPER: -2}

_thread = threading.local()  # an environment serves one thread


def _environment() -> Any:
    import gurobipy

    if not hasattr(_thread, "environment"):
        _thread.environment = gurobipy.Env(params={"OutputFlag": 0})
    return _thread.environment


@cache
def fully_licensed() -> bool:
    """The licence bundled with gurobipy limits size and bars production use, so it doesn't count."""
    try:
        import gurobipy
    except ImportError:
        return False
    try:
        with gurobipy.Model(env=_environment()) as model:
            model.addVars(BUNDLED_LICENCE_COLUMNS + 1)
            model.optimize()
    except gurobipy.GurobiError:
        return False
    return True


def solve(
    program: Program, request: Request, seconds: float, threads: int, improved: Callable[[Solution], None] | None
) -> Solution:
    import gurobipy

    try:
        with gurobipy.Model(env=_environment()) as model:
            model.Params.TimeLimit, model.Params.Threads = seconds, threads
            columns, rows = _load(model, program, request)
            model.optimize(None if improved is None else _reporter(columns, len(program.cost), improved))
            return _read(model, columns, rows, program, request)
    except gurobipy.GurobiError as error:
        remedy = " Install a full licence, or set solver.name=highs." if error.errno == TOO_LARGE else ""
        raise MarketError(f"Gurobi failed: {error}.{remedy}") from error


def _load(model: Any, program: Program, request: Request) -> tuple[Any, Any]:
    """A row with two different finite bounds gets a column for its range."""
    model.Params.MIPGap, model.Params.MIPGapAbs = request.relative_gap, max(request.absolute_gap, 1e-6)
    model.Params.Cutoff, model.Params.BestObjStop = request.cutoff, request.goal
    model.Params.BestBdStop = request.enough_bound
    model.Params.DualReductions = 0  # so that infeasible is told from unbounded
    if request.node_limit is not None:
        model.Params.NodeLimit = request.node_limit
    if request.step_limit is not None:
        model.Params.IterationLimit = request.step_limit
    low, high = program.row_lower, program.row_upper
    ranged = np.flatnonzero(np.isfinite(low) & np.isfinite(high) & (low < high))
    extra = np.zeros(len(ranged))
    columns = model.addMVar(
        len(program.cost) + len(ranged),
        lb=np.concatenate([program.lower, extra]),
        ub=np.concatenate([program.upper, (high - low)[ranged]]),
        obj=np.concatenate([program.cost, extra]),
        vtype=np.where(np.concatenate([program.integer, extra]), "I", "C"),
    )
    model.ObjCon = program.offset
    matrix = hstack([program.matrix, eye_array(len(low), format="csc")[:, ranged]], format="csr")
    sense = np.where(np.isinf(low), "<", np.where(np.isinf(high), ">", "="))
    rows = model.addMConstr(matrix, columns, sense, np.where(sense == ">", low, high))
    model.update()
    if request.start is not None:
        columns.Start = np.concatenate([request.start, (high - program.matrix @ request.start)[ranged]])
    if request.basis is not None and not len(ranged):
        columns.VBasis = np.array([VBASIS[place] for place in request.basis.columns.tolist()])
        rows.CBasis = np.where(request.basis.rows == BASIC, 0, -1)
    return columns, rows


def _reporter(columns: Any, count: int, improved: Callable[[Solution], None]) -> Callable[[Any, int], None]:
    from gurobipy import GRB

    def report(model: Any, where: int) -> None:
        if where == GRB.Callback.MIPSOL:
            objective, bound = model.cbGet(GRB.Callback.MIPSOL_OBJ), model.cbGet(GRB.Callback.MIPSOL_OBJBND)
            improved(Solution("time_limit", model.cbGetSolution(columns)[:count], objective, bound))

    return report


def _read(model: Any, columns: Any, rows: Any, program: Program, request: Request) -> Solution:
    from gurobipy import GRB

    outcomes: dict[int, Any] = {
        GRB.OPTIMAL: "optimal",
        GRB.NODE_LIMIT: "enough",
        GRB.ITERATION_LIMIT: "enough",
        GRB.USER_OBJ_LIMIT: "enough",
        GRB.TIME_LIMIT: "time_limit",
        GRB.INFEASIBLE: "infeasible",
        GRB.CUTOFF: "infeasible",
    }
    if model.Status not in outcomes:
        raise MarketError(f"Gurobi failed with status {model.Status}.")
    outcome, count = outcomes[model.Status], len(program.cost)
    if model.IsMIP and model.SolCount:
        return Solution(outcome, columns.X[:count], model.ObjVal, model.ObjBound)
    if outcome != "optimal":
        return Solution(outcome)
    duals = np.asarray(rows.Pi, dtype=float)
    basis = None
    if request.keep_basis and model.NumVars == count:
        places = np.select([columns.VBasis == 0, columns.VBasis == -2], [BASIC, AT_UPPER], AT_LOWER)
        basis = Basis(places.astype(np.int8), np.where(rows.CBasis == 0, BASIC, AT_LOWER).astype(np.int8))
    return Solution(outcome, columns.X[:count], model.ObjVal, model.ObjVal, duals, columns.RC[:count], basis)
