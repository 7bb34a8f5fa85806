"""A part of a case, laid over a whole one."""

import datetime as dt

import pytest
from tasks.publishing.report.helpers import rows

from dayahead.flows import build_case
from dayahead.schemas.faults import InputError
from dayahead.tasks.studies.whatif.scenario import Scenario
from dayahead.tasks.validation.changes import read_changes
from dayahead.tasks.validation.day.layout import lay_out

DAY = dt.date(2020, 7, 6)


def hours(first, end):
    return f"{DAY} {first:02}:00", f"{DAY} {end:02}:00"


@pytest.fixture(scope="module")
def base():
    return build_case(
        {
            "timezone": "Europe/Paris",
            "horizon": {"interval_minutes": 60, "extension_days": 0, "hours": 4},
            "mitigation": {"reference": "A"},
        },
        buses=rows("bus", ("A",), ("B",)),
        branches=rows("branch from_bus to_bus x_pu limit_mw", ("L1", "A", "B", 0.1, 50), ("L2", "A", "B", 0.2, 60)),
        dc_links=rows("link from_bus to_bus max_mw", ("DC", "A", "B", 30)),
        resources=rows(
            "resource kind node fuel max_mw start_cost min_load_cost reference_start_cost",
            ("Gas", "generator", "A", "Gas", 100, 500, 40, 400),
            ("Wind", "variable", "A", "Wind"),
            ("Town", "load", "B"),
        ),
        energy_bids=rows(
            "resource to_mw price start end",
            ("Gas", 50, 20, *hours(0, 4)),
            ("Gas", 100, 30, *hours(0, 4)),
            ("Wind", 80, 1),
            ("Town", 90, 200),
        ),
        default_bids=rows("resource to_mw price", ("Gas", 100, 25)),
        availability=rows(
            "resource max_mw self_schedule_mw start end", ("Wind", 70, 10, *hours(0, 4)), ("Town", None, 80)
        ),
        forecast=rows("demand_mw", (100,)),
    )


def laid(base, changes=None, overrides=(), **flags):
    return lay_out(Scenario(read_changes(changes, overrides, base), **flags).case(base, DAY), DAY)[0]


def column(day, table, name, **where):
    found = day[table]
    for key, value in where.items():
        found = found[found[key] == value]
    return found[name].tolist()


def test_a_blank_cell_of_a_resource_or_a_branch_keeps_its_value(base):
    day = laid(
        base, {"resources": rows("resource max_mw", ("Gas", 120)), "branches": rows("branch limit_mw", ("L2", 75))}
    )
    assert day["resources"].set_index("resource").loc["Gas", ["kind", "max_mw", "start_cost"]].tolist() == [
        "generator",
        120,
        500,
    ]
    assert day["branches"][["x_pu", "limit_mw"]].to_numpy().tolist() == [[0.1, 50], [0.2, 75]]


@pytest.mark.parametrize(
    ("span", "prices"),
    [((), [7] * 4), (hours(1, 3), [20, 30, 7, 7, 20, 30]), (("03:00", "24:00"), [20, 30] * 3 + [7])],
)
def test_a_curve_is_replaced_whole_and_only_within_the_span(base, span, prices):
    day = laid(base, {"energy_bids": rows("resource to_mw price start end", ("Gas", 100, 7, *span))})
    assert column(day, "energy_bids", "price", resource="Gas") == prices
    assert column(day, "energy_bids", "price", resource="Wind") == [1] * 4


def test_availability_is_replaced_column_by_column(base):
    day = laid(base, {"availability": rows("resource max_mw start end", ("Wind", 40, *hours(2, 3)))})
    assert column(day, "availability", "max_mw", resource="Wind") == [70, 70, 40, 70]
    assert column(day, "availability", "self_schedule_mw", resource="Wind") == [10] * 4


def test_a_series_may_name_the_resources_of_the_base_across(base):
    day = laid(base, {"availability-max_mw": rows("start end Wind", (*hours(0, 1), 33))})
    assert column(day, "availability", "max_mw", resource="Wind") == [33, 70, 70, 70]


def test_a_fuel_moves_bids_and_costs_together(base):
    day = laid(base, fuel={"gas": 1.5})
    assert column(day, "energy_bids", "price", interval=0) == [30, 45, 200, 1]
    assert column(day, "default_bids", "price", interval=0) == [37.5]
    costs = day["resources"].set_index("resource").loc["Gas", ["start_cost", "min_load_cost", "reference_start_cost"]]
    assert costs.tolist() == [750, 60, 600]


def test_the_load_moves_with_its_forecast(base):
    day = laid(base, load=1.5)
    assert column(day, "availability", "self_schedule_mw", interval=0)[1:] == [120, 10]
    assert column(day, "energy_bids", "to_mw", interval=0) == [50, 100, 135, 80]
    assert day.demand_mw.tolist() == [150] * 4


def test_a_resource_a_branch_and_a_link_can_be_out(base):
    day = laid(base, outages=["Wind", "L1", "DC"])
    assert column(day, "availability", "status", resource="Wind") == ["off"] * 4
    assert column(day, "branch_availability", "status", branch="L1") == ["off"] * 4
    assert column(day, "dc_links", "max_mw") == column(day, "dc_links", "min_mw") == [0] * 4


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (
            {"changes": {"resources": rows("resource max_mw", ("Gaz", 1))}},
            "row 2, column kind: the base has no resource 'Gaz'",
        ),
        (
            {"changes": {"resources": rows("resource node", ("Wind", "A"), ("Gas", "C"))}},
            "resources, row 3, column node",
        ),
        ({"changes": {"resources": rows("resource max_mw", ("Gas", 1), ("Gas", 2))}}, "row 2 has the same resource"),
        (
            {"changes": {"energy_bids": rows("resource to_mw price", ("Coal", 1, 1))}},
            "energy_bids, row 2, column resource",
        ),
        ({"changes": {"energy_bid": rows("resource to_mw price", ("Gas", 1, 1))}}, "The nearest is 'energy_bids'"),
        ({"overrides": ["horizon.interval_minutes=30"]}, "can't change the base's intervals"),
        ({"fuel": {"Gass": 2}}, "The nearest is 'Gas'"),
        ({"fuel": {"Gas": -1}}, "not a number above 0"),
        ({"load": float("nan")}, "not a number above 0"),
        ({"outages": ["L3"]}, "no resource, branch or DC link 'L3'"),
    ],
)
def test_a_fault_names_the_row_of_the_change(base, given, words):
    with pytest.raises(InputError, match=words):
        laid(base, **given)


def test_a_folder_may_hold_settings_but_must_hold_something(base, tmp_path):
    with pytest.raises(InputError, match="holds no change"):
        laid(base, tmp_path)
    (tmp_path / "case.toml").write_text('[network]\nmodel = "dc"\n')
    settings = laid(base, tmp_path).settings
    assert (settings.network.model, settings.timezone) == ("dc", "Europe/Paris")
