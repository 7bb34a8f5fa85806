"""The ledger: it sums to zero in whole cents, pays what is due, and charges each pool to those who bear it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats
from dayahead.tasks.audit.findings import MAX_FINDINGS_PER_RULE, MW_TOLERANCE, Finding, Findings, Places
from dayahead.tasks.audit.model.arrays import numbers, positions, totals
from dayahead.tasks.audit.model.deliveries import Deliveries
from dayahead.tasks.audit.model.payments import PaymentDue, day_ahead_payments, real_time_payments, recovery_due
from dayahead.tasks.audit.model.pools import CostPools, PoolDue
from dayahead.tasks.audit.model.position import PublishedPosition

CENT = 0.01
NOISE = 1e-5  # $
# A pool, and a payer's share of it, is rounded in several steps: by product, by category, by interval.
POOL_ROUNDING = 5 * CENT


def check_ledger(position: PublishedPosition, realtime: Mapping[str, pd.DataFrame] | None) -> Findings:
    """`realtime` holds the real-time tables that the ledger was last settled on, if it has been."""
    result = position.fleet.result
    yield from _check_lines(position)
    deliveries, day_ahead = Deliveries(position.fleet, realtime), day_ahead_payments(position)
    pools = CostPools(deliveries, day_ahead | real_time_payments(deliveries))
    book = LedgerSums(result["ledger"], deliveries, pools.owners)
    for (market, charge), payment in pools.payments.items():
        yield from _check_payment(book, market, charge, payment)

    recovered = book.of("dam", "bid_cost_recovery", "amount")[: len(result.day.resources)].sum(axis=1)
    due, rounding = recovery_due(position, day_ahead)
    resources = Places.rows(result.day.horizon, result.day["resources"], "resource")
    rule = "bid cost recovery is not its cost less its revenue"
    yield from resources.differ(rule, recovered, due, "$", rounding + NOISE)

    to_resources, to_anyone = {*pools.payments, ("dam", "bid_cost_recovery")}, set()
    for pool in pools.every(float(recovered.sum())):
        to_anyone.add((pool.market, pool.charge))
        yield from _check_pool(book, pool)
    for heading, lines in book.lines.items():
        rows = Places.rows(result.day.horizon, lines, "owner", "charge")
        fits = heading in to_anyone or (heading in to_resources and lines["resource"].notna().to_numpy())
        stray = ~(fits & (lines["payer"] >= 0) & (lines["column"] >= 0))
        yield from rows.where(f"the {heading[0]} line settles nothing in the result or its real-time inputs", stray)


def _check_lines(position: PublishedPosition) -> Findings:
    day, ledger = position.fleet.day, position.fleet.result["ledger"]
    lines = Places.rows(day.horizon, ledger, "owner", "resource", "charge")
    amount = numbers(ledger, "amount")
    cents = np.round(amount / CENT)
    yield from lines.above("the amount is not in whole cents", np.abs(amount - cents * CENT), "$", 1e-6)
    if cents.sum() != 0:
        yield Finding("does not sum to zero", "ledger", None, abs(cents.sum()) * CENT, "$")
    product = numbers(ledger, "quantity") * numbers(ledger, "price")
    yield from lines.differ("the amount is not quantity × price", amount, product, "$", CENT + NOISE)
    owner = ledger["resource"].map(day["resources"].set_index("resource")["owner"])
    yield from lines.where("the line is not its resource's owner's", owner.notna() & (owner != ledger["owner"]))


@dataclass(frozen=True, eq=False)
class LedgerSums:
    """The lines of each market and charge as payers × intervals. The payers are the resources, and then the owners."""

    ledger: pd.DataFrame
    deliveries: Deliveries
    owners: pd.Index

    @cached_property
    def payers(self) -> pd.Index:
        return self.deliveries.fleet.day.resources.append(self.owners)

    def starts(self, market: str) -> pd.DatetimeIndex:
        return self.deliveries.starts[:: self.deliveries.parts if market == "dam" else 1]

    @cached_property
    def lines(self) -> dict[tuple[str, str], pd.DataFrame]:
        """By market and charge, with each line's `payer` and `column`, or -1."""
        ledger, resources = self.ledger, self.deliveries.fleet.day.resources
        owner = positions(self.owners, ledger["owner"])
        as_owner = np.where(owner < 0, -1, len(resources) + owner)
        payer = np.where(ledger["resource"].isna(), as_owner, positions(resources, ledger["resource"]))
        day_ahead, real_time = (self.starts(market).get_indexer(pd.Index(ledger["start"])) for market in ("dam", "rtd"))
        placed = ledger.assign(payer=payer, column=np.where(ledger["market"] == "dam", day_ahead, real_time))
        return {(str(market), str(charge)): rows for (market, charge), rows in placed.groupby(["market", "charge"])}

    def of(self, market: str, charge: str, column: str) -> Floats:
        shape = len(self.payers), len(self.starts(market))
        if (lines := self.lines.get((market, charge))) is None:
            return np.zeros(shape)
        payer, interval = lines["payer"].to_numpy(), lines["column"].to_numpy()
        placed = (payer >= 0) & (interval >= 0)
        return totals((payer * shape[1] + interval)[placed], numbers(lines, column)[placed], shape)

    def errors(
        self, rule: str, market: str, names: pd.Index, error: Floats, allowed: Floats | float, unit: str
    ) -> Findings:
        """The largest in an array of names × the market's intervals."""
        size = np.abs(error)
        starts = self.starts(market).tz_convert(self.deliveries.fleet.day.horizon.timezone)
        wrong = size > allowed
        for row, column in np.argwhere(wrong)[np.argsort(-size[wrong], kind="stable")[:MAX_FINDINGS_PER_RULE]]:
            yield Finding(rule, str(names[row]), starts[column], float(size[row, column]), unit)


def _check_payment(book: LedgerSums, market: str, charge: str, due: PaymentDue) -> Findings:
    paid, mwh = (book.of(market, charge, column)[: len(due.mwh)] for column in ("amount", "quantity"))
    rule = f"the {market} {charge} payment is not its quantity × its own price"
    yield from book.errors(rule, market, book.payers, paid - due.dollars, due.rounding + NOISE, "$")
    rule = f"the {market} {charge} quantity is not what was scheduled"
    yield from book.errors(rule, market, book.payers, mwh - due.mwh, MW_TOLERANCE, "MWh")


def _check_pool(book: LedgerSums, pool: PoolDue) -> Findings:
    """Each pool allocates its own cost or surplus in each interval, so that none can hide an error in another."""
    charged = -book.of(pool.market, pool.charge, "amount")
    total = charged.sum(axis=0, keepdims=True)
    rule, allowed = "the pool is not what its payments cost or left over", pool.rounding + POOL_ROUNDING
    yield from book.errors(rule, pool.market, pd.Index([pool.charge]), total - pool.cost, allowed, "$")
    rule = f"not its share of {pool.charge}"
    yield from book.errors(rule, pool.market, book.payers, charged - total * pool.shares, POOL_ROUNDING, "$")
