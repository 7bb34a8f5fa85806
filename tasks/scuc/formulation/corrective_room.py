"""What a resource has for corrective capacity. The rows that use it are in `system.corrective`."""

from math import inf

from pyomo.core import NonNegativeReals, Var

from dayahead.tasks.scuc.formulation.ramp_curves import Capability
from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms

REACH = {1: "reach_up", -1: "reach_down"}


def report_corrective_room(terms: Terms, capability: Capability) -> None:
    """On the signed injection: its `room` in the economic range, and the most that ΔP can `reach`.

    An hourly generator has no ΔP, but its pick-up takes room too.
    """
    unit, minutes = terms.unit, terms.unit.corrective_minutes
    if minutes is None and not unit.most_pick_up_mw:
        return
    up, down = (terms.headroom, terms.footroom) if unit.sign > 0 else (terms.footroom, terms.headroom)
    terms.reports["room_up"], terms.reports["room_down"] = dict(enumerate(up)), dict(enumerate(down))
    if minutes is None:
        return
    for direction, name in REACH.items():
        for t in terms.intervals:
            # ΔP may have to undo the pick-up. With room to spare, this cap never takes a shadow price.
            enough_mw = terms.span_mw(t) + 2 * unit.most_pick_up_mw
            if capability.least_mw(minutes, direction) < enough_mw:
                terms.reports[name][t] = capability.from_output(t, minutes, direction, enough_mw)
    _back_with_energy(terms)


def _back_with_energy(terms: Terms) -> None:
    """The reach of storage is within its ramp, and is backed as an ancillary award is. It may overlap those awards.

    SOC_t − 1h·reach_up ≥ min_soc
    SOC_t + efficiency·1h·reach_down ≤ max_soc
    """
    m, storage, backing_hours = terms.model, terms.unit.storage, terms.unit.rules.storage_backing_hours
    if storage is None or not backing_hours:
        return
    directions = (1, -1) if storage.max_soc_mwh < inf else (1,)
    cells = [(direction, t) for direction in directions for t in terms.intervals]
    ramp_mw: dict[tuple[int, int], Linear] = {
        (direction, t): reach for direction in directions for t, reach in terms.reports[REACH[direction]].items()
    }
    m.backed_reach = Var(cells, within=NonNegativeReals)
    for (direction, t), reach in m.backed_reach.items():
        terms.reports[REACH[direction]][t] = reach

    @m.Constraint(list(ramp_mw))
    def ramp_behind_reach(_: Model, direction: int, t: int) -> Relation:
        return m.backed_reach[direction, t] <= ramp_mw[direction, t]

    @m.Constraint(cells)
    def energy_behind_reach(_: Model, direction: int, t: int) -> Relation:
        mwh, relaxed = backing_hours * m.backed_reach[direction, t], terms.give("state_of_charge", t)
        if direction > 0:
            return m.soc[t] - mwh >= storage.min_soc_mwh - relaxed
        return m.soc[t] + storage.efficiency * mwh <= storage.max_soc_mwh + relaxed
