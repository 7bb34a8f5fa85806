"""The energy behind capacity that storage may be asked for in one interval after another."""

from collections.abc import Sequence
from math import inf

from pyomo.core import Constraint, NonNegativeReals, Var

from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms


def add_storage_envelope(terms: Terms) -> None:
    """SOC_t − m·Σ_{s≤t} h·IRU_s ≥ min_soc
    SOC_t + m·efficiency·Σ_{s≤t} h·IRD_s ≤ max_soc
    """
    m, storage, share = terms.model, terms.unit.storage, terms.unit.envelope_share
    if storage is None or not share:
        return
    if any(terms.most_mw["imbalance_up"]):
        given_mwh = _accumulated(terms, "imbalance_up", terms.award["imbalance_up"])

        @m.Constraint(terms.intervals)
        def lower_envelope(_: Model, t: int) -> Relation:
            return m.soc[t] - share * given_mwh[t] >= storage.min_soc_mwh - terms.give("state_of_charge", t)

    if any(terms.most_mw["imbalance_down"]) and storage.max_soc_mwh < inf:
        taken_mwh = _accumulated(terms, "imbalance_down", terms.award["imbalance_down"])

        @m.Constraint(terms.intervals)
        def upper_envelope(_: Model, t: int) -> Relation:
            highest_mwh = m.soc[t] + share * storage.efficiency * taken_mwh[t]
            return highest_mwh <= storage.max_soc_mwh + terms.give("state_of_charge", t)


def add_spare_energy(terms: Terms) -> None:
    """In RUC: Σ_{s≤t} h·RCU_s ≤ the spare charge in t, and Σ_{s≤t} h·weight_s·RCD_s ≤ the spare room.

    RCD is what is left of the first bid segment, and RCU is the second.
    """
    spare = terms.unit.spare_mwh
    if spare is None:
        return
    segments = dict(terms.model.segment.items())
    below, above = ([segments.get((0, k, t), 0) for t in terms.intervals] for k in (0, 1))
    widths_mw = terms.unit.stages[0].widths_mw[0]
    down_mw = [spare.down_weight[t] * (widths_mw[t] - below[t]) for t in terms.intervals]
    for product, mw, most_mwh in (("reliability_up", above, spare.up), ("reliability_down", down_mw, spare.down)):
        for total, most in zip(_accumulated(terms, product, mw), most_mwh, strict=True):
            total.setub(most)


def _accumulated(terms: Terms, product: str, mw: Sequence[Linear]) -> list[Linear]:
    """total_t = total_{t−1} + h·MW_t. A variable, since the sums themselves would fill half a matrix."""
    total, hours = Var(terms.intervals, within=NonNegativeReals), terms.time.hours
    terms.model.add_component(f"{product}_mwh", total)
    sums = Constraint(terms.intervals, rule=lambda _, t: total[t] == (total[t - 1] if t else 0) + hours[t] * mw[t])
    terms.model.add_component(f"{product}_so_far", sums)
    return list(total.values())
