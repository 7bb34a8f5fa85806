"""How far each resource can move in a given time: the paper's RRU and RRD."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.audit.findings import MW_TOLERANCE
from dayahead.tasks.audit.model.arrays import filled, numbers
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.linear import Linear

UP, DOWN = 1, -1
RATE_COLUMNS = {UP: "ramp_up_mw_per_min", DOWN: "ramp_down_mw_per_min"}
OPEN_END_MW = 1e6  # where the open-ended first and last bands are taken to end


@dataclass(frozen=True, eq=False)
class RampBands:
    """Ramp rates by band of output. The time between two outputs is the difference of their `travel_minutes`."""

    edges_mw: Floats
    rates: Floats
    travel_minutes: Floats

    @classmethod
    def of(cls, to_mw: Floats, rates: Floats) -> "RampBands":
        edges = np.concatenate([[-OPEN_END_MW], to_mw[:-1], [OPEN_END_MW]])
        clock = np.concatenate([[0], np.cumsum(np.diff(edges) / rates)])
        return cls(edges, rates, clock)

    def moved(self, mw: ArrayLike, minutes: ArrayLike) -> Floats:
        """The output after so many minutes of rising, or of falling if they are negative."""
        reading = np.interp(np.asarray(mw), self.edges_mw, self.travel_minutes) + np.asarray(minutes)
        return np.asarray(np.interp(reading, self.travel_minutes, self.edges_mw))

    def rate_at(self, mw: Floats) -> Floats:
        return self.rates[np.searchsorted(self.edges_mw[1:-1], mw)]


@dataclass(frozen=True, eq=False)
class RampRates:
    fleet: PublishedFleet

    @cached_property
    def minutes(self) -> Floats:
        """The time for the ramp into each interval."""
        return np.where(self.fleet.hourly, 60.0, self.fleet.day.horizon.minutes)

    @cached_property
    def curves(self) -> dict[int, dict[int, RampBands]]:
        """By the resource's position, then by direction."""
        day = self.fleet.day
        found = {}
        for resource, bands in day["ramp_rates"].sort_values("to_mw").groupby("resource"):
            to_mw = numbers(bands, "to_mw")
            by_direction = {way: RampBands.of(to_mw, numbers(bands, column)) for way, column in RATE_COLUMNS.items()}
            found[int(day.resources.get_indexer(pd.Index([resource]))[0])] = by_direction
        return found

    def distance(self, way: int, mw: Floats, minutes: ArrayLike, configuration: Ints | None = None) -> Floats:
        """MW covered from an injection in the time allowed. Infinite at a blank rate."""
        column = RATE_COLUMNS[way]
        rate = filled(self.fleet.configured(column, configuration), self.fleet.standing(column))
        allowed = np.broadcast_to(minutes, mw.shape)
        covered = filled(rate * allowed, np.inf)
        for resource, curves in self.curves.items():
            covered[resource] = way * (curves[way].moved(mw[resource], way * allowed[resource]) - mw[resource])
        return covered

    def reach(self, way: int, injection: Linear, minutes: ArrayLike) -> Linear:
        """`distance` as a function of the injection, which is exact within the linear piece that it lies in."""
        here = injection.value
        covered = self.distance(way, here, minutes)
        if not self.curves:
            return Linear(covered)
        slope = np.zeros_like(here)
        for resource, curves in self.curves.items():
            start, end = here[resource], here[resource] + way * covered[resource]
            slope[resource] = way * (curves[way].rate_at(end) / curves[way].rate_at(start) - 1)
        return Linear(covered, (injection * slope).terms)

    def shutdown_level(self, lol: Floats, configuration: Ints | None = None) -> Floats:
        """`shutdown_limit_mw`, or the output from which the lower limit is reached in half an interval."""
        level = lol + self.distance(DOWN, lol, self.minutes / 2, configuration)
        for resource, curves in self.curves.items():
            level[resource] = curves[DOWN].moved(lol[resource], self.minutes[resource] / 2)
        return filled(self.fleet.standing("shutdown_limit_mw"), level)

    def linear_piece(self, injection: Floats) -> tuple[Floats, Floats]:
        """The outputs between which every `reach` is linear. At a kink both are the output itself."""
        bottom, top = np.full_like(injection, -np.inf), np.full_like(injection, np.inf)
        settings = self.fleet.day.settings
        spans = np.unique(
            [
                0,
                settings.resources.ancillary_minutes,
                settings.network.corrective_minutes,
                settings.design.imbalance_minutes or 0,
            ]
        )
        for resource, curves in self.curves.items():
            minutes = np.union1d(spans, self.minutes[resource])[:, None]
            kinks = np.unique([curve.moved(curve.edges_mw, -way * minutes) for way, curve in curves.items()])
            here = injection[resource]
            above = np.searchsorted(kinks, here - MW_TOLERANCE)
            at_kink = kinks[above] <= here + MW_TOLERANCE
            bottom[resource] = np.where(at_kink, here, kinks[above - 1])
            top[resource] = np.where(at_kink, here, kinks[above])
        return bottom, top
