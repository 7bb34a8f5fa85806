"""Corrective capacity: the changes of output that bring flows back within their normal limits."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array, hstack, vstack

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.rows import Columns, Rows

CHANGE = "corrective_change"  # the kind of the ΔP columns, and of the rows that bound them
SUM = "corrective_sum"
SIDES = {"up": 1.0, "down": -1.0}


class CorrectiveRanges:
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
    rows: Rows,
    node_factors: Sequence[Floats],
    nodes: Nodes,
    ranges: CorrectiveRanges,
    lost_resources: Mapping[str, Ints],
) -> Rows:
    """Slack the corrective rows among `rows` their ΔP = up − down, for each contingency and interval that has one.

    flow + Σ SF·ΔP ≤ limit_mw
    Σ ΔP = 0
    up ≤ min(UEL·u − EN, RRU_20(EN)),  down ≤ min(EN − LEL·u, RRD_20(EN))
    """
    states: dict[tuple[str, int], list[int]] = defaultdict(list)
    for row, key in enumerate(rows.keys):
        if key.kind == "corrective" and key.contingency is not None:
            states[key.contingency, key.interval].append(row)
    if not states:
        return rows

    fleet = nodes.fleet
    columns: list[ConstraintKey] = []
    most_mw: list[Floats] = []
    flow_cells: list[tuple[Ints, Ints, Floats]] = []
    own = _OwnRows()
    for (contingency, t), limits in states.items():
        summed = own.add([ConstraintKey(SUM, contingency, contingency, None, t)])
        for side, sign in SIDES.items():
            members = np.setdiff1d(np.flatnonzero(ranges.can_move[side][:, t]), lost_resources[contingency])
            added = len(columns) + np.arange(len(members))
            keys = [ConstraintKey(CHANGE, "room", contingency, side, t, member) for member in members.tolist()]
            columns += keys
            most_mw.append(ranges.span_mw[members, t])
            factors = sign * np.array([node_factors[row][nodes.day.resource_nodes[members]] for row in limits])
            flow_cells.append((np.repeat(limits, len(added)), np.tile(added, len(limits)), factors.ravel()))
            own.on_columns.append((np.repeat(summed, len(added)), added, np.full(len(added), sign)))
            own.bound(keys, added, fleet.place(f"room_{side}", members, t))
            slow = ranges.ramp_limited[side][members, t]
            slow_keys = [key._replace(name="ramp") for key, is_slow in zip(keys, slow, strict=True) if is_slow]
            own.bound(slow_keys, added[slow], fleet.place(f"reach_{side}", members[slow], t))

    count, free = len(own.keys), np.zeros(len(columns))
    beside = hstack([rows.on_own, _matrix(flow_cells, (len(rows.keys), len(columns)))])
    below = hstack([csr_array((count, rows.on_own.shape[1])), _matrix(own.on_columns, (count, len(columns)))])
    old = rows.columns
    return replace(
        rows,
        keys=rows.keys + own.keys,
        on_fleet=csr_array(
            vstack([rows.on_fleet, _matrix(own.on_fleet, (count, rows.on_fleet.shape[1]))], format="csr")
        ),
        on_own=csr_array(vstack([beside, below], format="csr")),
        lower=np.concatenate([rows.lower, [0.0 if key.kind == SUM else -np.inf for key in own.keys]]),
        upper=np.concatenate([rows.upper, np.zeros(count)]),
        hours=np.concatenate([rows.hours, nodes.day.horizon.hours[[key.interval for key in own.keys]]]),
        columns=Columns(
            old.keys + columns,
            np.concatenate([old.upper, *most_mw]),
            np.concatenate([old.cost, free]),
            np.concatenate([old.pricing_cost, free]),
        ),
    )


class _OwnRows:
    def __init__(self) -> None:
        self.keys: list[ConstraintKey] = []
        self.on_columns: list[tuple[Ints, Ints, Floats]] = []
        self.on_fleet: list[tuple[Ints, Ints, Floats]] = []

    def add(self, keys: list[ConstraintKey]) -> Ints:
        self.keys += keys
        return np.arange(len(self.keys) - len(keys), len(self.keys))

    def bound(self, keys: list[ConstraintKey], columns: Ints, places: Ints) -> None:
        """column − quantity ≤ 0"""
        rows, ones = self.add(keys), np.ones(len(keys))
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
        key = rows.columns.keys[column]
        if key.kind == CHANGE and key.contingency is not None and key.side is not None:
            change = changes.setdefault(key.contingency, np.zeros(shape))
            change[key.part, key.interval] += SIDES[key.side] * own[column]
    return changes
