"""Take measurements, and keep each in a folder with its log and whatever the run wrote."""

import datetime as dt
import json
import shutil
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path

from benchmarks.figures import Figures
from benchmarks.machine import describe_machine
from benchmarks.process import Usage, measure
from benchmarks.runs import Run

RECORD = "measurement.json"
# A run may overrun its limit by this much: for imports, pricing, the audit and the report.
GRACE_SHARE, GRACE_S = 0.1, 60
GAP_ROUNDING = 1e-6


@dataclass(frozen=True)
class Measurement:
    usage: Usage
    figures: Figures | None  # None if it was killed or failed
    gap_asked: float
    limit_s: float
    machine: str
    taken: str

    @property
    def out_of_time(self) -> bool:
        return self.usage.killed or (self.figures is not None and self.figures.time_limit_hit)

    @property
    def failed(self) -> bool:
        return self.figures is None and not self.usage.killed

    @property
    def outcome(self) -> str:
        if self.figures is None:
            return "killed after the time limit" if self.usage.killed else f"failed ({self.usage.exit_status})"
        if self.figures.time_limit_hit:
            return "time limit"
        if self.figures.gap is None or self.figures.gap > self.gap_asked + GAP_ROUNDING:
            return "gap not proven"
        return "done" if self.figures.converged else "not converged"


@dataclass
class Bench:
    out: Path
    threads: int
    reuse: bool = False
    fresh: set[str] = field(default_factory=set)  # a run that two benchmarks share is measured once

    def folder(self, run: Run) -> Path:
        return self.out / f"threads-{self.threads}" / run.name

    def kept(self, run: Run) -> Measurement | None:
        path = self.folder(run) / RECORD
        if not path.exists():
            return None
        record = json.loads(path.read_text())
        figures = record["figures"] and Figures(**record["figures"])
        return Measurement(**record | {"usage": Usage(**record["usage"]), "figures": figures})

    def take(self, run: Run, limit_s: float) -> Measurement:
        """A failure is never reused, nor a run that a shorter time limit cut off."""
        kept = self.kept(run)
        if kept is not None:
            reusable = not kept.failed and not (kept.out_of_time and kept.limit_s < limit_s)
            if run.name in self.fresh or (self.reuse and reusable):
                return kept
        return self._measure(run, limit_s)

    def _measure(self, run: Run, limit_s: float) -> Measurement:
        print(f"{run.name}: ", end="", file=sys.stderr, flush=True)
        folder = self.folder(run)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        command = run.prepare(folder, self.threads, limit_s)
        usage = measure(command, run.passes * limit_s * (1 + GRACE_SHARE) + GRACE_S, folder / "log.txt")
        figures = run.figures(folder) if usage.exit_status == 0 else None
        taken = dt.datetime.now(dt.UTC).strftime("%Y-%m-%d %H:%M UTC")
        found = Measurement(usage, figures, run.gap, limit_s, describe_machine(), taken)
        (folder / RECORD).write_text(json.dumps(asdict(found), indent=2))
        self.fresh.add(run.name)
        hint = f". See {folder / 'log.txt'}" if figures is None else ""
        print(f"{usage.wall_s:.1f} s, {found.outcome}{hint}", file=sys.stderr)
        return found
