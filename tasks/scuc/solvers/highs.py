"""HiGHS, through highspy."""

import threading
from collections.abc import Callable
from math import inf
from typing import Any

import highspy
import numpy as np

from dayahead.schemas.faults import MarketError
from dayahead.tasks.scuc.solvers.program import AT_LOWER, AT_UPPER, BASIC, Basis, Program, Request, Solution, Statuses

Status = highspy.HighsModelStatus
OUTCOMES: dict[Any, Any] = {
    Status.kOptimal: "optimal",
    Status.kSolutionLimit: "enough",
    Status.kObjectiveTarget: "enough",
    Status.kInterrupt: "enough",
    Status.kTimeLimit: "time_limit",
    Status.kInfeasible: "infeasible",
    Status.kObjectiveBound: "infeasible",
    Status.kUnboundedOrInfeasible: "infeasible",  # every program here is bounded
}
PLACES = {
    AT_LOWER: highspy.HighsBasisStatus.kLower,
    BASIC: highspy.HighsBasisStatus.kBasic,
    AT_UPPER: highspy.HighsBasisStatus.kUpper,
}
# A search with a node limit wants a good answer soon, and not a proof.
LIMITED_SEARCH = {
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
}
DEVEX = 1  # exact steepest-edge weights for a given basis cost more than the warm start saves

_scheduler = threading.local()


def solve(
    program: Program, request: Request, seconds: float, threads: int, improved: Callable[[Solution], None] | None
) -> Solution:
    highs = _load(program, request, seconds, threads)
    if improved is not None and program.integer.any():
        highs.cbMipImprovingSolution.subscribe(lambda event: improved(_incumbent(event.data_out)))
    if request.enough_bound < inf:
        highs.cbMipInterrupt.subscribe(
            lambda event: event.interrupt(event.data_out.mip_dual_bound >= request.enough_bound)
        )
    highs.run()
    if highs.getModelStatus() not in OUTCOMES and request.basis is not None:
        highs.clearSolver()  # a basis from another program can be too ill-conditioned to start from
        highs.run()
    return _read(highs, program, request)


def _load(program: Program, request: Request, seconds: float, threads: int) -> Any:
    # HiGHS fixes the size of its thread pool at first use.
    if getattr(_scheduler, "threads", None) != threads:
        highspy.Highs.resetGlobalScheduler(True)
        _scheduler.threads = threads
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": threads,
        "time_limit": seconds,
        "objective_target": request.goal,
        "objective_bound": request.cutoff,
        # Both take seconds at the root, and find nothing in a unit commitment.
        "mip_find_analytic_centre": False,
        "mip_heuristic_run_feasibility_jump": False,
        **({} if request.node_limit is None else LIMITED_SEARCH | {"mip_max_nodes": request.node_limit}),
        "mip_rel_gap": request.relative_gap,
        "mip_abs_gap": max(request.absolute_gap, 1e-6),
        **({} if request.basis is None else {"simplex_dual_edge_weight_strategy": DEVEX}),
    }
    for option, value in options.items():
        highs.setOptionValue(option, value)
    matrix = program.matrix
    highs.passModel(
        matrix.shape[1], matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize), program.offset, program.cost, program.lower, program.upper,
        program.row_lower, program.row_upper, matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32),
        matrix.data, program.integer.astype(np.int32),
    )  # fmt: skip
    if request.basis is not None:
        basis = highspy.HighsBasis()
        basis.col_status = [PLACES[place] for place in request.basis.columns.tolist()]
        basis.row_status = [PLACES[place] for place in request.basis.rows.tolist()]
        basis.alien = True  # HiGHS mends it if rows have come or gone
        highs.setBasis(basis)
    if request.start is not None:
        highs.setSolution(len(request.start), np.arange(len(request.start), dtype=np.int32), request.start)
    return highs


def _incumbent(found: Any) -> Solution:
    return Solution("time_limit", np.array(found.mip_solution), found.objective_function_value, found.mip_dual_bound)


def _read(highs: Any, program: Program, request: Request) -> Solution:
    status = highs.getModelStatus()
    if status not in OUTCOMES:
        raise MarketError(f"HiGHS failed with the status '{highs.modelStatusToString(status)}'.")
    outcome, info, found = OUTCOMES[status], highs.getInfo(), highs.getSolution()
    if program.integer.any() and outcome != "infeasible":
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Solution(outcome, bound=info.mip_dual_bound)
        return Solution(outcome, np.array(found.col_value), info.objective_function_value, info.mip_dual_bound)
    if outcome != "optimal":
        return Solution(outcome)
    values, objective = np.array(found.col_value), info.objective_function_value
    basis = _basis(highs, program, values) if request.keep_basis else None
    return Solution(outcome, values, objective, objective, np.array(found.row_dual), np.array(found.col_dual), basis)


def _basis(highs: Any, program: Program, values: Any) -> Basis:
    """From the list of basic variables, since highspy hands statuses over one Python object at a time."""

    def nearer_bound(level: Any, lower: Any, upper: Any) -> Statuses:
        return np.where(upper - level < level - lower, AT_UPPER, AT_LOWER).astype(np.int8)

    columns = nearer_bound(values, program.lower, program.upper)
    rows = nearer_bound(program.matrix @ values, program.row_lower, program.row_upper)
    basic = np.asarray(highs.getBasicVariables()[1])
    columns[basic[basic >= 0]] = BASIC
    rows[-1 - basic[basic < 0]] = BASIC
    return Basis(columns, rows)
