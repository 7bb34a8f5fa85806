"""Run a command, and measure it together with every process that it starts."""

import resource
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).parent.parent
SAMPLE_S = 0.2


@dataclass(frozen=True)
class Usage:
    wall_s: float
    cpu_s: float
    peak_mb: float  # the largest sampled sum of resident memory, in which shared pages count for each process
    killed: bool
    exit_status: int


class Tree:
    """A process and its descendants. One that has been seen is followed even after its parent ends."""

    def __init__(self, pid: int) -> None:
        self.root = psutil.Process(pid)
        self.cpu_s = {self.root: 0.0}
        self.peak_mb = 0.0

    def sample(self) -> None:
        with suppress(psutil.Error):
            self.cpu_s = dict.fromkeys(self.root.children(recursive=True), 0.0) | self.cpu_s
        resident_mb = 0.0
        for process in filter(psutil.Process.is_running, self.cpu_s):
            with suppress(psutil.Error):
                times = process.cpu_times()
                self.cpu_s[process] = times.user + times.system
                resident_mb += process.memory_info().rss / 1e6
        self.peak_mb = max(self.peak_mb, resident_mb)

    def kill(self) -> None:
        self.sample()
        for process in self.cpu_s:
            with suppress(psutil.Error):
                process.kill()


def measure(command: Sequence[str], kill_after_s: float, log: Path) -> Usage:
    began, cpu_before_s = time.perf_counter(), _reaped_cpu_s()
    with log.open("w") as output, subprocess.Popen(command, cwd=ROOT, stdout=output, stderr=output) as process:
        tree = Tree(process.pid)
        try:
            while process.poll() is None and time.perf_counter() - began < kill_after_s:
                tree.sample()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(SAMPLE_S)
            wall_s, killed = time.perf_counter() - began, process.poll() is None
        finally:
            tree.kill()
    # The system's count misses a child that nobody waited for, and the samples miss each process's last moments.
    cpu_s = max(_reaped_cpu_s() - cpu_before_s, sum(tree.cpu_s.values()))
    return Usage(wall_s, cpu_s, tree.peak_mb, killed, process.returncode)


def _reaped_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
