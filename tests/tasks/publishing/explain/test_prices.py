"""Why this price?"""

from dataclasses import replace
from decimal import Decimal

import pandas as pd
import pytest
from flows.helpers import dayahead
from tasks.publishing.explain.helpers import of_node, of_resource, pairs
from tasks.publishing.report.helpers import CHEAP_BUS, LINE, PLANT, long_day, market, pocket, rows, short_day, worked

from dayahead.schemas.faults import InputError
from dayahead.tasks.common.checksums import files_in, write_checksums
from dayahead.tasks.publishing.store import publish

ONE_HOUR = ("horizon.interval_minutes=60", "horizon.hours=1")


def test_every_term_of_a_price():
    tables = of_node(pocket(), CHEAP_BUS, "01:00")
    # The load is at the far end, so all of an injection here takes the line.
    assert list(tables["The price"].iloc[2])[1:] == pytest.approx([1, 25, -25])
    assert pairs(tables["The price"]) == {
        "energy, λ": 40,
        "losses": 0,
        f"branch {LINE} (forward)": -25,
        "= LMP": 15,
        "ρ, imbalance up": 5,
        "σ, imbalance down": 0,
        "= what physical energy earns": 20,
    }
    assert pairs(tables["Marginal resources"]) == pytest.approx({"007": 20, PLANT: 45})


@pytest.mark.parametrize(("node", "lmp"), [("A", 16.977), ("B", 26.384), ("D", 39.943), ("Zone", 32.892)])
def test_the_pjm_five_bus_prices_of_li_and_bo_add_up_as_printed(node, lmp):
    tables = of_node(worked("core/pjm-5-bus", *ONE_HOUR), node)
    printed = [Decimal(f"{value:.4f}") for value in tables["The price"]["$/MWh"]]
    assert sum(printed[:-4]) == printed[-4]
    assert float(printed[-4]) == pytest.approx(lmp, abs=1e-3)
    assert set(tables["Marginal resources"]["resource"]) == {"Brighton", "Solitude"}


def test_losses_make_up_the_gap_to_the_marginal_bid():
    result = worked("core/two-bus-losses", *ONE_HOUR)
    terms = pairs(of_resource(result, "G", "00:00")["The price"])
    assert terms["losses"] < 0
    assert terms["energy, λ"] + terms["losses"] == pytest.approx(result.inputs["energy_bids"]["price"].iloc[0])


def test_an_intertie_is_in_its_members_price_only():
    # The import is marginal at 10 behind a full intertie, and G at 30 sets the node's price.
    result = worked("network/intertie", *ONE_HOUR)
    assert list(of_resource(result, "In", "00:00")["The price"]["$/MWh"])[:4] == [30, 0, -20, 10]
    assert list(of_node(result, "system")["The price"]["$/MWh"])[:3] == [30, 0, 30]


def test_a_daily_gas_limit_is_in_every_interval_of_its_day():
    # 1,000 MMBtu at 10 MMBtu/MWh is 100 MWh. Gas at 20 displaces Oil at 50, so the limit is worth 30.
    result = market(
        resources=rows("resource kind", ("Gas", "generator"), ("Oil", "generator"), ("L", "load")),
        energy_bids=rows("resource to_mw price", ("Gas", 200, 20), ("Oil", 200, 50)),
        availability=rows("resource self_schedule_mw", ("L", 150)),
        forecast=rows("demand_mw", (150,)),
        gas_limits=rows("gas_limit max_mmbtu_per_day", ("Pipe", 1000)),
        gas_members=rows("gas_limit resource heat_rate_mmbtu_per_mwh", ("Pipe", "Gas", 10)),
    )
    for at in ("00:00", "01:00"):
        terms = pairs(of_resource(result, "Gas", at)["The price"])
        assert (terms["gas Pipe (day), on its own output"], terms["= LMP"]) == (-30, 20)


def test_a_price_set_by_a_penalty_names_the_relaxation():
    tables = of_node(worked("core/shortage", *ONE_HOUR), "system")
    assert tables["Marginal resources"].empty
    assert list(tables["Relaxations"].iloc[0][["kind", "name"]]) == ["self_schedule", "L"]


def test_what_the_factors_do_not_explain_is_shown():
    result = pocket()
    damaged = replace(result, tables={**result.tables, "shift_factors": result["shift_factors"].iloc[:0]})
    assert pairs(of_node(damaged, CHEAP_BUS)["The price"])["not in the stored factors: run dayahead audit"] == -25


@pytest.mark.parametrize(
    ("at", "start", "lmp"),
    [
        (None, "2020-11-01 01:00 PST", 50),
        ("01:20 PDT", "2020-11-01 01:15 PDT", 30),
        ("1:20 pst", "2020-11-01 01:15 PST", 50),
        ("2020-11-01 01:45-0800", "2020-11-01 01:45 PST", 50),
        ("2020-11-01T09:00Z", "2020-11-01 01:00 PST", 50),
        ("6pm", "2020-11-01 18:00 PST", 30),
        ("2 Nov 2020 03:30", "2020-11-02 03:00 PST", 30),
    ],
)
def test_times_are_local(at, start, lmp):
    tables = of_node(long_day(), "system", at)
    assert start in next(iter(tables))
    assert pairs(tables["The price"])["= LMP"] == lmp


@pytest.mark.parametrize(
    ("result", "at", "words"),
    [
        (long_day, "01:30", '"2020-11-01 01:30-0700" for the first, or "2020-11-01 01:30-0800"'),
        (long_day, "11/01/2020 05:00", "day or month may come first"),
        (short_day, "02:30", "does not exist"),
        (short_day, "24:00", "outside the horizon"),
        (short_day, "25:00", "is not a time"),
        (short_day, "", "is not a time"),
    ],
)
def test_a_time_that_is_not_clear_is_refused(result, at, words):
    with pytest.raises(InputError, match=words):
        of_node(result(), "system", at)


def test_the_command_reads_the_stored_result(tmp_path):
    publish(pocket(), tmp_path)
    folder = tmp_path / "2020-07-06"
    node = dayahead("explain", folder, "--node", CHEAP_BUS)
    assert all(words in node.out for words in (CHEAP_BUS, LINE, PLANT, "-25.0000"))
    assert "= profit" in dayahead("explain", folder, "--resource", PLANT, "--at", "01:00").out
    refusals = {("--resource", "town "): "The nearest is 'Town'", (): "either --node, --resource or"}
    for options, words in refusals.items():
        done = dayahead("explain", folder, *options)
        assert (done.status, words in done.err) == (2, True)
    pd.read_parquet(folder / "prices.parquet").head(1).to_parquet(folder / "prices.parquet")
    write_checksums(folder, files_in(folder))
    assert "does not fit its inputs" in dayahead("explain", folder, "--node", CHEAP_BUS).err
