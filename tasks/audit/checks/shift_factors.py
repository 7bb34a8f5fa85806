"""The published shift factors (PTDFs): their part in prices, and whether they are those of the DC network."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from dayahead.schemas.table import runs
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.checks.contingencies import ContingencyAnalysis, outage_of
from dayahead.tasks.audit.checks.power_flow import nomogram_branches
from dayahead.tasks.audit.checks.system_rows import FLOW_KINDS, KEY, NAME, keyed
from dayahead.tasks.audit.findings import Findings, Places
from dayahead.tasks.audit.model.arrays import intervals, matching, numbers, positions
from dayahead.tasks.audit.model.deployment import DeployedShare, deployed_shares
from dayahead.tasks.audit.model.grid import DcTopology, node_weights
from dayahead.tasks.audit.model.published import PublishedResult

FACTOR_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class PublishedShiftFactors:
    """Matrices have a row for each row of `constraints`."""

    result: PublishedResult

    @cached_property
    def constraints(self) -> pd.DataFrame:
        return keyed(self.result["constraints"])

    @cached_property
    def scenarios(self) -> dict[str, DeployedShare]:
        return deployed_shares(self.result.day)

    @cached_property
    def row(self) -> Ints:
        """For each published factor, its row of `constraints`, or -1."""
        firsts, lengths = runs(self.result["shift_factors"], KEY)
        firsts = keyed(firsts)
        return np.repeat(matching([firsts[key] for key in KEY], [self.constraints[key] for key in KEY]), lengths)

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
    """Each factor belongs to a row. Only a flow has factors by node, and a nodal limit, whose factors are its bus's."""
    result, day = factors.result, factors.result.day
    table, constraints = result["shift_factors"], factors.constraints
    rows = Places.rows(day.horizon, table, *NAME)
    yield from rows.where("shift factors of a row that is not in constraints", factors.row < 0)
    yield from rows.where("a shift factor needs a node or a resource", table["node"].isna() == table["resource"].isna())

    error = np.zeros(len(constraints))
    others = np.flatnonzero(~constraints["kind"].isin(FLOW_KINDS).to_numpy() | (day.settings.network.model == "none"))
    if len(others):
        error[others] = abs(factors.of_nodes[others]).max(axis=1).toarray()
    for row in np.flatnonzero(constraints["kind"] == "nodal"):
        bus = (day["buses"]["bus"] == constraints["constraint"].iloc[row]).to_numpy(dtype=float)
        own = node_weights(day) @ bus * (1 if constraints["side"].iloc[row] == "forward" else -1)
        error[row] = np.abs(factors.of_nodes[[row]].toarray() - own).max()
    yield from _wrong_factors(factors, error)


def _wrong_factors(factors: PublishedShiftFactors, error: Floats) -> Findings:
    rows = Places.rows(factors.result.day.horizon, factors.result["constraints"], *NAME)
    return rows.above("its shift factors are not the network's", error, "MW per MW", FACTOR_TOLERANCE)


class MonitoredFlow(NamedTuple):
    """The binding rows of one flow constraint in one topology."""

    rows: Ints  # of `constraints`
    contingency: str
    topology: DcTopology
    end_weights: Floats  # 2 × branches: the flow is their sum over the MW that enter each from end, and each to end
    dc_factors: Floats  # by node


def monitored_flows(factors: PublishedShiftFactors, security: ContingencyAnalysis) -> list[MonitoredFlow]:
    grid, table = security.flow.grid, factors.constraints
    weights, found = node_weights(grid.day), []
    for topology in grid.topologies:
        chosen = np.flatnonzero(table["kind"].isin(FLOW_KINDS) & table["interval"].isin(topology.intervals))
        for same_constraint in table.iloc[chosen].groupby(NAME).indices.values():
            rows = chosen[same_constraint]
            kind, name, contingency, side = table[NAME].iloc[rows[0]]
            contingency = "" if contingency in factors.scenarios else contingency
            ends = _end_weights(security, topology, kind, name, contingency, side)
            by_node = weights @ topology.shift_factors(ends[0] - ends[1])
            found.append(MonitoredFlow(rows, contingency, topology, ends, by_node))
    return found


def _end_weights(
    security: ContingencyAnalysis, topology: DcTopology, kind: str, name: str, contingency: str, side: str
) -> Floats:
    """A branch is monitored at its sending end, and takes its share of the mean flow of each lost branch."""
    grid = topology.grid
    ends = np.zeros((2, len(grid.branches)))
    if kind == "nomogram":
        np.add.at(ends[0], *nomogram_branches(grid, name))
        ends *= 1 if side == "forward" else -1
    else:
        ends[int(side != "forward"), grid.branches == name] = 1
    outage = outage_of(security.contingencies[contingency], topology) if contingency else None
    if outage is not None:
        half = (ends[0] - ends[1]) @ outage.factors / 2
        ends[:, outage.lost] += [half, -half]
    return ends


def check_dc_factors(
    factors: PublishedShiftFactors, security: ContingencyAnalysis, monitored: list[MonitoredFlow]
) -> Findings:
    """With DC flows, each row's factors are the network's. So is the term for a lost resource, under `ac` too."""
    result, interval = factors.result, intervals(factors.constraints)
    # An interval that has not converged may have been linearised at an AC power flow, whatever its last one is.
    on_dc = ~result.solved_ac & ~(result.fell_back & result.unconverged)
    own_shares = on_dc | (~result.unconverged & (result.rules_edition >= 2))
    error = np.zeros(len(interval))
    for flow in monitored:
        rows = flow.rows[on_dc[interval[flow.rows]]]
        error[rows] = np.abs(factors.of_nodes[rows].toarray() - flow.dc_factors).max(axis=1)
        if flow.contingency:
            held, by_resource = interval[flow.rows], flow.dc_factors[result.day.resource_nodes]
            published = factors.of_resources[flow.rows].toarray()
            exact = np.abs(published - _own_loss_factors(security, flow.contingency, by_resource, held))
            rough = _beyond_any_shares(security, flow.contingency, by_resource, published)
            error[flow.rows] = np.maximum(error[flow.rows], np.where(own_shares[held, None], exact, rough).max(axis=1))
    yield from _wrong_factors(factors, error)


def _beyond_any_shares(security: ContingencyAnalysis, contingency: str, by_resource: Floats, terms: Floats) -> Floats:
    """With an earlier commitment's shares, the pick-up has some mean of the generators' factors."""
    lost = np.isin(np.arange(len(by_resource)), security.contingencies[contingency].resources)
    others = by_resource[security.position.fleet.of_kind(["generator"])[:, 0] & ~lost]
    mean = terms + by_resource
    return np.abs(np.where(lost, mean - np.clip(mean, others.min(initial=0), others.max(initial=0)), terms))


def _own_loss_factors(security: ContingencyAnalysis, contingency: str, by_resource: Floats, held: Ints) -> Floats:
    """Intervals × resources. One more MW of a lost resource flows from those who pick it up, not from its own node."""
    lost = security.contingencies[contingency].resources
    own = np.zeros((len(held), len(by_resource)))
    own[:, lost] = (by_resource @ security.pick_up.shares(lost, held))[:, None] - by_resource[lost]
    return own
