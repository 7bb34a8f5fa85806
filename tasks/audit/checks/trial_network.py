"""Under `dc`, the flows and shift factors that a result keeps of its trial pass are those of the network."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.audit.checks.competitiveness import listed_factors
from dayahead.tasks.audit.checks.contingencies import ContingencyAnalysis, outage_of
from dayahead.tasks.audit.checks.deployment import deployment_rows
from dayahead.tasks.audit.checks.group_limits import nomograms
from dayahead.tasks.audit.checks.power_flow import RecomputedFlows, branch_rows, nomogram_branches, nomogram_rows
from dayahead.tasks.audit.checks.shift_factors import FACTOR_TOLERANCE
from dayahead.tasks.audit.checks.system_rows import NAME, ROW_TOLERANCE, MeasuredRows
from dayahead.tasks.audit.checks.trial_pass import TrialPass
from dayahead.tasks.audit.findings import Findings, Places
from dayahead.tasks.audit.model.arrays import intervals, laid, numbers, positions
from dayahead.tasks.audit.model.grid import DcTopology, PublishedNetwork, node_weights
from dayahead.tasks.audit.model.multi_stage import ConfigurationChanges
from dayahead.tasks.audit.model.offers import Offers, Regions
from dayahead.tasks.audit.model.position import PublishedPosition


def check_trial_network(trial: TrialPass) -> Findings:
    if trial.day.settings.network.model != "dc" or (trial.is_published and trial.reference is None):
        return
    fleet, flow = trial.fleet, RecomputedFlows(PublishedNetwork(trial.result))
    position = PublishedPosition(fleet, Offers(fleet, ConfigurationChanges(fleet), Regions(trial.day)))
    security = ContingencyAnalysis(flow, position)
    yield from _check_factors(trial, security)
    base_case = [*branch_rows(flow), *nomogram_rows(trial.result, flow), *deployment_rows(trial.result, security)]
    for family in base_case:
        yield from _check_flows(trial, family)
    if trial.reference is not None:
        for topology in flow.grid.topologies:
            yield from _check_exposure(trial, topology, base_case)


def _check_factors(trial: TrialPass, security: ContingencyAnalysis) -> Findings:
    """One that is left out is zero, or gives no counter-flow on a constraint that does not bind."""
    day, factors, groups = trial.day, trial.factors[0], nomograms(trial.result)
    table, coefficients = factors.constraints, groups.weights("coefficient")
    binding, error = numbers(table, "shadow_price")[:, None] > 0, np.zeros(len(table))
    for rows, own in _network_factors(table, security):
        kind, name, contingency, side = table[NAME].iloc[rows[0]]
        at_resources, terms = own[day.resource_nodes], np.zeros((len(rows), len(day.resources)))
        if contingency in security.contingencies:
            lost = security.contingencies[contingency].resources
            picked_up = at_resources @ security.pick_up.shares(lost, intervals(table)[rows])
            terms[:, lost] = picked_up[:, None] - at_resources[lost]
        elif kind == "nomogram":
            terms += (groups.names == name) @ coefficients * (1 if side == "forward" else -1)
        relief = own[trial.reference or 0] - at_resources - terms
        effective = trial.sellers & (relief > day.settings.mitigation.min_effectiveness + FACTOR_TOLERANCE)
        listed = listed_factors(factors.of_nodes[rows]).toarray()
        matters = listed | (binding[rows] & trial.priced_nodes) | (np.arange(len(day.nodes)) == trial.reference)
        by_node = np.abs(factors.of_nodes[rows].toarray() - own) * matters
        left_out = relief * (effective & ~matters[:, day.resource_nodes])
        by_resource = np.abs(factors.of_resources[rows].toarray() - terms)
        error[rows] = np.hstack([by_node, left_out, by_resource]).max(axis=1)
    places = Places.rows(day.horizon, table, *NAME)
    yield from places.above("its trial shift factors are not the network's", error, "MW per MW", FACTOR_TOLERANCE)


def _network_factors(table: pd.DataFrame, security: ContingencyAnalysis) -> Iterator[tuple[Ints, Floats]]:
    """The rows of each flow constraint in each topology, and its DC factors by node."""
    grid, at_nodes = security.flow.grid, node_weights(security.flow.grid.day)
    flows = table[table["kind"].isin(["branch", "corrective", "nomogram"])]
    for topology in grid.topologies:
        for _, rows in flows[flows["interval"].isin(topology.intervals)].groupby(NAME):
            kind, name, contingency, side = rows[NAME].iloc[0]
            weights = ((grid.branches == name) & (kind != "nomogram")).astype(float)
            if kind == "nomogram":
                np.add.at(weights, *nomogram_branches(grid, name))
            if contingency in security.contingencies and (
                outage := outage_of(security.contingencies[contingency], topology)
            ):
                weights[outage.lost] += weights @ outage.factors
            yield rows.index.to_numpy(), at_nodes @ topology.shift_factors(weights if side == "forward" else -weights)


def _in_family(table: pd.DataFrame, family: MeasuredRows) -> pd.DataFrame:
    return table[
        (table["kind"] == family.kind) & (table["side"] == family.side) & (table["contingency"] == family.contingency)
    ]


def _check_flows(trial: TrialPass, family: MeasuredRows) -> Findings:
    table = _in_family(trial.factors[0].constraints, family)
    rows, row = Places.rows(trial.day.horizon, table, *NAME), positions(family.names, table["constraint"])
    yield from rows.where("the trial pass has no such row", row < 0)
    if (row >= 0).all():
        for column, own in (("flow_mw", family.flow_mw), ("limit_mw", family.limit_mw)):
            rule = f"its trial {column} is not the network's"
            yield from rows.differ(rule, numbers(table, column), own[row, intervals(table)], "MW", ROW_TOLERANCE)


def _check_exposure(trial: TrialPass, topology: DcTopology, base_case: list[MeasuredRows]) -> Findings:
    """Each limit of the base case or a deployment scenario that a unit's minimum load upholds is assessed."""
    day, held = trial.day, topology.intervals
    units = np.flatnonzero(trial.min_load_mw[:, held].any(axis=1))
    if not len(units):
        return
    min_load_mw = trial.min_load_mw[np.ix_(units, held)]
    effects = dict(_withdrawal_effects(trial, topology, units))
    assessed = trial.final.result["competitiveness"].fillna({"contingency": ""})
    for family in base_case:
        effect = effects[family.kind] * (1 if family.side == "forward" else -1)
        effect = np.where(effect > day.settings.mitigation.min_effectiveness + FACTOR_TOLERANCE, effect, 0)
        room_mw = np.maximum(family.limit_mw - family.flow_mw, 0)[:, held]
        excess_mw = np.zeros(family.flow_mw.shape)
        for row in np.flatnonzero((effect * min_load_mw.max(axis=1)).max(axis=1) > np.fmin.reduce(room_mw, axis=1)):
            excess_mw[row, held] = (effect[row, :, None] * min_load_mw).max(axis=0) - room_mw[row]
        listed = ~np.isnan(
            laid(_in_family(assessed, family), "constraint", family.names, "competitive", len(day.horizon))
        )
        rule = f"not assessed, although a minimum load keeps its {family.side} limit from being exceeded"
        yield from Places.grid(day.horizon, family.names).above(
            rule, np.where(listed, 0, excess_mw), "MW", ROW_TOLERANCE
        )


def _withdrawal_effects(trial: TrialPass, topology: DcTopology, units: Ints) -> Iterator[tuple[str, Floats]]:
    """By kind of limit, rows × units: the forward flow that is added when the reference takes over one MW."""
    grid, groups = topology.grid, nomograms(trial.result)
    at_reference = node_weights(trial.day)[[trial.reference or 0]].T.toarray()
    on_branches = topology.response(at_reference - grid.resource_buses[:, units].toarray())
    yield "branch", on_branches
    on_nomograms = -groups.weights("coefficient")[:, units]
    for row, name in enumerate(groups.names):
        branches, coefficients = nomogram_branches(grid, name)
        on_nomograms[row] += coefficients @ on_branches[branches]
    yield "nomogram", on_nomograms
