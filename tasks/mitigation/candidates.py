"""The constraints to assess: those that bind, and those that a committed unit's minimum load keeps from binding."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from dayahead.schemas.constraint_key import CONSTRAINT_COLUMNS
from dayahead.schemas.table import runs
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.mitigation.trial import Trial
from dayahead.tasks.network.grid import column
from dayahead.tasks.network.study import Network
from dayahead.tasks.network.topology import chunks

KEY = [*CONSTRAINT_COLUMNS, "interval"]
ROUNDING = 1e-9  # of a shift factor
BATCH_CELLS = 2_000_000  # constraints × nodes or resources held at once


@dataclass(frozen=True, eq=False)
class Candidates:
    """A batch of constraints, each in one interval."""

    constraints: pd.DataFrame  # the key, flow_mw, limit_mw and shadow_price
    shift_factors: Floats  # constraints × nodes, against the load reference
    resource_terms: Floats  # constraints × resources, where a constraint names the resource
    binding: bool

    @property
    def intervals(self) -> Ints:
        return self.constraints["interval"].to_numpy(dtype=np.int64)

    def against(self, trial: Trial, reference: int) -> Floats:
        """Constraints × resources: SF(node) − SF(reference)·LPF(reference)/LPF(node)."""
        at_reference = self.shift_factors[:, [reference]] * trial.displaced_mw(reference).T[self.intervals]
        return np.asarray(self.shift_factors[:, trial.day.resource_nodes] - at_reference)


def candidates(trial: Trial, reference: int | None) -> Iterator[Candidates]:
    """With no reference, only the rows that have no nodal factors can be assessed."""
    binding = _with_intervals(trial, trial.clearing["constraints"])
    binding = binding[binding["kind"] != "online_capacity"]
    if len(binding):
        yield from _binding(trial, binding, reference)
    if reference is not None and trial.min_load_mw.any():
        yield from _exposed(trial, binding, reference)


def _binding(trial: Trial, binding: pd.DataFrame, reference: int | None) -> Iterator[Candidates]:
    day = trial.day
    factors = _with_intervals(trial, trial.clearing["shift_factors"])
    firsts, lengths = runs(factors, KEY)
    rows = np.repeat(_key_index(binding).get_indexer(_key_index(firsts)), lengths)
    # A nodal limit bounds virtual awards: it is no flow, and nobody sells counter-flow on it.
    counted = (rows >= 0) & (factors["kind"] != "nodal").to_numpy()

    def matrix(name: str, index: pd.Index) -> csr_array:
        codes, names = factors[name].factorize()
        places = np.append(index.get_indexer(pd.Index(names)), -1)[codes]
        kept = counted & (places >= 0)
        return csr_array((column(factors, "factor")[kept], (rows[kept], places[kept])), (len(binding), len(index)))

    at_nodes, named = matrix("node", day.nodes), matrix("resource", day.resources)
    assessable: Flags = (np.diff(at_nodes.indptr) == 0) | (reference is not None)
    for batch in chunks(np.flatnonzero(assessable), _batch_size(trial)):
        yield Candidates(binding.iloc[batch], at_nodes[batch].toarray(), named[batch].toarray(), binding=True)


def _exposed(trial: Trial, binding: pd.DataFrame, reference: int) -> Iterator[Candidates]:
    flows = Network(trial.day).analyse(trial.dispatch(), ac=trial.day.settings.network.model == "ac")
    assessed = set(_key_index(binding))
    # The screen moves MW for MW. With losses, the reference may have to make up more than is withdrawn.
    scale = np.maximum(trial.displaced_mw(reference), 1)
    least_effect = trial.day.settings.mitigation.min_effectiveness / scale[trial.min_load_mw > 0].max() - ROUNDING
    limits = [
        limit
        for limit in flows.exposed(trial.min_load_mw * scale, reference, least_effect)
        if limit._replace(contingency=limit.contingency or "")[:5] not in assessed
    ]
    limits.sort(key=lambda limit: limit.interval)  # so that a batch factorises few Jacobians
    size = _batch_size(trial)
    for first in range(0, len(limits), size):
        rows = flows.rows(limits[first : first + size])
        keys = pd.DataFrame([limit[:5] for limit in rows.limits], columns=KEY)
        constraints = keys.assign(flow_mw=rows.flow_mw, limit_mw=rows.limit_mw, shadow_price=0.0)
        yield Candidates(constraints, rows.node_factors, rows.resource_factors.toarray(), binding=False)


def _batch_size(trial: Trial) -> int:
    return max(1, BATCH_CELLS // max(len(trial.day.nodes), len(trial.day.resources)))


def _with_intervals(trial: Trial, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(interval=trial.day.horizon.interval_at(table["start"]))


def _key_index(table: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(table[KEY].fillna({"contingency": ""}))
