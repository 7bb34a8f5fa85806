"""Egret's tight unit commitment, solved by HiGHS. Run as a process of its own: see `runs.Solve`."""

import datetime as dt
import time
from importlib.resources import files
from typing import Any

import highspy  # noqa: F401 (Pyomo would import it on the clock)
import pyomo.environ as pyo
from egret.models.unit_commitment import solve_unit_commitment
from egret.parsers import pglib_uc_parser
from egret.parsers.rts_gmlc import parser as rts_gmlc_parser

from benchmarks.figures import Figures, Problem, answer

SOLVER = "highs_for_egret"
HORIZON = dt.timedelta(hours=48)


def register_highs(deadline: float) -> None:
    """Pyomo's `appsi_highs`, with the two members that Egret asks of a solver, and one deadline for all its solves."""

    @pyo.SolverFactory.register(SOLVER)
    class Highs(pyo.SolverFactory.get_class("appsi_highs")):  # type: ignore[misc]
        name = "highs"

        def reset(self) -> None:
            pass

        def solve(self, model: Any, warmstart: bool = False, **options: Any) -> Any:
            # Egret changes no parameter between solves, so it shouldn't pay for Pyomo to send them all again.
            self.update_config.update_params = False
            # Given a start for an LP, HiGHS drops its basis, and each lazy round would cost a whole solve.
            warmstart = warmstart and any(on.is_binary() for on in model.UnitOn.values())
            seconds = max(deadline - time.perf_counter(), 1)
            return super().solve(model, warmstart=warmstart, timelimit=seconds, **options)


def read(problem: Problem) -> Any:
    if problem.format == "pglib-uc":
        return pglib_uc_parser.create_ModelData(problem.source)
    midnight = dt.datetime.fromisoformat(problem.source)
    folder = files("dispatches_data.packages.rts_gmlc") / "SourceData"
    return rts_gmlc_parser.create_ModelData(str(folder), midnight, midnight + HORIZON)


def solve(problem: Problem) -> Figures:
    began = time.perf_counter()
    register_highs(began + problem.limit_s)
    model_data = read(problem)
    read_s = time.perf_counter() - began
    # Egret passes neither its `mipgap` nor its `timelimit` on to HiGHS.
    options = {"mip_rel_gap": problem.gap, "threads": problem.threads}
    try:
        solved, results = solve_unit_commitment(model_data, SOLVER, solver_options=options, return_results=True)
    except (ValueError, RuntimeError):
        # Egret fails if the time limit leaves a round of its network loop with no solution.
        if (timed_s := time.perf_counter() - began) < problem.limit_s:
            raise
        return Figures(cost=None, bound=None, gap=None, time_limit_hit=True, timed_s=timed_s)
    timed_s = time.perf_counter() - began
    cost, bound = solved.data["system"]["total_cost"], results.problem.lower_bound
    return Figures(
        cost=cost,
        bound=bound,
        gap=(cost - bound) / abs(cost),
        time_limit_hit=results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit,
        timed_s=timed_s,
        stages_s={"read": read_s, "build and solve": timed_s - read_s},
    )


if __name__ == "__main__":
    answer(solve)
