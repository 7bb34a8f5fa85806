"""Seeded AC markets against a nonlinear solve. Set DAYAHEAD_SEEDS=100:200 to try other seeds than the suite's."""

import os

import pytest
from properties.ac_cases import ac_case, family_of
from properties.ac_comparison import compare

TWO_OPTIMA = 1015  # at negative prices
AC_SEEDS = [*range(*map(int, os.environ.get("DAYAHEAD_SEEDS", "0:12").split(":"))), TWO_OPTIMA]


@pytest.mark.parametrize("seed", AC_SEEDS, ids=lambda seed: f"{seed}-{family_of(seed)}")
def test_the_market_converges_to_the_cost_and_prices_of_the_nonlinear_optimum(seed):
    found = compare(ac_case(seed))
    assert found.converged
    assert not found.dc_fallback
    assert found.faults == []
