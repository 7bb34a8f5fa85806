"""What a benchmark compares, and whether its targets hold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from statistics import geometric_mean

from benchmarks.measurements import Measurement
from benchmarks.runs import Run

COST_MARGIN = 0.01  # above the best known cost
REFERENCE_ROUNDING = 2e-6  # the references have six or seven digits


@dataclass(frozen=True)
class Quantity:
    name: str
    of: Callable[[Measurement], float]


def _own_clock(found: Measurement, reading: str) -> float:
    """A run that was killed took at least its time limit."""
    return found.limit_s if found.figures is None else float(getattr(found.figures, reading))


WALL = Quantity("wall time", lambda found: found.usage.wall_s)
MEMORY = Quantity("peak memory", lambda found: found.usage.peak_mb)
TIMED = Quantity("time without imports", lambda found: _own_clock(found, "timed_s"))
SOLVE = Quantity("solve alone", lambda found: _own_clock(found, "solve_s"))


@dataclass(frozen=True)
class Instance:
    name: str
    ours: Run
    peer: Run | None = None  # what it is measured against
    most_ratio: float = inf  # of ours to the peer, in each of the benchmark's `growths`
    most_mb: float = inf
    most_wall_s: float = inf
    reference: tuple[float, float] | None = None  # a known lower bound, and the best known cost


@dataclass(frozen=True)
class SpeedUp:
    """The peer's time over ours."""

    quantity: Quantity
    least_mean: float
    least_each: float = 0


@dataclass(frozen=True)
class Benchmark:
    about: str
    sides: tuple[str, str]  # what to call ours and the peer
    instances: Sequence[Instance]
    speed_ups: Sequence[SpeedUp] = ()
    growths: Sequence[Quantity] = ()
    limit_s: float = 600


@dataclass(frozen=True)
class Pair:
    instance: Instance
    ours: Measurement | None
    peer: Measurement | None

    def ratio(self, quantity: Quantity) -> float | None:
        """Ours over the peer's."""
        if self.ours is None or self.peer is None or self.ours.failed or self.peer.failed:
            return None
        return quantity.of(self.ours) / quantity.of(self.peer)

    @property
    def ours_done(self) -> bool:
        return self.ours is not None and self.ours.outcome == "done"

    @property
    def peer_cut_short(self) -> bool:
        return self.peer is not None and self.peer.out_of_time


@dataclass(frozen=True)
class Verdict:
    """No target holds on a run of ours that is not `done`, however quick it was."""

    subject: str
    measured: str
    target: str = ""
    holds: bool | None = None


def judge(benchmark: Benchmark, pairs: Sequence[Pair]) -> list[Verdict]:
    verdicts = [verdict for target in benchmark.speed_ups for verdict in _speed_ups(target, pairs)]
    for pair in pairs:
        verdicts += [*_growths(benchmark.growths, pair), *_ceilings(pair), *_references(pair)]
    return verdicts


def _speed_ups(target: SpeedUp, pairs: Sequence[Pair]) -> list[Verdict]:
    compared = [(pair, 1 / ratio) for pair in pairs if (ratio := pair.ratio(target.quantity)) is not None]

    def verdict(subject: str, among: list[tuple[Pair, float]], least: float) -> Verdict:
        mean = geometric_mean(times for _, times in among)
        done = all(pair.ours_done for pair, _ in among)
        understated = done and any(pair.peer_cut_short for pair, _ in among)
        measured = f"{'over ' if understated else ''}{mean:.2f}× as fast{'' if done else ', but not done'}"
        subject = f"{subject}: {target.quantity.name}"
        if not least:
            return Verdict(subject, measured)
        return Verdict(subject, measured, f"at least {least:g}×", done and mean >= least)

    if not compared:
        return []
    each = [verdict(pair.instance.name, [(pair, times)], target.least_each) for pair, times in compared]
    return [*each, verdict(f"Geometric mean of {len(compared)}", compared, target.least_mean)]


def _growths(quantities: Sequence[Quantity], pair: Pair) -> list[Verdict]:
    name, most = pair.instance.name, pair.instance.most_ratio
    sound = pair.ours_done and not pair.peer_cut_short
    return [
        Verdict(f"{name}: {quantity.name}", f"{ratio:.2f}×", f"at most {most:g}×", sound and ratio <= most)
        for quantity in quantities
        if (ratio := pair.ratio(quantity)) is not None
    ]


def _ceilings(pair: Pair) -> list[Verdict]:
    if pair.ours is None:
        return []
    verdicts = []
    for quantity, most, unit in ((WALL, pair.instance.most_wall_s, "s"), (MEMORY, pair.instance.most_mb, "MB")):
        if most < inf:
            subject, used = f"{pair.instance.name}: {quantity.name}", quantity.of(pair.ours)
            holds = pair.ours_done and used <= most
            verdicts.append(Verdict(subject, f"{used:,.0f} {unit}", f"at most {most:,.0f} {unit}", holds))
    return verdicts


def _references(pair: Pair) -> list[Verdict]:
    if pair.instance.reference is None or pair.ours is None or pair.ours.figures is None:
        return []
    (lowest, best), name = pair.instance.reference, pair.instance.name
    cost, bound, highest = pair.ours.figures.cost, pair.ours.figures.bound, best * (1 + COST_MARGIN)
    cost_holds = lowest * (1 - REFERENCE_ROUNDING) <= cost <= highest
    bound_holds = bound is not None and bound <= best * (1 + REFERENCE_ROUNDING)
    return [
        Verdict(f"{name}: cost", f"{cost:,.1f}", f"{lowest:,.1f} to {highest:,.1f}", cost_holds),
        Verdict(f"{name}: bound", "none" if bound is None else f"{bound:,.1f}", f"at most {best:,.1f}", bound_holds),
    ]
