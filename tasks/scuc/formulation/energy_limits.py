"""Daily energy limits."""

from math import inf

from dayahead.tasks.scuc.formulation.terms import Linear, Model, Relation, Terms


def add_daily_energy_limits(terms: Terms) -> None:
    """min_daily_mwh ≤ Σ h·EN ≤ max_daily_mwh over each local day."""
    m, time, limits = terms.model, terms.time, terms.unit.daily_mwh
    days = {time.day(number)[0]: number for number in range(len(limits))}

    def energy_mwh(first: int) -> Linear:
        return sum(time.hours[t] * terms.output[t] for t in time.day(days[first]))

    @m.Constraint([first for first, day in days.items() if limits[day][0] > -inf])
    def min_daily_energy(_: Model, first: int) -> Relation:
        return energy_mwh(first) + terms.give("min_daily_energy", first) >= limits[days[first]][0]

    @m.Constraint([first for first, day in days.items() if limits[day][1] < inf])
    def max_daily_energy(_: Model, first: int) -> Relation:
        return energy_mwh(first) <= limits[days[first]][1] + terms.give("max_daily_energy", first)
