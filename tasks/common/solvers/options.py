"""Check the options that a case passes through to a solver, before any time is spent on the market."""

from difflib import get_close_matches
from importlib.util import find_spec

from dayahead.config.settings import SolverSettings
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.common.solvers import gurobi, highs

# The options that dayahead must set itself, by what to do instead.
RESERVED = {
    "Set solver.threads": "threads Threads ThreadLimit",
    "Set solver.log_file": "output_flag log_file log_to_console OutputFlag LogFile LogToConsole",
    "Set solver.gap": "mip_rel_gap mip_abs_gap MIPGap MIPGapAbs",
    "Set solver.time_limit_s": "time_limit TimeLimit WorkLimit",
    "Remove it: each step of the search has its own limits": (
        "objective_bound objective_target mip_max_nodes mip_max_leaves mip_max_stall_nodes mip_max_improving_sols "
        "simplex_iteration_limit ipm_iteration_limit pdlp_iteration_limit "
        "Cutoff BestObjStop BestBdStop NodeLimit SolutionLimit IterationLimit BarIterLimit PDHGIterLimit"
    ),
    "Remove it: the market needs whole commitments, and prices from a basis": (
        "solve_relaxation run_crossover Crossover DualReductions SolutionTarget"
    ),
}


def _plain(option: str) -> str:
    return option.replace("_", "").lower()


REMEDIES = {_plain(option): remedy for remedy, options in RESERVED.items() for option in options.split()}


def check_options(settings: SolverSettings) -> None:
    """Those of both solvers, as far as they are installed. Raises InputError with every fault."""
    tables = {"highs": settings.highs, "gurobi": settings.gurobi if settings.gurobi and find_spec("gurobipy") else None}
    faults = [
        fault
        for solver, options in tables.items()
        for option, value in (options or {}).items()
        if (fault := _fault(solver, option, value))
    ]
    if faults:
        raise InputError(faults)


def _fault(solver: str, option: str, value: object) -> Fault | None:
    backend, title = (highs, "HiGHS") if solver == "highs" else (gurobi, "Gurobi")
    setting, manual = f"solver.{solver}.{option}", f"See the options in the manual of {title}"
    if remedy := REMEDIES.get(_plain(option)):
        return Fault("settings", f"{setting} is an option that dayahead sets itself", remedy)
    if option.endswith("_file") or _plain(option) == "record":
        return Fault("settings", f"{setting} would read or write a file, which a case may not do", "Remove it")
    if not backend.has_option(option):
        known = {_plain(name): name for name in backend.option_names()}
        nearest = get_close_matches(_plain(option), known, 1)
        remedy = f"The nearest is {known[nearest[0]]!r}" if nearest else manual
        return Fault("settings", f"{setting} is no option of {title}", remedy)
    refusal = backend.refusal(option, value)
    return Fault("settings", f"{title} refuses {setting}: {refusal}", manual) if refusal else None
