"""Random cases with the data of `random_cases/details.py`, against the audit and the oracle."""

import pytest
from properties.helpers import SEEDS, Cleared
from random_cases import random_case


@pytest.mark.parametrize("seed", SEEDS)
def test_the_audit_passes_and_the_optimum_is_that_of_the_plain_model(seed):
    market = Cleared.of(random_case(seed, "none", mitigation=False, details=True))
    assert market.findings() == []
    assert market.objective == pytest.approx(market.oracle().minimum(), rel=1e-7, abs=0.05)
