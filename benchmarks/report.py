"""Measurements as Markdown."""

from collections.abc import Sequence

from benchmarks.measurements import Measurement
from benchmarks.targets import Benchmark, Pair, judge

RUN_COLUMNS = ("Instance", "Side", "Wall s", "Without imports s", "CPU s", "Peak MB", "Cost", "Bound", "Gap", "Outcome")
HOLDS = {True: "yes", False: "**no**", None: ""}


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows)]
    return "\n".join(lines) if rows else ""


def report(benchmark: Benchmark, pairs: Sequence[Pair], threads: int) -> str:
    runs = [
        (pair.instance.name, side, found)
        for pair in pairs
        for side, found in zip(benchmark.sides, (pair.ours, pair.peer), strict=True)
        if found is not None
    ]
    verdicts = [(one.subject, one.measured, one.target, HOLDS[one.holds]) for one in judge(benchmark, pairs)]
    stages = [(name, side, _stages(found.figures.stages_s)) for name, side, found in runs if found.figures]
    parts = [
        benchmark.about,
        table(RUN_COLUMNS, [(name, side, *_cells(found)) for name, side, found in runs]),
        table(("Comparison", "Measured", "Target", "Holds"), verdicts),
        table(("Instance", "Side", "Seconds by stage"), stages),
        _conditions([found for _, _, found in runs], threads) if runs else "Nothing is measured on this side.",
    ]
    return "\n\n".join(filter(None, parts))


def _cells(found: Measurement) -> list[str]:
    usage, said = found.usage, found.figures
    timed_s, cost, bound, gap = (said.timed_s, said.cost, said.bound, said.gap) if said else (None,) * 4
    numbers = [_number(value, ",.1f") for value in (usage.wall_s, timed_s, usage.cpu_s)]
    numbers += [_number(value, ",.0f") for value in (usage.peak_mb, cost, bound)]
    return [*numbers, _number(gap, ".2%"), found.outcome + (f" of {found.limit_s:g} s" if found.out_of_time else "")]


def _number(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def _stages(stages_s: dict[str, float]) -> str:
    return ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in stages_s.items())


def _conditions(measurements: Sequence[Measurement], threads: int) -> str:
    """Kept measurements may come from another time or machine: every one is named."""
    times = sorted(found.taken for found in measurements)
    machines = " And: ".join(sorted({f"{found.machine}." for found in measurements}))
    return f"Solver threads: {threads}. Measured {' to '.join(sorted({times[0], times[-1]}))}. {machines}"
