"""What must hold for any valid case. Set DAYAHEAD_SEEDS=100:200 to try other seeds than the suite's."""

from functools import cache

import pytest
from properties.helpers import SEEDS, Cleared, may_not_be_optimal
from properties.oracle import Oracle, feasible_alone
from properties.security_cases import secured_case
from random_cases import DAY, random_case

from dayahead.config import tuning
from dayahead.schemas.terms import RESOURCE_LIMIT_KINDS
from dayahead.tasks.scuc.market_pass import run_pass
from dayahead.tasks.validation.day.layout import lay_out

EXTRA_MW = 0.01
TIERS = {"balance_short": 6500, "balance_long": 6500, "network": 5000, "demand_self_schedule": 1800}
TIERS |= {"supply_self_schedule": 400, "reg_up": 1000, "spin": 1000, "mileage": 1000, "pick_up": 6000}
# With one penalty for both runs, the pricing run is the scheduling run with its discrete choices held.
ONE_RUN = {"penalties": {name: {"scheduling": price, "pricing": price} for name, price in TIERS.items()}}


def linear_model(seed):
    return ("none", "dc")[seed % 2]


@cache
def cleared(seed, model):
    return Cleared.of(random_case(seed, model))


def close_to(cost):
    return pytest.approx(cost, rel=1e-7, abs=0.05)


def assert_optimal_or_says_otherwise(market):
    """A commitment that is not the best must still be secure, and dispatched at least cost, under its own shares."""
    oracle = market.oracle()
    optimum = oracle.minimum()
    if market.objective != close_to(optimum):
        assert may_not_be_optimal(market.result.tables), (market.objective, optimum)
        assert market.objective > optimum
        oracle.hold_choices()
        assert market.objective == close_to(oracle.minimum())


def assert_lmps_are_marginal_costs(market):
    """Each lies between the costs of a little less and a little more load, in the most congested interval."""
    oracle = market.oracle()
    oracle.hold_choices()
    cost, horizon = oracle.minimum(), market.day.horizon
    assert market.objective == close_to(cost)
    prices = market.result["prices"].set_index(["node", "start"])["lmp"]
    congestion = market.result["prices"].groupby("start")["congestion"].std().fillna(0).to_numpy()
    t = int(congestion.argmax())
    for node in oracle.buses or ["system"]:
        less, more = (
            (oracle.minimum_with_load(node, t, mw) - cost) / mw / horizon.hours[t] for mw in (-EXTRA_MW, EXTRA_MW)
        )
        assert less - 0.01 <= prices[node, horizon.starts[t]] <= more + 0.01, node


@pytest.mark.parametrize(
    ("seed", "model"), [*((seed, linear_model(seed)) for seed in SEEDS), *((seed, "ac") for seed in SEEDS[::3])]
)
def test_the_audit_passes_and_the_ledger_balances(seed, model):
    market = cleared(seed, model)
    assert market.result.summary["converged"]
    assert market.findings() == []
    assert (market.result["ledger"]["amount"] * 100).round().sum() == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_is_that_of_the_plain_model_with_every_network_row(seed):
    assert_optimal_or_says_otherwise(cleared(seed, linear_model(seed)))


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_corrective_losses_and_lower_limits_are_scheduled_and_priced_as_in_the_plain_model(seed):
    market = Cleared.of(secured_case(seed, "dc", ONE_RUN))
    assert market.findings() == []
    assert_optimal_or_says_otherwise(market)
    assert_lmps_are_marginal_costs(market)


@pytest.mark.parametrize("seed", [1014 + seed for seed in SEEDS[::2]])
def test_a_resource_gives_way_exactly_if_its_own_data_leave_it_no_schedule(seed):
    market = Cleared.of(random_case(seed, "none", contradictory=True))
    assert market.findings() == []
    relaxations = market.result["relaxations"]
    for name in market.day.resources:
        kinds = set(relaxations.loc[relaxations["name"] == name, "kind"]) & set(RESOURCE_LIMIT_KINDS)
        # A daily limit is raised before a self-schedule is cut. Any other limit comes first.
        assert feasible_alone(market.day, name, cuts="max_daily_energy" not in kinds) == (not kinds), name


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_an_lmp_lies_between_the_costs_of_a_little_less_and_a_little_more_load(seed):
    market = Cleared.of(random_case(seed, ("dc", "dc", "dc", "none")[seed % 4], ONE_RUN))
    assert_lmps_are_marginal_costs(market)


@pytest.mark.parametrize("seed", SEEDS[1::3])
def test_the_staged_solve_brackets_the_optimum(seed, monkeypatch):
    model = linear_model(seed)
    day, _ = lay_out(random_case(seed, model, {"solver": {"gap": 0.05}}, mitigation=False), DAY)
    monkeypatch.setattr(tuning, "MAX_UNSTAGED_ROWS", 0)
    staged, _ = run_pass(day, "trial")
    optimum = Oracle(day, staged.tables).minimum()
    slack = 0.05 + 1e-7 * abs(optimum)
    assert optimum <= staged.objective + slack
    assert staged.bound - slack <= optimum or may_not_be_optimal(staged.tables)


@pytest.mark.parametrize("seed", SEEDS[1::4])
def test_the_ways_of_solving_a_large_grid_give_the_same_optimum(seed, monkeypatch):
    """Every injection gets a column, every program starts from its parts, and warm starts are soon given up."""
    for name, value in {
        "SHARED_INJECTION_ENTRIES": -1,
        "DENSE_NETWORK_ENTRIES": 0,
        "LEAST_SIMPLEX_STEPS": 3,
        "DENSE_WARM_STEPS_PER_ROW": 0,
    }.items():
        monkeypatch.setattr(tuning, name, value)
    market = Cleared.of(random_case(seed, "dc"))
    assert market.findings() == []
    assert_optimal_or_says_otherwise(market)
