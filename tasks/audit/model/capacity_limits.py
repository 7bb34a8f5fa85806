"""What fits within a resource's range: the paper's 3.12, regulating limits and mileage."""

from collections.abc import Iterator

import numpy as np

from dayahead.schemas.terms import Flags
from dayahead.tasks.audit.findings import MW_TOLERANCE
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.linear import ResourceLimit
from dayahead.tasks.audit.model.offers import REGULATION_OF
from dayahead.tasks.audit.model.position import PublishedPosition


def operating_limits(position: PublishedPosition) -> Iterator[ResourceLimit]:
    """LOL + lowering awards ≤ p ≤ min(UOL, capacity limit) − raising awards, with 0 for LOL where η = 1."""
    fleet = position.fleet
    highest, lowest = position.output + position.raising, position.output - position.lowering
    spans = fleet.result.scheduled("spans_min_load") == 1
    rule = "energy and awards exceed the upper operating limit"
    yield ResourceLimit(rule, highest <= fleet.uol, np.ones_like(spans), key="operating")
    capacity = fleet.timed("capacity_limit_mw")
    yield ResourceLimit(
        "energy and awards exceed the capacity limit", highest <= capacity, capacity >= 0, key="capacity"
    )
    rule = "energy less awards is below the lower operating limit"
    yield ResourceLimit(rule, lowest >= fleet.lol * ~spans, fleet.on, key="operating")
    # Blank means that the market had no choice to make, so the limits hold wherever regulation is awarded.
    regulating = (fleet.result.scheduled("regulating") == 1) | _holds_regulation(fleet)
    rule = "beyond the upper regulating limit"
    yield ResourceLimit(rule, highest <= fleet.timed("reg_max_mw", np.inf), regulating, key="regulating")
    too_low = lowest >= fleet.timed("reg_min_mw", -np.inf)
    yield ResourceLimit("beyond the lower regulating limit", too_low, regulating & ~spans, key="regulating")


def _holds_regulation(fleet: PublishedFleet) -> Flags:
    return fleet.result.award_mw("reg_up", "reg_down") > MW_TOLERANCE


def economic_limits(position: PublishedPosition) -> Iterator[ResourceLimit]:
    """LEL − cut + lowering imbalance reserve ≤ p ≤ UEL − raising imbalance reserve."""
    fleet = position.fleet
    spans = fleet.result.scheduled("spans_min_load") == 1
    highest = position.output + position.raising_imbalance
    lowest = position.output - position.lowering_imbalance
    rule = "imbalance reserve reaches above the bid"
    yield ResourceLimit(rule, highest <= position.economic_ceiling, fleet.has_bid, key="economic")
    below = lowest >= position.economic_floor
    rule = "imbalance reserve reaches below the economic range"
    yield ResourceLimit(rule, below, fleet.has_bid & fleet.on & ~spans, key="economic")


def mileage_limits(position: PublishedPosition) -> Iterator[ResourceLimit]:
    """regulation ≤ mileage ≤ multiplier × regulation, where mileage is required."""
    multiplier = position.fleet.standing("mileage_multiplier")
    for mileage, regulation in REGULATION_OF.items():
        required = position.offers.regions.requires(mileage)
        yield ResourceLimit(f"{mileage} is below {regulation}", position[mileage] >= position[regulation], required)
        most = position[regulation] * multiplier
        yield ResourceLimit(f"{mileage} exceeds the multiplier times {regulation}", position[mileage] <= most, required)
