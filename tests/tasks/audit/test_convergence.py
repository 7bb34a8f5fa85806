"""What a result says of its own convergence excuses nothing that the audit has not measured."""

from dataclasses import replace
from functools import cache

import pandas as pd
import pytest
from tasks.audit.helpers import cleared, market

from dayahead.schemas.faults import InputError
from dayahead.tasks.audit.report import unconverged_statement
from dayahead.tasks.settlement.day_ahead import settle_day_ahead

# `far` bids 20 and serves the whole load of 143 MW, unless the line has a limit.
TWO_BUSES = {
    "buses": "bus,load_mw\nA,0\nB,100",
    "branches": "branch,from_bus,to_bus,r_pu,x_pu,limit_mw\nAB,A,B,0.01,0.05,",
    "resources": "resource,kind,node,voltage_pu\nfar,generator,A,1\nlocal,generator,B,1\nload,load,B",
    "energy_bids": "resource,to_mw,price\nfar,500,20\nlocal,500,50",
    "availability": "resource,self_schedule_mw\nload,143",
    "forecast": "demand_mw\n143",
}
LIMITED = {**TWO_BUSES, "branches": TWO_BUSES["branches"] + "100"}


@cache
def two_buses(model="ac", limited=False, max_iterations=40):
    return cleared(LIMITED if limited else TWO_BUSES, model, {"max_iterations": max_iterations}, hours=1)


def doubled(good):
    """Every price twice what it was, with a ledger to match."""
    spoilt = good.published("schedules", {}, lmp=lambda price: 2 * price)
    spoilt = spoilt.published("prices", {}, **dict.fromkeys(("lmp", "energy", "loss"), lambda price: 2 * price))
    return replace(spoilt, tables={**spoilt.tables, "ledger": settle_day_ahead(spoilt.day, spoilt.tables)})


def unconverged(good, *intervals, **residuals):
    return good.summarised(converged=False).noticing("not_converged", *intervals).stating(**residuals)


def with_history(spoilt):
    """Its last iteration ends with the residuals that it states."""
    row = spoilt.tables["iterations"].tail(1).assign(**spoilt.summary["residuals"])
    return replace(spoilt, tables={**spoilt.tables, "iterations": pd.concat([spoilt.tables["iterations"], row])})


def without_rules(spoilt):
    return replace(spoilt, summary={key: value for key, value in spoilt.summary.items() if key != "rules"})


def statement(result):
    return "\n".join(unconverged_statement(result.day, result.tables, result.summary))


@pytest.mark.parametrize(
    ("rule", "subject", "disguise"),
    [
        ("would earn more", "far", lambda m: m),
        ("move_limit_price is above its tolerance", "summary", lambda m: m),
        ("would earn more", "far", lambda m: m.summarised(converged=False)),
        ("would earn more", "far", lambda m: with_history(unconverged(m, 0))),
        ("would earn more", "far", lambda m: m.noticing("not_converged", 0, 1)),
        (
            "would earn more",
            "far",
            lambda m: m.summarised(converged=False).noticing("not_converged", 0, 1, message="Trial pass: no."),
        ),
        ("no iteration ended with these residuals", "summary", lambda m: unconverged(m, 0, 1)),
        ("claims edition 1", "summary", without_rules),
        ("claims edition 1", "summary", lambda m: m.summarised(rules=1, converged=False)),
    ],
)
def test_doubled_prices_are_found_whatever_the_summary_says(rule, subject, disguise):
    spoilt = disguise(doubled(two_buses()).stating(move_limit_price=41))
    assert spoilt.breaks(rule, subject), spoilt.rules()


def test_a_wholly_rewritten_result_must_declare_its_price_error_and_the_audit_states_its_own():
    # The marginal unit bid 20 and is paid 40.
    declared = with_history(unconverged(doubled(two_buses()), 0, 1, move_limit_price=41))
    assert declared.findings() == []
    assert declared.tables["schedules"].query("resource == 'far'")["lmp"].tolist() == pytest.approx([40, 40], abs=0.002)
    assert "trust region price: 20.00 $/MWh (far at 2020-07-06 00:" in statement(declared)
    assert with_history(declared.stating(move_limit_price=19)).breaks("is stated as 19, and the audit", "summary")


@pytest.mark.parametrize("model", ["dc", "ac"])
def test_an_overload_is_published_only_if_it_is_declared_as_it_is(model):
    # The first dispatch ignores the line. The DC flow is the load, as the load reference takes any allowance for losses
    # at B: 143 MW under `dc` and 1.02 × 143 under `ac`.
    share = {"dc": 0.43, "ac": 0.4586}[model]
    honest = two_buses(model, limited=True, max_iterations=1)
    assert (honest.summary["converged"], honest.findings()) == (False, [])
    assert f"overload: {share:.2%} of a limit (branch AB forward at" in statement(honest)
    for stated in (0, 0.4, 0.5):
        assert with_history(honest.stating(overload_share=stated)).breaks("overload_share is stated", "summary")
    assert honest.without("notices", kind="not_converged", interval=1).breaks("over its limit", "branch AB forward")
    assert honest.summarised(converged=True).breaks("over its limit", "branch AB forward")


def test_an_overload_does_not_hide_under_the_label():
    overloaded = two_buses().given("branches", {}, limit_mw=101)
    assert overloaded.summarised(converged=False).breaks("over its limit", "branch AB forward")
    assert with_history(unconverged(overloaded, 0, 1)).breaks("overload_share is stated as 0,", "summary")


@pytest.mark.parametrize("name", ["slack_share", "loss_factor_change"])
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_the_losses_of_an_unconverged_result_are_measured(name, factor):
    honest = two_buses(max_iterations=1)
    assert (honest.summary["converged"], honest.findings()) == (False, [])
    spoilt = with_history(honest.stating(**{name: factor * honest.summary["residuals"][name]}))
    assert spoilt.breaks(f"{name} is stated", "summary")


def test_an_interval_that_passes_the_test_may_not_be_named():
    assert with_history(unconverged(two_buses(), 1)).breaks("passes the convergence test", "system")


def test_dc_flows_have_no_trust_region_to_blame():
    spoilt = doubled(two_buses("dc", limited=True, max_iterations=1))
    assert with_history(spoilt.stating(move_limit_price=41)).breaks("would earn more", "far")


def test_the_allowance_is_the_setting_or_less():
    off = market("ac").scheduled("cheap", 0, lmp=lambda lmp: lmp + 0.3)
    assert not off.stating(move_limit_price=0.5).breaks("would earn more", "cheap")
    assert off.stating(move_limit_price=0.1).breaks("would earn more", "cheap")


@pytest.mark.parametrize("edition", [0, 3, "2", 1.5, True, None])
def test_an_unknown_edition_is_refused(edition):
    with pytest.raises(InputError, match="knows editions 1 to 2"):
        two_buses().summarised(rules=edition).findings()


def test_a_negative_ac_price_needs_its_notice():
    negative = cleared({**TWO_BUSES, "energy_bids": "resource,to_mw,price\nfar,500,-20"}, "ac", hours=1)
    assert negative.findings() == []
    assert negative.without("notices", kind="local_optimum").breaks("a price is negative", "notices")


def test_a_binding_limit_after_the_loss_of_a_resource_needs_its_notice():
    # If `local` is lost, `far` takes over its output, so the line would carry the whole load.
    tables = {**LIMITED, "contingencies": "contingency,resource\nunit,local"}
    binding = cleared(tables, "dc", hours=1)
    assert binding.findings() == []
    assert binding.without("notices", kind="local_optimum").breaks("loss of a resource binds", "notices")
