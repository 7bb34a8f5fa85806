"""Laying a case on a horizon."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from tasks.validation.helpers import DAY, FULL, ZONE, case_of, faults_of, frame_of, places

from dayahead.tasks.validation.day.layout import first_day, lay_out
from dayahead.tasks.validation.frames import build_case


def laid(*args, day=DAY, **kwargs):
    return lay_out(case_of(*args, **kwargs), day)[0]


def by_interval(rows, column):
    return rows.groupby("interval")[column].agg(list).to_dict()


def test_quantities_are_averaged_and_the_rest_is_taken_at_the_start():
    day = laid(
        resources="resource,kind,max_mw,start_cost\nG,generator,100,7",
        forecast="demand_mw,start,end\n100,,\n200,2020-07-06 01:15,2020-07-06 02:30",
        availability="""resource,max_mw,self_schedule_mw,status,start_cost,start,end
G,60,,off,9,2020-07-06 00:30,2020-07-06 01:30
G,,40,,,2020-07-06 00:00,2020-07-06 00:15""",
        energy_bids="""resource,to_mw,price,start,end
G,100,30,,
G,50,20,,
G,80,45,2020-07-06 00:30,2020-07-06 01:30""",
        reserve_bids="""resource,product,price,mw,start,end
G,spin,1,10,,
G,spin,2,30,2020-07-06 01:00,2020-07-06 01:30""",
        requirements="product,mw,start,end\nspin,40,2020-07-06 01:30,2020-07-06 03:00",
    )
    assert day.demand_mw[:4].tolist() == [100, 175, 150, 100]  # ¼·100 + ¾·200, then ½·200 + ½·100
    assert day.availability("max_mw")[0, :3].tolist() == [80, 80, 100]
    np.testing.assert_array_equal(day.availability("self_schedule_mw")[0, :2], [10, np.nan])
    assert day.availability("start_cost")[0, :3].tolist() == [7, 9, 7]
    assert day["availability"]["status"].dropna().to_dict() == {1: "off"}
    assert [by_interval(day["energy_bids"], "price")[t] for t in range(3)] == [[20, 30], [45], [20, 30]]
    assert day["reserve_bids"].loc[1, ["price", "mw"]].tolist() == [2, 20]
    assert by_interval(day["requirements"], "mw") == {1: [20], 2: [40]}


def test_a_span_replaces_the_whole_standing_row_outside_availability():
    day = laid(
        interties="intertie,import_limit_mw,export_limit_mw,start,end\nN,5,6,,\nN,7,,2020-07-06,2020-07-06 01:00"
    )
    limits = day["interties"][["import_limit_mw", "export_limit_mw"]].to_numpy()
    np.testing.assert_array_equal(limits[:2], [[7, np.nan], [5, 6]])


def test_means_agree_with_a_count_minute_by_minute():
    generator = np.random.default_rng(1)
    midnight = pd.Timestamp("2020-07-06 07:00Z")
    rows, by_minute = [], np.full((5, 3 * 1440), 50.0)
    for unit in range(5):
        for first, stop in np.sort(generator.choice(3 * 1440, 80, replace=False)).reshape(-1, 2):
            by_minute[unit, first:stop] = mw = generator.uniform(0, 100)
            start, end = (midnight + pd.Timedelta(minutes=minute - 1440) for minute in (first, stop))
            rows.append({"resource": unit, "max_mw": mw, "start": start, "end": end})
    case = build_case(
        {"timezone": ZONE, "horizon": {"extension_days": 0}},
        resources=pd.DataFrame({"resource": range(5), "kind": "variable", "max_mw": 50}),
        forecast=frame_of("demand_mw\n1"),
        availability=pd.DataFrame(rows).sample(frac=1, random_state=1),
    )
    expected = by_minute[:, 1440:2880].reshape(5, 96, 15).mean(axis=2)
    np.testing.assert_allclose(lay_out(case, DAY)[0].availability("max_mw"), expected)


def test_what_is_dated_on_the_trading_day_repeats_by_local_hour():
    day = laid(
        minutes=15,
        days=2,
        resources="resource,kind,max_mw\nG,generator,100\nH,generator,100\nL,load,",
        availability="""resource,max_mw,status,start,end
G,20,off,2020-07-06 10:00,2020-07-06 10:15
G,70,,2020-07-08 10:00,2020-07-08 11:00
H,30,,2020-07-06 10:00,2020-07-07 06:00""",
        energy_bids="""resource,to_mw,price,start,end
G,9,1,2020-07-06 10:00,2020-07-06 10:15
G,9,2,2020-07-06 10:15,2020-07-06 11:00
H,9,3,,
H,9,4,2020-07-06 10:00,2020-07-06 11:00""",
        requirements="product,mw,start,end\nspin,40,2020-07-06 10:30,2020-07-06 11:00",
    )
    second, third = 96 + 10, 96 + 24 + 10  # 10:00 on each extension day
    assert day.availability("max_mw")[0, [second - 1, second, third]].tolist() == [100, 80, 70]  # ¼·20 + ¾·100
    assert day.availability("max_mw")[1, [96 + 5, 96 + 6, second]].tolist() == [30, 100, 30]  # over midnight too
    status = day["availability"]["status"].to_numpy().reshape(3, -1) == "off"
    assert [np.flatnonzero(row).tolist() for row in status] == [[40], [], list(range(96, 144))]
    prices = by_interval(day["energy_bids"], "price")
    assert (prices[second], prices[third], prices[third + 1]) == ([1, 3], [1, 3], [3])  # H's standing bid is given
    assert by_interval(day["requirements"], "mw") == {42: [40], 43: [40], second: [20], third: [20]}


@pytest.mark.parametrize(
    ("day", "hours", "repeated"),
    [
        ("2020-11-01", 25, [0, 1, 3, 4]),  # the first of the two 01:00 hours repeats
        ("2020-03-08", 23, [0, 1, 2, 2]),  # 02:00 is missing, so 03:00 stands in
        ("2020-10-31", 24, [0, 1, 1, 2]),  # both 01:00 hours of the next day
        ("2020-03-07", 24, [0, 1, 3, 4]),
    ],
)
def test_repeats_across_clock_changes(day, hours, repeated):
    edges = pd.date_range(day, periods=hours + 1, freq="h", tz=ZONE)
    rows = "\n".join(f"spin,{hour},{edges[hour]},{edges[hour + 1]}" for hour in range(hours))
    market = laid(day=dt.date.fromisoformat(day), minutes=15, days=1, requirements=f"product,mw,start,end\n{rows}")
    assert market.horizon.trading_intervals == 4 * hours
    assert market["requirements"]["mw"].tolist()[4 * hours :][:4] == repeated


def test_a_daily_limit_is_the_one_in_force_at_midnight():
    day = laid(days=1, availability="resource,max_daily_mwh,start,end\nG,5,,\nG,9,2020-07-06 12:00,2020-07-07 01:00")
    assert day.availability("max_daily_mwh")[day.resources.get_loc("G")].tolist() == [5] * 24 + [9] * 24


def test_a_missing_forecast_is_bad_input_and_does_not_repeat():
    forecast = "demand_mw,start,end\n1,2020-07-05 12:00,2020-07-06 05:30\n1,2020-07-06 06:00,2020-07-07"
    case = case_of(days=1, forecast=forecast)
    assert first_day(case) == DAY
    gap, extension = faults_of(lay_out, case, DAY)
    assert "2020-07-06 05:00 to 2020-07-06 06:00" in gap.problem
    assert "2020-07-07 00:00 to 2020-07-08 00:00" in extension.problem
    assert gap.missing
    assert "years" in faults_of(lay_out, case, dt.date.max)[0].problem


def test_a_forecast_with_no_dates_has_no_first_day():
    assert "--day" in faults_of(first_day, case_of())[0].remedy


def test_the_initial_state():
    day = laid(
        resources="""resource,kind,must_run,initial_minutes,initial_mw,min_soc_mwh
Cold,generator,,,,
Hot,generator,,,5,
Must,generator,yes,,,
Stopped,generator,,60,5,
Moved,generator,,60,5,
Started,generator,,60,,
B,storage,,,,3""",
        initial_state="""day,resource,status,mw,start
2020-07-06,Stopped,off,,2020-07-06 05:30
2020-07-06,Stopped,,,2020-07-07 05:00
2020-07-06,Moved,,8,
2020-07-06,Started,,8,
2020-07-07,Cold,on,,""",
    )
    resources = day["resources"].set_index("resource").loc[["Cold", "Hot", "Must", "Stopped", "Moved", "Started", "B"]]
    assert resources["initial_status"].tolist() == ["off", "on", "on", "off", "on", "on", "on"]
    np.testing.assert_array_equal(resources["initial_minutes"][3:6], [np.nan, 60, np.nan])
    np.testing.assert_array_equal(resources["initial_mw"][:6], [np.nan, 5, np.nan, np.nan, 8, 8])
    assert resources["initial_soc_mwh"].iloc[-1] == 3
    assert day["bound_starts"].to_numpy().tolist() == [["Stopped", 5]]


def test_a_plant_that_is_on_needs_its_configuration_on_that_day():
    case = case_of(FULL, initial_state="day,resource,status\n2020-07-06,CC,on")
    assert places(faults_of(lay_out, case, DAY)) == [("initial_state", 2, "configuration")]


def test_blanks_take_their_stated_defaults():
    day, notices = lay_out(case_of(FULL), DAY)
    assert notices.empty
    assert day["owners"].to_numpy().tolist() == [
        ["007", "North Co", False],
        ["Town", "Town", True],
        ["North Co", "North Co", False],
        ["In", "In", False],
    ]
    assert day["regions"]["resource"].tolist() == ["Bat", "Gén 1"]
    assert day["aggregations"]["weight"].tolist() == [0.75, 0.25]
    assert day["branches"]["tap"].tolist() == [1.025, 1, 1]
    assert day["branches"]["limit_mw"].isna().tolist() == [False, True, True]
    assert day["contingencies"]["kind"].tolist() == ["corrective", "corrective", "preventive"]  # Both, Line
    assert set(day["dc_links"]["min_mw"]) == {-100.5}
    assert day["branch_availability"].query("branch == 'CA'")["interval"].tolist() == [8, 9]
    assert day["initial_configurations"].to_numpy().tolist() == [["CC", "2x1", 1200]]


def test_notices_where_a_default_could_hide_a_mistake():
    case = case_of(
        days=1,
        resources="resource,kind,node,owner\nG,generator,A,Acme\nB,storage,B,ACME",
        owners="owner\nAcne",
        nomograms="nomogram,max_mw,start,end\nN,1,2020-07-06,2020-07-07",
        demand_curves="product,to_mw,price\nspin,1,1",
    )
    day, notices = lay_out(case, DAY)
    assert set(day["resources"]["node"]) == {"system"}
    assert notices[["kind", "name"]].to_numpy().tolist() == [
        ["default", "B"],
        ["default", "node"],
        ["unused", "Acne"],
        ["unused", "N"],
        ["unused", "system"],
        ["default", "N"],
        ["look_alike", "Acme"],
    ]


SPUR = {
    "resources": "resource,kind,node\nG,generator,A\nL,load,B",
    "buses": "bus,load_mw\nX,\nY,\nZ,\nW,\nA,\nB,10\nSpur,",
    "branches": "branch,from_bus,to_bus,x_pu\nXY,X,Y,1\nYZ,Y,Z,1\nZW,Z,W,1\nAB,A,B,1\nBS,B,Spur,1",
    "contingencies": "contingency,branch\ndead,XY\nlive,BS",
}


def test_dead_buses_are_dropped_even_where_they_outnumber_the_live_ones():
    outage = "branch,status,start,end\nBS,off,2020-07-06 03:00,2020-07-06 05:00\nXY,off,,"
    day, notices = lay_out(case_of(**SPUR, branch_availability=outage), DAY)
    assert day["buses"]["bus"].tolist() == ["A", "B", "Spur"]
    assert day["branches"]["branch"].tolist() == ["AB", "BS"]
    assert day["contingencies"]["contingency"].tolist() == ["live"]
    assert notices["name"].tolist() == ["W", "X", "Y", "Z", "Spur"]
    assert notices["start"].iloc[-1] == pd.Timestamp("2020-07-06 10:00Z")


def test_an_outage_that_strands_a_resource_is_refused_by_its_row():
    outages = "branch,status,start,end\nAB,off,2020-07-01,2020-07-02\nAB,off,2020-07-06 03:00,2020-07-06 05:00"
    (fault,) = faults_of(lay_out, case_of(**SPUR, branch_availability=outages), DAY)
    assert places([fault]) == [("branch_availability", 3, "status")]
    assert "2020-07-06 03:00" in fault.problem


@pytest.mark.parametrize(
    ("design", "unused"),
    [
        (2018, ["design_2026.deployment_factor"]),
        (2026, ["resources.ramp_share.imbalance", "penalties.imbalance_up"]),
    ],
)
def test_a_changed_setting_of_the_other_design_gets_a_notice(design, unused):
    settings = {
        "market": {"design": design},
        "design_2026": {"deployment_factor": 1, "imbalance_cap": 55},
        "resources": {"ramp_share": {"imbalance": 0.5}},
        "penalties": {"imbalance_up": {"scheduling": 300}},
    }
    _, notices = lay_out(case_of(settings=settings), DAY)
    assert notices.query("kind == 'unused'")["name"].tolist() == unused
