"""One pass of our market with no network, from the source's files. Run as a process of its own: see `runs.Solve`."""

import datetime as dt
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from benchmarks.figures import Figures, Problem, answer
from dayahead.config.settings import stack_settings
from dayahead.schemas.faults import MarketError
from dayahead.schemas.market_day import MarketDay
from dayahead.tasks.common.solvers.budget import OutOfTimeError
from dayahead.tasks.importers import pglib_uc, rts_gmlc
from dayahead.tasks.scuc.market_pass import run_pass
from dayahead.tasks.validation.day.layout import first_day, lay_out

Value = TypeVar("Value")
NOT_SOLVING = ("read", "build the SCUC model", "pricing run", "power flow of the pricing run")


def read(problem: Problem) -> MarketDay:
    if problem.format == "pglib-uc":
        case = pglib_uc.import_case(problem.source).case
        day = first_day(case)
    else:
        day = dt.date.fromisoformat(problem.source)
        case = rts_gmlc.import_case("bundled", (day, day)).case
    solver = {
        "name": "highs",
        "method": problem.method,
        "gap": problem.gap,
        "threads": problem.threads,
        "time_limit_s": problem.limit_s,
    }
    settings = stack_settings(case.settings.model_dump(), {"solver": solver, "network": {"model": "none"}})
    return lay_out(replace(case, settings=settings), day)[0]


def solve(problem: Problem) -> Figures:
    stages_s: dict[str, float] = defaultdict(float)

    def run(label: str, step: Callable[..., Value], /, *args: object, **kwargs: object) -> Value:
        began = time.perf_counter()
        try:
            return step(*args, **kwargs)
        finally:
            stages_s[label.rstrip("0123456789 ")] += time.perf_counter() - began

    began = time.perf_counter()
    day = run("read", read, problem)
    try:
        clearing, _ = run_pass(day, "final", run=run)
    except MarketError as error:
        if not isinstance(error.__context__, OutOfTimeError):
            raise
        timed_s = time.perf_counter() - began
        return Figures(None, None, None, time_limit_hit=True, timed_s=timed_s, solve_s=_solving_s(stages_s))
    timed_s = time.perf_counter() - began
    return Figures(
        cost=clearing.objective,
        bound=clearing.bound,
        gap=clearing.gap,
        time_limit_hit=clearing.time_limit_hit,
        stages_s={**stages_s, "other": timed_s - sum(stages_s.values())},
        timed_s=timed_s,
        solve_s=_solving_s(stages_s),
    )


def _solving_s(stages_s: dict[str, float]) -> float:
    return sum(seconds for stage, seconds in stages_s.items() if stage not in NOT_SOLVING)


if __name__ == "__main__":
    answer(solve)
