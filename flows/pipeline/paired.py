"""Tell the search's luck from the effect of a change."""

from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Result
from dayahead.tasks.audit.model.final_bids import on_final_bids
from dayahead.tasks.scuc.market_pass import cost_of_commitment
from dayahead.tasks.scuc.pairing.start import PairedStart, Pairing
from dayahead.tasks.scuc.pairing.stored import pairing_with
from dayahead.tasks.studies.whatif.difference import CENT


def with_final_bids(day: MarketDay, result: Result) -> MarketDay:
    changes = result["mitigation"].reset_index(drop=True)
    return on_final_bids(day, changes.assign(interval=day.horizon.interval_at(changes["start"])))


def saving_in_base(base: Result, day: MarketDay, other: Result, pairing: Pairing) -> float:
    """By how much the other's commitment would have lowered the base's objective. `pairing` is with the base."""
    own, found = pairing.published, pairing_with(other)
    assert found is not None
    objective, bound = base.summary["objective"], base.summary["bound"]
    most = inf if bound is None else objective - bound
    if most < CENT or _same_decisions(own, found.published):
        return 0.0
    # Modes are saved by interval, so they only carry over between equal horizons.
    same_intervals = base.summary["horizon_intervals"] == other.summary["horizon_intervals"]
    modes = found.published.saved["modes"] if same_intervals else {}
    start = replace(found.published, saved=own.saved | {"modes": modes})
    cost = cost_of_commitment(with_final_bids(day, base), start, pairing.blocks, objective - CENT)
    return float(np.clip(objective - cost, 0, most))


def _same_decisions(base: PairedStart, other: PairedStart) -> bool:
    """For the resources that both have."""
    columns, modes = ["resource", "start", "online", "configuration"], other.saved["modes"]
    shared = other.schedules[other.schedules["resource"].isin(base.schedules["resource"])]
    if len(pd.concat([base.schedules[columns], shared[columns]]).drop_duplicates(keep=False)):
        return False
    return all(np.array_equal(values, modes.get(name, values)) for name, values in base.saved["modes"].items())
