"""Re-check a published result against its inputs, with code that shares nothing with the market's model."""

from collections.abc import Iterator, Mapping
from typing import Any

from dayahead.schemas.market_day import MarketDay
from dayahead.tasks.audit.checks import commitment, completeness, costs, group_limits, power_flow, prices, requirements
from dayahead.tasks.audit.checks.contingencies import ContingencyAnalysis, check_corrective_sums
from dayahead.tasks.audit.checks.ledger import check_ledger
from dayahead.tasks.audit.checks.mitigation import check_mitigation
from dayahead.tasks.audit.checks.mitigation_due import check_mitigation_due
from dayahead.tasks.audit.checks.pick_up import check_pick_up_prices, pick_up_rows
from dayahead.tasks.audit.checks.resources import check_resources, check_soc_column, check_spanning
from dayahead.tasks.audit.checks.shift_factors import PublishedShiftFactors, check_dc_factors, check_factor_rows
from dayahead.tasks.audit.checks.system_rows import MeasuredRows, check_rows
from dayahead.tasks.audit.checks.trial_pass import TrialPass
from dayahead.tasks.audit.checks.voltages import VoltageControl, check_loss_prices, check_voltage_control
from dayahead.tasks.audit.findings import Finding, Findings
from dayahead.tasks.audit.model.alignment import Tables, mismatches, with_intervals
from dayahead.tasks.audit.model.final_bids import on_final_bids
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.grid import PublishedNetwork
from dayahead.tasks.audit.model.multi_stage import ConfigurationChanges
from dayahead.tasks.audit.model.offers import Offers, Regions
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.published import PublishedResult


def audit(day: MarketDay, tables: Tables, summary: Mapping[str, Any], realtime: Tables | None = None) -> list[Finding]:
    """Every rule that a result breaks; none if it passes.

    `day` holds the bids as they were submitted, and `realtime` the tables that real time was last settled on.
    """
    return list(each_finding(day, tables, summary, realtime))


def each_finding(
    day: MarketDay, tables: Tables, summary: Mapping[str, Any], realtime: Tables | None = None
) -> Findings:
    """Tables that are malformed or incomplete end the audit, since no other check could be trusted on them."""
    if malformed := list(completeness.check_form(day, tables, summary)):
        yield from malformed
        return
    dated = with_intervals(day, tables)
    if incomplete := list(mismatches(day, dated)):
        yield from incomplete
        return
    yield from check_mitigation(day, dated["mitigation"])
    fleet = PublishedFleet(PublishedResult(on_final_bids(day, dated["mitigation"]), dated, summary))
    position = PublishedPosition(fleet, Offers(fleet, ConfigurationChanges(fleet), Regions(day)))
    yield from _resource_checks(position)
    factors = PublishedShiftFactors(fleet.result)
    yield from _system_checks(position, factors)
    if fleet.result.rules_edition > 1:
        yield from check_mitigation_due(TrialPass(day, fleet, factors))
    yield from _price_and_money_checks(position)
    yield from check_ledger(position, realtime)


def _resource_checks(position: PublishedPosition) -> Findings:
    fleet, stages = position.fleet, position.offers.stages
    yield from commitment.check_status(fleet)
    yield from commitment.check_timing(fleet, stages)
    yield from commitment.check_starts(fleet)
    yield from commitment.check_transitions(stages)
    yield from check_spanning(fleet)
    yield from check_soc_column(fleet)
    yield from check_resources(position)


def _system_checks(position: PublishedPosition, factors: PublishedShiftFactors) -> Findings:
    result = position.fleet.result
    yield from requirements.check_balance(result)
    yield from requirements.check_requirements(position.fleet, position.offers.regions)
    yield from check_corrective_sums(position)
    security = None
    if result.day.settings.network.model != "none":
        security = ContingencyAnalysis(power_flow.RecomputedFlows(PublishedNetwork(result)), position)
        yield from _power_flow_checks(security.flow, position.fleet)
    yield from check_rows(result, _system_rows(position.fleet, security))

    yield from check_factor_rows(factors)
    if security is not None:
        yield from check_dc_factors(factors, security)
    yield from prices.check_node_prices(factors)
    yield from prices.check_own_lmps(factors)
    yield from prices.check_corrective_prices(factors, position)
    yield from check_pick_up_prices(factors, position)


def _power_flow_checks(flow: power_flow.RecomputedFlows, fleet: PublishedFleet) -> Findings:
    yield from power_flow.check_power_flow(flow)
    if fleet.result.solved_ac.any():
        control = VoltageControl(flow, fleet)
        yield from check_voltage_control(control)
        if fleet.result.converged:
            yield from check_loss_prices(control)


def _system_rows(fleet: PublishedFleet, security: ContingencyAnalysis | None) -> Iterator[MeasuredRows]:
    yield from group_limits.intertie_rows(fleet.result)
    yield from group_limits.gas_rows(fleet.result)
    yield from group_limits.online_capacity_rows(fleet)
    yield from power_flow.nomogram_rows(fleet.result, None if security is None else security.flow)
    if security is not None:
        yield from power_flow.branch_rows(security.flow)
        yield from power_flow.nodal_rows(security.flow.grid, fleet)
        yield from security.rows()
        yield from pick_up_rows(security.position)


def _price_and_money_checks(position: PublishedPosition) -> Findings:
    result = position.fleet.result
    yield from requirements.check_reserve_table(result, position.offers.regions)
    yield from prices.check_own_reserve_prices(position)
    yield from prices.check_links(result)
    yield from costs.check_cost_columns(position)
    yield from costs.check_objective(position)
