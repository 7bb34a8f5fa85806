"""Multi-stage generators: the moves that their published configurations imply."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.model.arrays import (
    earlier,
    filled,
    latest,
    looked_up,
    numbers,
    positions,
    was,
)
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.published import configuration_rows

OFF = -1


@dataclass(frozen=True, eq=False)
class ConfigurationChanges:
    """Arrays are resources × intervals, but the private ones are configurations × intervals."""

    fleet: PublishedFleet

    @cached_property
    def previous(self) -> Ints:
        return np.hstack([self.fleet.initial_configuration, self.fleet.result.configuration[:, :-1]])

    @cached_property
    def moving(self) -> Flags:
        """The first interval in a new state, starts and stops included."""
        return np.asarray(self.previous != self.fleet.result.configuration)

    @cached_property
    def switching(self) -> Flags:
        """A move from one configuration to another."""
        return np.asarray(self.moving & (self.previous != OFF) & (self.fleet.result.configuration != OFF))

    def of_move(self, column: str) -> Floats:
        """A column of the case's `transitions` where one is made, and NaN elsewhere or if it is not listed."""
        day = self.fleet.day
        allowed = day["transitions"]
        ends = {end: configuration_rows(day, allowed, f"{end}_configuration") for end in ("from", "to")}
        made = pd.DataFrame({"from": self.previous[self.moving], "to": self.fleet.result.configuration[self.moving]})
        values = np.full(self.moving.shape, np.nan)
        values[self.moving] = looked_up(made, allowed.assign(**ends), ("from", "to"), column)
        return values

    @cached_property
    def _duration(self) -> Floats:
        return np.where(self.switching, filled(self.of_move("minutes"), 0), 0)

    @cached_property
    def in_transition(self) -> Flags:
        """The intervals that overlap the time that a later transition takes."""
        under_way_from = np.where(self._duration > 0, self.fleet.begins - self._duration, np.inf)
        soonest = np.minimum.accumulate(under_way_from[:, ::-1], axis=1)[:, ::-1]
        after_this = np.hstack([soonest[:, 1:], np.full((len(soonest), 1), np.inf)])
        return after_this < self.fleet.day.horizon.elapsed_minutes[1:]

    def forbidden_moves(self) -> Flags:
        resource, interval = np.nonzero(self.switching)
        spent = np.full(self.moving.shape, np.inf)
        spent[resource, interval] = self._minutes_since_entry[self.previous[resource, interval], interval]
        return (self.moving & np.isnan(self.of_move("cost"))) | (spent < self._duration)

    def begun_under_award(self) -> Flags:
        """The transitions that would have been under way before the horizon, while the plant held a service."""
        return np.asarray(self._duration > self.fleet.begins + self.fleet.initial_minutes_since_ancillary)

    def left_too_soon(self) -> Flags:
        return self._by_plant(~self._running & (self._minutes_since_entry < self._standing("min_up_minutes")))

    def entered_too_soon(self) -> Flags:
        return self._by_plant(self._running & self._within_min_down)

    def standby_is_rested(self) -> Flags:
        """A configuration stands by, and has served its minimum down time."""
        return self._by_plant(self._is_own(self.fleet.standby) & ~self._within_min_down)

    @cached_property
    def _within_min_down(self) -> Flags:
        left = ~self._running & self._was_running
        before = np.where(self._initially_running, -np.inf, -self._initial_minutes)
        since = self.fleet.begins - latest(left, self.fleet.begins, before)
        return since < self._standing("min_down_minutes")

    def range_gaps(self) -> tuple[Floats, Floats]:
        """The MW that a transition jumps, up and down, on top of its ramp."""
        fleet = self.fleet
        first = fleet.initial_configuration
        old_lol = earlier(
            fleet.lol, np.fmax(fleet.configured("min_mw", first), fleet.day.availability("min_mw")[:, :1])
        )
        plant_top = np.fmin(fleet.timed("max_mw"), fleet.timed("capacity_limit_mw"))[:, :1]
        old_top = earlier(fleet.top_mw, np.fmin(fleet.configured("max_mw", first), plant_top))
        up = np.where(self.switching, np.maximum(0, fleet.lol - old_top), 0)
        down = np.where(self.switching, np.maximum(0, old_lol - fleet.top_mw), 0)
        return up, down

    def _standing(self, column: str) -> Floats:
        return numbers(self.fleet.day["configurations"], column)[:, None]

    @cached_property
    def _plant(self) -> Ints:
        return positions(self.fleet.day.resources, self.fleet.day["configurations"]["resource"])

    def _is_own(self, configuration: Ints) -> Flags:
        return np.asarray(configuration[self._plant] == np.arange(len(self._plant))[:, None])

    @cached_property
    def _running(self) -> Flags:
        return self._is_own(self.fleet.result.configuration)

    @cached_property
    def _initially_running(self) -> Flags:
        return self._is_own(self.fleet.initial_configuration)

    @cached_property
    def _was_running(self) -> Flags:
        return was(self._running, self._initially_running)

    @cached_property
    def _initial_minutes(self) -> Floats:
        day = self.fleet.day
        given = looked_up(
            day["configurations"], day["initial_configurations"], ("resource", "configuration"), "minutes"
        )
        plant_minutes = self.fleet.standing("initial_minutes", np.inf)[self._plant]
        return filled(given[:, None], np.where(self._initially_running, plant_minutes, np.inf))

    @cached_property
    def _minutes_since_entry(self) -> Floats:
        before = np.where(self._initially_running, -self._initial_minutes, -np.inf)
        return self.fleet.begins - latest(self._running & ~self._was_running, self.fleet.begins, before)

    def _by_plant(self, broken: Flags) -> Flags:
        found = np.zeros(self.moving.shape, dtype=bool)
        np.logical_or.at(found, self._plant, broken)
        return found
