"""Expected values are read from the source's CSV files by eye, with the working beside them."""

import datetime as dt
import shutil
from importlib.resources import files

import pandas as pd
import pytest
from pytest import approx
from tasks.importers.helpers import by_interval, laid, row, steps, values

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers import rts_gmlc
from dayahead.tasks.importers.rts import assumed
from dayahead.tasks.validation.day.layout import first_day, lay_out

BUNDLE = files("dispatches_data.packages.rts_gmlc")
NEW_YEAR, SUMMER, LONG_DAY = dt.date(2020, 1, 1), dt.date(2020, 7, 6), dt.date(2020, 11, 1)


@pytest.fixture(scope="module")
def year():
    return rts_gmlc.import_case("bundled").case


@pytest.fixture(scope="module")
def summer():
    return rts_gmlc.import_case("bundled", (SUMMER, SUMMER)).case


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(str(BUNDLE), tmp_path / "rts", ignore=shutil.ignore_patterns("REAL_TIME*", "origin", "HR_*"))


@pytest.mark.parametrize(("day", "intervals"), [(NEW_YEAR, 96), (dt.date(2020, 3, 8), 92), (dt.date(2020, 12, 31), 96)])
def test_the_year_covers_its_ends_and_the_short_day(year, day, intervals):
    assert first_day(year) == NEW_YEAR
    assert len(lay_out(year, day)[0].horizon) == intervals + 24


def test_a_few_days_are_the_rows_of_the_year(year):
    part = rts_gmlc.import_case("bundled", (LONG_DAY, LONG_DAY)).case
    start, end = part["forecast"]["start"].min(), part["forecast"]["end"].max()
    assert end - start == pd.Timedelta(hours=25 + 48)
    for name, rows in year.tables.items():
        if "end" in rows:
            rows = rows[~((rows["end"] <= start) | (rows["start"] >= end))]
        pd.testing.assert_frame_equal(part[name].reset_index(drop=True), rows.reset_index(drop=True), obj=name)


def test_source_hours_are_standard_time(summer):
    # The solar thermal plant's first inflow on 6 July is 4.7 MW in period 6: 05:00 standard, 06:00 daylight time.
    # Period 7 has 179.5 MW, and period 8 has 274, above its 200. Each holds at the middle of its hour.
    expected = [4.7 * 5 / 8, 4.7 * 7 / 8, *(4.7 + 174.8 * k / 8 for k in (1, 3, 5, 7)), 179.5 + 20.5 / 8]
    assert by_interval(laid(summer), "max_mw", "212_CSP_1")[24:31] == approx(expected, abs=0.005)


def test_in_merit_order_only_the_units_that_the_first_hour_needs_are_online():
    # New Year needs 1.1 × 3,337 MW, less 2,132 of wind and 184 of hydro: 1,355 MW. No unit has more than 400.
    units = rts_gmlc.import_case("bundled", (NEW_YEAR, NEW_YEAR), merit_order=True).case["resources"]
    online = units[units["initial_status"] == "on"]
    assert 1355 <= online["max_mw"].sum() < 1355 + 400
    assert set(online["fuel"]) == {"nuclear", "coal"}


def test_the_forecast_is_load_with_losses(year):
    # The first hour's loads are 985.02 + 1102.68 + 1249.64 = 3337.33 MW.
    day = laid(year)
    assert day.demand_mw[0] == approx(3337.33 * (1 + assumed.LOSS_SHARE), abs=0.01)
    own_mw = by_interval(day, "self_schedule_mw", "LOAD_1")[0]
    assert own_mw == approx(985.02 * assumed.SELF_SCHEDULED_LOAD_SHARE, abs=0.01)


def test_costs_agree_with_the_published_matpower_case(summer):
    # RTS_GMLC.m has 101_CT_1 through (8, 1085.776), (12, 1477.232), (16, 1869.516), (20, 2298.064), start 51.747.
    markup, adder = assumed.MARKUPS["peakers_1"], 1 + assumed.DEFAULT_BID_ADDER
    for table, factor in (("energy_bids", markup), ("default_bids", adder)):
        expected = [12, 97.864 * factor, 16, 98.071 * factor, 20, 107.137 * factor]
        assert steps(summer, "101_CT_1", table) == approx(expected, abs=0.01)
    unit = row(summer, "resources", "101_CT_1")
    assert [unit["reference_min_load_cost"], unit["reference_start_cost"]] == [1085.78, 51.75]
    assert unit["min_load_cost"] == approx(1085.776 * markup, abs=0.01)


def test_start_costs_rise_with_time_offline(summer):
    # 3379.4, 4861.4 and 5284.8 MMBtu at 2.11399 $; down at least 4 h, warm from 10 h and cold from 12 h.
    tiers = values(summer, "start_costs", "101_STEAM_3", "offline_minutes", "cost")
    assert tiers == approx([240, 7144.02, 600, 10276.95, 720, 11172.01])


def test_the_full_configuration_is_the_source_unit(summer):
    # 118_CC_1: 170 to 355 MW, and 170 MW × 7.257 MMBtu/MWh × 3.88722 $ = 4795.62 $/h.
    found = values(summer, "configurations", "118_CC_1", "min_mw", "max_mw", "reference_min_load_cost")
    share = assumed.PART_SHARE
    assert found == approx([170 * share, 355 * share, 4795.62 * share, 170, 355, 4795.62])


def test_hydro_gets_the_energy_of_its_local_day(year):
    source = pd.read_csv(BUNDLE / "timeseries_data_files/Hydro/DAY_AHEAD_hydro.csv")
    # 1 November has 25 hours, from 23:00 standard time on 31 October (day 305 of the year).
    expected_mwh = source["122_HYDRO_1"].iloc[305 * 24 - 1 : 306 * 24].sum()
    assert by_interval(lay_out(year, LONG_DAY)[0], "max_daily_mwh", "122_HYDRO_1")[0] == approx(expected_mwh)


def test_units_at_one_bus_hold_one_voltage(summer):
    assert summer["resources"].groupby("node")["voltage_pu"].nunique().max() == 1
    assert row(summer, "resources", "317_WIND_1")["max_mvar"] == approx(799.1 * 0.33, abs=0.01)


@pytest.mark.parametrize(
    ("switch", "tables"),
    [
        ("security", {"contingencies", "dc_links", "interties", "intertie_members", "nomograms", "nomogram_terms"}),
        ("resource_features", {"configurations", "transitions", "regions"}),
    ],
)
def test_a_group_can_be_switched_off(summer, switch, tables):
    plain = rts_gmlc.import_case("bundled", (SUMMER, SUMMER), **{switch: False}).case
    assert {name for name in summer.tables if len(summer[name]) and plain[name].empty} == tables
    featured = switch == "security"
    assert ("storage" in set(plain["resources"]["kind"])) == featured
    assert ("mileage_up" in set(plain["requirements"]["product"])) == featured
    assert plain["availability"]["max_daily_mwh"].notna().any() == featured


def test_actuals_are_signed_meters_of_the_case(summer):
    meters = rts_gmlc.actuals((NEW_YEAR, NEW_YEAR))
    assert set(meters["resource"]) < set(summer["resources"]["resource"])
    assert set(meters.groupby("resource").size()) == {288}
    first = meters[meters["start"] == pd.Timestamp("2020-01-01 08:00Z")].set_index("resource")["energy_mw"]
    assert [first["LOAD_1"], first["309_WIND_1"]] == [-908.277, 146]


def test_history_is_net_demand_by_quarter_hour():
    history = rts_gmlc.history()
    assert len(history) == 366 * 96
    # 3337.33 MW of load less 142.8 + 795.1 + 480.8 + 713.2 of wind, at night.
    assert history["forecast_mw"].iloc[0] == approx(1205.43, abs=0.01)
    load, wind = (
        pd.read_csv(BUNDLE / f"timeseries_data_files/{file}", nrows=3).iloc[:, 4:].to_numpy().sum() / 3
        for file in ("Load/REAL_TIME_regional_Load.csv", "WIND/REAL_TIME_wind.csv")
    )
    assert history["actual_mw"].iloc[0] == approx(load - wind, abs=0.001)


def test_a_day_outside_the_data_is_refused():
    with pytest.raises(InputError, match="Choose days from 2020-01-01 to 2020-12-31"):
        rts_gmlc.import_case("bundled", (dt.date(2021, 1, 1), dt.date(2021, 1, 1)))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("SourceData/gen.csv", "PMax MW", "Capacity", "gen.csv, column PMax MW: the column is missing"),
        ("SourceData/gen.csv", "Oil CT", "Fusion", "row 2, column Category: 'Fusion' is unknown"),
        ("SourceData/branch.csv", "0.014", "small", "branch.csv, row 2, column X"),
        ("timeseries_data_files/WIND/DAY_AHEAD_wind.csv", "2020,1,1,2,", "2020,1,1,3,", "wind.csv: its periods have"),
    ],
)
def test_a_damaged_folder_is_refused(folder, file, old, new, message):
    (folder / file).write_text((folder / file).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        rts_gmlc.import_case(str(folder), (SUMMER, SUMMER))
