"""The published shift factors (PTDFs): their part in prices, and whether they are those of the DC network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from dayahead.schemas.table import runs
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.checks.contingencies import ContingencyAnalysis, outage_of
from dayahead.tasks.audit.checks.power_flow import nomogram_branches
from dayahead.tasks.audit.checks.system_rows import KEY, NAME, keyed
from dayahead.tasks.audit.findings import Findings, Places
from dayahead.tasks.audit.model.arrays import intervals, numbers, positions
from dayahead.tasks.audit.model.grid import DcTopology, node_weights
from dayahead.tasks.audit.model.published import PublishedResult

FLOW_KINDS = ("branch", "corrective", "nomogram")
FACTOR_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class PublishedShiftFactors:
    """Matrices have a row for each row of `constraints`."""

    result: PublishedResult

    @cached_property
    def constraints(self) -> pd.DataFrame:
        return keyed(self.result["constraints"])

    @cached_property
    def row(self) -> Ints:
        """For each published factor, its row of `constraints`, or -1."""
        numbered = self.constraints[KEY].assign(row=np.arange(len(self.constraints)))
        firsts, lengths = runs(self.result["shift_factors"], KEY)
        found = keyed(firsts)[KEY].merge(numbered, on=KEY, how="left")
        return np.repeat(numbers(found, "row", -1).astype(np.int64), lengths)

    def _matrix(self, column: str, names: pd.Index) -> sparse.csr_array:
        table = self.result["shift_factors"]
        place = positions(names, table[column])
        given = (place >= 0) & (self.row >= 0)
        entries = (numbers(table, "factor")[given], (self.row[given], place[given]))
        return sparse.csr_array(entries, shape=(len(self.constraints), len(names)))

    @cached_property
    def of_nodes(self) -> sparse.csr_array:
        return self._matrix("node", self.result.day.nodes)

    @cached_property
    def of_resources(self) -> sparse.csr_array:
        return self._matrix("resource", self.result.day.resources)

    def price_term(self, factors: sparse.csr_array, chosen: Flags | bool = True) -> Floats:
        """−Σ factor × shadow price over the chosen rows, as names × intervals."""
        count = len(self.constraints)
        shadow = numbers(self.constraints, "shadow_price") * chosen
        entries = (shadow, (np.arange(count), intervals(self.constraints)))
        return np.asarray(-(factors.T @ sparse.csr_array(entries, shape=(count, self.result.length))).toarray())


def check_factor_rows(factors: PublishedShiftFactors) -> Findings:
    result = factors.result
    table = result["shift_factors"]
    rows = Places.rows(result.day.horizon, table, *NAME)
    yield from rows.where("shift factors of a row that is not in constraints", factors.row < 0)
    yield from rows.where("a shift factor needs a node or a resource", table["node"].isna() == table["resource"].isna())


def check_dc_factors(factors: PublishedShiftFactors, security: ContingencyAnalysis) -> Findings:
    """With DC flows, each row's factors are the network's, and so is the term for a resource's own loss."""
    grid, table = security.flow.grid, factors.constraints
    weights = node_weights(grid.day)
    interval = intervals(table)
    on_dc = table["kind"].isin(FLOW_KINDS).to_numpy() & ~grid.result.solved_ac[interval]
    error = np.zeros(len(table))
    for topology in grid.topologies:
        chosen = np.flatnonzero(on_dc & np.isin(interval, topology.intervals))
        for same_constraint in table.iloc[chosen].groupby(NAME).indices.values():
            rows = chosen[same_constraint]
            kind, name, contingency, side = table[NAME].iloc[rows[0]]
            by_bus = _bus_factors(security, topology, kind, name, contingency) * (1 if side == "forward" else -1)
            by_node = weights @ by_bus
            error[rows] = np.abs(factors.of_nodes[rows].toarray() - by_node).max(axis=1)
            if contingency:
                own = _own_loss_factors(security, contingency, by_node[grid.day.resource_nodes], interval[rows])
                error[rows] = np.maximum(error[rows], np.abs(factors.of_resources[rows].toarray() - own).max(axis=1))
    rows_of = Places.rows(grid.day.horizon, factors.result["constraints"], *NAME)
    yield from rows_of.above("its shift factors are not the network's", error, "MW per MW", FACTOR_TOLERANCE)


def _bus_factors(security: ContingencyAnalysis, topology: DcTopology, kind: str, name: str, contingency: str) -> Floats:
    grid = topology.grid
    monitored = np.zeros(len(grid.branches))
    if kind == "nomogram":
        np.add.at(monitored, *nomogram_branches(grid, name))
    else:
        monitored[grid.branches == name] = 1
    outage = outage_of(security.contingencies[contingency], topology) if contingency else None
    if outage is not None:
        monitored[outage.lost] += monitored @ outage.factors
    return topology.shift_factors(monitored)


def _own_loss_factors(security: ContingencyAnalysis, contingency: str, by_resource: Floats, held: Ints) -> Floats:
    """Intervals × resources. One more MW of a lost resource flows from those who pick it up, not from its own node."""
    lost = security.contingencies[contingency].resources
    own = np.zeros((len(held), len(by_resource)))
    own[:, lost] = (by_resource @ security.pick_up.shares(lost, held))[:, None] - by_resource[lost]
    return own
