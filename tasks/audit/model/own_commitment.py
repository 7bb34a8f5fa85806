"""The start, minimum-load and transition costs that the market chose, as against those of an owner's own commitment."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy.sparse.csgraph import shortest_path

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.findings import MW_TOLERANCE
from dayahead.tasks.audit.model.arrays import filled, numbers
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.multi_stage import OFF, ConfigurationChanges
from dayahead.tasks.audit.model.published import configuration_rows
from dayahead.tasks.audit.model.starts import start_costs


def chosen_commitment_costs(stages: ConfigurationChanges) -> Floats:
    """$ for each resource over the trading day, on its final bids."""
    fleet, result = stages.fleet, stages.fleet.result
    day, today = fleet.day, ~fleet.day.horizon.advisory
    set_on = (day["availability"]["status"] == "on").to_numpy().reshape(result.cells.shape)
    # An outage does not make the stop of a must-run plant the market's choice.
    by_owner = (fleet.standing("must_run") > 0) | set_on | (day.availability("self_schedule_mw") > 0)

    moves = filled(stages.of_move("cost"), 0)
    of_stages = filled(fleet.configured("min_load_cost"), 0) * result.online * day.horizon.hours + moves
    of_plant = day.availability("min_load_cost") * result.online * day.horizon.hours
    of_plant += np.where(fleet.starting, start_costs(fleet), 0)
    chosen: Floats = ((of_plant + of_stages) * (today & ~by_owner)).sum(axis=1)

    held = by_owner & today & fleet.staged & result.online
    if result.rules_edition < 2:  # which counted every move between configurations, and no minimum-load cost
        return np.asarray(chosen + (moves * stages.switching * held).sum(axis=1))
    for plant in np.flatnonzero(held.any(axis=1)):
        choices = OwnersChoices(fleet, int(plant))
        for is_held, group in groupby(range(result.length), held[plant].__getitem__):
            if is_held:
                period = np.array(list(group))
                least = choices.least_cost(period, int(stages.previous[plant, period[0]]))
                chosen[plant] += max(0, of_stages[plant, period].sum() - least)
    return chosen


@dataclass(frozen=True, eq=False)
class OwnersChoices:
    """The ways in which a multi-stage generator could meet its self-commitment. States are rows of `configurations`."""

    fleet: PublishedFleet
    plant: int

    def least_cost(self, period: Ints, before: int) -> float:
        """Backwards over its stays: `entering[state][k]` is the least cost from entering it in the k-th interval."""
        entering = {state: np.full(len(period), np.inf) for state in self._states}
        for first in reversed(range(len(period))):
            for state in self._states:
                entering[state][first] = self._from_stay(state, period, first, entering, just_entered=True)
        return min(self._from_stay(state, period, 0, entering, just_entered=False) for state in self._origins(before))

    def _from_stay(
        self, state: int, period: Ints, first: int, entering: dict[int, Floats], just_entered: bool
    ) -> float:
        """Stay from the period's `first` interval to its end, or until one of the listed transitions."""
        rest = period[first:]
        staying = np.concatenate([[0], np.cumsum(self._running_cost(state)[rest])])
        spent = self.fleet.begins[rest] - self.fleet.begins[rest[0]]
        least = staying[-1]
        for source, target, cost, minutes in self._moves:
            if source == state and target != OFF:
                ready = (spent > 0) & (spent >= max(minutes, self._min_up_minutes[state])) | (not just_entered)
                least = np.min((staying[:-1] + cost + entering[target][first:])[ready], initial=least)
        return float(least)

    def _origins(self, before: int) -> list[int]:
        """Its state before the period, and the configurations that lead to it and cost no more."""
        if before == OFF:
            return [OFF]
        links = np.zeros((len(self._states),) * 2)
        for source, target, _, _ in self._moves:
            if OFF not in (source, target):
                links[self._states.index(source), self._states.index(target)] = 1
        steps = shortest_path(links)[:, self._states.index(before)]
        hourly = self._column("min_load_cost")
        return [
            s for s, count in zip(self._states, steps, strict=True) if count < np.inf and hourly[s] <= hourly[before]
        ]

    def _column(self, name: str) -> Floats:
        return numbers(self.fleet.day["configurations"], name, 0)

    def _running_cost(self, state: int) -> Floats:
        return self._running_costs.get(state, np.full(self.fleet.result.length, np.inf))

    @cached_property
    def _running_costs(self) -> dict[int, Floats]:
        """$ in each interval, and infinite where the configuration won't do."""
        hourly, hours = self._column("min_load_cost"), self.fleet.day.horizon.hours
        return {state: np.where(self._will_do(state), hourly[state] * hours, np.inf) for state in self._states}

    def _will_do(self, state: int) -> Flags:
        day, result, plant = self.fleet.day, self.fleet.result, self.plant
        top_mw = np.fmin(self._column("max_mw")[state], day.availability("max_mw")[plant])
        usable = np.fmax(self._column("min_mw")[state], day.availability("min_mw")[plant]) <= top_mw
        delivered_mw = np.minimum(filled(day.availability("self_schedule_mw")[plant], 0), result.energy_mw[plant])
        return np.asarray(usable & (delivered_mw <= top_mw + MW_TOLERANCE) | (result.configuration[plant] == state))

    @cached_property
    def _min_up_minutes(self) -> Floats:
        """With a last entry for `OFF`."""
        return np.append(self._column("min_up_minutes"), 0)

    @cached_property
    def _states(self) -> list[int]:
        day = self.fleet.day
        return list(map(int, np.flatnonzero(day["configurations"]["resource"] == day.resources[self.plant])))

    @cached_property
    def _moves(self) -> list[tuple[int, int, float, float]]:
        day = self.fleet.day
        listed = day["transitions"][day["transitions"]["resource"] == day.resources[self.plant]]
        sources, targets = (configuration_rows(day, listed, f"{end}_configuration").tolist() for end in ("from", "to"))
        return list(zip(sources, targets, listed["cost"], listed["minutes"], strict=True))
