"""Where a dispatch has no AC solution, find one on the way to it that has."""

from dataclasses import replace

import numpy as np

from dayahead.config import tuning
from dayahead.schemas.terms import Flags
from dayahead.tasks.network.rows import Dispatch
from dayahead.tasks.network.study import Flows, Network


def step_back(network: Network, flows: Flows, intervals: Flags, earlier: Flows | None) -> Flows:
    """Shorten the step in these intervals: towards the `earlier` dispatch if that had a solution, then towards zero.

    A solution beyond a line's peak, where more output delivers less, lies at the edge of those that exist. It is taken
    only if there is no other. An interval with no solution at all keeps its own dispatch, and its DC flows.
    """
    if not intervals.any():
        return flows
    wanted = chosen = flows.base.dispatch
    empty = Dispatch(np.zeros_like(wanted.energy_mw), wanted.online, np.zeros_like(wanted.link_mw))
    trials = [(empty, intervals, share) for share in (*tuning.STEP_BACK_SHARES, 0.0)]
    if earlier is not None:
        trials = [(earlier.base.dispatch, earlier.is_ac, share) for share in tuning.STEP_BACK_SHARES] + trials
    found, searching = flows, intervals
    for origin, usable, share in trials:
        if (trying := searching & usable).any():
            trial = _merged(trying, _between(origin, wanted, share), found.base.dispatch)
            found = network.analyse(trial, ac=True, previous=found)
            chosen = _merged(trying & found.is_ac, trial, chosen)
            searching = searching & ~(trying & found.is_ac & (found.delivery_factors.min(axis=0) > 0))
    return network.analyse(chosen, ac=True, previous=found)


def _between(origin: Dispatch, end: Dispatch, share: float) -> Dispatch:
    energy_mw = origin.energy_mw + share * (end.energy_mw - origin.energy_mw)
    return replace(end, energy_mw=energy_mw, link_mw=origin.link_mw + share * (end.link_mw - origin.link_mw))


def _merged(intervals: Flags, chosen: Dispatch, other: Dispatch) -> Dispatch:
    energy_mw = np.where(intervals, chosen.energy_mw, other.energy_mw)
    return replace(other, energy_mw=energy_mw, link_mw=np.where(intervals, chosen.link_mw, other.link_mw))
