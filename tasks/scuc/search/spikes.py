"""Where a dispatch has shortages and price spikes, as each resource sees them."""

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import PRODUCTS, Flags, Floats
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.system.trust_rows import trust_segments, without_trust_penalty

USED_MW = 1e-4
NOISE_DOLLARS = 0.01
PRICED = ("energy", *PRODUCTS, "online_mw")


def highest_prices(outcome: Outcome) -> Floats:
    """Members × intervals: the largest price, of either sign, that each sees for its energy or a reserve. $/MWh."""
    return np.asarray(_largest_by_member(outcome, outcome.duals) / outcome.fleet.time.hours)


def spike_price(prices: Floats) -> float:
    """Above this, one of `highest_prices` is a spike."""
    return tuning.SPIKE_PRICE_FACTOR * max(float(np.median(prices)), tuning.LEAST_ENERGY_PRICE)


def scarcity(outcome: Outcome) -> Flags:
    """Members × intervals: where each sees a price spike, or has a part in a row that is relaxed."""
    fleet, rows, prices = outcome.fleet, outcome.rows, highest_prices(outcome)
    used = (outcome.own > USED_MW) & (rows.columns.cost > 0) & ~trust_segments(rows)
    relaxed = (abs(rows.on_own) @ used.astype(float) > 0).astype(float)
    cuts = fleet.family("cut")
    cut = np.isin(np.arange(fleet.intervals), fleet.interval[cuts[outcome.values[cuts] > USED_MW]])
    in_relaxed_row = _largest_by_member(outcome, relaxed, absolute=True) >= tuning.LEAST_RELIEF_FACTOR
    return np.asarray((prices > spike_price(prices)) | in_relaxed_row | cut)


def eases_scarcity(before: Outcome, after: Outcome) -> bool:
    """Whether it lowers a penalty or a spike. Any other small saving is not worth a SCUC iteration."""
    lower = highest_prices(after) < (1 - tuning.LEAST_CURE_SHARE) * highest_prices(before)
    relief = without_trust_penalty(before).penalty - without_trust_penalty(after).penalty
    return bool((lower & scarcity(before)).any()) or relief > NOISE_DOLLARS


def _largest_by_member(outcome: Outcome, weights: Floats, absolute: bool = False) -> Floats:
    """What the rows' `weights` come to for one MW of each member's energy or reserve, whichever is largest in size."""
    fleet, on_fleet = outcome.fleet, outcome.rows.on_fleet
    counted = np.flatnonzero(weights)
    places = (abs(on_fleet[counted]) if absolute else on_fleet[counted]).T @ weights[counted]
    at_sites = fleet.sites.members.T @ places[fleet.first_injection :].reshape(-1, fleet.intervals)
    by_quantity = [fleet.select(name, places) + (at_sites if name == "energy" else 0) for name in PRICED]
    return np.asarray(np.abs(by_quantity).max(axis=0))
