"""Prices support the dispatch: with its commitment fixed, no resource earns more on another schedule."""

import numpy as np

from dayahead.schemas.terms import PRODUCTS, Floats
from dayahead.tasks.audit.checks.neighbourhood import DIRECTIONS, Neighbourhood
from dayahead.tasks.audit.findings import PRICE_TOLERANCE, Findings
from dayahead.tasks.audit.model.arrays import filled
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.linear import Constant
from dayahead.tasks.audit.model.position import CLEARED, CUT, REST_OF_DAY, SOC, PublishedPosition

STEP_MW = 1.0  # the most that any one quantity moves
STATE_STEP_MWH = 200.0  # more than such steps can add up to in three days
GAIN_TOLERANCE = 1e-3  # $, after PRICE_TOLERANCE on every MWh moved


def neighbourhood_of(position: PublishedPosition) -> Neighbourhood:
    rooms = {}
    for name, variable in position.variables.items():
        step = STATE_STEP_MWH if name in (SOC, REST_OF_DAY) else STEP_MW
        rooms[name, 1] = np.minimum(step, variable.upper - variable.value)
        rooms[name, -1] = np.minimum(step, variable.value - variable.lower)
    for way in DIRECTIONS:
        _, same_price_mw = position.fleet.bids.step_from(position.fleet.cleared_mw, way)
        rooms[CLEARED, way] = np.minimum(rooms[CLEARED, way], same_price_mw)
        for product in PRODUCTS:
            rooms[product, way] = np.minimum(rooms[product, way], position.offers.step_from_award(product, way)[1])
    return Neighbourhood(rooms)


def check_best_response(position: PublishedPosition, near: Neighbourhood) -> Findings:
    hours = position.fleet.day.horizon.hours
    losses = {key: (loss + PRICE_TOLERANCE) * hours for key, loss in _losses(position).items()}
    gain = near.best_gain(near.by_column(losses))
    rule = f"would earn more at the published prices with a schedule within {STEP_MW:g} MW of this one"
    yield from position.fleet.result.cells.above(rule, gain, "$", GAIN_TOLERANCE)


def _energy_price(fleet: PublishedFleet) -> Floats:
    """What an injection earns: its own LMP, and on the trading day ρ + σ if it is physical."""
    result = fleet.result
    imbalance = result.system_price("imbalance_up") - result.system_price("imbalance_down")
    return np.asarray(result.scheduled("lmp") + fleet.physical * ~fleet.day.horizon.advisory * imbalance)


def _losses(position: PublishedPosition) -> dict[tuple[str, int], Constant]:
    """The profit lost for each MWh that a variable moves, in each direction."""
    fleet, result = position.fleet, position.fleet.result
    earned = fleet.sign * _energy_price(fleet)
    demand, supply = (
        fleet.day.settings.penalties.demand_self_schedule,
        fleet.day.settings.penalties.supply_self_schedule,
    )
    # Cutting more of a self-schedule costs the scheduling penalty. Cutting less saves only the pricing penalty.
    penalty = {
        1: np.where(fleet.cut_is_demand, demand.scheduling, supply.scheduling),
        -1: np.where(fleet.cut_is_demand, demand.pricing, supply.pricing),
    }
    losses: dict[tuple[str, int], Constant] = {}
    for way in DIRECTIONS:
        bid, _ = fleet.bids.step_from(fleet.cleared_mw, way)
        losses[CLEARED, way] = way * (fleet.sign * bid - earned) + result.trust_region_price
        losses[CUT, way] = way * (penalty[way] - fleet.cut_direction * earned) + result.trust_region_price
        for product in PRODUCTS:
            offered, _ = position.offers.step_from_award(product, way)
            losses[product, way] = way * (offered - result.scheduled(f"{product}_price"))
        for corrective in position.correctives:
            losses[corrective.change.name, way] = -way * filled(corrective.price, 0)
        for pick_up in position.pick_ups.values():
            losses[pick_up.variable.name, way] = -way * pick_up.price
    return losses
