"""Hourly interties and reliability demand response."""

from dayahead.tasks.scuc.formulation.terms import Model, Relation, Terms


def add_hourly_blocks(terms: Terms) -> None:
    """EN_t = EN_{t−1} and u_t = u_{t−1} within a clock hour."""
    m, unit, hour = terms.model, terms.unit, terms.time.hour_number
    if not unit.hourly:
        return
    within_hour = [t for t in terms.intervals[1:] if hour[t] == hour[t - 1]]

    @m.Constraint((1, -1), within_hour)
    def hourly_energy(_: Model, direction: int, t: int) -> Relation:
        return direction * (terms.output[t] - terms.output[t - 1]) <= terms.give("hourly", t)

    @m.Constraint(within_hour if unit.commitment else [])
    def hourly_status(_: Model, t: int) -> Relation:
        return terms.start[t] + terms.stop[t] <= terms.give("hourly", t)
