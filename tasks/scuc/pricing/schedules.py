"""What each resource does: its schedule, starts and transitions, and what gave way."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.schemas.terms import PRODUCTS, RELAXATION_KINDS, Floats
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.units.from_day import publication_minutes
from dayahead.tasks.scuc.units.unit import SOON

NOISE_MW = 1e-6
MODES = ("regulating", "spans_min_load", "charging")


def clean(mw: Floats) -> Floats:
    """Without the solver's last digits, and without negative zeros."""
    return mw.round(9) + 0.0


class Schedules:
    """Arrays are resources × intervals."""

    def __init__(self, model: MarketModel, outcome: Outcome) -> None:
        self.day, self.fleet, self.outcome = model.day, model.fleet, outcome
        self.count = len(self.day.resources)
        self.online = outcome.select("online")[: self.count].round()
        self.awards = {product: clean(outcome.select(product)[: self.count].clip(min=0)) for product in PRODUCTS}
        self.stage = np.where(self.online > 0, self._state("stage").round(), np.nan)

    def _state(self, name: str) -> Floats:
        states = np.full(self.online.shape, np.nan)
        for member, block in enumerate(self.fleet.blocks[: self.count]):
            if (state := block.state(name, self.outcome.values[self.fleet.columns_of(member)])) is not None:
                states[member] = state
        return states

    def _sum(self, by_column: Floats) -> Floats:
        fleet = self.fleet
        cells = fleet.member * fleet.intervals + fleet.interval
        sums = np.bincount(cells, by_column * self.outcome.values, len(fleet.blocks) * fleet.intervals)
        return clean(sums.astype(float).reshape(-1, fleet.intervals)[: self.count])

    def _cost(self, name: str) -> Floats:
        return self._sum(np.concatenate([block.costs.get(name, block.program.cost) for block in self.fleet.blocks]))

    def _value(self, family: str) -> Floats:
        chosen = np.zeros_like(self.outcome.values)
        chosen[self.fleet.family(family)] = 1
        return self._sum(chosen)

    def _configuration(self, member: int, stage: float) -> str | None:
        return None if np.isnan(stage) else self.fleet.units[member].stages[int(stage)].name

    def _configurations(self, stages: Floats) -> NDArray[Any]:
        names = np.full(stages.shape, None)
        for member, t in np.argwhere(stages >= 0).tolist():
            names[member, t] = self._configuration(member, stages[member, t])
        return names

    def table(self, prices: dict[str, Floats]) -> pd.DataFrame:
        horizon, interval = self.day.horizon, np.tile(np.arange(self.fleet.intervals), self.count)
        arrays: dict[str, Any] = {
            "online": self.online > 0,
            "configuration": self._configurations(self.stage),
            "standby_configuration": self._configurations(self._state("standby").round()),
            "energy_mw": clean(self.outcome.select("energy")[: self.count]),
            **{f"{product}_mw": mw for product, mw in self.awards.items()},
            "soc_mwh": clean(self._state("soc")),
            **{name: price + 0.0 for name, price in prices.items()},
            **{name: self._cost(name) for name in ("energy_cost", "min_load_cost", "reserve_cost")},
            **{name: self._state(name).round() for name in MODES},
        }
        keys = {"resource": self.day.resources.repeat(len(horizon)), "start": horizon.starts[interval]}
        times = {"minutes": horizon.minutes[interval], "advisory": horizon.advisory[interval]}
        return pd.DataFrame({**keys, **times, **{name: values.ravel() for name, values in arrays.items()}})

    def starts(self) -> pd.DataFrame:
        """A start on an extension day binds when the next day's results would come too late for it."""
        day, horizon = self.day, self.day.horizon
        member, t = np.nonzero(self._value("start") > 0.5)
        notice = np.nan_to_num(day.availability("start_minutes")[member, t])
        too_late = horizon.elapsed_minutes[t] - notice < publication_minutes(day, days_later=1) - SOON
        bound = np.zeros(self.online.shape, dtype=bool)
        bound[day.resources.get_indexer(pd.Index(day["bound_starts"]["resource"])), day["bound_starts"]["interval"]] = (
            True
        )
        binding = ~horizon.advisory[t] | too_late | bound[member, t]
        columns = {"start": horizon.starts[t], "binding": binding, "cost": self._cost("start_cost")[member, t]}
        return pd.DataFrame({"resource": day.resources[member], **columns})

    def transitions(self) -> pd.DataFrame:
        rows, cost = [], self._cost("transition_cost")
        for member, unit in enumerate(self.fleet.units):
            if unit.multi_stage:
                before = next((stage.name for stage in unit.stages if stage.times.initially_on), None)
                for t, stage in enumerate(self.stage[member]):
                    now = self._configuration(member, stage)
                    if now != before:
                        rows.append(
                            (self.day.resources[member], self.day.horizon.starts[t], before, now, cost[member, t])
                        )
                    before = now
        return pd.DataFrame(rows, columns=["resource", "start", "from_configuration", "to_configuration", "cost"])

    def relaxations(self) -> pd.DataFrame:
        names, cuts = self.day.resources, self._value("cut")
        rows = [(*key[:5], mw) for key, mw in self.outcome.used().items() if key.kind in RELAXATION_KINDS]
        rows += [("self_schedule", names[r], None, None, t, cuts[r, t]) for r, t in np.argwhere(cuts > 0).tolist()]
        for name, block in zip(names, self.fleet.blocks, strict=False):
            rows += [(breach.kind, name, None, None, breach.interval, breach.amount) for breach in block.breaches]
        key = ["kind", "name", "contingency", "side", "start"]
        listed = pd.DataFrame(rows, columns=[*key, "mw"])
        listed["start"] = self.day.horizon.starts[listed["start"].to_numpy(dtype=int)]
        totals = listed.groupby(key, dropna=False, as_index=False)[["mw"]].sum()
        return totals[totals["mw"] > NOISE_MW].round({"mw": 9}).reset_index(drop=True)

    def link_flows(self) -> pd.DataFrame:
        links, starts = self.day.links, self.day.horizon.starts
        flows = clean(self.outcome.select("energy")[self.count :]).ravel()
        interval = np.tile(np.arange(len(starts)), len(links))
        return pd.DataFrame({"link": links.repeat(len(starts)), "start": starts[interval], "flow_mw": flows})
