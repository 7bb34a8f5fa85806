"""What an owner's own commitment costs, which bid cost recovery leaves to the owner."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.settlement.positions import Cleared

TOLERANCE_MW = 1e-4  # above the solver's noise


def self_committed(cleared: Cleared) -> Flags:
    """Resources × intervals: must-run, set to on, or self-scheduled."""
    day = cleared.day
    must_run = day["resources"]["must_run"].to_numpy(dtype=bool)[:, None]
    status_on = (day["availability"]["status"] == "on").to_numpy().reshape(len(day.resources), -1)
    held: Flags = must_run | status_on | (day.availability("self_schedule_mw") > 0)
    return held[:, : len(cleared.starts)]


def added_by_configurations(cleared: Cleared) -> Floats:
    """$ for each resource: what the market's choice of configurations added while the plant was self-committed."""
    day = cleared.day
    added = np.zeros(len(day.resources))
    staged = day.resources.isin(day["configurations"]["resource"])[:, None]
    held = self_committed(cleared) & staged & (cleared["online"] > 0)
    for position in np.flatnonzero(held.any(axis=1)).tolist():
        plant = SelfCommittedPlant(cleared, position)
        periods = np.flatnonzero(np.diff(held[position], prepend=False, append=False)).reshape(-1, 2)
        for first, end in periods.tolist():
            added[position] += max(0.0, plant.scheduled_cost(first, end) - plant.least_cost(first, end))
    return added


class ListedMove(NamedTuple):
    target: str
    cost: float
    after_minutes: float  # in the configuration that it leaves: the longer of its minimum up time and the transition


@dataclass(frozen=True, eq=False)
class SelfCommittedPlant:
    """A multi-stage generator's minimum-load and transition costs, on its final bids. Offline is the state ""."""

    cleared: Cleared
    position: int

    def scheduled_cost(self, first: int, end: int) -> float:
        moves, resources, intervals = self.cleared.locate("transitions")
        made = (resources == self.position) & (first <= intervals) & (intervals < end)
        running = sum(self._interval_cost[name] for name in self._running[first:end])
        return float(moves["cost"][made].sum() + running)

    def least_cost(self, first: int, end: int) -> float:
        """Of the cheapest configurations that meet the self-commitment, by dynamic programming over the intervals.

        A state is a configuration and the minutes spent in it, counted only as far as they can matter.
        """
        minutes = self.cleared.hours * 60
        longest = max((move.after_minutes for moves in self._moves.values() for move in moves), default=0.0)
        costs = {(name, longest): 0.0 for name in self._origins(first)}
        for interval in range(first, end):
            able, reached = self._able(interval), dict[tuple[str, float], float]()
            for (name, spent), cost in costs.items():
                options = [(move.target, 0.0, move.cost) for move in self._moves[name] if spent >= move.after_minutes]
                for target, clock, move_cost in [(name, spent, 0.0), *options]:
                    if target in able:
                        state = target, min(clock + minutes, longest)
                        reached[state] = min(reached.get(state, inf), cost + move_cost + self._interval_cost[target])
            costs = reached
        return min(costs.values(), default=inf)

    def _origins(self, first: int) -> set[str]:
        """Where it was, and each configuration no dearer from which the market may have moved it there."""
        before = self._running[first - 1] if first else self._initial
        if not before:
            return {before}
        origins = {before}
        for _ in self._configurations.index:
            origins |= {name for name, moves in self._moves.items() if name and origins & {m.target for m in moves}}
        return {name for name in origins if self._interval_cost[name] <= self._interval_cost[before]}

    def _able(self, interval: int) -> set[str]:
        """The configurations that are within the plant's limits, and reach what was kept of its self-schedule."""
        least_mw, most_mw, self_schedule_mw = (
            self.cleared.day.availability(column)[self.position, interval]
            for column in ("min_mw", "max_mw", "self_schedule_mw")
        )
        kept_mw = np.minimum(self_schedule_mw, self.cleared.position.energy_mw[self.position, interval])
        bottom_mw = np.fmax(self._configurations["min_mw"].to_numpy(), np.fmax(least_mw, kept_mw - TOLERANCE_MW))
        fits = bottom_mw <= np.fmin(self._configurations["max_mw"].to_numpy(), most_mw)
        return {*self._configurations.index[fits], self._running[interval]}

    def _own(self, table: pd.DataFrame) -> pd.DataFrame:
        rows = table[table["resource"] == self.cleared.day.resources[self.position]]
        return rows.fillna({column: "" for column in rows.columns if column.endswith("configuration")})

    def _mitigated(self, item: str) -> dict[tuple[str, str], float]:
        """By the configuration left, if any, and the one that the cost is for."""
        rows = self._own(self.cleared.tables["mitigation"]).query(f"item == '{item}'")
        keys = zip(rows["from_configuration"], rows["configuration"], strict=True)
        return dict(zip(keys, rows["mitigated"], strict=True))

    @cached_property
    def _configurations(self) -> pd.DataFrame:
        return self._own(self.cleared.day["configurations"]).set_index("configuration")

    @cached_property
    def _interval_cost(self) -> dict[str, float]:
        mitigated, submitted = self._mitigated("min_load"), self._configurations["min_load_cost"]
        return {str(name): mitigated.get(("", str(name)), bid) * self.cleared.hours for name, bid in submitted.items()}

    @cached_property
    def _moves(self) -> dict[str, list[ListedMove]]:
        """By the state that they leave."""
        mitigated, min_up = self._mitigated("transition"), self._configurations["min_up_minutes"].fillna(0)
        listed = self._own(self.cleared.day["transitions"])[
            ["from_configuration", "to_configuration", "cost", "minutes"]
        ]
        moves: dict[str, list[ListedMove]] = {name: [] for name in ["", *self._configurations.index]}
        for source, target, bid, minutes in listed.itertuples(index=False):
            wait = max(min_up[source], minutes) if source else 0.0
            moves[source].append(ListedMove(target, mitigated.get((source, target), bid), wait))
        return moves

    @cached_property
    def _running(self) -> list[str]:
        return self._own(self.cleared.tables["schedules"]).sort_values("start")["configuration"].tolist()

    @property
    def _initial(self) -> str:
        row = self._own(self.cleared.day["resources"]).iloc[0]
        return (
            str(row["initial_configuration"] or self._configurations.index[0]) if row["initial_status"] == "on" else ""
        )
