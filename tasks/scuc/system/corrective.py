"""Corrective capacity: the changes of output that bring flows back within their normal limits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.network.study import Network
from dayahead.tasks.scuc.network_state import LinearLimit
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.pick_up import PickUpTerms, add_pick_up
from dayahead.tasks.scuc.system.row_builder import RowBuilder, cells, matrix_of
from dayahead.tasks.scuc.system.rows import Rows, join

CHANGE = "corrective_change"  # the kind of the ΔP columns, and of the rows that bound them
ROOM, REACH = "room", "reach"  # the names of those rows
SUM = "corrective_sum"
SIDES = {"up": 1.0, "down": -1.0}


class Changes(NamedTuple):
    """ΔP after one contingency in one interval: its rows, and for each of its columns the member and the sign."""

    rows: Rows
    columns: Ints
    members: Ints
    signs: Floats


class CorrectiveCapacity:
    """Arrays are members × intervals."""

    def __init__(self, nodes: Nodes, network: Network) -> None:
        self._nodes, self._lost = nodes, network.corrective_contingencies
        self._changes: dict[tuple[str, int], Changes] = {}  # no linearisation changes these
        fleet = nodes.fleet
        reported = np.diff(fleet.quantities.indptr).astype(float)
        self._moves = np.zeros(len(fleet.blocks), dtype=bool)
        self._moves[: len(fleet.units)] = [unit.corrective_minutes is not None for unit in fleet.units]
        self._has_room = {side: (fleet.select(f"room_{side}", reported) > 0) & self._moves[:, None] for side in SIDES}
        stages = [unit.stages for unit in fleet.units]
        high = [np.max([np.maximum(stage.high_mw, stage.ceiling_mw) for stage in unit], axis=0) for unit in stages]
        low = [np.min([np.minimum(stage.low_mw, stage.floor_mw) for stage in unit], axis=0) for unit in stages]
        self._span_mw = np.array(high) - np.array(low)
        self._has_reach: dict[str, Flags] = {side: np.zeros_like(self._has_room[side]) for side in SIDES}
        for member, block in enumerate(fleet.blocks):
            for side in SIDES:
                self._has_reach[side][member, block.reported.get(f"reach_{side}", [])] = True
        injects = (fleet.sites.most_mw != 0) | (fleet.sites.least_mw != 0)
        self._pick_up_capacity_mw = {
            (contingency, t): capacity_mw[:, t]
            for contingency, capacity_mw in network.corrective_pick_up_mw.items()
            for t in np.flatnonzero(capacity_mw.any(axis=0) & injects[self._lost[contingency]].any(axis=0)).tolist()
        }

    def added_to(self, rows: Rows, limits: Mapping[ConstraintKey, LinearLimit]) -> Rows:
        """Add ΔP = up − down for each contingency and interval with a corrective row among `rows`, or with a pick-up.

        flow + Σ SF·ΔP ≤ limit
        Σ ΔP = 0
        LEL·u ≤ EN + pick-up + ΔP ≤ UEL·u
        −reach_down ≤ ΔP ≤ reach_up

        A pick-up can't wait for a flow row: a unit that it takes past its range must back down, which moves the flows.
        """
        states: dict[tuple[str, int], list[int]] = {state: [] for state in self._pick_up_capacity_mw}
        for row, key in enumerate(rows.keys):
            if key.kind == "corrective" and key.contingency is not None:
                states.setdefault((key.contingency, key.interval), []).append(row)
        if not states:
            return rows
        parts, on_flows, first = [rows], [], len(rows.columns.keys)
        for state, flows in states.items():
            changes = self._changes[state] = self._changes.get(state) or self._changes_in(*state)
            nodes = self._nodes.day.resource_nodes[changes.members]
            factors = np.array([limits[rows.keys[row]].node_factors[nodes] for row in flows])
            effects = changes.signs * factors.reshape(len(flows), len(nodes))
            on_flows.append(cells(np.array(flows, dtype=np.int64)[:, None], first + changes.columns, effects))
            parts.append(changes.rows)
            first += len(changes.rows.columns.keys)
        joined = join(parts)
        return replace(joined, on_own=csr_array(joined.on_own + matrix_of(on_flows, joined.on_own.shape)))

    def _changes_in(self, contingency: str, t: int) -> Changes:
        builder = RowBuilder(self._nodes.day.horizon.hours[t], self._nodes.fleet.quantities.shape[0])
        summed = builder.add_rows([ConstraintKey(SUM, contingency, contingency, None, t)], equation=True)
        parts = [cells(columns, members, sign) for sign, members, columns in self._add_changes(builder, contingency, t)]
        columns, members, signs = (np.concatenate(part) for part in zip(*parts, strict=True))
        builder.on_columns(summed, columns, signs)
        return Changes(builder.rows(), columns, members, signs)

    def _add_changes(self, builder: RowBuilder, contingency: str, t: int) -> list[tuple[float, Ints, Ints]]:
        """The columns of ΔP, within each resource's limits: their sign, their members, and the columns themselves."""
        changes, apart = [], self._lost[contingency]
        if (capacity_mw := self._pick_up_capacity_mw.get((contingency, t))) is not None:
            pick_up = add_pick_up(builder, self._nodes, contingency, t, apart, capacity_mw)
            changes = self._add_changes_after(pick_up, builder, contingency, t)
            apart = np.concatenate([apart, pick_up.generators])
        for side, sign in SIDES.items():
            members = np.setdiff1d(np.flatnonzero(self._has_room[side][:, t]), apart)
            columns = builder.add_columns(_keys(ROOM, contingency, side, t, members), self._span_mw[members, t])
            builder.on_columns(self._within(ROOM, builder, contingency, side, t, members), columns, 1.0)
            held = self._has_reach[side][members, t]
            reach = self._within(REACH, builder, contingency, side, t, members[held])
            builder.on_columns(reach, columns[held], 1.0)
            changes.append((sign, members, columns))
        return changes

    def _add_changes_after(
        self, pick_up: PickUpTerms, builder: RowBuilder, contingency: str, t: int
    ) -> list[tuple[float, Ints, Ints]]:
        """The same for the generators that pick up. Each row holds up − down, since either may undo the pick-up."""
        moves = self._moves[pick_up.generators]
        members, signs = pick_up.generators[moves], np.array(list(SIDES.values()))[:, None]
        most_mw = self._span_mw[members, t] + 2 * pick_up.most_mw  # more than is needed, so it takes no shadow price
        columns = np.array([builder.add_columns(_keys(ROOM, contingency, side, t, members), most_mw) for side in SIDES])
        for side, sign in SIDES.items():
            room = self._within(ROOM, builder, contingency, side, t, pick_up.generators)
            builder.on_columns(room, pick_up.columns, sign * pick_up.coefficients)
            builder.on_columns(room[moves], columns, sign * signs)
            held = self._has_reach[side][members, t]
            reach = self._within(REACH, builder, contingency, side, t, members[held])
            builder.on_columns(reach, columns[:, held], sign * signs)
        return [(sign, members, of_side) for sign, of_side in zip(SIDES.values(), columns, strict=True)]

    def _within(self, bound: str, builder: RowBuilder, contingency: str, side: str, t: int, members: Ints) -> Ints:
        """For each member, a row that holds the terms that the caller adds within its room or its reach."""
        rows = builder.add_rows(_keys(bound, contingency, side, t, members))
        builder.on_fleet(rows, self._nodes.fleet.place(f"{bound}_{side}", members, t), -1.0)
        return rows


def _keys(name: str, contingency: str, side: str, t: int, members: Ints) -> list[ConstraintKey]:
    return [ConstraintKey(CHANGE, name, contingency, side, t, member) for member in members.tolist()]


def changes_mw(rows: Rows, own: Floats, shape: tuple[int, int]) -> dict[str, Floats]:
    """ΔP by contingency, as resources × intervals."""
    changes: dict[str, Floats] = {}
    for column in np.flatnonzero(own).tolist():
        key = rows.columns.keys[column]
        if key.kind == CHANGE and key.contingency is not None and key.side is not None:
            change = changes.setdefault(key.contingency, np.zeros(shape))
            change[key.part, key.interval] += SIDES[key.side] * own[column]
    return changes
