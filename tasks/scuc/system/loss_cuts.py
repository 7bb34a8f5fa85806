"""Loss cuts: the tangents of other power flows, which keep a search from counting on losses that are too low.

Losses are convex, so they lie above each of their tangents. On one tangent alone, a dispatch far from it looks cheaper
than it is, by as much as the gap.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.tasks.scuc.network_state import NetworkState
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.row_builder import cells, matrix_of
from dayahead.tasks.scuc.system.rows import Columns, Rows, join

LOSS_CUT = "loss_cut"


def with_loss_cuts(rows: Rows, state: NetworkState, nodes: Nodes) -> Rows:
    """`rows` begin with the balance rows, which now also supply `extra` losses in the intervals that have cuts.

    extra ≥ the cut's losses − the linearisation's losses

    A unit's voltage support changes the losses a little, so a cut is lowered if it would cut off the last dispatch.
    """
    keys = [key for key in state.loss_cuts if state.is_ac[key.interval]]
    if not keys:
        return rows
    interval = np.array([key.interval for key in keys])
    factors = np.array([state.loss_cuts[key].delivery_factors for key in keys]) - state.delivery_factors.T[interval]
    least_mw = np.array([state.loss_cuts[key].target_mw for key in keys]) - state.target_mw[interval]
    if state.flows is not None:
        least_mw = np.minimum(least_mw, (factors * state.flows.base.node_injection_mw.T[interval]).sum(axis=1))
    cuts = nodes.hard_rows(keys, factors[:, nodes.sites], least_mw, np.full(len(keys), np.inf))

    intervals, column = np.unique(interval, return_inverse=True)
    free, names = (
        np.zeros(len(intervals)),
        [ConstraintKey(LOSS_CUT, "extra", None, None, t) for t in intervals.tolist()],
    )
    extra = Columns(names, np.abs(nodes.fleet.sites.most_mw[:, intervals]).sum(axis=0), free, free)
    on_own = matrix_of([cells(np.arange(len(keys)), column, 1.0)], (len(keys), len(intervals)))
    joined = join([rows, replace(cuts, on_own=on_own, columns=extra)])
    supplied = cells(intervals, len(rows.columns.keys) + np.arange(len(intervals)), -1.0)
    return replace(joined, on_own=csr_array(joined.on_own + matrix_of([supplied], joined.on_own.shape)))
