"""The report: what it says, that names stay text, and that a browser draws it offline."""

import datetime as dt
from dataclasses import replace

import pytest
from tasks.publishing.report.helpers import (
    AWKWARD,
    CHEAP_BUS,
    FUEL,
    LINE,
    PLANT,
    charts,
    long_day,
    market,
    markup,
    pocket,
    rows,
    short_day,
)
from tasks.publishing.report.synthetic import enlarged

from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.schemas.terms import ALLOCATIONS, PAYMENTS
from dayahead.tasks.publishing.highlights import headline
from dayahead.tasks.publishing.report.backfill import write_backfill_page
from dayahead.tasks.publishing.report.money import POOL_OF
from dayahead.tasks.publishing.report.page import render_report
from dayahead.tasks.publishing.store import publish


@pytest.fixture(scope="module")
def page():
    return render_report(pocket())


def test_the_charts_hold_the_day(page):
    drawn = charts(page)
    supply = {trace["name"]: trace["y"][0] for trace in drawn["Supply by fuel against the forecast"]["data"]}
    assert supply == {
        "hydro": 100,
        "&lt;i&gt;gas&lt;/i&gt;": 200,
        "IRD to IRU": 330,
        "forecast": 300,
        "scheduled load": 300,
    }
    # At the cheap bus, LMP 15 = λ 40 + congestion −25.
    dear, cheap = drawn["Components at one node"]["views"]
    assert [trace["y"][0] for trace in cheap["traces"]] == [15, 40, -25, 0]
    assert [trace["y"][0] for trace in dear["traces"]] == [40, 40, 0, 0]
    buses = drawn["Price map"]["data"][2]
    assert dict(zip(buses["y"], buses["marker"]["color"], strict=True)) == {38: 15, 37: 40}
    assert drawn["Shadow prices"]["data"][0]["z"] == [[25, 25]]
    assert drawn["System prices"]["data"][0]["y"] == [5, 5, 5]


def test_the_money_adds_up(page):
    # Two hours of 100 × 20 + 50 × 10 + 150 × 45 for energy and 30 × 5 for IRU.
    assert "<strong>18,800 $</strong>" in page
    # Town pays 2 × (300 × 40 − 100 × 25) for energy, of which 007 gets 2 × 100 × 15, and 2 × 330 × 5 for IRU.
    sankey = charts(page)["Who pays whom"]["data"][0]
    names, links = sankey["node"]["label"], sankey["link"]
    paid = {
        (names[a], names[b]): value for a, b, value in zip(*map(links.get, ("source", "target", "value")), strict=True)
    }
    assert (paid["Town", "Energy"], paid["Energy", "007"], paid["Town", "Imbalance reserve"]) == (19000, 3000, 3300)
    assert {charge.split("_")[0] for charge in (*PAYMENTS, *ALLOCATIONS)} == set(POOL_OF)


def test_the_long_day_shows_both_of_its_one_o_clocks():
    figure = charts(render_report(long_day()))["LMPs"]
    labels, (trace,) = figure["layout"]["xaxis"]["labelalias"], figure["data"]
    price = {labels[str(x)]: y for x, y in zip(trace["x"], trace["y"], strict=True)}
    assert len(price) == 101
    assert [price[time] for time in ("00:45", "01:15 PDT", "01:15 PST", "02:00", "24:00")] == [30, 30, 50, 30, 30]


def test_the_short_day_skips_two_o_clock_and_says_what_it_lacks():
    page = render_report(short_day())
    labels = list(charts(page)["LMPs"]["layout"]["xaxis"]["labelalias"].values())
    assert (labels[:3], len(labels)) == (["00:00", "01:00", "03:00"], 24)
    for words in (
        "No constraint was relaxed",
        "requires no reserve",
        "No constraint binds",
        "No bid changed",
        "no network",
    ):
        assert words in markup(page)


def test_trouble_comes_first():
    result = short_day()
    found = {
        "notices": [{"kind": "implausible", "name": "demand", "message": "Demand jumps by 80%."}],
        "relaxations": [{"kind": "balance", "name": "short", "start": result["prices"]["start"][2], "mw": 12.5}],
    }
    tables = {
        **result.tables,
        **{
            name: RESULT_TABLES[name].frame([row | {"advisory": False} for row in rows]) for name, rows in found.items()
        },
    }
    summary = {**result.summary, "gap": None, "converged": False, "time_limit_hit": True}
    opening = render_report(replace(result, tables=tables, summary=summary)).split('<section id="supply">')[0]
    for words in ("not proven", "not converged", "time limit", "Demand jumps by 80%.", "03:00 PDT", "12.50"):
        assert words in opening
    assert opening.count("tile alarming") == 3


def test_a_large_system_gives_a_small_page():
    page = render_report(enlarged(short_day(), buses=9000, resources=4000, branches=11000))
    drawn = charts(page)
    assert len(page) - len(render_report(short_day())) < 1_500_000
    assert len(drawn["Price map"]["data"][2]["x"]) <= 1000
    assert len(drawn["Commitment"]["data"][0]["z"]) <= 80
    assert max(len(figure["data"]) for figure in drawn.values()) <= 15
    assert "The first 200 of 4,000 rows" in page


def test_the_backfill_page_sets_days_side_by_side(tmp_path):
    for result in (short_day(), long_day()):
        publish(result, tmp_path)
    published = {dt.date(2020, 3, 8): "cleared", dt.date(2020, 11, 1): "unchanged"}
    page = write_backfill_page(tmp_path, published, {dt.date(2020, 11, 2): "failed"}).read_text(encoding="utf-8")
    drawn = charts(page)
    # On the long day, (24 × 30 + 50) / 25.
    assert drawn["Prices by day"]["data"][1]["y"] == [30, 30.8, None]
    assert drawn["Energy price λ by day and hour"]["data"][0]["z"][1:3] == [[30, 40, None], [None, 30, None]]
    assert [f'href="{day}/report.html"' in page for day in (*published, "2020-11-02")] == [True, True, False]
    assert "2 of 3" in page


def test_a_backfill_with_no_result_says_so(tmp_path):
    page = write_backfill_page(tmp_path, {}, {dt.date(2020, 7, 6): "failed"}).read_text(encoding="utf-8")
    assert "No day has a result." in page


def test_a_browser_draws_every_chart_offline_with_names_as_text(browser_page, page, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(page, encoding="utf-8")
    troubles, requests = [], []
    browser_page.on("console", lambda message: troubles.append(message.text))
    browser_page.on("pageerror", lambda error: troubles.append(str(error)))
    browser_page.on("request", lambda request: requests.append(request.url))
    browser_page.goto(path.as_uri())
    for chart in browser_page.locator(".chart").all():
        chart.evaluate("chart => chart.scrollIntoView()")
        chart.and_(browser_page.locator("[data-state=drawn]")).wait_for()
    assert browser_page.locator(".chart:has(.main-svg)").count() == len(charts(page)) == 11

    browser_page.select_option("select", label=CHEAP_BUS)
    assert browser_page.locator("article:has(select) .chart").evaluate("chart => chart.data[0].y[0]") == 15
    browser_page.locator("input[type=range]").fill("2")
    assert browser_page.inner_text("output") == "01:00–02:00"

    assert {LINE, PLANT, FUEL, "007"} <= set(browser_page.locator(".chart text").all_text_contents())
    assert set(AWKWARD) - {FUEL} <= set(browser_page.locator("td").all_text_contents())
    assert browser_page.locator("main :is(img, a, b, i, script)").count() == 0
    assert (troubles, [url for url in requests if not url.startswith("data:")]) == ([], [path.as_uri()])


def test_the_notices_that_qualify_the_gap_stand_beside_it():
    def beside_the_gap(prefix):
        notices = [{"kind": kind, "message": f"{prefix}Why."} for kind in ("local_optimum", "gap_above_target")]
        result = replace(
            pocket(),
            tables={
                **pocket().tables,
                "notices": RESULT_TABLES["notices"].frame([row | {"advisory": False} for row in notices]),
            },
        )
        tile = markup(render_report(result)).partition("Optimality gap")[2].partition("</div>")[0]
        printed = headline(result).set_index("figure").loc["gap", "value"]
        return [kind in text for kind in ("local_optimum", "gap_above_target") for text in (tile, printed)]

    assert all(beside_the_gap(""))
    assert not any(beside_the_gap("Trial pass: "))


def test_imbalance_awards_are_shown_apart_from_what_energy_earns(page):
    # For two hours at ρ = 5: 30 MW of awards, and 300 MW of energy.
    for part, paid in (("IRU awards", "300.00"), ("ρ on energy", "3,000.00")):
        assert f'<td>imbalance_up: {part}</td><td class="n">{paid}</td>' in page
    assert "<span>Load-weighted LMP</span><strong>40.00 $/MWh</strong>" in page


def test_curtailment_is_what_variable_resources_could_have_given():
    result = market(
        resources=rows("resource kind max_mw", ("Wind", "variable", 90), ("Sun", "variable"), ("Town", "load")),
        energy_bids=rows("resource to_mw price", ("Wind", 200, 0), ("Sun", 35, 1)),
        availability=rows("resource self_schedule_mw", ("Town", 100)),
        forecast=rows("demand_mw", (100,)),
    )
    assert "<strong>50 MWh</strong><small>20.0% of variable supply" in render_report(result)
