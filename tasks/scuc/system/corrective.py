"""Corrective capacity: the changes of output that bring flows back within their normal limits."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array, hstack, vstack

from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.rows import Columns, Label, Rows

CHANGE = "corrective_change"  # the kind of the ΔP columns, and of the rows that bound them
SUM = "corrective_sum"
SIDES = {"up": 1.0, "down": -1.0}


class Movers:
    """Which members can hold corrective capacity, as members × intervals."""

    def __init__(self, fleet: Fleet) -> None:
        reported = np.diff(fleet.quantities.indptr).astype(float)
        self.can_move = {side: fleet.select(f"room_{side}", reported) > 0 for side in SIDES}
        stages = [unit.stages for unit in fleet.units]
        high = [np.max([np.maximum(stage.high_mw, stage.ceiling_mw) for stage in unit], axis=0) for unit in stages]
        low = [np.min([np.minimum(stage.low_mw, stage.floor_mw) for stage in unit], axis=0) for unit in stages]
        self.span_mw = np.array(high) - np.array(low)
        self.ramp_limited = {side: np.zeros_like(self.can_move[side]) for side in SIDES}
        for member, block in enumerate(fleet.blocks):
            for side in SIDES:
                self.ramp_limited[side][member, block.reported.get(f"reach_{side}", [])] = True


def add_corrective_capacity(
    rows: Rows, node_factors: Sequence[Floats], nodes: Nodes, movers: Movers, lost_resources: Mapping[str, Ints]
) -> Rows:
    """Give the corrective rows among `rows` their ΔP = up − down, for each contingency and interval that has one.

    flow + Σ SF·ΔP ≤ limit_mw
    Σ ΔP = 0
    up ≤ min(UEL·u − EN, RRU_20(EN)),  down ≤ min(EN − LEL·u, RRD_20(EN))
    """
    states: dict[tuple[str, int], list[int]] = defaultdict(list)
    for row, label in enumerate(rows.labels):
        if label.kind == "corrective" and label.contingency is not None:
            states[label.contingency, label.interval].append(row)
    if not states:
        return rows

    fleet = nodes.fleet
    columns: list[Label] = []
    most_mw: list[Floats] = []
    flow_cells: list[tuple[Ints, Ints, Floats]] = []
    own = _OwnRows()
    for (contingency, t), limits in states.items():
        summed = own.add([Label(SUM, contingency, contingency, None, t)])
        for side, sign in SIDES.items():
            members = np.setdiff1d(np.flatnonzero(movers.can_move[side][:, t]), lost_resources[contingency])
            added = len(columns) + np.arange(len(members))
            labels = [Label(CHANGE, "room", contingency, side, t, member) for member in members.tolist()]
            columns += labels
            most_mw.append(movers.span_mw[members, t])
            factors = sign * np.array([node_factors[row][nodes.day.resource_nodes[members]] for row in limits])
            flow_cells.append((np.repeat(limits, len(added)), np.tile(added, len(limits)), factors.ravel()))
            own.on_columns.append((np.repeat(summed, len(added)), added, np.full(len(added), sign)))
            own.bound(labels, added, fleet.place(f"room_{side}", members, t))
            slow = movers.ramp_limited[side][members, t]
            slow_labels = [label._replace(name="ramp") for label, is_slow in zip(labels, slow, strict=True) if is_slow]
            own.bound(slow_labels, added[slow], fleet.place(f"reach_{side}", members[slow], t))

    count, free = len(own.labels), np.zeros(len(columns))
    beside = hstack([rows.on_own, _matrix(flow_cells, (len(rows.labels), len(columns)))])
    below = hstack([csr_array((count, rows.on_own.shape[1])), _matrix(own.on_columns, (count, len(columns)))])
    old = rows.columns
    return replace(
        rows,
        labels=rows.labels + own.labels,
        on_fleet=csr_array(
            vstack([rows.on_fleet, _matrix(own.on_fleet, (count, rows.on_fleet.shape[1]))], format="csr")
        ),
        on_own=csr_array(vstack([beside, below], format="csr")),
        lower=np.concatenate([rows.lower, [0.0 if label.kind == SUM else -np.inf for label in own.labels]]),
        upper=np.concatenate([rows.upper, np.zeros(count)]),
        hours=np.concatenate([rows.hours, nodes.day.horizon.hours[[label.interval for label in own.labels]]]),
        columns=Columns(
            old.labels + columns,
            np.concatenate([old.upper, *most_mw]),
            np.concatenate([old.cost, free]),
            np.concatenate([old.pricing_cost, free]),
        ),
    )


class _OwnRows:
    def __init__(self) -> None:
        self.labels: list[Label] = []
        self.on_columns: list[tuple[Ints, Ints, Floats]] = []
        self.on_fleet: list[tuple[Ints, Ints, Floats]] = []

    def add(self, labels: list[Label]) -> Ints:
        self.labels += labels
        return np.arange(len(self.labels) - len(labels), len(self.labels))

    def bound(self, labels: list[Label], columns: Ints, places: Ints) -> None:
        """column − quantity ≤ 0"""
        rows, ones = self.add(labels), np.ones(len(labels))
        self.on_columns.append((rows, columns, ones))
        self.on_fleet.append((rows, places, -ones))


def _matrix(cells: list[tuple[Ints, Ints, Floats]], shape: tuple[int, int]) -> csr_array:
    rows, columns, values = (np.concatenate(part) for part in zip(*cells, strict=True))
    matrix = csr_array(coo_array((values, (rows, columns)), shape=shape))
    matrix.eliminate_zeros()
    return matrix


def changes_mw(rows: Rows, own: Floats, shape: tuple[int, int]) -> dict[str, Floats]:
    """ΔP by contingency, as resources × intervals."""
    changes: dict[str, Floats] = {}
    for column in np.flatnonzero(own).tolist():
        label = rows.columns.labels[column]
        if label.kind == CHANGE and label.contingency is not None and label.side is not None:
            change = changes.setdefault(label.contingency, np.zeros(shape))
            change[label.part, label.interval] += SIDES[label.side] * own[column]
    return changes
