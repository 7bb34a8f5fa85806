"""The settings for the shared-ramp coefficients."""

import pytest
from tasks.scuc.helpers import audited, peaker, resource, run


def shares(**sections):
    return {"resources": sections}


@pytest.mark.parametrize(
    ("product", "setting", "energy_mw"),
    [
        ("reg_up", "regulation", [158, 214]),
        ("spin", "spin", [158, 214]),
        ("non_spin", "non_spin", [158, 214]),
        ("imbalance_up", "imbalance", [156, 212]),
    ],
)
def test_an_upward_award_takes_its_share_of_the_ramp(product, setting, energy_mw):
    # 8 MW take 4 of each hour's 60. A service is averaged with the initial award of 0.
    fleet = resource("Unit", {300: 10}, ramp_up_mw_per_min=1, initial_mw=100, reserves={product: 0}), peaker()
    parts = {"load_mw": [300] * 2, "requirements": f"product,mw  {product},8"}
    market = run(*fleet, settings=shares(ramp_share={setting: 0.5}), **parts)
    assert market.mw("Unit") == energy_mw
    found = audited(market, *fleet, settings=shares(ramp_share={setting: 0.6}), **parts)
    assert ("energy and awards exceed the ramp up", "Unit") in found


def test_the_start_up_and_shutdown_levels_count_the_shares():
    # Online in the middle hour alone, with levels of 40 + 30 MW: EN + 0.25 · 8 ≤ 70, and EN + 0.5 · 8 ≤ 70.
    limits = {"min_mw": 40, "ramp_up_mw_per_min": 1, "ramp_down_mw_per_min": 1, "status": ["off", None, "off"]}
    unit = resource("Unit", {300: 10}, reserves={"imbalance_up": 0, "reg_down": 0}, **limits)
    settings = shares(ramp_share={"imbalance": 0.25, "regulation": 0.5})
    for product, energy_mw in (("imbalance_up", 68), ("reg_down", 66)):
        market = run(unit, peaker(), load_mw=[300] * 3, requirements=f"product,mw  {product},8", settings=settings)
        assert market.mw("Unit") == [0, energy_mw, 0]


def test_extension_days_have_shares_of_their_own():
    # With its energy fixed, the unit's 6 MW an hour carry 6 / δ of IRU.
    unit = resource("Unit", {300: 200}, ramp_up_mw_per_min=0.1, initial_mw=0, reserves={"imbalance_up": 1})
    settings = shares(ramp_share={"imbalance": 0.5}, extension_ramp_share={"imbalance": 0.25})
    parts = {"load_mw": [50] * 25, "requirements": "product,mw  imbalance_up,40", "settings": settings}
    assert run(unit, peaker(reserves={"imbalance_up": 2}), **parts).mw("Unit", "imbalance_up") == [12] * 24 + [24]
