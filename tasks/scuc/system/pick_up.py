"""The pick-up after a corrective contingency that loses resources, as it takes up each generator's range."""

from typing import NamedTuple

import numpy as np

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.system.nodes import Nodes
from dayahead.tasks.scuc.system.row_builder import RowBuilder

PICK_UP = "pick_up"  # the kind of the rows that are published, and of their relaxations
SHARE = "pick_up_share"
SIDES = {"forward": 1.0, "reverse": -1.0}  # the loss of supply, and of demand


class PickUpTerms(NamedTuple):
    """The MW that each of `generators` picks up are Σ coefficient·column over the first axis."""

    generators: Ints
    columns: Ints  # sides × generators
    coefficients: Floats
    most_mw: float  # either way, for all of them together


def add_pick_up(
    builder: RowBuilder, nodes: Nodes, contingency: str, t: int, lost: Ints, capacity_mw: Floats
) -> PickUpTerms:
    """Σ_lost EN − Σ pick-up − short ≤ 0, and the same mirrored. `capacity_mw` is each resource's weight.

    `short` is what nobody can replace. It keeps the model feasible without widening any resource's own range.
    """
    fleet, generators = nodes.fleet, np.flatnonzero(capacity_mw)
    keys = [ConstraintKey(PICK_UP, contingency, contingency, side, t) for side in SIDES]
    totals, signs = builder.add_rows(keys), np.array(list(SIDES.values()))
    builder.on_fleet(totals[:, None], fleet.place("energy", lost, t), signs[:, None])

    most_lost_mw = np.array([fleet.sites.most_mw[lost, t].clip(min=0), -fleet.sites.least_mw[lost, t].clip(max=0)])
    columns, coefficients = [], []
    for key, total, sign, most_mw in zip(keys, totals, signs, most_lost_mw.sum(axis=1), strict=True):
        if most_mw > 0:
            short = builder.add_columns([key], np.inf, nodes.day.settings.penalties.pick_up)
            builder.on_columns(total, short, -1.0)
            column, share = _add_shares(builder, nodes, key, generators, capacity_mw[generators], most_mw)
            builder.on_columns(totals[:, None], column, -sign * signs[:, None] * share)
            columns.append(column)
            coefficients.append(sign * share)
    return PickUpTerms(generators, np.array(columns), np.array(coefficients), float(most_lost_mw.sum()))


def _add_shares(
    builder: RowBuilder, nodes: Nodes, key: ConstraintKey, generators: Ints, capacity_mw: Floats, most_mw: float
) -> tuple[Ints, Floats]:
    """Each generator picks up share·level·u, with its share of all capacity, online or not, and one common level.

    For a unit that may be offline, y = level·u is written exactly, so the shares follow the commitment:

    y ≤ M·u,  y ≤ level,  y ≥ level − M·(1 − u)
    """
    fleet, t, share = nodes.fleet, key.interval, capacity_mw / capacity_mw.sum()
    units = [fleet.units[member] for member in generators.tolist()]
    may_be_off = np.array([unit.commitment is not None or not unit.available[t] for unit in units])
    # M is twice what is needed, so that it never takes a shadow price.
    most_level_mw = 2 * most_mw / max(share[~may_be_off].sum(), share.min())
    level = builder.add_columns([key._replace(kind=SHARE, name="level")], most_level_mw)
    switched = generators[may_be_off]

    def keys(name: str) -> list[ConstraintKey]:
        return [ConstraintKey(SHARE, name, key.contingency, key.side, t, member) for member in switched.tolist()]

    online, own_level = fleet.place("online", switched, t), builder.add_columns(keys("own_level"), most_level_mw)
    if_offline, at_most = builder.add_rows(keys("if_offline")), builder.add_rows(keys("at_most"))
    if_online = builder.add_rows(keys("if_online"), upper=most_level_mw)
    builder.on_columns(np.array([if_offline, at_most, if_online]), own_level, np.array([[1.0], [1.0], [-1.0]]))
    builder.on_columns(np.array([at_most, if_online]), level, np.array([[-1.0], [1.0]]))
    builder.on_fleet(np.array([if_offline, if_online]), online, np.array([[-most_level_mw], [most_level_mw]]))
    columns = np.repeat(level, len(generators))
    columns[may_be_off] = own_level
    return columns, share
