"""Save what the search of a pass ends with: its modes, its basis and the tree that proves its bound.

All go by the resources' names, so that they fit a fleet with other members. They only save time: any basis can be
repaired, any multipliers give a valid bound, and any two-way splits cover every commitment.
"""

import zlib
from functools import cache
from typing import Any

import numpy as np

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Floats
from dayahead.tasks.common.solvers.program import AT_LOWER, BASIC
from dayahead.tasks.scuc.model.basis import FleetBasis
from dayahead.tasks.scuc.model.compile import Family
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.tree import Branch, TreeNode

Saved = dict[str, Any]


def save_modes(model: MarketModel, values: Floats) -> Saved:
    return {name: values[columns].round().astype(np.int8) for name, columns in _mode_columns(model).items()}


def restore_modes(model: MarketModel, saved: Saved) -> Floats:
    """For each of the fleet's columns. NaN where it is no mode, or was not saved."""
    values = np.full(len(model.fleet.program.cost), np.nan)
    for name, columns in _mode_columns(model).items():
        values[columns] = saved.get(name, np.nan)
    return values


def _mode_columns(model: MarketModel) -> dict[str, Any]:
    """By a name that changes with the variable's indices."""
    fleet, found = model.fleet, {}
    is_mode = np.isin(np.arange(len(fleet.program.cost)), fleet.modes)

    @cache
    def indices(family: Family) -> int:
        return zlib.crc32(repr(family.keys).encode())

    for resource, block, first in zip(model.day.resources, fleet.blocks, fleet.first_column, strict=False):
        for name, family in block.families.items():
            if is_mode[first + family.columns].all():
                found[f"{name} {indices(family)} {resource}"] = first + family.columns
    return found


def save_basis(model: MarketModel, basis: FleetBasis) -> Saved:
    sizes = np.cumsum([block.program.matrix.shape for block in model.fleet.blocks], axis=0)[:-1]
    parts = zip(np.split(basis.rows, sizes[:, 0]), np.split(basis.columns, sizes[:, 1]), strict=True)
    return {
        "members": dict(zip(_member_names(model), parts, strict=True)),
        # Shared injections go by their places in this fleet, and seldom differ from the defaults.
        "rows": [item for item in basis.system_rows.items() if isinstance(item[0], tuple) and item[1] != BASIC],
        "columns": [
            item for item in basis.system_columns.items() if isinstance(item[0], tuple) and item[1] != AT_LOWER
        ],
    }


def restore_basis(model: MarketModel, saved: Saved) -> FleetBasis:
    """A member that is new, or whose program has another size, starts afresh."""
    parts = []
    for name, block in zip(_member_names(model), model.fleet.blocks, strict=True):
        shape, known = block.program.matrix.shape, saved["members"].get(name, ())
        fresh = np.full(shape[0], BASIC, np.int8), np.full(shape[1], AT_LOWER, np.int8)
        parts.append(known if tuple(map(len, known)) == shape else fresh)
    rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return FleetBasis(columns, rows, _by_key(saved["columns"]), _by_key(saved["rows"]))


def _member_names(model: MarketModel) -> list[str]:
    return [*(f"resource {name}" for name in model.day.resources), *(f"link {name}" for name in model.day.links)]


def _by_key(items: list[Any]) -> dict[Any, Any]:
    return {ConstraintKey(*key): value for key, value in items}


def save_proof(model: MarketModel, search: SearchCache) -> Saved:
    """The tree, down to the nodes whose multipliers gave the bound."""
    statuses, proving = _status_names(model), set(search.proof)

    def saved(node: TreeNode) -> Saved:
        own: Saved = {"estimate": float(node.estimate), "overestimate": float(node.overestimate)}
        if node in proving or not node.children or not proving:
            return own | {"multipliers": [(key, float(dual)) for key, dual in node.multipliers.items() if dual]}
        branch = node.children[0].path[-1]
        return own | {"split": [statuses[branch.status], branch.interval], "children": list(map(saved, node.children))}

    return saved(search.root)


def restore_proof(model: MarketModel, saved: Saved) -> tuple[TreeNode, list[TreeNode]]:
    """The root, and the nodes of the proof."""
    statuses = {name: row for row, name in enumerate(_status_names(model))}

    def restored(fields: Saved, path: tuple[Branch, ...]) -> TreeNode:
        node = TreeNode(
            path, fields["estimate"], fields["overestimate"], multipliers=_by_key(fields.get("multipliers", []))
        )
        status, interval = fields.get("split", (None, 0))
        if status in statuses:
            sides = zip((0.0, 1.0), fields["children"], strict=True)
            node.children = [
                restored(child, (*path, Branch(statuses[status], interval, value))) for value, child in sides
            ]
        return node

    root = restored(saved, ())
    return root, [node for node in root.descendants() if not node.children]


def _status_names(model: MarketModel) -> list[str]:
    """For each row of the commitment."""
    owner = model.fleet.member[model.fleet.commitment[:, 0]]
    ordinal = np.arange(len(owner)) - np.searchsorted(owner, owner)
    return [f"{number} {model.day.resources[member]}" for member, number in zip(owner, ordinal, strict=True)]
