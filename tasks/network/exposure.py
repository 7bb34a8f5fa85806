"""Which limits might be exceeded if one resource gave less, with a reference node making up the difference."""

from collections.abc import Iterator, Sequence

import numpy as np

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.post_contingency import SIGNS, PostContingency
from dayahead.tasks.network.screening import NEGLIGIBLE_MW, SIDES

# The search uses DC shift factors. An AC one may be larger by this many times their size, up to the allowance.
AC_TIMES, AC_ALLOWANCE = 2, 0.1


def exposed(
    contingency_flows: Sequence[PostContingency], withdrawn_mw: Floats, reference: int, least_effect: float
) -> Iterator[ConstraintKey]:
    for post in contingency_flows:
        if withdrawn_mw[:, post.intervals].any():
            yield from Exposure(post, withdrawn_mw, reference, least_effect).limits()


class Exposure:
    """Over one topology. `effect` is branches × units: how a forward flow changes for each MW withdrawn."""

    def __init__(self, post: PostContingency, withdrawn_mw: Floats, reference: int, least_effect: float) -> None:
        self.post, self.intervals = post, post.intervals
        self.grid = grid = post.flow.system.grid
        self.units = np.flatnonzero(withdrawn_mw[:, self.intervals].any(axis=1))
        self.withdrawn_mw = withdrawn_mw[np.ix_(self.units, self.intervals)]
        self.most_mw = self.withdrawn_mw.max(axis=1)
        self.least_effect = least_effect
        self.allowance = AC_ALLOWANCE * post.flow.tried_ac
        moved = grid.node_weights[[reference]].T.toarray() - grid.resources_at_buses[:, self.units].toarray()
        outages = post.outages
        self.effect = outages.topology.response(moved)
        self.effect_on_lost = self.effect[outages.term_branch] * (outages.term_branch >= 0)[:, None]
        # A withdrawal also changes the losses, which the load reference makes up.
        delivery = post.flow.delivery_factors[:, self.intervals]
        self.loss_change = np.abs(moved.T @ delivery).max(axis=1)
        self.to_load = np.abs(outages.topology.response(grid.node_weights[[reference]].T.toarray()))

    def limits(self) -> Iterator[ConstraintKey]:
        post, names = self.post, self.grid.branches.tolist()
        limit_mw, nomograms = self.grid.limit_mw[:, :, self.intervals], post.flow.system.nomograms
        effect = nomograms.branch_weights @ self.effect - nomograms.resource_weights[:, self.units].toarray()
        to_load = abs(nomograms.branch_weights) @ self.to_load
        for scenario, flows in post.flow.base_case_states().items():
            base = ConstraintKey("branch", "", scenario, "forward", 0)
            excess_mw = flows.branch_mw[:, :, self.intervals] - limit_mw
            yield from self._exceeded(base, names, excess_mw, self.effect, self.to_load)
            like, excess_mw = (
                base._replace(kind="nomogram"),
                (flows.nomogram_mw - nomograms.limit_mw)[:, :, self.intervals],
            )
            yield from self._exceeded(like, nomograms.names.tolist(), excess_mw, effect, to_load)

        yield from self._right_after()
        for index, lost in enumerate(post.outages.contingencies):
            if lost.corrective:
                terms = post.outages.terms(index)
                effect = self.effect + post.outages.factors_of(terms) @ self.effect_on_lost[terms]
                like = base._replace(kind="corrective", contingency=lost.name)
                yield from self._exceeded(like, names, post.corrected_mw(index) - limit_mw, effect, 1.0)

    def _push(self, effect: Floats, to_load: Floats | float) -> Floats:
        """The most that each MW withdrawn may add to a flow, which is nothing where it is too little to count."""
        push = effect + np.minimum(self.allowance, AC_TIMES * (np.abs(effect) + to_load * self.loss_change))
        return np.asarray(np.where(push >= self.least_effect, push, np.minimum(push, 0.0)))

    def _exceeded(
        self, like: ConstraintKey, names: list[str], excess_mw: Floats, effect: Floats, to_load: Floats | float
    ) -> Iterator[ConstraintKey]:
        """`excess_mw` is sides × rows × intervals, and negative within a limit."""
        for side, sign in enumerate(SIGNS):
            push = self._push(sign * effect, to_load)
            for row in np.flatnonzero(excess_mw[side].max(axis=1) + (push * self.most_mw).max(axis=1) > 0):
                after_mw = excess_mw[side, row] + (push[row, :, None] * self.withdrawn_mw).max(axis=0)
                for interval in self.intervals[after_mw > NEGLIGIBLE_MW].tolist():
                    yield ConstraintKey(like.kind, names[row], like.contingency, SIDES[side], interval)

    def _right_after(self) -> Iterator[ConstraintKey]:
        post, outages = self.post, self.post.outages
        limit_mw = self.grid.emergency_mw[:, :, self.intervals]
        tighter = np.asarray((limit_mw < self.grid.limit_mw[:, :, self.intervals]).any(axis=(0, 2)))
        excess_mw = post.side_mw - limit_mw
        push_mw = ((np.abs(self.effect) + self.allowance) * self.most_mw).max(axis=1)
        spare_mw = (np.abs(self.effect_on_lost) * self.most_mw).max(axis=1)
        room_mw = -excess_mw.max(axis=(0, 2)) - push_mw
        for branch, chosen, change_mw, factors in post.changes(room_mw, spare_mw):
            # How far each contingency can move the effect of a withdrawal from what it is in the base case.
            spread_mw = (outages.summing @ (np.abs(factors) * spare_mw))[chosen]
            matters = tighter[branch] | (spread_mw + np.abs(change_mw).max(axis=1) > NEGLIGIBLE_MW)
            for side, sign in enumerate(SIGNS):
                after_mw = excess_mw[side, branch] + sign * change_mw
                rivals = np.flatnonzero(matters & _might_be_worst(after_mw, spread_mw, push_mw[branch]))
                if not len(rivals):
                    continue
                outage_factors = post.by_contingency(factors, chosen[rivals])
                effect = self.effect[branch] + outage_factors @ self.effect_on_lost
                to_load = self.to_load[branch] + abs(outage_factors) @ self.to_load[outages.term_branch]
                for rival, time in self._worst_for_each_unit(after_mw[rivals], self._push(sign * effect, to_load)):
                    lost = outages.contingencies[chosen[rivals[rival]]].name
                    yield ConstraintKey(
                        "branch", self.grid.branches[branch], lost, SIDES[side], int(self.intervals[time])
                    )

    def _worst_for_each_unit(self, excess_mw: Floats, push: Floats) -> Ints:
        """Pairs of contingency and interval that are the worst, and beyond the limit, once some unit withdraws."""
        units, rivals = np.nonzero((excess_mw.max(axis=1, keepdims=True) + push * self.most_mw > 0).T)
        found = np.zeros(excess_mw.shape, dtype=bool)
        if len(units):
            withdrawn_mw = self.withdrawn_mw[units]
            after_mw = excess_mw[rivals] + push[rivals, units, None] * withdrawn_mw
            _, first, group = np.unique(units, return_index=True, return_inverse=True)
            worst_mw = np.maximum(np.maximum.reduceat(after_mw, first), NEGLIGIBLE_MW)
            pairs, times = np.nonzero((after_mw >= worst_mw[group]) & (withdrawn_mw > 0))
            found[rivals[pairs], times] = True
        return np.argwhere(found)


def _might_be_worst(excess_mw: Floats, spread_mw: Floats, push_mw: float) -> Flags:
    highest_mw = excess_mw + spread_mw[:, None]
    surely_mw = (excess_mw - spread_mw[:, None]).max(axis=0)
    return np.asarray(((highest_mw >= surely_mw) & (highest_mw + push_mw > 0)).any(axis=1))
