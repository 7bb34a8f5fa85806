"""Gurobi, through gurobipy."""

import time
from math import inf
from typing import Any

import numpy as np
from scipy.sparse import eye_array, hstack

from dayahead.schemas.faults import MarketError
from dayahead.tasks.common.solvers.gurobi_licence import TOO_LARGE, new_model
from dayahead.tasks.common.solvers.log import append
from dayahead.tasks.common.solvers.program import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Basis,
    Program,
    Request,
    Solution,
    SolverSetup,
)

VBASIS = {AT_LOWER: -1, BASIC: 0, AT_UPPER: -2}
# By Gurobi's status codes.
OUTCOMES: dict[int, Any] = {
    2: "optimal",
    3: "infeasible",
    6: "infeasible",  # at the cutoff
    7: "enough",  # at the iteration limit
    8: "enough",  # at the node limit
    9: "time_limit",
    15: "enough",  # at the goal for the objective or the bound
}
INTERRUPTED = 11
# After numerical trouble, each from the start: the dual simplex method unscaled, then with most care, then the barrier.
SECOND_TRIES: tuple[dict[str, Any], ...] = (
    {"Method": 1, "NumericFocus": 2, "ScaleFlag": 0},
    {"Method": 1, "NumericFocus": 3, "ScaleFlag": -1},
    {"Method": 2, "BarHomogeneous": 1, "Presolve": 0},
)


def solve(program: Program, request: Request, seconds: float, setup: SolverSetup) -> Solution:
    import gurobipy

    deadline = time.monotonic() + seconds

    def write_log(model: Any, where: int) -> None:
        if setup.log_file and where == gurobipy.GRB.Callback.MESSAGE:
            append(setup.log_file, model.cbGet(gurobipy.GRB.Callback.MSG_STRING))

    try:
        with new_model() as model:
            columns, rows = _load(model, program, request)
            first: dict[str, Any] = {
                "LogToConsole": 0,
                "OutputFlag": setup.log_file is not None,
                "Threads": setup.threads,
            }
            for options in (first | dict(setup.options), *SECOND_TRIES):
                for option, value in {**options, "TimeLimit": max(deadline - time.monotonic(), 0.0)}.items():
                    model.setParam(option, value)
                model.optimize(write_log if setup.log_file else None)
                if model.Status in OUTCOMES:
                    return _read(model, columns, rows, program, request)
                if model.Status == INTERRUPTED:  # Gurobi takes Ctrl-C for itself
                    raise KeyboardInterrupt
                status = model.Status
                model.reset()
                model.Params.IterationLimit = inf  # that limit was for the basis, which is now gone
            names = {getattr(gurobipy.GRB.Status, name): name for name in dir(gurobipy.GRB.Status) if name.isupper()}
            raise MarketError(f"Gurobi failed with the status {names[status]}.")
    except gurobipy.GurobiError as error:
        remedy = " Install a full licence, or set solver.name=highs." if error.errno == TOO_LARGE else ""
        raise MarketError(f"Gurobi failed: {error}.{remedy}") from error


def option_names() -> list[str]:
    from gurobipy import GRB

    return [name for name in dir(GRB.Param) if not name.startswith("_")]


def has_option(option: str) -> bool:
    return option.replace("_", "").lower() in map(str.lower, option_names())


def refusal(option: str, value: Any) -> str | None:
    """Why Gurobi won't take this value. An environment that is never started needs no licence."""
    import gurobipy

    with gurobipy.Env(empty=True) as environment:
        environment.setParam("OutputFlag", 0)
        # Those in words name files, servers and credentials, which have no place in a case or a result.
        if isinstance(environment.getParam(option), str):
            return "it takes text, which belongs in Gurobi's own gurobi.env or licence file"
        try:
            environment.setParam(option, value)
        except gurobipy.GurobiError as error:
            return str(error)
        except (TypeError, OverflowError):
            return f"{value!r} is not a value that it takes"
        return None if environment.getParam(option) == value else f"{value!r} is not a value that it takes"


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


def _read(model: Any, columns: Any, rows: Any, program: Program, request: Request) -> Solution:
    outcome, count = OUTCOMES[model.Status], len(program.cost)
    if model.IsMIP and outcome != "infeasible":
        bound = getattr(model, "ObjBound", -inf)
        if not model.SolCount:
            return Solution(outcome, bound=bound)
        return Solution(outcome, columns.X[:count], model.ObjVal, bound)
    if outcome != "optimal":
        return Solution(outcome)
    duals = np.asarray(rows.Pi, dtype=float)
    basis = None
    if request.keep_basis and model.NumVars == count:
        places = np.select([columns.VBasis == 0, columns.VBasis == -2], [BASIC, AT_UPPER], AT_LOWER)
        basis = Basis(places.astype(np.int8), np.where(rows.CBasis == 0, BASIC, AT_LOWER).astype(np.int8))
    return Solution(outcome, columns.X[:count], model.ObjVal, model.ObjVal, duals, columns.RC[:count], basis)
