"""One resource over the horizon, as plain numbers.

MW are in the resource's own direction. Everything is hashable, so that equal resources share one compiled model.
"""

from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import NamedTuple

from dayahead.config.settings import Penalty, ResourceSettings
from dayahead.schemas.horizon import Horizon

Series = tuple[float, ...]  # a value for each interval
Mask = tuple[bool, ...]

SOON = 1e-6  # minutes: closer than this is the same moment


@dataclass(frozen=True)
class Timeline:
    begins: Series  # minutes from the horizon's start
    minutes: Series
    dispatch_minutes: Series  # of the market's own intervals, where these are hours that stand for several
    hour_number: tuple[int, ...]
    day_number: tuple[int, ...]

    @classmethod
    def of(cls, horizon: Horizon) -> "Timeline":
        minutes = tuple(horizon.minutes.tolist())
        hour_number, day_number = tuple(horizon.hour_number.tolist()), tuple(horizon.day_number.tolist())
        begins = tuple(horizon.elapsed_minutes[:-1].tolist())
        return cls(begins, minutes, minutes, hour_number, day_number)

    @cached_property
    def intervals(self) -> range:
        return range(len(self.minutes))

    @cached_property
    def hours(self) -> Series:
        return tuple(minutes / 60 for minutes in self.minutes)

    def day(self, number: int) -> list[int]:
        return [t for t in self.intervals if self.day_number[t] == number]

    def recent(self, t: int, minutes: float) -> range:
        """Interval t, and those that began less than `minutes` before it did."""
        return range(min(t, bisect_left(self.begins, self.begins[t] - minutes + SOON)), t + 1)


@dataclass(frozen=True)
class MinimumTimes:
    up_minutes: float
    down_minutes: float
    initially_on: bool
    initial_minutes: float  # infinite: long enough for anything


@dataclass(frozen=True)
class Stage:
    """An operating range with its bid: a configuration of a multi-stage generator, or the whole of any other."""

    name: str | None
    low_mw: Series  # LOL
    high_mw: Series  # UOL, within the capacity limit
    max_mw: Series  # UOL
    floor_mw: Series  # LEL
    ceiling_mw: Series  # UEL
    widths_mw: tuple[Series, ...]  # of each bid segment, from LEL up
    prices: tuple[Series, ...]  # $/MWh of cost: minus the bid, for demand
    floor_cost: Series  # $/h at LEL; not zero only for storage, whose cost counts from zero output
    min_load_cost: Series  # $/h
    usable: Mask
    has_bid: Mask
    ramp_up_mw_per_min: float  # infinite: unlimited
    ramp_down_mw_per_min: float
    times: MinimumTimes


class Transition(NamedTuple):
    source: int | None  # a position in `stages`; None is offline
    target: int | None
    cost: float
    minutes: float


class OfferStep(NamedTuple):
    from_mw: Series  # infinite where the bid has fewer steps
    price: Series


class Offer(NamedTuple):
    product: str
    price: Series  # of the first step
    most_mw: Series  # zero where it can't be awarded
    later_steps: tuple[OfferStep, ...] = ()

    def in_steps(self, t: int) -> bool:
        return any(step.from_mw[t] < inf for step in self.later_steps)

    def steps(self, t: int) -> list[tuple[float, float, float]]:
        """From MW, to MW and price. The last has no end."""
        later = [(step.from_mw[t], step.price[t]) for step in self.later_steps if step.from_mw[t] < inf]
        edges = pairwise([(0.0, self.price[t]), *later, (inf, inf)])
        return [(from_mw, to_mw, price) for (from_mw, price), (to_mw, _) in edges]


class RampCurve(NamedTuple):
    edges_mw: Series  # between bands
    up_mw_per_min: Series  # one more than the edges
    down_mw_per_min: Series


class Storage(NamedTuple):
    min_soc_mwh: float
    max_soc_mwh: float
    initial_soc_mwh: float
    final_soc_mwh: float | None
    efficiency: float


class SpareEnergy(NamedTuple):
    """By the end of each interval, the most MWh of reliability capacity that the IFM's state of charge can back."""

    up: Series
    down: Series
    down_weight: Series  # of each interval's RCD: discharging less keeps more energy than charging stores


class InitialAwards(NamedTuple):
    """What a resource holds in the interval before the first."""

    by_product_mw: tuple[tuple[str, float], ...] = ()
    minutes_since_ancillary: float = inf

    def of(self, products: Collection[str]) -> dict[str, float]:
        return {product: mw for product, mw in self.by_product_mw if product in products}


class Breach(NamedTuple):
    """One of a resource's own limits, relaxed because its data contradict themselves."""

    kind: str
    interval: int
    amount: float


@dataclass(frozen=True)
class Commitment:
    """The rules of a generator that can go offline."""

    times: MinimumTimes
    must_be_on: Mask
    self_committed: Mask  # must-run or self-scheduled
    may_start: Mask  # the notice has run, or an earlier run bound the start
    start_minutes: Series  # infinite where it is blank, and so qualifies the unit for nothing
    start_costs: tuple[tuple[float, Series], ...]  # from these minutes offline, $
    startup_limit_mw: float | None
    shutdown_limit_mw: float | None
    transitions: tuple[Transition, ...]
    holds_awards: Mask = ()  # in RUC: the IFM has awarded it an ancillary service, or reserve while offline


@dataclass(frozen=True)
class Unit:
    sign: int  # +1 supplies, −1 consumes
    stages: tuple[Stage, ...]
    commitment: Commitment | None  # None: always online
    available: Mask
    initial_mw: float | None
    initial_awards: InitialAwards
    hourly: bool
    cut_direction: tuple[int, ...]  # which way a cut moves output; 0 with no self-schedule to cut
    cut_penalties: tuple[Penalty, Penalty]  # of a cut that lowers output, and of one that raises it
    offers: tuple[Offer, ...]
    mileage_multiplier: float
    reg_min_mw: Series  # infinite where there is none
    reg_max_mw: Series
    ramp_curve: RampCurve | None
    storage: Storage | None
    daily_mwh: tuple[tuple[float, float], ...]  # least and most, for each day
    corrective_minutes: float | None  # None: it holds no corrective capacity
    most_pick_up_mw: float  # after any corrective contingency; 0 for all but generators
    counts_online: bool  # towards a minimum online capacity
    rules: ResourceSettings
    breaches: tuple[Breach, ...]  # already worked into the numbers above
    imbalance_minutes: float | None = None  # see `MarketDesign`
    envelope_share: float = 0.0
    spare_mwh: SpareEnergy | None = None  # of storage in RUC

    @property
    def multi_stage(self) -> bool:
        return self.stages[0].name is not None

    @property
    def start_stages(self) -> list[int]:
        """The positions in `stages` that a start can lead to."""
        if self.commitment is None or not self.multi_stage:
            return [0]
        return sorted(
            move.target for move in self.commitment.transitions if move.source is None and move.target is not None
        )
