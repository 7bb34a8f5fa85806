"""What RUC has added to the IFM: its commitments, its awards, their prices and its objective."""

import numpy as np

from dayahead.schemas.notices import NOT_CONVERGED
from dayahead.schemas.result_tables import RUC_COLUMNS, RUC_TABLES
from dayahead.schemas.terms import (
    ANCILLARY_PRODUCTS,
    CONSUMING_KINDS,
    RELIABILITY_PRODUCTS,
    RUC_RELAXATION_KINDS,
    SYSTEM,
)
from dayahead.tasks.audit.checks.best_response import GAIN_TOLERANCE, STATE_STEP_MWH, STEP_MW
from dayahead.tasks.audit.checks.costs import GAP_RELATIVE_TOLERANCE, objective_tolerance
from dayahead.tasks.audit.checks.neighbourhood import DIRECTIONS, Neighbourhood
from dayahead.tasks.audit.checks.requirements import SUM_TOLERANCE, shortfall_cost
from dayahead.tasks.audit.checks.system_rows import relaxation_cost
from dayahead.tasks.audit.findings import COST_TOLERANCE, MW_TOLERANCE, PRICE_TOLERANCE, Finding, Findings
from dayahead.tasks.audit.model.arrays import filled, laid, numbers
from dayahead.tasks.audit.model.offers import Regions
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.published import PublishedResult
from dayahead.tasks.audit.model.reliability import RCD, RCU, ReliabilityAwards


def check_no_ruc(result: PublishedResult) -> Findings:
    signs = {
        **{name: len(result[name]) for name in RUC_TABLES},
        "schedules": any(result.scheduled(column.name).any() for column in RUC_COLUMNS),
        "relaxations": result["relaxations"]["kind"].isin(RUC_RELAXATION_KINDS).any(),
        "reserve_prices": result["reserve_prices"]["product"].isin(RELIABILITY_PRODUCTS).any(),
        "summary": "ruc_objective" in result.summary,
    }
    for subject, shown in signs.items():
        if shown:
            yield Finding("it has results of RUC, and the design has no RUC", subject)


def check_ruc_commitment(position: PublishedPosition, ifm: PublishedPosition) -> Findings:
    """RUC only adds to the IFM's commitment, and takes nothing away from its awards."""
    fleet, result = position.fleet, position.fleet.result
    started = result.scheduled("ruc_committed") > 0
    yield from result.cells.where("committed by RUC, and not online", started & ~(result.online & fleet.committable))
    standing_by = ~result.online & (result.award_mw("non_spin", "imbalance_up") > MW_TOLERANCE)
    resting = fleet.stopped | (fleet.minutes_since_stop < fleet.standing("min_down_minutes"))
    yield from result.cells.where("RUC's stop keeps it from the start behind its reserve", standing_by & resting)
    moving = position.offers.stages.in_transition & ~ifm.offers.stages.in_transition
    serving = result.award_mw(*ANCILLARY_PRODUCTS) > MW_TOLERANCE
    yield from result.cells.where("RUC puts it in transition under an ancillary award", moving & serving)
    hourly = fleet.day.availability("min_load_cost") + filled(fleet.configured("min_load_cost"), 0)
    published, own = result.scheduled("min_load_cost") * started, hourly * fleet.day.horizon.hours * started
    yield from result.cells.differ("min_load_cost is not its bid's", published, own, "$", COST_TOLERANCE)


def check_reliability_awards(awards: ReliabilityAwards, ruc: PublishedResult) -> Findings:
    """Each keeps its limits and, with the commitment fixed, is the best response to its own price."""
    result, hours = awards.position.fleet.result, ruc.day.horizon.hours
    rooms = {}
    for name, variable in awards.variables.items():
        outside = np.maximum(variable.value - variable.upper, variable.lower - variable.value)
        yield from result.cells.above(f"{name} is not what it offers and may sell", outside)
        step = STEP_MW if name in RELIABILITY_PRODUCTS else STATE_STEP_MWH
        rooms[name, 1] = np.minimum(step, variable.upper - variable.value)
        rooms[name, -1] = np.minimum(step, variable.value - variable.lower)
    near = Neighbourhood(rooms)
    for limit in awards.limits():
        near.add(limit)
        yield from result.cells.above(limit.rule, limit.breach, limit.unit)
    yield from result.cells.above(
        "it holds reliability capacity both ways", np.minimum(*map(result.award_mw, (RCU, RCD)))
    )

    bids = {product: filled(awards.bid(product), 0) for product in RELIABILITY_PRODUCTS}
    cost = sum(bid * result.award_mw(product) for product, bid in bids.items()) * hours
    yield from result.cells.differ(
        "reliability_cost is not its bid's", result.scheduled("reliability_cost"), cost, "$", COST_TOLERANCE
    )
    losses = {
        (product, way): (way * (bid - result.scheduled(f"{product}_price")) + PRICE_TOLERANCE) * hours
        for product, bid in bids.items()
        for way in DIRECTIONS
    }
    rule = f"would earn more at RUC's prices with awards within {STEP_MW:g} MW of these"
    yield from result.cells.above(rule, near.best_gain(near.by_column(losses)), "$", GAIN_TOLERANCE)


def check_reliability_prices(result: PublishedResult, ruc: PublishedResult) -> Findings:
    """The two products have opposite prices, and `reserve_prices` has those of the load reference."""
    opposite = result.scheduled(f"{RCD}_price"), -result.scheduled(f"{RCU}_price")
    yield from result.cells.differ(f"its {RCD} price is not minus its {RCU} price", *opposite, "$/MWh", PRICE_TOLERANCE)
    supplied_mw = (ruc.energy_mw - result.award_mw(RCU) + result.award_mw(RCD)).sum(axis=0)
    for product, sign in ((RCU, 1), (RCD, -1)):
        columns = {
            "price": (sign * ruc.node_price("energy")[0], "$/MWh", PRICE_TOLERANCE),
            "required_mw": (np.maximum(sign * (ruc.day.demand_mw - supplied_mw), 0), "MW", SUM_TOLERANCE),
            "awarded_mw": (result.award_mw(product).sum(axis=0), "MW", SUM_TOLERANCE),
        }
        for column, (own, unit, tolerance) in columns.items():
            stated = laid(result.reserve_prices[product], "region", Regions(ruc.day).names[:1], column, result.length)
            yield from result.system.where(
                f"reserve_prices lacks the {column} of {product} in the {SYSTEM}", np.isnan(stated)
            )
            yield from result.system.differ(f"the {column} of {product} is not RUC's", stated, own, unit, tolerance)


def check_ruc_summary(result: PublishedResult, ifm: PublishedResult, ruc: PublishedResult) -> Findings:
    """ruc_objective = the start, transition and minimum-load costs that it adds + its bid costs + its penalties."""

    def commitment_cost(market: PublishedResult) -> float:
        moves = sum(numbers(market[name], "cost").sum() for name in ("starts", "transitions"))
        return float(moves + market.scheduled("min_load_cost").sum())

    own = commitment_cost(result) - commitment_cost(ifm) + result.scheduled("reliability_cost").sum()
    own += shortfall_cost(ruc, Regions(ruc.day)) + relaxation_cost(ruc)
    if (error := abs(result.summary["ruc_objective"] - own)) > objective_tolerance(ruc):
        yield Finding("ruc_objective is not the cost of RUC's awards and commitments", "summary", None, error, "$")
    if result.summary["ruc_bound"] is not None:
        yield from _check_ruc_gap(result)
    if ruc.converged == bool(ruc.noticed(NOT_CONVERGED).any()):
        yield Finding(f"ruc_converged does not agree with RUC's {NOT_CONVERGED} notices", "summary")


def _check_ruc_gap(result: PublishedResult) -> Findings:
    """ruc_gap ≥ (ruc_objective − ruc_bound) / the supply-side bid cost of the IFM and RUC, each part by its size."""
    distance = result.summary["ruc_objective"] - result.summary["ruc_bound"]
    if distance < -COST_TOLERANCE:
        yield Finding("ruc_bound is above ruc_objective", "summary", None, -distance, "$")
    supplies = ~result.day.of_kind(*CONSUMING_KINDS)[:, None]
    running = [
        result.scheduled("energy_cost") * supplies,
        *map(result.scheduled, ("min_load_cost", "reserve_cost", "reliability_cost")),
    ]
    most = np.abs(running).sum() + sum(numbers(result[name], "cost").sum() for name in ("starts", "transitions"))
    if (1 - GAP_RELATIVE_TOLERANCE) * distance > result.summary["ruc_gap"] * max(most, 1) + COST_TOLERANCE:
        yield Finding("ruc_gap is less than ruc_bound proves", "summary")
