"""The corrective capacity that a resource can deliver."""

from collections.abc import Iterator

import numpy as np

from dayahead.tasks.audit.model.linear import ResourceLimit
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.ramp_rates import DOWN, UP, RampRates


def corrective_limits(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """p + ΔP stays in the economic range, and ΔP within the ramp of the time allowed."""
    if not position.correctives:
        return
    minutes = position.fleet.day.settings.network.corrective_minutes
    up, down = (rates.reach(way, position.injection, minutes) for way in (UP, DOWN))
    for corrective in position.correctives:
        change, name = corrective.change.linear, corrective.change.name
        moves = np.asarray(corrective.change.upper) > 0
        after = position.output + change * position.fleet.sign
        rule = f"{name} reaches above the economic range"
        yield ResourceLimit(rule, after <= position.economic_ceiling, moves, key="corrective")
        rule = f"{name} reaches below the economic range"
        yield ResourceLimit(rule, after >= position.economic_floor, moves, key="corrective")
        fleet = position.fleet  # a self-schedule beyond the operating limits takes the economic range with it
        top_mw = fleet.top_mw
        yield ResourceLimit(f"{name} exceeds the upper operating limit", after <= top_mw, moves, key="corrective")
        yield ResourceLimit(f"{name} is below the lower operating limit", after >= fleet.lol, moves, key="corrective")
        yield ResourceLimit(f"{name} exceeds the ramp up", change <= up, moves, key="corrective")
        yield ResourceLimit(f"{name} exceeds the ramp down", change >= down * -1.0, moves, key="corrective")
