"""Ledgers that still sum to zero, with each amount its quantity × its price, but that are wrong."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from markets import clear
from random_cases import DAY, random_case
from tasks.settlement.helpers import make_realtime

from dayahead.schemas.terms import ALLOCATIONS, PHYSICAL_KINDS, VIRTUAL_KINDS
from dayahead.tasks.audit.report import audit
from dayahead.tasks.settlement.real_time import settle_real_time
from dayahead.tasks.validation.day.layout import lay_out


def random_realtime(day, result, rng):
    """Every quarter of an hour, some resources stray from their day-ahead schedules."""
    minutes = day.horizon.trading_intervals * day.settings.horizon.interval_minutes
    spans = [(first, min(first + 15, minutes)) for first in range(0, minutes, 15)]
    mean_mw = result["schedules"].groupby("resource")["energy_mw"].mean()
    kinds = day["resources"].set_index("resource")["kind"]

    def strayed(names):
        return [
            {"resource": name, "minutes": span, "energy_mw": mean_mw[name] * rng.uniform(0.7, 1.3)}
            for name in names
            if rng.random() < 0.7
            for span in spans
        ]

    markets, physical = ("fmm", "rtd"), kinds.index[kinds.isin(PHYSICAL_KINDS)]
    return make_realtime(
        day,
        schedules=[
            row | {"market": market, "ramp_up_mw": rng.uniform(0, 9), "ramp_down_mw": rng.uniform(0, 9)}
            for market in markets
            for row in strayed(physical)
        ],
        ramp_prices=[
            {"market": market, "minutes": span, "up_price": rng.uniform(0, 20), "down_price": rng.uniform(0, 20)}
            for market in markets
            for span in spans
        ],
        meters=strayed(kinds.index[~kinds.isin(VIRTUAL_KINDS)]),
        prices=[
            {"market": market, "node": node, "lmp": rng.uniform(5, 90)} for market in markets for node in day.nodes
        ],
    )


@cache
def settled(seed, metered):
    """The ledger, and a function that gives the audit's rules broken by another."""
    case = random_case(seed, "none")
    day, result = lay_out(case, DAY)[0], clear(case, audit=False)
    realtime = random_realtime(day, result, np.random.default_rng(seed)) if metered else None
    ledger = settle_real_time(day, result.tables, realtime) if metered else result["ledger"]

    def broken(other, realtime=realtime):
        return {finding.rule for finding in audit(day, {**result.tables, "ledger": other}, result.summary, realtime)}

    return ledger, broken


def with_transfer(ledger, payer, payee):
    """$1 more for the line `payee`, from the line `payer`."""
    lines = (
        pd.DataFrame([dict(payer), dict(payee)])
        .astype(ledger.dtypes)
        .assign(quantity=1.0, price=[-1.0, 1.0], amount=[-1.0, 1.0])
    )
    return pd.concat([ledger, lines], ignore_index=True)


@pytest.mark.parametrize("seed", range(4))
def test_a_ledger_settled_on_random_meters_passes(seed):
    ledger, broken = settled(seed, True)
    assert set(ledger["market"]) == {"dam", "fmm", "rtd", "meter"}
    assert broken(ledger) == set()


@pytest.mark.parametrize("metered", [False, True])
def test_a_dollar_moved_within_any_charge_is_found(metered):
    ledger, broken = settled(0, metered)
    firsts = ledger.drop_duplicates(["market", "charge"])
    other = ledger.dropna(subset="resource").drop_duplicates("resource").set_index("resource", drop=False)
    spoilt = ledger
    for _, line in firsts.iterrows():
        payee = other.drop(line["resource"], errors="ignore").iloc[0]
        spoilt = with_transfer(spoilt, line, {**line, "resource": payee["resource"], "owner": payee["owner"]})
    rules = broken(spoilt)
    for market, charge in zip(firsts["market"], firsts["charge"], strict=True):
        own = f"not its share of {charge}" if charge in ALLOCATIONS else f"the {market} {charge} payment"
        assert any(rule.startswith("bid cost recovery" if charge == "bid_cost_recovery" else own) for rule in rules), (
            own
        )


@pytest.mark.parametrize("charge", ["uncertainty_up", "reliability_down_tier2", "congestion_rent"])
def test_a_dollar_moved_between_intervals_of_a_pool_is_found(charge):
    ledger, broken = settled(0, False)
    line = {**ledger.iloc[0], "charge": charge}
    spoilt = with_transfer(ledger, line, line | {"start": ledger["start"].max()})
    assert "the pool is not what its payments cost or left over" in broken(spoilt)


@pytest.mark.parametrize("change", [{"market": "fmm"}, {"charge": "no_pay"}, {"resource": None}])
def test_lines_that_settle_nothing_are_found(change):
    ledger, broken = settled(0, False)
    line = {**ledger.iloc[0], **change}
    assert any("settles nothing" in rule for rule in broken(with_transfer(ledger, line, line)))


def test_many_lines_buy_no_tolerance():
    ledger, broken = settled(0, False)
    energy = ledger[ledger["charge"] == "energy"].drop_duplicates("resource").iloc[:2]
    cents = energy.assign(quantity=0.0, amount=[-0.01, 0.01])
    assert broken(pd.concat([ledger, *[cents] * 100])) == {"the dam energy payment is not its quantity × its own price"}


def test_a_quantity_that_its_price_makes_up_for_is_found():
    ledger, broken = settled(0, False)
    factor = np.where(ledger["charge"] == "energy", 2, 1)
    spoilt = ledger.assign(quantity=ledger["quantity"] * factor, price=ledger["price"] / factor)
    assert broken(spoilt) == {"the dam energy quantity is not what was scheduled"}


def test_real_time_lines_need_their_inputs():
    ledger, broken = settled(0, True)
    assert any("settles nothing" in rule for rule in broken(ledger, realtime=None))
