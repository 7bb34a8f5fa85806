"""The rows that have other generators replace what a corrective contingency loses, and their price."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats
from dayahead.tasks.audit.checks.shift_factors import FACTOR_TOLERANCE, PublishedShiftFactors
from dayahead.tasks.audit.checks.system_rows import NAME, ROW_TOLERANCE, MeasuredRows
from dayahead.tasks.audit.findings import PRICE_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.arrays import intervals, numbers
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.pick_up import CorrectivePickUp
from dayahead.tasks.audit.model.position import PublishedPosition


def pick_up_rows(position: PublishedPosition) -> Iterator[MeasuredRows]:
    """lost output − Σ pick-up ≤ 0, and the same mirrored."""
    for name, pick_up in position.pick_ups.items():
        left_mw, limit_mw = pick_up.lost_mw - pick_up.mw.sum(axis=0), np.where(pick_up.in_force, 0.0, np.inf)
        for side, sign in (("forward", 1), ("reverse", -1)):
            yield MeasuredRows("pick_up", side, pd.Index([name]), sign * left_mw[None], limit_mw[None], name)


def check_pick_up_prices(factors: PublishedShiftFactors, position: PublishedPosition) -> Findings:
    """The rows name the lost resources alone, and their shadow price is Σ share × `pick_up_price`."""
    result, table = factors.result, factors.constraints
    sign, error = np.where(table["side"] == "forward", 1.0, -1.0), np.zeros(len(table))
    for name, pick_up in position.pick_ups.items():
        rows = np.flatnonzero((table["kind"] == "pick_up") & (table["contingency"] == name))
        own = sign[rows, None] * np.isin(np.arange(len(result.day.resources)), pick_up.contingency.resources)
        error[rows] = abs(factors.of_nodes[rows]).sum(axis=1) + np.abs(factors.of_resources[rows] - own).sum(axis=1)
        price = np.bincount(intervals(table)[rows], (sign * numbers(table, "shadow_price"))[rows], result.length)
        least, most = _value_of_room(position.fleet, pick_up)
        rule = "the shadow price of the pick-up is not the value of the room that it takes"
        misfit = np.maximum(least - price, price - most)[None]
        yield from Places.grid(result.day.horizon, pd.Index([name])).above(rule, misfit, "$/MWh", PRICE_TOLERANCE)
    places = Places.rows(result.day.horizon, result["constraints"], *NAME)
    yield from places.above("its factors are not those of the lost resources", error, "MW per MW", FACTOR_TOLERANCE)


def _value_of_room(fleet: PublishedFleet, pick_up: CorrectivePickUp) -> tuple[Floats, Floats]:
    """The least and the most that the price can be. Each generator's best response confirms its own `pick_up_price`."""
    value = (pick_up.shares * pick_up.price).sum(axis=0)
    # With nothing picked up, the price need only be one at which a first MW would not be.
    nothing, lost = np.abs(pick_up.mw.sum(axis=0)) <= ROW_TOLERANCE, pick_up.contingency.resources
    supplies, consumes = (fleet.sign[lost] > 0).any(), ((fleet.sign < 0) | fleet.storage)[lost].any()
    least = np.where(nothing, -np.inf if supplies else np.minimum(value, 0), value)
    most = np.where(nothing, np.inf if consumes else np.maximum(value, 0), value)
    nobody = ~pick_up.shares.any(axis=0)
    return np.where(nobody, -np.inf, least), np.where(nobody, np.inf, most)
