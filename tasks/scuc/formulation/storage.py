"""Storage: the state of charge, and the energy behind every award."""

from math import inf

from pyomo.core import Binary, Var

from dayahead.schemas.terms import UPWARD_CASCADE
from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms


def add_storage(terms: Terms) -> None:
    """SOC_t = SOC_{t−1} − h·(discharge − efficiency·charge)

    SOC_t − 1h·(RU + SR + NR) − h·IRU ≥ min_soc
    SOC_t + efficiency·(1h·RD + h·IRD) ≤ max_soc
    SOC ≥ final_soc at the end of the trading day
    """
    m, storage, hours = terms.model, terms.unit.storage, terms.time.hours
    if storage is None:
        return
    backing_hours = terms.unit.rules.storage_backing_hours
    lost = _add_charging_losses(terms, storage.efficiency)
    m.soc = Var(terms.intervals)
    terms.reports["soc"] = dict(m.soc.items())

    @m.Constraint(terms.intervals)
    def state_of_charge(_: Model, t: int) -> Relation:
        before = m.soc[t - 1] if t else storage.initial_soc_mwh
        return m.soc[t] == before - hours[t] * (terms.output[t] + lost.get(t, 0))

    @m.Constraint(terms.intervals)
    def energy_behind_awards(_: Model, t: int) -> Relation:
        owed = backing_hours * terms.awards(UPWARD_CASCADE, t) + hours[t] * terms.award["imbalance_up"][t]
        return m.soc[t] - owed >= storage.min_soc_mwh - terms.give("state_of_charge", t)

    @m.Constraint(terms.intervals if storage.max_soc_mwh < inf else [])
    def room_behind_awards(_: Model, t: int) -> Relation:
        taken = backing_hours * terms.award["reg_down"][t] + hours[t] * terms.award["imbalance_down"][t]
        return m.soc[t] + storage.efficiency * taken <= storage.max_soc_mwh + terms.give("state_of_charge", t)

    @m.Constraint(terms.time.day(0)[-1:] if storage.final_soc_mwh is not None else [])
    def final_charge(_: Model, t: int) -> Relation:
        return m.soc[t] + terms.give("final_soc", t) >= storage.final_soc_mwh


def _add_charging_losses(terms: Terms, efficiency: float) -> dict[int, Linear]:
    """The MW lost in each interval. Without the binary, storage would burn energy by doing both at negative prices.

    0 ≤ charge ≤ −LOL·charging
    0 ≤ EN + charge ≤ UOL·(1 − charging)
    """
    m, stage = terms.model, terms.unit.stages[0]
    lossy = [t for t in terms.intervals if efficiency < 1 and stage.low_mw[t] < 0]
    m.charge = Var(lossy, bounds=lambda _, t: (0, -stage.low_mw[t]))
    m.charging = Var(lossy, within=Binary)
    terms.reports["charging"] = dict(m.charging.items())

    @m.Constraint(lossy)
    def charge_limit(_: Model, t: int) -> Relation:
        return m.charge[t] <= -stage.low_mw[t] * m.charging[t]

    @m.Constraint(lossy)
    def discharge_floor(_: Model, t: int) -> Relation:
        return terms.output[t] + m.charge[t] >= 0

    @m.Constraint(lossy)
    def discharge_limit(_: Model, t: int) -> Relation:
        return terms.output[t] + m.charge[t] <= max(0.0, stage.high_mw[t]) * (1 - m.charging[t])

    return {t: (1 - efficiency) * m.charge[t] for t in lossy}
