"""Limits as linear rows of shift factors (PTDF): exact for DC flows, and the tangent at an AC power flow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.network.post_contingency import PostContingency
from dayahead.tasks.network.power_flow import PowerFlow
from dayahead.tasks.network.rows import LimitRows
from dayahead.tasks.network.system import PowerSystem
from dayahead.tasks.network.topology import chunks


class Shape(NamedTuple):
    """What a limit's rows share over the intervals of one topology. Positions are −1 where they don't apply."""

    topology: int
    side: int
    branch: int
    contingency: int
    nomogram: int

    @property
    def sign(self) -> int:
        return 1 - 2 * self.side


def linearise(
    flow: PowerFlow, contingency_flows: Sequence[PostContingency], wanted: Sequence[ConstraintKey]
) -> LimitRows:
    system, grid = flow.system, flow.system.grid
    limits, shapes, shape_of, limit_mw = _existing(system, wanted)
    intervals = np.array([limit.interval for limit in limits], dtype=np.int64)
    end_weights = _end_weights(system, shapes)
    dc_factors = _dc_factors(system, shapes, end_weights)
    resource_factors = _resource_factors(system, contingency_flows, shapes, shape_of, intervals, dc_factors)

    node_factors = dc_factors[shape_of]
    constant_mw, flow_mw = np.zeros(len(limits)), np.zeros(len(limits))

    def fill(rows: Ints) -> None:
        interval = int(intervals[rows[0]])
        distinct, which = np.unique(shape_of[rows], return_inverse=True)
        weights = end_weights[distinct]
        if flow.is_ac[interval]:
            node_factors[rows] = grid.at_nodes(flow.ac_shift_factors(interval, weights))[which]
        flow_mw[rows] = (weights @ flow.end_mw[:, interval])[which]
        injection_mw = flow.node_injection_mw.T[intervals[rows]]
        constant_mw[rows] = flow_mw[rows] - np.einsum("rn,rn->r", node_factors[rows], injection_mw)

    flow.in_parallel(fill, _groups(flow.first_alike[intervals]))
    named = resource_factors.tocoo()
    flow_mw += np.bincount(
        named.row, named.data * flow.dispatch.energy_mw[named.col, intervals[named.row]], len(limits)
    )
    for row, limit in enumerate(limits):
        if limit.kind == "corrective" and limit.contingency in flow.dispatch.corrective_mw:
            corrective_mw = flow.dispatch.corrective_mw[limit.contingency][:, limit.interval]
            flow_mw[row] += node_factors[row, grid.day.resource_nodes] @ corrective_mw
        if (
            scenario := system.deployments.get(limit.contingency or "")
        ) and scenario.product in flow.dispatch.imbalance_mw:
            factors = scenario.award_factors(node_factors[[row]], resource_factors[[row]].toarray(), intervals[[row]])
            flow_mw[row] += factors[0] @ flow.dispatch.imbalance_mw[scenario.product][:, limit.interval]
    return LimitRows(limits, node_factors, resource_factors, constant_mw, limit_mw, flow_mw)


def _groups(keys: Ints) -> list[Ints]:
    """The positions that share each key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def _existing(
    system: PowerSystem, wanted: Sequence[ConstraintKey]
) -> tuple[list[ConstraintKey], list[Shape], Ints, Floats]:
    """The limits that are in force, their distinct shapes, each one's shape, and each one's MW."""
    grid, topology_at = system.grid, system.topology_at.tolist()
    known: dict[tuple[object, ...], Shape | None] = {}
    shapes: dict[Shape, int] = {}
    limits, shape_of, limits_mw = [], [], []
    for limit in wanted:
        if not 0 <= limit.interval < grid.intervals:
            continue
        scenario = system.deployments.get(limit.contingency or "")
        if scenario and not scenario.share[limit.interval]:
            continue
        monitored = limit._replace(contingency=None) if scenario else limit
        key = (*monitored[:4], topology_at[limit.interval])
        if key not in known:
            known[key] = _shape(system, monitored, topology_at[limit.interval])
        if (shape := known[key]) is None:
            continue
        if limit.kind == "nomogram":
            limit_mw = system.nomograms.limit_mw[shape.side, shape.nomogram, limit.interval]
        else:
            right_after = limit.kind == "branch" and monitored.contingency is not None
            limit_mw = (grid.emergency_mw if right_after else grid.limit_mw)[shape.side, shape.branch, limit.interval]
        if limit_mw < np.inf:
            limits.append(limit)
            limits_mw.append(limit_mw)
            shape_of.append(shapes.setdefault(shape, len(shapes)))
    return limits, list(shapes), np.array(shape_of, dtype=np.int64), np.array(limits_mw, dtype=float)


def _shape(system: PowerSystem, limit: ConstraintKey, topology: int) -> Shape | None:
    side = int(limit.side == "reverse")
    names = system.nomograms.names if limit.kind == "nomogram" else system.grid.branches
    position = names.get_loc(limit.name) if limit.name in names else None
    if not isinstance(position, int):
        return None
    if limit.kind == "nomogram":
        return None if limit.contingency else Shape(topology, side, -1, -1, position)
    outages = system.outages[topology]
    if not outages.topology.in_service[position]:
        return None
    if limit.contingency is None:
        return Shape(topology, side, position, -1, -1)
    if (index := outages.position.get(limit.contingency)) is None:
        return None
    lost = outages.contingencies[index]
    if position in lost.branches or (limit.kind == "corrective" and not lost.corrective):
        return None
    return Shape(topology, side, position, index, -1)


def _end_weights(system: PowerSystem, shapes: list[Shape]) -> csr_array:
    """Shapes × branch ends: its own sending end, plus outage factor × the mean of each lost branch's two ends."""
    count = len(system.grid.branches)
    entries: list[tuple[int, int, float]] = []
    after: dict[int, dict[int, list[int]]] = {}
    for row, shape in enumerate(shapes):
        if shape.nomogram >= 0:
            terms = system.nomograms.branch_weights[[shape.nomogram]]
            entries += [
                (row, end, shape.sign * weight) for end, weight in zip(terms.indices.tolist(), terms.data, strict=True)
            ]
        else:
            entries.append((row, shape.side * count + shape.branch, 1.0))
        if shape.contingency >= 0:
            after.setdefault(shape.topology, {}).setdefault(shape.branch, []).append(row)
    for topology, rows_of in after.items():
        outages = system.outages[topology]
        for branches in chunks(np.array(list(rows_of))):
            for branch, factors in zip(branches, outages.factors_on(branches), strict=True):
                for row in rows_of[branch]:
                    shape = shapes[row]
                    first = outages.first_term[shape.contingency]
                    for term, lost in enumerate(outages.contingencies[shape.contingency].branches, first):
                        half = shape.sign * factors[term] / 2
                        entries += [(row, lost, half), (row, count + lost, -half)]
    return _sparse(entries, (len(shapes), 2 * count))


def _dc_factors(system: PowerSystem, shapes: list[Shape], end_weights: csr_array) -> Floats:
    """Shapes × nodes."""
    grid = system.grid
    count = len(grid.branches)
    branch_weights = csr_array(end_weights[:, :count] - end_weights[:, count:])
    factors = np.zeros((len(shapes), len(grid.day.nodes)))
    for group in _groups(np.array([shape.topology for shape in shapes])):
        topology = system.topologies[shapes[group[0]].topology]
        for rows in chunks(group):
            factors[rows] = grid.at_nodes(topology.shift_factors(branch_weights[rows]))
    return factors


def _resource_factors(
    system: PowerSystem,
    contingency_flows: Sequence[PostContingency],
    shapes: list[Shape],
    shape_of: Ints,
    intervals: Ints,
    dc_factors: Floats,
) -> csr_array:
    """A nomogram's coefficients; and for a lost resource, the pick-up's mean shift factor less its own."""
    day = system.grid.day
    entries: list[tuple[int, int, float]] = []
    for rows in _groups(shape_of):
        shape = shapes[shape_of[rows[0]]]
        if shape.contingency < 0:
            continue
        post = contingency_flows[shape.topology]
        lost = post.outages.contingencies[shape.contingency].resources
        if not len(lost):
            continue
        factors = dc_factors[shape_of[rows[0]], day.resource_nodes]
        own = factors[lost]
        factors[lost] = 0
        times = np.searchsorted(post.intervals, intervals[rows])
        pick_up = factors @ post.capacity_mw[:, times] * post.per_capacity[shape.contingency, times]
        for resource, factor in zip(lost, own, strict=True):
            entries += [(row, resource, mean - factor) for row, mean in zip(rows, pick_up, strict=True)]

    # The blank row at the end is the one that position −1 picks.
    terms = csr_array(vstack([system.nomograms.resource_weights, csr_array((1, len(day.resources)))]))
    nomogram = np.array([shape.nomogram for shape in shapes], dtype=np.int64)[shape_of]
    sign = np.array([shape.sign for shape in shapes], dtype=float)[shape_of]
    return csr_array(_sparse(entries, (len(shape_of), len(day.resources))) + diags_array(sign) @ terms[nomogram])


def _sparse(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> csr_array:
    rows, columns, values = np.array(entries, dtype=float).reshape(-1, 3).T
    return csr_array((values, (rows.astype(np.int64), columns.astype(np.int64))), shape=shape)
