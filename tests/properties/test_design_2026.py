"""What must hold for any valid case under the 2026 design."""

import pytest
from properties.helpers import SEEDS, Cleared, may_not_be_optimal
from properties.oracle_ruc import RucOracle
from properties.test_random_cases import (
    EXTRA_MW,
    ONE_RUN,
    assert_lmps_are_marginal_costs,
    assert_optimal_or_says_otherwise,
    close_to,
)
from random_cases import random_case

from dayahead.tasks.audit.model.alignment import with_intervals
from dayahead.tasks.audit.model.passes import ifm_result, published_result


def assert_is_marginal_cost(oracle, probe, t, price, cost):
    hours = oracle.day.horizon.hours[t]
    less, more = ((oracle.minimum_with_load(probe, t, mw) - cost) / mw / hours for mw in (-EXTRA_MW, EXTRA_MW))
    assert less - 0.01 <= price <= more + 0.01, (probe, t)


def assert_passes(market):
    assert market.result.summary["converged"]
    assert market.result.summary["ruc_converged"]
    assert market.findings() == []
    assert (market.result["ledger"]["amount"] * 100).round().sum() == 0


def assert_ifm_prices_are_marginal_costs(market):
    assert_lmps_are_marginal_costs(market)
    oracle = market.oracle()
    oracle.hold_choices()
    prices = market.result["reserve_prices"].dropna(subset="required_mw").query("product.str.startswith('imbalance')")
    for row in prices.sort_values("price").drop_duplicates("product", keep="last").itertuples():
        assert_is_marginal_cost(
            oracle, row.product, market.day.horizon.starts.get_loc(row.start), row.price, oracle.minimum()
        )


def assert_ruc_is_optimal_and_priced_at_the_margin(market):
    result, oracle = market.result, RucOracle(market.final_day, market.result.tables)
    ifm = ifm_result(published_result(market.day, with_intervals(market.day, result.tables), result.summary))
    cost = result.summary["ruc_objective"] + ifm["starts"]["cost"].sum() + ifm["transitions"]["cost"].sum()
    assert cost == close_to(oracle.minimum()) or may_not_be_optimal(result.tables)
    oracle.hold_choices()
    held = oracle.minimum()
    assert cost == close_to(held)
    prices = result["ruc_prices"].set_index(["node", "start"])
    t = int(prices.groupby("start")["congestion"].std().fillna(0).argmax())
    for node in oracle.buses or ["system"]:
        assert_is_marginal_cost(oracle, node, t, prices["price"][node, market.day.horizon.starts[t]], held)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_both_passes_have_the_optimum_and_the_prices_of_the_plain_model_with_every_row(seed):
    market = Cleared.of(
        random_case(seed, ("dc", "dc", "dc", "none")[seed % 4], ONE_RUN, details=seed % 3 == 0, design=2026)
    )
    assert_passes(market)
    assert_optimal_or_says_otherwise(market)
    assert_ifm_prices_are_marginal_costs(market)
    assert_ruc_is_optimal_and_priced_at_the_margin(market)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_under_ac_the_audit_passes_and_the_ledger_balances(seed):
    assert_passes(Cleared.of(random_case(seed, "ac", design=2026)))
