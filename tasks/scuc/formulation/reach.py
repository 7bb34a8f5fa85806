"""How far a resource can move in a given time, and the levels at which it starts and stops."""

from bisect import bisect_right
from math import inf

from dayahead.tasks.scuc.formulation.terms import Terms
from dayahead.tasks.scuc.units.unit import Series, Stage, Unit


def walk(edges_mw: Series, rates: Series, from_mw: float, minutes: float, direction: int) -> float:
    """The MW covered in `minutes`, band by band, upward (+1) or downward (−1)."""
    if direction < 0:
        return walk(tuple(-edge for edge in reversed(edges_mw)), rates[::-1], -from_mw, minutes, 1)
    at_mw = from_mw
    for band in range(bisect_right(edges_mw, from_mw), len(rates)):
        to_edge_mw = edges_mw[band] - at_mw if band < len(edges_mw) else inf
        if to_edge_mw >= rates[band] * minutes:
            return at_mw + rates[band] * minutes - from_mw
        at_mw, minutes = at_mw + to_edge_mw, minutes - to_edge_mw / rates[band]
    raise AssertionError("the last band has no end")


def flat_reach_mw(stage: Stage, minutes: float, direction: int) -> float:
    rate = stage.ramp_up_mw_per_min if direction > 0 else stage.ramp_down_mw_per_min
    return inf if rate == inf else rate * minutes


def above_minimum_mw(unit: Unit, stage: Stage, t: int, minutes: float, direction: int = 1) -> float:
    """LOL + RRU(LOL): where the unit gets to from minimum load. Downward: from where it gets back to it."""
    low, curve = stage.low_mw[t], unit.ramp_curve
    if curve is None:
        return low + flat_reach_mw(stage, minutes, direction)
    return low + walk(curve.edges_mw, curve.up_mw_per_min if direction > 0 else curve.down_mw_per_min, low, minutes, 1)


def ramp_minutes(terms: Terms, t: int) -> float:
    return 60.0 if terms.unit.hourly else terms.time.minutes[t]


def dispatch_minutes(terms: Terms, t: int) -> float:
    """The same, except on the hourly grid: there, the length of the intervals that an hour stands for."""
    return 60.0 if terms.unit.hourly else terms.time.dispatch_minutes[t]


def ramp_share(terms: Terms, t: int) -> dict[str, float]:
    """α, β, γ and δ, by product."""
    rules = terms.unit.rules
    given = rules.extension_ramp_share if terms.time.day_number[t] else rules.ramp_share
    contingency = min(1.0, rules.ancillary_minutes / terms.time.dispatch_minutes[t])
    minutes = terms.unit.imbalance_minutes
    imbalance = given.imbalance if minutes is None else terms.time.dispatch_minutes[t] / minutes
    return {
        "reg_up": given.regulation,
        "reg_down": given.regulation,
        "spin": contingency if given.spin is None else given.spin,
        "non_spin": contingency if given.non_spin is None else given.non_spin,
        "imbalance_up": imbalance,
        "imbalance_down": imbalance,
    }


def beyond_range_mw(terms: Terms, product: str, t: int) -> float:
    """Where δ > 1, the most by which δ·award exceeds the part of the operating range that the award holds."""
    most_mw = terms.most_mw[product][t]
    return max(0.0, ramp_share(terms, t)[product] - 1) * most_mw if most_mw else 0.0


def startup_mw(terms: Terms, t: int) -> list[float]:
    """By stage: startup_limit_mw, or LOL + RRU(T/2)."""
    limit = terms.unit.commitment.startup_limit_mw if terms.unit.commitment else inf
    return _switching_level(terms, t, limit, 1)


def shutdown_mw(terms: Terms, t: int) -> list[float]:
    """By stage, for the last interval online: shutdown_limit_mw, or LOL + RRD(T/2)."""
    limit = terms.unit.commitment.shutdown_limit_mw if terms.unit.commitment else inf
    return _switching_level(terms, t, limit, -1)


def _switching_level(terms: Terms, t: int, limit_mw: float | None, direction: int) -> list[float]:
    unit = terms.unit
    if limit_mw is not None:
        return [limit_mw] * len(unit.stages)
    return [above_minimum_mw(unit, stage, t, ramp_minutes(terms, t) / 2, direction) for stage in unit.stages]


def shortfall(levels_mw: list[float], reached_mw: list[float]) -> list[float]:
    """By stage: how far below a level the unit stays."""
    return [max(0.0, level - reached) for level, reached in zip(levels_mw, reached_mw, strict=True)]
