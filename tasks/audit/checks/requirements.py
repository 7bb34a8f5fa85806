"""The power balance and the reserve requirements, with their shortfalls and shadow prices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.config.settings import Penalty, ScarcityCurve
from dayahead.schemas.terms import IMBALANCE_PRODUCTS, MILEAGE_PRODUCTS, PRODUCTS, Floats
from dayahead.tasks.audit.findings import MW_TOLERANCE, PRICE_TOLERANCE, RELATIVE_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.arrays import filled, split
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.offers import Regions, rows_served_by
from dayahead.tasks.audit.model.published import PublishedResult

SUM_TOLERANCE = 10 * MW_TOLERANCE  # for sums over the whole fleet


@dataclass(frozen=True, eq=False)
class Tier:
    """A step of the penalty for falling short, in regions × intervals."""

    from_mw: Floats | float
    to_mw: Floats | float
    scheduling: Floats | float
    pricing: Floats | float


def balance_relaxed_mw(result: PublishedResult) -> tuple[Floats, Floats]:
    short, long = result.relaxed("balance", pd.Index(["short", "long"]))
    return short, long


def imbalance_mw(result: PublishedResult) -> Floats:
    """ΣEN + short − long, less the losses, or less the forecast on extension days and in RUC."""
    day, network = result.day, result.day.settings.network
    short, long = balance_relaxed_mw(result)
    needed = np.where(day.supplies_forecast, day.demand_mw, 0)
    if network.model == "ac":
        losses = np.where(result.solved_ac, result.power_flow("losses_mw"), network.initial_loss_share * day.demand_mw)
        needed = np.where(day.supplies_forecast, needed, losses)
    return np.asarray(result.energy_mw.sum(axis=0) + short - long - needed)


def check_balance(result: PublishedResult) -> Findings:
    """Supply meets demand, to the slack's tolerance where there is an AC power flow, and λ fits the penalties."""
    day, network = result.day, result.day.settings.network
    short, long = balance_relaxed_mw(result)
    tolerance = SUM_TOLERANCE + RELATIVE_TOLERANCE * day.demand_mw
    if network.model == "ac":
        inexact = result.solved_ac | (result.rules_edition == 1)
        tolerance += np.where(
            result.unconverged, np.inf, network.slack_tolerance * np.maximum(day.demand_mw, 1) * inexact
        )
    yield from result.system.above("supply and demand do not balance", np.abs(imbalance_mw(result)), "MW", tolerance)
    yield from result.system.above("both short and long", np.minimum(short, long))

    price, penalties = result.node_price("energy")[0], day.settings.penalties
    for side, used, signed, penalty in (
        ("short", short, price, penalties.balance_short),
        ("long", long, -price, penalties.balance_long),
    ):
        rule = f"the energy price does not fit the penalty for being {side}"
        misfit = np.maximum(signed - penalty.scheduling, np.where(used > MW_TOLERANCE, penalty.pricing - signed, 0))
        yield from result.system.above(rule, misfit, "$/MWh", PRICE_TOLERANCE)


def check_requirements(fleet: PublishedFleet, regions: Regions) -> Findings:
    result = fleet.result
    for product in PRODUCTS:
        cells = Places.grid(fleet.day.horizon, product + " in " + regions.names)
        enforced = ~np.isnan(regions.required_mw[product])
        missing = np.where(enforced, _missing_mw(fleet, regions, product), -np.inf)
        short = result.relaxed(product, regions.names)
        yield from cells.above("the requirement is not met", missing - short, tolerance=SUM_TOLERANCE)
        needless = short - np.maximum(missing, 0)
        yield from cells.above("a shortfall is listed but not needed", needless, tolerance=SUM_TOLERANCE)

        shadow = filled(regions.laid(result.reserve_prices[product], "shadow_price"), 0)
        least, most = _shadow_price_range(list(_tiers(result, regions, product)), short)
        most = np.where(missing < -SUM_TOLERANCE, 0, most)
        rule = "the shadow price does not fit the row's surplus or shortfall"
        yield from cells.above(rule, np.maximum(least - shadow, shadow - most), "$/MWh", PRICE_TOLERANCE)


def _missing_mw(fleet: PublishedFleet, regions: Regions, product: str) -> Floats:
    """How far the awards are below the row. Better services count in the cascade, and so do their requirements."""
    counted = [better for better in PRODUCTS if product in rows_served_by(better)]
    required = np.nansum([regions.required_mw[better] for better in counted], axis=0)
    missing = required - regions.members @ fleet.result.award_mw(*counted)
    if product in IMBALANCE_PRODUCTS:
        unserved = fleet.day.demand_mw - (fleet.result.energy_mw * fleet.physical).sum(axis=0)
        missing += fleet.day.energy_earns_imbalance * (unserved if product == "imbalance_up" else -unserved)
    return np.asarray(missing)


def _shadow_price_range(tiers: list[Tier], short: Floats) -> tuple[Floats, Floats]:
    """From the pricing penalty on the last MW short to the scheduling penalty on the next."""
    least, most = np.zeros_like(short), np.zeros_like(short)
    for tier in tiers:
        last, following = short - MW_TOLERANCE, short + MW_TOLERANCE
        least = np.where((tier.from_mw < last) & (last <= tier.to_mw), tier.pricing, least)
        most = np.where((tier.from_mw < following) & (following <= tier.to_mw), tier.scheduling, most)
    return least, most


def _tiers(result: PublishedResult, regions: Regions, product: str) -> Iterator[Tier]:
    """A case's demand curve replaces the penalty. Imbalance reserve has a cap, or else a further tier."""
    penalties = result.day.settings.penalties
    steps = split(result.day["demand_curves"], "product")[product]
    rule = getattr(penalties, "mileage" if product in MILEAGE_PRODUCTS else product)
    cap = result.day.settings.design.imbalance_cap if product in IMBALANCE_PRODUCTS else None
    if cap is not None:
        steps, rule = steps.assign(price=steps["price"].clip(upper=cap)), Penalty(scheduling=cap, pricing=cap)
    has_further_tier = product in IMBALANCE_PRODUCTS and cap is None
    end = filled(regions.required_mw[product], 0) if has_further_tier else np.inf
    if not steps.empty:
        yield from _curve_tiers(regions, steps, end)
    by_default = np.where(np.isnan(regions.laid(steps, "price")), end, 0)
    for tier in _default_tiers(rule):
        low, high = np.minimum(tier.from_mw, by_default), np.minimum(tier.to_mw, by_default)
        yield Tier(low, high, tier.scheduling, tier.pricing)
    if has_further_tier:
        yield Tier(end, np.inf, penalties.forecast_uncovered.scheduling, penalties.forecast_uncovered.pricing)


def _curve_tiers(regions: Regions, steps: pd.DataFrame, end_mw: Floats | float) -> Iterator[Tier]:
    """The last price of a curve holds beyond its own `to_mw`."""
    steps = steps.sort_values("to_mw")
    rank = steps.groupby(["region", "interval"]).cumcount()
    steps = steps.assign(to_mw=np.where(steps.duplicated(["region", "interval"], keep="last"), steps["to_mw"], np.inf))
    bottom = np.zeros((len(regions.names), len(regions.day.horizon)))
    for number in sorted(rank.unique()):
        step = steps[rank == number]
        top = filled(np.minimum(regions.laid(step, "to_mw"), end_mw), bottom)
        price = filled(regions.laid(step, "price"), 0)
        yield Tier(bottom, top, price, price)
        bottom = top


def _default_tiers(penalty: Penalty | ScarcityCurve) -> list[Tier]:
    if isinstance(penalty, Penalty):
        return [Tier(0, np.inf, penalty.scheduling, penalty.pricing)]
    edges = (0, *penalty.to_mw, np.inf)
    return [Tier(edges[step], edges[step + 1], price, price) for step, price in enumerate(penalty.prices)]


def shortfall_cost(result: PublishedResult, regions: Regions) -> float:
    """Of the balance and the requirements, at the scheduling penalties."""
    penalties = result.day.settings.penalties
    short, long = balance_relaxed_mw(result)
    rate = short * penalties.balance_short.scheduling + long * penalties.balance_long.scheduling
    for product in sorted(set(PRODUCTS) & set(result["relaxations"]["kind"])):
        missing = result.relaxed(product, regions.names)
        for tier in _tiers(result, regions, product):
            within = np.maximum(np.minimum(missing, tier.to_mw) - tier.from_mw, 0)
            rate += (within * tier.scheduling).sum(axis=0)
    return float(rate @ result.day.horizon.hours)


def check_reserve_table(result: PublishedResult, regions: Regions) -> Findings:
    """`reserve_prices` repeats the requirements and awards, and adds up the rows that an award counts in."""
    for product in PRODUCTS:
        table = result.reserve_prices[product]
        cells = Places.grid(result.day.horizon, product + " in " + regions.names)
        price = regions.laid(table, "price")
        stated, required = (regions.laid(table, "required_mw"), regions.required_mw[product])
        misstated = np.where(np.isnan(price), 0, np.abs(filled(stated, -1) - filled(required, -1)))
        yield from cells.above("required_mw is not the requirement", misstated)
        awarded, own = regions.laid(table, "awarded_mw"), regions.members @ result.award_mw(product)
        yield from cells.differ("awarded_mw is not the sum of the awards", awarded, own, "MW", SUM_TOLERANCE)
        earned = row_prices(result, regions, product)
        earned[1:] += earned[0]
        yield from cells.differ(
            "the price is not the sum of its shadow prices", price, earned, "$/MWh", PRICE_TOLERANCE
        )


def row_prices(result: PublishedResult, regions: Regions, product: str) -> Floats:
    """Regions × intervals: the shadow prices of each region's own rows that the product counts in."""
    rows = [regions.laid(result.reserve_prices[row], "shadow_price") for row in rows_served_by(product)]
    return np.asarray(np.nansum(rows, axis=0))
