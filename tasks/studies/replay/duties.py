"""What resources bring into real time from the day before: ancillary awards, and a plan for their limited energy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np
from scipy.sparse import csr_array, eye_array

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.system.rows import Columns, Rows, join
from dayahead.tasks.scuc.units.unit import Unit
from dayahead.tasks.studies.replay.plan import Plan
from dayahead.tasks.studies.replay.window import Window

RELEASE = "ancillary"  # the kind of a relaxation that uses capacity held for a service
OFF_PLAN = "off_plan"


def held_services(day: MarketDay, fleet: Fleet, units: Sequence[Unit], awarded: Plan) -> Rows:
    """Day-ahead awards keep their capacity, which is released only at a penalty. On the signed injection:

    EN + FRU − release ≤ upper limit − (RU + SR + NR)
    EN − FRD + release ≥ lower limit + RD
    """
    limits = [_limits_mw(unit, awarded, member) for member, unit in enumerate(units)]
    low_mw, high_mw = (np.array(ends) for ends in zip(*limits, strict=True))
    sides = (
        ("up", 1, awarded.up_services_mw, high_mw - awarded.up_services_mw),
        ("down", -1, awarded.down_services_mw, -low_mw - awarded.down_services_mw),
    )
    parts = []
    for side, sign, award_mw, limit_mw in sides:
        member, t = np.nonzero((award_mw > 0) | awarded.regulates)
        places = np.column_stack([fleet.place("energy", member, t), fleet.place(f"imbalance_{side}", member, t)])
        keys = [
            ConstraintKey(RELEASE, name, None, side, s)
            for name, s in zip(day.resources[member], t.tolist(), strict=True)
        ]
        cost = day.settings.replay.release_penalty * day.horizon.hours[t]
        parts.append(_soft(keys, _matrix(fleet, places, np.array([sign, 1.0])), limit_mw[member, t], cost))
    return join(parts)


def _limits_mw(unit: Unit, awarded: Plan, member: int) -> tuple[Floats, Floats]:
    """The operating limits of the planned configuration, or the regulating ones, as signed injections.

    A plant that is planned offline has those of the largest configuration that it can start into.
    """
    starting = [unit.stages[c] for c in unit.start_stages]
    low, high = np.array(starting[0].low_mw), np.max([stage.high_mw for stage in starting], axis=0)
    for stage in unit.stages if unit.multi_stage else ():
        runs = awarded.configuration[member] == stage.name
        low, high = np.where(runs, stage.low_mw, low), np.where(runs, stage.high_mw, high)
    regulates = awarded.regulates[member]
    low = np.where(regulates, np.maximum(low, unit.reg_min_mw), low)
    high = np.where(regulates, np.minimum(high, unit.reg_max_mw), high)
    return (low, high) if unit.sign > 0 else (-high, -low)


class EnergyPlanLimits:
    """A window can't see what energy will be worth later, so it must leave as much for later as the plan does."""

    def __init__(self, day: MarketDay, fleet: Fleet, plan_mw: Floats, *, spend_spare: bool) -> None:
        """With `spend_spare`, whatever the plan leaves of a daily limit may be used at any time."""
        self._day, self._fleet, self._plan_mw = day, fleet, plan_mw
        self._hours = fleet.time.hours[0]
        self._limits: list[tuple[int, int, float, float]] = []  # member, direction, spare MWh, efficiency
        for member, unit in enumerate(fleet.units):
            planned_mwh = unit.sign * self._hours * plan_mw[member].sum()
            least, most = unit.daily_mwh[0]
            if unit.storage is not None:
                self._limits.append((member, 1, 0.0, unit.storage.efficiency))
            for direction, spare_mwh in ((unit.sign, most - planned_mwh), (-unit.sign, planned_mwh - least)):
                if spare_mwh < inf:
                    self._limits.append((member, direction, max(0.0, spare_mwh) * spend_spare, 1.0))

    def rows(self, window: Window, energy_mw: Floats) -> Rows:
        """Σ h·EN over the window − excess ≤ the plan's + what has been saved on the plan so far.

        A daily minimum is the mirror image. What storage has saved counts its charging losses.
        """
        member, direction, spare_mwh, efficiency = np.array(self._limits).reshape(-1, 4).T
        member, plan_mw = member.astype(np.int64), self._plan_mw

        def drawn_mw(mw: Floats) -> Floats:
            past_mw = mw[member, : window.first]
            return np.asarray(np.where(past_mw < 0, efficiency[:, None] * past_mw, past_mw).sum(axis=1))

        allowed_mw = plan_mw[member, window.first : window.end].sum(axis=1) + drawn_mw(plan_mw) - drawn_mw(energy_mw)
        places = self._fleet.place("energy", member[:, None], np.arange(window.first, window.end))
        names = self._day.resources[member]
        keys = [ConstraintKey(OFF_PLAN, name, None, None, window.first, k) for k, name in enumerate(names)]
        cost = np.full(len(keys), self._day.settings.replay.off_plan_penalty)
        on_fleet = _matrix(self._fleet, places, self._hours * direction[:, None])
        return _soft(keys, on_fleet, self._hours * direction * allowed_mw + spare_mwh, cost)


@dataclass(frozen=True, eq=False)
class Duties:
    services: Rows
    energy_plan: EnergyPlanLimits
    day_ahead_mw: Floats


def with_plan_beyond(rows: Rows, fleet: Fleet, window: Window, plan_mw: Floats) -> Rows:
    """In a row over the whole day, such as a gas limit, the plan stands in for what comes after the window."""
    if not any(key.side == "day" for key in rows.keys):
        return rows
    planned = np.zeros(rows.on_fleet.shape[1])
    planned[fleet.place("energy", np.arange(len(plan_mw))[:, None], np.arange(fleet.intervals))] = plan_mw
    beyond = np.arange(len(planned)) % fleet.intervals >= window.end
    later = rows.on_fleet @ (planned * beyond)
    return replace(
        rows, on_fleet=csr_array(rows.on_fleet * ~beyond), lower=rows.lower - later, upper=rows.upper - later
    )


def _matrix(fleet: Fleet, places: Ints, weights: Floats) -> csr_array:
    """A row over the fleet's quantities for each row of `places`."""
    count, width = places.shape
    cells = np.broadcast_to(weights, places.shape).ravel(), places.ravel(), width * np.arange(count + 1)
    return csr_array(cells, shape=(count, fleet.quantities.shape[0]))


def _soft(keys: list[ConstraintKey], on_fleet: csr_array, upper: Floats, cost: Floats) -> Rows:
    """on_fleet·quantities − excess ≤ upper, at the same cost in both runs."""
    unbounded = np.full(len(keys), np.inf)
    on_own = csr_array(-eye_array(len(keys)))
    return Rows(keys, on_fleet, on_own, -unbounded, upper, np.ones(len(keys)), Columns(keys, unbounded, cost, cost))
