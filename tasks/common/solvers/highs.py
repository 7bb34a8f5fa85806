"""HiGHS, through highspy."""

import errno
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from dayahead.schemas.faults import MarketError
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
    Statuses,
)

Status = highspy.HighsModelStatus
OUTCOMES: dict[Any, Any] = {
    Status.kOptimal: "optimal",
    Status.kSolutionLimit: "enough",
    Status.kObjectiveTarget: "enough",
    Status.kInterrupt: "enough",
    Status.kIterationLimit: "enough",
    Status.kTimeLimit: "time_limit",
    Status.kInfeasible: "infeasible",
    Status.kObjectiveBound: "infeasible",
    Status.kUnboundedOrInfeasible: "infeasible",  # every program here is bounded
}
PLACES = np.empty(3, dtype=object)
PLACES[[AT_LOWER, BASIC, AT_UPPER]] = [
    getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kBasic", "kUpper")
]
DUAL, PRIMAL = 1, 4  # values of simplex_strategy
# A search with a node limit wants a good answer soon, and not a proof.
LIMITED_SEARCH = {
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
}
DEVEX = 1  # exact steepest-edge weights for a given basis cost more than the warm start saves
# After numerical trouble, as from shift factors of very different sizes: options, and whether to keep the basis.
SECOND_TRIES: tuple[tuple[dict[str, object], bool], ...] = (
    ({"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": DEVEX}, True),
    ({}, False),
    ({"solver": "ipx", "presolve": "off"}, False),
)

_scheduler = threading.local()


@dataclass(eq=False)
class _Loaded:
    highs: Any
    program: Program
    at: Statuses | None  # the columns of the basis that it holds, if that has been handed out


def solve(
    program: Program,
    request: Request,
    seconds: float,
    setup: SolverSetup,
    improved: Callable[[Solution], None] | None = None,
) -> Solution:
    deadline = time.monotonic() + seconds
    _size_thread_pool(setup.threads)
    highs = _resume(program, request, seconds, setup) or _load(program, request, seconds, setup)
    if improved is not None and program.integer.any():
        highs.cbMipImprovingSolution.subscribe(lambda event: improved(_incumbent(event.data_out)))
    if request.enough_bound < inf:
        highs.cbMipInterrupt.subscribe(
            lambda event: event.interrupt(event.data_out.mip_dual_bound >= request.enough_bound)
        )
    highs.run()
    if highs.getModelPresolveStatus() == highspy.HighsPresolveStatus.kInfeasible and not program.integer.any():
        # Presolve can misjudge parallel rows beside a bound that is within a few tolerances of zero.
        highs = _load(program, replace(request, presolve=False), max(deadline - time.monotonic(), 0.0), setup)
        highs.run()
    if request.step_limit is not None and highs.getModelStatus() not in OUTCOMES:
        return Solution("enough")  # the basis was nearly singular. As at the step limit, the caller has another start
    for options, from_basis in () if program.integer.any() else SECOND_TRIES:
        if highs.getModelStatus() in OUTCOMES:
            break
        basis = highs.getBasis()
        highs = _load(program, Request(cutoff=request.cutoff), max(deadline - time.monotonic(), 0.0), setup)
        _set(highs, options)
        if from_basis and basis.valid:
            highs.setBasis(basis)
        highs.run()
    return _read(highs, program, request)


def write_program(program: Program, columns: Sequence[str], rows: Sequence[str], path: Path) -> None:
    """As MPS or LP, by the path's ending."""
    highs = _load(program, Request(), inf, SolverSetup())
    model = highs.getLp()
    model.col_names_, model.row_names_ = columns, rows
    highs.passModel(model)
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError(errno.EIO, "HiGHS could not write it", str(path))


def option_names() -> list[str]:
    """Those that highspy lists, which are not all."""
    return [name for name in dir(highspy.HighsOptions()) if not name.startswith("_")]


def has_option(option: str) -> bool:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return bool(highs.getOptionType(option)[0] == highspy.HighsStatus.kOk)


def refusal(option: str, value: object) -> str | None:
    """Why HiGHS won't take this value, in its own words."""
    highs, said = highspy.Highs(), list[str]()
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: said.append(event.message))
    if highs.setOptionValue(option, value) == highspy.HighsStatus.kOk:
        return None
    return said[0].rpartition(": ")[2].strip() if said else f"{value!r} is not a value that it takes"


def _set(highs: Any, options: Mapping[str, object]) -> None:
    for option, value in options.items():
        highs.setOptionValue(option, value)


def _size_thread_pool(threads: int) -> None:
    """HiGHS fixes its size at first use."""
    if getattr(_scheduler, "threads", None) != threads:
        highspy.Highs.resetGlobalScheduler(True)
        _scheduler.threads = threads


def _resume(program: Program, request: Request, seconds: float, setup: SolverSetup) -> Any:
    """The solver of the last solve, with its factors and weights, if only the columns' bounds have changed since."""
    loaded = request.basis and request.basis.loaded
    if not request.basis or not isinstance(loaded, _Loaded) or not loaded.program.differs_only_in_bounds(program):
        return None
    highs, last = loaded.highs, loaded.program
    moved = np.flatnonzero((program.lower != last.lower) | (program.upper != last.upper))
    highs.changeColsBounds(len(moved), moved.astype(np.int32), program.lower[moved], program.upper[moved])
    if loaded.at is not request.basis.columns:
        _set_basis(highs, request.basis, alien=False)
    loaded.program, loaded.at = program, None
    _set(highs, {"time_limit": highs.getRunTime() + seconds, **_simplex_options(request), **setup.options})
    return highs


def _load(program: Program, request: Request, seconds: float, setup: SolverSetup) -> Any:
    highs = highspy.Highs()
    options = {
        "log_to_console": False,
        "output_flag": setup.log_file is not None,
        "threads": setup.threads,
        "time_limit": seconds,
        "presolve": "choose" if request.presolve else "off",
        "objective_target": request.goal,
        # Both take seconds at the root, and find nothing in a unit commitment.
        "mip_find_analytic_centre": False,
        "mip_heuristic_run_feasibility_jump": False,
        **({} if request.node_limit is None else LIMITED_SEARCH | {"mip_max_nodes": request.node_limit}),
        "mip_rel_gap": request.relative_gap,
        "mip_abs_gap": max(request.absolute_gap, 1e-6),
        **_simplex_options(request),
        **setup.options,
    }
    if log_file := setup.log_file:
        highs.cbLogging.subscribe(lambda event: append(log_file, event.message))
    _set(highs, options)
    matrix = program.matrix
    highs.passModel(
        matrix.shape[1], matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize), program.offset, program.cost, program.lower, program.upper,
        program.row_lower, program.row_upper, matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32),
        matrix.data, program.integer.astype(np.int32),
    )  # fmt: skip
    if request.basis is not None:
        _set_basis(highs, request.basis, alien=True)
    if request.start is not None:
        highs.setSolution(len(request.start), np.arange(len(request.start), dtype=np.int32), request.start)
    return highs


def _set_basis(highs: Any, given: Basis, alien: bool) -> None:
    """HiGHS repairs an `alien` basis, as it must if rows have come or gone."""
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = PLACES[given.columns].tolist(), PLACES[given.rows].tolist()
    basis.alien = alien
    highs.setBasis(basis)


def _simplex_options(request: Request) -> dict[str, float]:
    options = {"objective_bound": request.cutoff, "simplex_iteration_limit": request.step_limit or highspy.kHighsIInf}
    options["simplex_strategy"] = PRIMAL if request.feasible_basis else DUAL
    if request.basis is not None:
        options["simplex_dual_edge_weight_strategy"] = DEVEX
    if request.step_limit is not None:
        # Perturbed costs keep it from stalling, as the limit does. They change with the program's shape, and would
        # undo every tie that the basis has settled.
        options["dual_simplex_cost_perturbation_multiplier"] = 0.0
    return options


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
    # Without their type, NumPy would read each list twice.
    values, reduced_costs, duals = (
        np.fromiter(v, float, len(v)) for v in (found.col_value, found.col_dual, found.row_dual)
    )
    objective = info.objective_function_value
    basis = (
        _basis(highs, program, request, values, reduced_costs) if request.keep_basis and info.basis_validity else None
    )
    return Solution(outcome, values, objective, objective, duals, reduced_costs, basis)


def _basis(highs: Any, program: Program, request: Request, values: Any, reduced_costs: Any) -> Basis:
    """From the list of basic variables, since highspy hands statuses over one Python object at a time."""

    def nearer_bound(level: Any, lower: Any, upper: Any) -> Statuses:
        return np.where(upper - level < level - lower, AT_UPPER, AT_LOWER).astype(np.int8)

    columns = nearer_bound(values, program.lower, program.upper)
    columns[(program.lower == program.upper) & (reduced_costs < 0)] = AT_UPPER  # dual feasible, should it be freed
    rows = nearer_bound(program.matrix @ values, program.row_lower, program.row_upper)
    basic = np.asarray(highs.getBasicVariables()[1])
    columns[basic[basic >= 0]] = BASIC
    rows[-1 - basic[basic < 0]] = BASIC
    if not request.keep_loaded:
        return Basis(columns, rows)
    loaded = request.basis and request.basis.loaded
    if not isinstance(loaded, _Loaded) or loaded.highs is not highs:
        loaded = _Loaded(highs, program, None)
    loaded.at = columns
    return Basis(columns, rows, loaded)
