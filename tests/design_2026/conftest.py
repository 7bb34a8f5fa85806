import pytest
from design_2026.helpers import needing, two_buses


@pytest.fixture(scope="session")
def congested():
    """GA has 70 MW of energy and 30 of IRU. For a forecast of 190, RUC buys 30 MW from GA and 10 from GB."""
    bids = [("GA", "imbalance_up", 1), ("GA", "reliability_up", 2), ("GB", "reliability_up", 7)]
    return two_buses(bids, forecast_mw=190, requirements=needing(30), rules={"deployment_factor": 1})
