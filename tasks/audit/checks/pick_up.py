"""The rows that have other generators replace what a corrective contingency loses, and their price."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.audit.checks.shift_factors import FACTOR_TOLERANCE, PublishedShiftFactors
from dayahead.tasks.audit.checks.system_rows import NAME, ROW_TOLERANCE, MeasuredRows
from dayahead.tasks.audit.findings import PRICE_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.arrays import intervals, numbers
from dayahead.tasks.audit.model.corrective import CorrectivePickUp, corrective_pick_ups, ramp_limit, range_limits
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.linear import Linear, ResourceLimit
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.ramp_rates import DOWN, UP, RampRates


def pick_up_rows(fleet: PublishedFleet) -> Iterator[MeasuredRows]:
    """lost output − Σ pick-up ≤ 0, and the same mirrored."""
    for name, pick_up in corrective_pick_ups(fleet).items():
        left_mw, limit_mw = pick_up.lost_mw - pick_up.mw.sum(axis=0), np.where(pick_up.in_force, 0.0, np.inf)
        for side, sign in (("forward", 1), ("reverse", -1)):
            yield MeasuredRows("pick_up", side, pd.Index([name]), sign * left_mw[None], limit_mw[None], name)


def check_pick_up_prices(factors: PublishedShiftFactors, position: PublishedPosition) -> Findings:
    """The rows name the lost resources alone, and their price is the value of the room that the pick-up takes."""
    result, table = factors.result, factors.constraints
    sign, error = np.where(table["side"] == "forward", 1.0, -1.0), np.zeros(len(table))
    for name, pick_up in corrective_pick_ups(position.fleet).items():
        rows = np.flatnonzero((table["kind"] == "pick_up") & (table["contingency"] == name))
        own = sign[rows, None] * np.isin(np.arange(len(result.day.resources)), pick_up.contingency.resources)
        error[rows] = abs(factors.of_nodes[rows]).sum(axis=1) + np.abs(factors.of_resources[rows] - own).sum(axis=1)
        price = np.bincount(intervals(table)[rows], (sign * numbers(table, "shadow_price"))[rows], result.length)
        least, most = _value_of_room(position, pick_up)
        rule = "the shadow price of the pick-up is not the value of the room that it takes"
        misfit = np.maximum(least - price, price - most)[None]
        yield from Places.grid(result.day.horizon, pd.Index([name])).above(rule, misfit, "$/MWh", PRICE_TOLERANCE)
    places = Places.rows(result.day.horizon, result["constraints"], *NAME)
    yield from places.above("its factors are not those of the lost resources", error, "MW per MW", FACTOR_TOLERANCE)


def _value_of_room(position: PublishedPosition, pick_up: CorrectivePickUp) -> tuple[Floats, Floats]:
    """By interval, the least and the most that Σ share·μ can be, where μ is what a MW of a generator's range is worth.

    μ is zero inside the range, and it is the price of ΔP unless the ramp holds ΔP back.
    """
    fleet, picks_up = position.fleet, pick_up.shares > 0
    change, price = Linear(np.zeros(picks_up.shape)), np.full(picks_up.shape, np.nan)
    for corrective in position.correctives:
        if corrective.contingency == pick_up.contingency.name:
            change, price = corrective.change.linear, corrective.price
    rates, at_end, at_ramp = RampRates(fleet), {}, {}
    for way in (UP, DOWN):
        ends = range_limits(position, "", change + pick_up.mw, picks_up, way)
        at_end[way] = np.any([_binds(limit) for limit in ends], axis=0)
        at_ramp[way] = _binds(ramp_limit(position, rates, "", change, picks_up, way)) | fleet.hourly
    least = np.fmax(np.where(at_end[DOWN], -np.inf, 0), np.where(at_ramp[UP], -np.inf, price))
    most = np.fmin(np.where(at_end[UP], np.inf, 0), np.where(at_ramp[DOWN], np.inf, price))
    least, most = ((pick_up.shares * np.where(picks_up, value, 0)).sum(axis=0) for value in (least, most))

    # With nothing picked up, the price need only be one at which a first MW would not be.
    nothing, lost = np.abs(pick_up.mw.sum(axis=0)) <= ROW_TOLERANCE, pick_up.contingency.resources
    supplies, consumes = (fleet.sign[lost] > 0).any(), ((fleet.sign < 0) | fleet.storage)[lost].any()
    least = np.where(nothing, -np.inf if supplies else np.minimum(least, 0), least)
    most = np.where(nothing, np.inf if consumes else np.maximum(most, 0), most)
    nobody = ~picks_up.any(axis=0)
    return np.where(nobody, -np.inf, least), np.where(nobody, np.inf, most)


def _binds(limit: ResourceLimit) -> Flags:
    return np.asarray(limit.excess.value > -ROW_TOLERANCE)
