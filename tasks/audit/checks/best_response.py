"""Prices support the dispatch: with its commitment fixed, no resource earns more on another schedule."""

import numpy as np

from dayahead.schemas.terms import PRODUCTS, Floats
from dayahead.tasks.audit.checks.neighbourhood import DIRECTIONS, Neighbourhood
from dayahead.tasks.audit.findings import MW_TOLERANCE, PRICE_TOLERANCE, Findings
from dayahead.tasks.audit.model.arrays import filled
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.linear import Constant
from dayahead.tasks.audit.model.position import CLEARED, CUT, STATES, PublishedPosition

STEP_MW = 1.0  # the most that any one quantity moves
STATE_STEP_MWH = 200.0  # more than such steps can add up to in three days
GAIN_TOLERANCE = 1e-3  # $, after PRICE_TOLERANCE on every MWh moved
PROHIBITIVE_PRICE = 1e7  # $/MWh


def neighbourhood_of(position: PublishedPosition) -> Neighbourhood:
    rooms = {}
    for name, variable in position.variables.items():
        step = STATE_STEP_MWH if name in STATES else STEP_MW
        rooms[name, 1] = np.minimum(step, variable.upper - variable.value)
        rooms[name, -1] = np.minimum(step, variable.value - variable.lower)
    for way in DIRECTIONS:
        _, same_price_mw = position.fleet.bids.step_from(position.fleet.cleared_mw, way)
        rooms[CLEARED, way] = np.minimum(rooms[CLEARED, way], same_price_mw)
        for product in PRODUCTS:
            rooms[product, way] = np.minimum(rooms[product, way], position.offers.step_from_award(product, way)[1])
    return Neighbourhood(rooms)


def check_best_response(position: PublishedPosition, near: Neighbourhood) -> Findings:
    """Where the iteration has not converged, energy is held still, and `price_error` measures what it would gain."""
    result = position.fleet.result
    allowance = np.where(result.unconverged_prices, PROHIBITIVE_PRICE, result.trust_region_price)
    gain = near.best_gain(_cost(position, near) + _energy_moved_mwh(position, near, allowance))
    rule = f"would earn more at the published prices with a schedule within {STEP_MW:g} MW of this one"
    yield from result.cells.above(rule, gain, "$", GAIN_TOLERANCE)


def price_error(position: PublishedPosition, near: Neighbourhood) -> Floats:
    """The least charge on a MWh moved in the unconverged intervals at which each resource would stay as it is.

    It is placed in the interval in which the resource would gain most. This is Dinkelbach's method: raise the charge
    until it takes the whole gain of the best move, and look for a better move again.
    """
    result = position.fleet.result
    measured = result.unconverged_prices
    cost = _cost(position, near) + _energy_moved_mwh(position, near, result.trust_region_price * ~measured)
    error, charge = np.zeros(result.cells.shape), np.zeros((len(result.day.resources), 1))
    moved_mwh = _energy_moved_mwh(position, near, measured)
    while True:
        charged = cost + _energy_moved_mwh(position, near, charge * measured)
        step = near.best_step(charged)
        gain, moved = near.by_cell(-charged * step), near.by_cell(moved_mwh * step)
        total_gain, total_moved = gain.sum(axis=1), moved.sum(axis=1)
        rising = np.flatnonzero((total_gain > GAIN_TOLERANCE) & (total_moved > MW_TOLERANCE))
        if not len(rising):
            return error
        charge[rising, 0] += total_gain[rising] / total_moved[rising]
        error[rising] = 0
        error[rising, np.where(moved > 0, gain, -np.inf)[rising].argmax(axis=1)] = charge[rising, 0]


def _cost(position: PublishedPosition, near: Neighbourhood) -> Floats:
    hours = position.fleet.day.horizon.hours
    return near.by_column({key: (loss + PRICE_TOLERANCE) * hours for key, loss in _losses(position).items()})


def _energy_moved_mwh(position: PublishedPosition, near: Neighbourhood, weight: Constant) -> Floats:
    """By column: the MWh that each MW of it moves, times `weight`."""
    mwh = weight * position.fleet.day.horizon.hours
    return near.by_column({(name, way): mwh for name in (CLEARED, CUT) for way in DIRECTIONS})


def _energy_price(fleet: PublishedFleet) -> Floats:
    """What an injection earns: its own LMP, and ρ + σ if it is physical and counts in the imbalance rows."""
    result = fleet.result
    imbalance = result.system_price("imbalance_up") - result.system_price("imbalance_down")
    return np.asarray(result.scheduled("lmp") + fleet.physical * fleet.day.energy_earns_imbalance * imbalance)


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
        losses[CLEARED, way] = way * (fleet.sign * bid - earned)
        losses[CUT, way] = way * (penalty[way] - fleet.cut_direction * earned)
        for product in PRODUCTS:
            offered, _ = position.offers.step_from_award(product, way)
            losses[product, way] = way * (offered - result.scheduled(f"{product}_price"))
        for corrective in position.correctives:
            losses[corrective.change.name, way] = -way * filled(corrective.price, 0)
        for pick_up in position.pick_ups.values():
            losses[pick_up.variable.name, way] = -way * pick_up.price
    return losses
