"""The variables and expressions that one resource's rules share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeVar

from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, ConstraintList, NonNegativeReals, Var

from dayahead.schemas.terms import PRODUCTS, UPWARD_CASCADE
from dayahead.tasks.scuc.units.unit import Timeline, Unit

Linear = Any  # a Pyomo expression, or a number
Relation = Any
Rule = TypeVar("Rule", bound=Callable[..., Relation])


class Model(Protocol):
    """A Pyomo model or block. Pyomo itself carries no types."""

    def Constraint(self, *index: Iterable[Any]) -> Callable[[Rule], Rule]: ...  # noqa: N802

    def __getattr__(self, name: str) -> Any: ...

    def __setattr__(self, name: str, component: Any) -> None: ...


# By the direction in which they move the signed injection.
SERVICES: dict[int, tuple[str, ...]] = {1: UPWARD_CASCADE, -1: ("reg_down",)}
IMBALANCE = {1: "imbalance_up", -1: "imbalance_down"}


class Terms:
    """Lists are by interval, and every variable's last index is its interval.

    `output` is in the resource's own direction. An award that calls for more of it "raises", and any other "lowers":
    for a kind that consumes, the upward products lower.

    An elastic model has a variable by which each of the resource's own limits can give way, and none of the
    tightening that would repeat a limit in other rows.
    """

    def __init__(self, unit: Unit, time: Timeline, elastic: bool) -> None:
        self.model: Model = ConcreteModel()
        self.unit, self.time, self.elastic = unit, time, elastic
        self.intervals = time.intervals
        nothing = [0] * len(self.intervals)

        self.online: list[Linear] = []
        self.start: list[Linear] = list(nothing)
        self.stop: list[Linear] = list(nothing)
        # The same by stage, then interval.
        self.in_stage: list[list[Linear]] = []
        self.start_in: list[list[Linear]] = [self.start]
        self.stop_from: list[list[Linear]] = [self.stop]
        self.leave: list[list[Linear]] = [self.stop]  # by a stop or a transition

        self.output: list[Linear] = []
        self.headroom: list[Linear] = []  # up to UEL
        self.footroom: list[Linear] = []  # down to LEL
        self.award: dict[str, list[Linear]] = {product: list(nothing) for product in PRODUCTS}  # while online
        self.most_mw: dict[str, list[float]] = {product: list(nothing) for product in PRODUCTS}
        self.regulating: dict[int, Linear] = {}
        self.spans_min_load: dict[int, Linear] = {}

        self.raising_services, self.raising_imbalance = SERVICES[unit.sign], IMBALANCE[unit.sign]
        self.lowering_services, self.lowering_imbalance = SERVICES[-unit.sign], IMBALANCE[-unit.sign]

        self.reports: dict[str, dict[int, Linear]] = defaultdict(dict)  # what the system rows and the results read
        if elastic:
            self.model.breach = Var(AnyIndex, dense=False, within=NonNegativeReals)
            self.model.held = Var(AnyIndex, dense=False, bounds=(0, 1))  # within a minimum time
            self.model.holds = ConstraintList()

    def give(self, kind: str, t: int) -> Linear:
        """By how much this limit gives way."""
        return self.model.breach[kind, t] if self.elastic else 0

    def awards(self, products: Iterable[str], t: int) -> Linear:
        return sum(self.award[product][t] for product in products if self.most_mw[product][t])

    def most(self, products: Iterable[str], t: int) -> float:
        return sum(self.most_mw[product][t] for product in products)

    def when_online(self, by_stage: Sequence[float], t: int) -> Linear:
        """The value of the stage that runs in t, and 0 when offline."""
        return _weighted(by_stage, self.in_stage, t)

    def when_starting(self, by_stage: Sequence[float], t: int) -> Linear:
        return _weighted(by_stage, self.start_in, t)

    def when_stopping(self, by_stage: Sequence[float], t: int) -> Linear:
        """Counts if t is the first interval offline."""
        return _weighted(by_stage, self.stop_from, t) if t < len(self.intervals) else 0

    def level(self, name: str, t: int) -> list[float]:
        """One of `Stage`'s series in t, by stage."""
        return [getattr(stage, name)[t] for stage in self.unit.stages]

    def span_mw(self, t: int) -> float:
        return max(self.level("high_mw", t)) - min(self.level("low_mw", t))


def _weighted(weights: Sequence[float], variables: Sequence[Sequence[Linear]], t: int) -> Linear:
    if len(weights) == 1:
        return weights[0] * variables[0][t] if weights[0] else 0
    return sum(weight * series[t] for weight, series in zip(weights, variables, strict=True) if weight)
