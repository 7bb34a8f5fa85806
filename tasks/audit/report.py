"""Re-check a published result against its inputs, with code that shares nothing with the market's model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.notices import RUC
from dayahead.tasks.audit.checks import (
    commitment,
    completeness,
    costs,
    group_limits,
    power_flow,
    prices,
    requirements,
    ruc,
)
from dayahead.tasks.audit.checks.contingencies import (
    ContingencyAnalysis,
    check_corrective_listing,
    check_corrective_sums,
)
from dayahead.tasks.audit.checks.convergence import MeasuredResiduals, check_converged, check_stated_residuals
from dayahead.tasks.audit.checks.deployment import deployment_rows
from dayahead.tasks.audit.checks.edition import check_edition
from dayahead.tasks.audit.checks.fallback import check_fallback
from dayahead.tasks.audit.checks.ledger import check_ledger
from dayahead.tasks.audit.checks.mitigation import check_mitigation
from dayahead.tasks.audit.checks.mitigation_due import check_mitigation_due
from dayahead.tasks.audit.checks.notices import check_notices
from dayahead.tasks.audit.checks.pick_up import check_pick_up_prices, pick_up_rows
from dayahead.tasks.audit.checks.resources import check_resources, check_soc_column, check_spanning, resource_limits
from dayahead.tasks.audit.checks.sensitivities import AcSensitivities, check_congestion_prices, check_loss_prices
from dayahead.tasks.audit.checks.shift_factors import (
    MonitoredFlow,
    PublishedShiftFactors,
    check_dc_factors,
    check_factor_rows,
    monitored_flows,
)
from dayahead.tasks.audit.checks.system_rows import MeasuredRows, check_rows, compared_rows
from dayahead.tasks.audit.checks.trial_pass import TrialPass
from dayahead.tasks.audit.checks.voltages import check_voltage_control
from dayahead.tasks.audit.findings import Finding, Findings
from dayahead.tasks.audit.model.alignment import Tables, mismatches, with_intervals
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.grid import PublishedNetwork
from dayahead.tasks.audit.model.passes import ifm_result, position_in, published_result, ruc_result
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.published import rules_edition
from dayahead.tasks.audit.model.reliability import ReliabilityAwards


def audit(day: MarketDay, tables: Tables, summary: Mapping[str, Any], realtime: Tables | None = None) -> list[Finding]:
    """Every rule that a result breaks; none if it passes.

    `day` holds the bids as they were submitted, and `realtime` the tables that real time was last settled on.
    """
    return list(each_finding(day, tables, summary, realtime))


def unconverged_statement(day: MarketDay, tables: Tables, summary: Mapping[str, Any]) -> list[str]:
    """What the audit measures in the unconverged intervals of a result that has no finding."""
    system = _SystemAudit(position_in(ifm_result(published_result(day, with_intervals(day, tables), summary))))
    result = system.result
    count, without_ac = result.unconverged.sum(), (result.unconverged & result.fell_back).sum()
    lines = system.residuals.statement() + [f"intervals with no AC power flow: {without_ac}"] * bool(without_ac)
    return [f"In {count} of its {result.length} intervals, the audit measures up to:", *(f"  {line}" for line in lines)]


def each_finding(
    day: MarketDay, tables: Tables, summary: Mapping[str, Any], realtime: Tables | None = None
) -> Findings:
    """Tables that are malformed or incomplete end the audit, since no other check could be trusted on them."""
    rules_edition(summary)
    if malformed := list(completeness.check_form(day, tables, summary)):
        yield from malformed
        return
    dated = with_intervals(day, tables)
    if incomplete := list(mismatches(day, dated)):
        yield from incomplete
        return
    yield from check_mitigation(day, dated["mitigation"])
    published = published_result(day, dated, summary)
    position = position_in(ifm_result(published))
    yield from check_edition(position.fleet.result)
    yield from _resource_checks(position)
    system = _SystemAudit(position)
    yield from _system_checks(system)
    if system.result.rules_edition > 1:
        yield from _claim_checks(system, tables.get("iterations"))
        yield from check_mitigation_due(TrialPass(day, position.fleet, system.factors))
    yield from _price_and_money_checks(position, system.factors)
    if day.settings.design.has_ruc:
        ifm, position = position, position_in(published)
        yield from _ruc_checks(position, ifm)
    else:
        yield from ruc.check_no_ruc(published)
    yield from check_ledger(position, realtime)


class _SystemAudit:
    """What several checks of the system share. A part that the network model lacks is None."""

    def __init__(self, position: PublishedPosition) -> None:
        self.position, self.result = position, position.fleet.result
        self.factors = PublishedShiftFactors(self.result)
        self.security: ContingencyAnalysis | None = None
        self.monitored: list[MonitoredFlow] = []
        self.sensitivities: AcSensitivities | None = None
        model = self.result.day.settings.network.model
        if model != "none":
            self.security = ContingencyAnalysis(power_flow.RecomputedFlows(PublishedNetwork(self.result)), position)
            self.monitored = monitored_flows(self.factors, self.security)
            if model == "ac":
                self.sensitivities = AcSensitivities(self.security.control, self.factors, self.monitored)
        self.rows = compared_rows(self.result, _system_rows(position.fleet, self.security))
        self.residuals = MeasuredResiduals(position, self.rows, self.sensitivities)


def _ruc_checks(position: PublishedPosition, ifm: PublishedPosition) -> Findings:
    """`position` has the commitments of both."""
    published, result = position.fleet.result, ruc_result(position.fleet.result)
    yield from _commitment_checks(position)
    yield from ruc.check_ruc_commitment(position, ifm)
    yield from ruc.check_reliability_awards(ReliabilityAwards(position), result)
    if incomplete := list(mismatches(result.day, result.tables)):
        yield from map(_in_ruc, incomplete)
        return
    system = _SystemAudit(position_in(result))
    yield from map(_in_ruc, chain(_system_checks(system), prices.check_links(result), check_notices(result)))
    if system.sensitivities is not None:
        yield from map(_in_ruc, check_congestion_prices(system.sensitivities))
    yield from ruc.check_reliability_prices(published, result)
    yield from ruc.check_ruc_summary(published, ifm.fleet.result, result)


def _in_ruc(finding: Finding) -> Finding:
    return replace(finding, subject=f"{RUC}{finding.subject}")


def _commitment_checks(position: PublishedPosition) -> Findings:
    fleet, stages = position.fleet, position.offers.stages
    yield from commitment.check_status(fleet)
    yield from commitment.check_timing(fleet, stages)
    yield from commitment.check_starts(fleet)
    yield from commitment.check_transitions(stages)


def _resource_checks(position: PublishedPosition) -> Findings:
    yield from _commitment_checks(position)
    yield from check_spanning(position.fleet)
    yield from check_soc_column(position.fleet)
    yield from check_resources(position)


def _system_checks(system: _SystemAudit) -> Findings:
    position, result, factors = system.position, system.result, system.factors
    yield from requirements.check_balance(result)
    yield from requirements.check_requirements(position.fleet, position.offers.regions)
    yield from check_corrective_sums(position)
    yield from check_corrective_listing(position)
    if system.security is not None:
        yield from power_flow.check_power_flow(system.security.flow)
        yield from power_flow.check_flow_table(system.security.flow)
        yield from check_dc_factors(factors, system.security, system.monitored)
    if system.sensitivities is not None:
        yield from check_voltage_control(system.sensitivities.control)
    if system.sensitivities is not None and not result.day.is_ruc:
        yield from check_loss_prices(system.sensitivities)
    yield from check_rows(result, system.rows)
    yield from check_factor_rows(factors)
    yield from prices.check_node_prices(factors)
    yield from prices.check_own_lmps(factors)
    yield from prices.check_corrective_prices(factors, position)
    yield from check_pick_up_prices(factors, position)


def _claim_checks(system: _SystemAudit, iterations: pd.DataFrame | None) -> Findings:
    """What edition 1 of the rules took on the result's word."""
    yield from check_stated_residuals(system.residuals)
    yield from check_converged(system.residuals, iterations)
    yield from check_notices(system.result)
    if system.sensitivities is not None:
        yield from check_congestion_prices(system.sensitivities)
        yield from check_fallback(system.sensitivities.control, system.position, resource_limits(system.position))


def _system_rows(fleet: PublishedFleet, security: ContingencyAnalysis | None) -> Iterator[MeasuredRows]:
    yield from group_limits.intertie_rows(fleet.result)
    yield from group_limits.gas_rows(fleet.result)
    yield from group_limits.online_capacity_rows(fleet)
    yield from power_flow.nomogram_rows(fleet.result, None if security is None else security.flow)
    yield from deployment_rows(fleet.result, security)
    if security is not None:
        yield from power_flow.branch_rows(security.flow)
        yield from power_flow.nodal_rows(security.flow.grid, fleet)
        yield from security.rows()
        yield from pick_up_rows(security.position)


def _price_and_money_checks(position: PublishedPosition, factors: PublishedShiftFactors) -> Findings:
    result = position.fleet.result
    yield from requirements.check_reserve_table(result, position.offers.regions)
    yield from prices.check_own_reserve_prices(position, factors)
    yield from prices.check_nodal_imbalance_prices(factors)
    yield from prices.check_links(result)
    yield from costs.check_cost_columns(position)
    yield from costs.check_objective(position)
    yield from costs.check_gap(position.fleet)
