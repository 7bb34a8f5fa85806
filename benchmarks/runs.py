"""The two kinds of process that are measured. A run's `name` says what it is, whichever benchmark asks for it."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import ClassVar, Literal

from benchmarks.figures import Figures, Problem
from dayahead.schemas.case import Case
from dayahead.tasks.publishing.store import load_summary
from dayahead.tasks.validation.writer import write_case


@dataclass(frozen=True)
class Solve:
    """One unit commitment, by `benchmarks.ours` or `benchmarks.peer`."""

    name: str
    module: Literal["ours", "peer"]
    format: Literal["pglib-uc", "rts-gmlc"]
    source: str
    gap: float
    method: str = "staged"
    passes: ClassVar[int] = 1

    def prepare(self, folder: Path, threads: int, limit_s: float) -> list[str]:
        problem = json.dumps(asdict(Problem(self.format, self.source, self.gap, threads, limit_s, self.method)))
        return [sys.executable, "-m", f"benchmarks.{self.module}", problem, str(folder / "figures.json")]

    def figures(self, folder: Path) -> Figures:
        return Figures(**json.loads((folder / "figures.json").read_text()))


@dataclass(frozen=True)
class Day:
    """`dayahead run --no-track`, on a case that is written before the clock starts."""

    name: str
    case: Callable[[], Case] | Path
    gap: float
    network: str = "ac"
    day: str | None = None
    program: str = str(Path(sys.executable).with_name("dayahead"))
    passes: ClassVar[int] = 2  # each has the time limit

    def prepare(self, folder: Path, threads: int, limit_s: float) -> list[str]:
        case = self.case if isinstance(self.case, Path) else folder / "case"
        if not isinstance(self.case, Path):
            write_case(self.case(), case)
        settings = {
            "network.model": self.network,
            "solver.name": "highs",
            "solver.gap": self.gap,
            "solver.threads": threads,
            "solver.time_limit_s": limit_s,
        }
        command = [self.program, "run", str(case), "--out", str(folder / "results"), "--no-track"]
        command += ["--day", self.day] if self.day else []
        return command + [f"--set={key}={value}" for key, value in settings.items()]

    def result(self, folder: Path) -> Path:
        return next((folder / "results").glob("????-??-??"))

    def figures(self, folder: Path) -> Figures:
        summary = load_summary(self.result(folder))
        return Figures(
            cost=summary["objective"],
            bound=summary["bound"],
            gap=summary["gap"],
            time_limit_hit=summary["time_limit_hit"],
            stages_s=summary["seconds"],
            converged=summary["converged"],
        )


Run = Solve | Day
