"""What a pass leaves for one that is paired with it, and that one's first commitment."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats
from dayahead.tasks.scuc.model.basis import FleetBasis
from dayahead.tasks.scuc.model.fleet import BlockCache
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.network_loop import Schedule
from dayahead.tasks.scuc.network_state import NetworkState, initial_network_state
from dayahead.tasks.scuc.pairing.network import restore_network, save_network
from dayahead.tasks.scuc.pairing.search import (
    restore_basis,
    restore_modes,
    restore_proof,
    save_basis,
    save_modes,
    save_proof,
)
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.search.rounding import dispatch_holding_modes
from dayahead.tasks.scuc.system.trust_rows import with_trust_region

SavedPass = dict[str, Any]


@dataclass(frozen=True, eq=False)
class PairedStart:
    schedules: pd.DataFrame  # resource, start, online and configuration, on any intervals
    saved: SavedPass = field(default_factory=dict)  # any of its parts, which must be of the same intervals
    changed: Collection[str] = ()  # the resources whose commitment is searched anew

    def without_proof(self) -> "PairedStart":
        return replace(self, saved={part: value for part, value in self.saved.items() if part != "proof"})


@dataclass(frozen=True, eq=False)
class Pairing:
    trial: PairedStart
    final: PairedStart | None = None  # None: it starts from its own trial pass
    blocks: BlockCache = field(default_factory=dict)

    @property
    def published(self) -> PairedStart:
        return self.final or self.trial


def save_pass(model: MarketModel, best: Schedule, basis: FleetBasis | None, search: SearchCache) -> SavedPass:
    saved = {"modes": save_modes(model, best.point.outcome.values), "proof": save_proof(model, search)}
    saved |= {} if basis is None else {"basis": save_basis(model, basis)}
    return saved | ({} if model.network is None else {"network": save_network(model, best.point)})


def paired_commitment(model: MarketModel, start: PairedStart, search: SearchCache) -> tuple[Subproblem, NetworkState]:
    """The other pass's decisions, as far as each unit can follow them. A new unit is offline."""
    saved = start.saved
    state = restore_network(model, saved["network"]) if "network" in saved else initial_network_state(model.day)
    if "proof" in saved:
        search.root, search.proof = restore_proof(model, saved["proof"])
    rows = with_trust_region(model.rows(state), state.trust_region, model.nodes)
    basis = restore_basis(model, saved["basis"]) if "basis" in saved else None
    status, modes = _statuses(model, start.schedules), restore_modes(model, saved.get("modes", {}))
    return dispatch_holding_modes(model.fleet, model.solver, rows, status, modes, basis), state


def _statuses(model: MarketModel, schedules: pd.DataFrame) -> Floats:
    """Those in force as each interval begins."""
    fleet, day = model.fleet, model.day
    wide = schedules.pivot(index="start", columns="resource", values=["online", "configuration"])
    wide = wide.reindex(day.horizon.starts, method="ffill")
    online, configuration = (
        pd.DataFrame(wide[name]).reindex(columns=day.resources).to_numpy().T for name in ("online", "configuration")
    )
    values = np.zeros(len(fleet.program.cost))
    for member, (unit, block) in enumerate(zip(fleet.units, fleet.blocks, strict=False)):
        own, committed, staged = values[fleet.columns_of(member)], block.family("online"), block.family("configured")
        own[committed.columns] = np.nan_to_num(online[member, committed.keys].astype(float))
        own[staged.columns] = [configuration[member, t] == unit.stages[stage].name for stage, t in staged.keys]
    return values[fleet.commitment]
