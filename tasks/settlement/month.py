"""The month's statement, which allocates uncertainty again over a peak and an off-peak pool."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.realtime_tables import CATEGORIES, MOVEMENTS, PERIODS
from dayahead.schemas.terms import Flags
from dayahead.tasks.settlement.book import Book, Heading
from dayahead.tasks.settlement.cents import Tally, to_cents
from dayahead.tasks.settlement.imbalance import uncertainty_cost
from dayahead.tasks.settlement.payments import pay_day_ahead
from dayahead.tasks.settlement.positions import DIRECTIONS, Cleared, Direction, Outturn
from dayahead.tasks.settlement.real_time import metered_outturn
from dayahead.tasks.settlement.statements import statement
from dayahead.tasks.settlement.uncertainty import Movement, category_members, charge_uncertainty, movement

UNDATED = pd.DatetimeIndex([0], tz="UTC")  # a pool of the month is one interval, and statements carry no times
UNCERTAINTY_CHARGES = [f"uncertainty_{direction.name}" for direction in DIRECTIONS]


def uncertainty_movements(
    day: MarketDay, tables: Mapping[str, pd.DataFrame], realtime: Mapping[str, pd.DataFrame] | None = None
) -> pd.DataFrame:
    """A day's `MOVEMENTS`. Without `realtime`, schedules stand in for meters."""
    cleared = Cleared(day, tables)
    outturn = Outturn.as_scheduled(cleared) if realtime is None else metered_outturn(cleared, realtime)
    peak = _is_peak(outturn)
    pools = _uncertainty_pools(cleared, outturn)
    periods = [
        _period_movements(outturn, pools, within).assign(period=period)
        for period, within in zip(PERIODS, (peak, ~peak), strict=True)
    ]
    return MOVEMENTS.frame(pd.concat(periods, ignore_index=True))


def month_statement(ledgers: Iterable[pd.DataFrame], movements: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The days' totals, the reversal of their uncertainty charges, and the two pools' allocation. It sums to zero."""
    daily = statement(pd.concat([statement(ledger) for ledger in ledgers], ignore_index=True))
    charged = daily[daily["charge"].isin(UNCERTAINTY_CHARGES)]
    reversal = charged.assign(item="reversal", quantity=-charged["quantity"], amount=-charged["amount"])
    again = reallocate_uncertainty(movements)
    if to_cents(charged["amount"].to_numpy()).sum() != to_cents(again["amount"].to_numpy()).sum():
        problem = "the uncertainty pools differ from those of the ledgers"
        raise InputError([Fault(MOVEMENTS.name, problem, "Settle the month's days again")])
    return pd.concat([daily, reversal, again]).sort_values("owner", kind="stable", ignore_index=True)


def reallocate_uncertainty(movements: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The daily rule, with the sums of each period's costs and movements in place of one interval's."""
    month = pd.concat(movements, ignore_index=True)
    pools = [statement(_reallocate(month[month["period"] == period]), period) for period in PERIODS]
    return pd.concat(pools, ignore_index=True)


def _is_peak(outturn: Outturn) -> Flags:
    """By the local time of each interval's start. A peak that ends before it begins runs through midnight."""
    rules = outturn.day.settings.settlement
    times = outturn.starts.tz_convert(outturn.day.settings.timezone).time
    begun, not_ended = np.asarray(times >= rules.peak_start), np.asarray(times < rules.peak_end)
    return begun & not_ended if rules.peak_start <= rules.peak_end else begun | not_ended


def _uncertainty_pools(cleared: Cleared, outturn: Outturn) -> dict[Direction, Tally]:
    if not cleared.day.settings.design.has_ruc:
        return {direction: uncertainty_cost(outturn, direction) for direction in DIRECTIONS}
    costs = pay_day_ahead(Book(cleared.day["resources"]), cleared)
    return {direction: paid.split(outturn.parts) for direction, paid in costs.imbalance.items()}


def _period_movements(outturn: Outturn, pools: Mapping[Direction, Tally], within: Flags) -> pd.DataFrame:
    resources = outturn.day["resources"][["owner", "resource"]].copy()
    resources["category"] = np.select([belongs[:, 0] for belongs in category_members(outturn)], CATEGORIES, "")
    resources["demand_mwh"] = outturn.demand_mwh @ within
    categories = pd.DataFrame({"category": CATEGORIES})
    pool = pd.DataFrame(index=[0])
    for direction in DIRECTIONS:
        moved = movement(outturn, direction)
        resources[f"{direction.name}_mwh"] = moved.own_mwh @ within
        categories[f"{direction.name}_mwh"] = moved.net_mwh @ within
        pool[f"{direction.name}_cost"] = pools[direction].cents[within].sum() / 100
    return pd.concat([pool, categories, resources[resources["category"].isin(CATEGORIES)]])


def _reallocate(rows: pd.DataFrame) -> pd.DataFrame:
    weights = ["up_mwh", "down_mwh", "demand_mwh"]
    own = rows.dropna(subset="resource").groupby(["owner", "resource", "category"], as_index=False)[weights].sum()
    net = rows[rows["resource"].isna()].groupby("category")[weights].sum().reindex(CATEGORIES)
    members = tuple((own[["category"]] == category).to_numpy() for category in CATEGORIES)
    book = Book(own)
    for direction, charge in zip(DIRECTIONS, UNCERTAINTY_CHARGES, strict=True):
        cents = to_cents(rows[f"{direction.name}_cost"].dropna().to_numpy()).sum(keepdims=True)
        moved = Movement(*(frame[[f"{direction.name}_mwh"]].to_numpy() for frame in (net, own)))
        heading = Heading("meter", charge, UNDATED)
        charge_uncertainty(book, heading, cents, moved, members, own[["demand_mwh"]].to_numpy())
    return book.ledger()
