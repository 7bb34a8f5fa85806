"""What the harness and a measured process hand each other. It imports nothing heavy, since both sides load it."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class Problem:
    format: Literal["pglib-uc", "rts-gmlc"]
    source: str  # a pglib-uc file, or a day of RTS-GMLC
    gap: float
    threads: int
    limit_s: float
    method: str = "staged"  # our `solver.method`


@dataclass(frozen=True)
class Figures:
    """What a run says of itself."""

    cost: float | None  # None if time ran out before there was any answer
    bound: float | None
    gap: float | None
    time_limit_hit: bool
    stages_s: dict[str, float] = field(default_factory=dict)
    timed_s: float | None = None  # what it timed itself, without library imports
    solve_s: float | None = None  # of that, the search for a commitment
    converged: bool = True


def answer(solve: Callable[[Problem], Figures]) -> None:
    """The main program of a measured process. Its arguments are a Problem as JSON, and the file for its Figures."""
    problem, path = sys.argv[1:]
    Path(path).write_text(json.dumps(asdict(solve(Problem(**json.loads(problem))))))
