"""The corrective capacity that each resource can deliver, on top of its pick-up."""

from collections.abc import Iterator

import numpy as np

from dayahead.schemas.terms import Flags
from dayahead.tasks.audit.model.linear import Linear, ResourceLimit
from dayahead.tasks.audit.model.position import SOC, PublishedPosition
from dayahead.tasks.audit.model.ramp_rates import DOWN, UP, RampRates


def corrective_limits(position: PublishedPosition, rates: RampRates) -> Iterator[ResourceLimit]:
    """The limits on ΔP for every corrective contingency. Where none is published it is zero."""
    changes = {corrective.contingency: corrective.change for corrective in position.correctives}
    nothing = np.zeros(position.output.value.shape)
    for name in sorted(changes.keys() | position.pick_ups.keys()):
        subject, change, moves = f"corrective capacity for {name}", Linear(nothing), nothing > 0
        if name in changes:
            change, moves = changes[name].linear, np.asarray(changes[name].upper) > 0
        if (pick_up := position.pick_ups.get(name)) is None:
            yield from _range_limits(position, subject, change, moves)
        else:
            both = change + pick_up.variable.linear
            yield from _range_limits(position, f"{subject}, with the pick-up,", both, moves | (pick_up.shares > 0))
        for way, word in ((UP, "up"), (DOWN, "down")):
            reach = rates.reach(way, position.injection, position.fleet.day.settings.network.corrective_minutes)
            yield ResourceLimit(f"{subject} exceeds the ramp {word}", change * way <= reach, moves, key="corrective")
        if position.fleet.result.rules_edition >= 2:
            yield from _energy_backing(position, subject, change, moves)


def _range_limits(position: PublishedPosition, subject: str, change: Linear, where: Flags) -> Iterator[ResourceLimit]:
    """LEL ≤ p + change ≤ UEL. A self-schedule may take that range beyond the operating limits, which hold as well."""
    fleet = position.fleet
    after = position.output + change * fleet.sign
    for rule, excess in (
        ("reaches above the economic range", after <= position.economic_ceiling),
        ("reaches below the economic range", after >= position.economic_floor),
        ("exceeds the upper operating limit", after <= fleet.top_mw),
        ("is below the lower operating limit", after >= fleet.lol),
    ):
        yield ResourceLimit(f"{subject} {rule}", excess, where, key="corrective")


def _energy_backing(position: PublishedPosition, subject: str, change: Linear, moves: Flags) -> Iterator[ResourceLimit]:
    """SOC − 1h·ΔP ≥ min_soc and SOC − efficiency·1h·ΔP ≤ max_soc, with those limits as far as they are relaxed."""
    fleet = position.fleet
    drawn = change * fleet.day.settings.resources.storage_backing_hours
    relaxed_mwh, where = fleet.result.relaxed("state_of_charge"), moves & fleet.storage
    empty = position[SOC] - drawn >= fleet.standing("min_soc_mwh", 0) - relaxed_mwh
    yield ResourceLimit(f"too little charge behind {subject}", empty, where, unit="MWh", key="corrective")
    full = position[SOC] - drawn * fleet.standing("efficiency") <= fleet.standing("max_soc_mwh", np.inf) + relaxed_mwh
    yield ResourceLimit(f"too little room behind {subject}", full, where, unit="MWh", key="corrective")
