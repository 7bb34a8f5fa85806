"""Which limits a dispatch comes near or exceeds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.post_contingency import SIGNS, PostContingency
from dayahead.tasks.network.power_flow import PowerFlow

SIDES: Final = ("forward", "reverse")
NEGLIGIBLE_MW = 1e-6


@dataclass(frozen=True)
class Loading:
    limit: ConstraintKey
    flow_mw: float
    limit_mw: float


def loadings(
    flow: PowerFlow, contingency_flows: Sequence[PostContingency], share: float, *, worst_only: bool
) -> Iterator[Loading]:
    """The limits whose flow is above `share` of them; if `worst_only`, one contingency for a branch and interval."""
    grid = flow.system.grid
    every = np.arange(grid.intervals)
    nomograms = flow.system.nomograms
    for scenario, flows in flow.base_case_states().items():
        base = ConstraintKey("branch", "", scenario, "forward", 0)
        yield from _above(base, grid.branches.tolist(), every, flows.branch_mw, grid.limit_mw, share)
        names, limit_mw = nomograms.names.tolist(), nomograms.limit_mw
        yield from _above(base._replace(kind="nomogram"), names, every, flows.nomogram_mw, limit_mw, share)
    for post in contingency_flows:
        yield from _right_after(post, share, worst_only)
        limit_mw = grid.limit_mw[:, :, post.intervals]
        for index, lost in enumerate(post.outages.contingencies):
            if lost.corrective:
                like = base._replace(kind="corrective", contingency=lost.name)
                flow_mw = post.corrected_mw(index)
                yield from _above(like, grid.branches.tolist(), post.intervals, flow_mw, limit_mw, share)


def _threshold_mw(limit_mw: Floats, share: float) -> Floats:
    """`share` of the way to a limit, which for a nomogram may be negative."""
    return np.asarray(limit_mw - (1 - share) * np.abs(np.where(np.isfinite(limit_mw), limit_mw, 0)) + NEGLIGIBLE_MW)


def _above(
    like: ConstraintKey, names: list[str], intervals: Ints, side_mw: Floats, limit_mw: Floats, share: float
) -> Iterator[Loading]:
    above = side_mw > _threshold_mw(limit_mw, share)
    for side, row, time in np.argwhere(above).tolist():
        limit = ConstraintKey(like.kind, names[row], like.contingency, SIDES[side], int(intervals[time]))
        yield Loading(limit, float(side_mw[side, row, time]), float(limit_mw[side, row, time]))


def _right_after(post: PostContingency, share: float, worst_only: bool) -> Iterator[Loading]:
    grid, intervals = post.flow.system.grid, post.intervals
    limit_mw = grid.emergency_mw[:, :, intervals]
    threshold_mw = _threshold_mw(limit_mw, share)
    room_mw = (threshold_mw - post.side_mw).min(axis=(0, 2))
    for branch, chosen, change_mw, factors in post.changes(room_mw):
        name = grid.branches[branch]
        for side, sign in enumerate(SIGNS):
            flow_mw = post.side_mw[side, branch] + sign * change_mw
            above = flow_mw > threshold_mw[side, branch]
            if not above.any():
                continue
            # A contingency that leaves the flow as it was would repeat the base-case row, and its penalty.
            tighter = limit_mw[side, branch] < grid.limit_mw[side, branch, intervals]
            above &= post.affects(branch, chosen, factors)[:, None] | tighter
            if worst_only:
                above = worst_rows(flow_mw, above & ((np.abs(change_mw) > NEGLIGIBLE_MW) | tighter))
            for row, time in np.argwhere(above).tolist():
                lost = post.outages.contingencies[chosen[row]].name
                limit = ConstraintKey("branch", name, lost, SIDES[side], int(intervals[time]))
                yield Loading(limit, float(flow_mw[row, time]), float(limit_mw[side, branch, time]))


def worst_rows(flow_mw: Floats, among: Flags) -> Flags:
    """In each column, the highest flow among those flagged; the first of any that differ only by rounding."""
    flow_mw = np.where(among, flow_mw, -np.inf)
    first = (flow_mw >= flow_mw.max(axis=0) - NEGLIGIBLE_MW).argmax(axis=0)
    return np.asarray(among & (np.arange(len(flow_mw))[:, None] == first))
