"""The bids are invented, and the layout is that of the report PUB_BID_DAM."""

import datetime as dt
import io
import random
import zipfile
from contextlib import suppress

import pandas as pd
import pytest
from flows.helpers import dayahead
from markets import clear
from tasks.importers.helpers import by_interval, laid, row, steps, values

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers.oasis.energy import staircase
from dayahead.tasks.importers.oasis_bids import import_case
from dayahead.tasks.validation.day.layout import lay_out

VERSION_2 = (
    "STARTTIME,STOPTIME,STARTTIME_GMT,STOPTIME_GMT,STARTDATE,MARKET_RUN_ID,RESOURCE_TYPE,SCHEDULINGCOORDINATOR_SEQ,"
    "RESOURCEBID_SEQ,TIMEINTERVALSTART,TIMEINTERVALEND,TIMEINTERVALSTART_GMT,TIMEINTERVALEND_GMT,PRODUCTBID_DESC,"
    "PRODUCTBID_MRID,MARKETPRODUCT_DESC,MARKETPRODUCTTYPE,SELFSCHEDMW,SCH_BID_TIMEINTERVALSTART,"
    "SCH_BID_TIMEINTERVALSTOP,SCH_BID_TIMEINTERVALSTART_GMT,SCH_BID_TIMEINTERVALSTOP_GMT,SCH_BID_XAXISDATA,"
    "SCH_BID_Y1AXISDATA,SCH_BID_Y2AXISDATA,SCH_BID_CURVETYPE"
)
VERSION_3 = VERSION_2 + ",MINEOHSTATEOFCHARGE,MAXEOHSTATEOFCHARGE"
LONG_DAY, SHORT_DAY = "2020-11-01", "2020-03-08"
TYPES = {"1": "GENERATOR", "2": "INTERTIE", "3": "LOAD"}  # by a resource's first digit


def bid(resource, *points, product="EN", self_mw=None, hours=(0, 25), day=LONG_DAY, owner="900", **cells):
    midnight = pd.Timestamp(day, tz="America/Los_Angeles").tz_convert("UTC")
    start, end = (f"{midnight + pd.Timedelta(hours=hour):%Y-%m-%dT%H:%M:%S}-00:00" for hour in hours)
    cells |= {"RESOURCEBID_SEQ": resource, "SCHEDULINGCOORDINATOR_SEQ": owner, "MARKETPRODUCTTYPE": product}
    cells |= {"RESOURCE_TYPE": TYPES[resource[0]], "MARKET_RUN_ID": "DAM"}
    if self_mw is not None:
        return [cells | {"SELFSCHEDMW": self_mw, "TIMEINTERVALSTART_GMT": start, "TIMEINTERVALEND_GMT": end}]
    cells |= {"SCH_BID_TIMEINTERVALSTART_GMT": start, "SCH_BID_TIMEINTERVALSTOP_GMT": end}
    return [cells | {"SCH_BID_XAXISDATA": mw, "SCH_BID_Y1AXISDATA": price} for mw, price in points]


def csv_text(*bids, header=VERSION_2):
    rows = [cells for one in bids for cells in one]
    return pd.DataFrame(rows, columns=header.split(",")).to_csv(index=False)


def archive(text, name="bids.csv"):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as zipped:
        zipped.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def imported(tmp_path, *bids, header=VERSION_2):
    (tmp_path / "bids.csv").write_text(csv_text(*bids, header=header))
    return import_case(str(tmp_path / "bids.csv"))


MARKET = (
    bid("11", (60, 20), (80, 30), (200, 30)),
    bid("11", self_mw=40),
    bid("11", self_mw=20),
    *(bid("11", (20, 0), product=product) for product in ("RU", "RD", "SR")),
    bid("12", (50, 40), (300, 40), owner="901"),
    bid("21", (0, 10), (30, 25), (50, 25)),
    bid("22", (0, 35), (10, 5), (40, 5)),
    bid("31", self_mw=100),
    bid("31", self_mw=260, hours=(2, 3)),
)


def test_a_day_imports_and_clears_with_the_prices_worked_on_paper(tmp_path):
    """Loads of 105 MW and an export of 10 take 60 MW that are self-scheduled, 30 at 10 $/MWh, 20 at 20 and 5 at 25.

    In the repeated hour unit 12 runs at 40, and the export stops.
    """
    (tmp_path / "day.zip").write_bytes(archive(csv_text(*MARKET, bid("32", (0, 500), (5, 500)))))
    ran = dayahead("import", "oasis-bids", tmp_path / "day.zip", tmp_path / "case")
    assert (ran.status, "exports: 22." in ran.out) == (0, True)
    result = clear(tmp_path / "case", LONG_DAY)
    assert list(result["prices"]["lmp"]) == pytest.approx([25, 25, 40, *[25] * 22])
    first = result["schedules"].groupby("resource")["energy_mw"].first()
    assert first.to_dict() == pytest.approx({"11": 80, "12": 0, "21": 35, "22": -10, "31": -100, "32": -5})
    assert set(result["ledger"]["owner"]) == {"900", "901"}


def test_the_order_of_the_rows_and_repeated_points_change_nothing(tmp_path):
    rows = [[cells] for one in (*MARKET, bid("12", (50, 40), owner="901")) for cells in one]
    random.Random(1).shuffle(rows)
    plain, shuffled = imported(tmp_path, *MARKET), imported(tmp_path, *rows)
    assert plain.assumptions == shuffled.assumptions
    for name, table in plain.case.tables.items():
        pd.testing.assert_frame_equal(shuffled.case[name], table)
    assert values(plain.case, "availability", "12", "min_mw", "min_load_cost") == [50, 50 * 40]
    assert by_interval(laid(plain.case), "self_schedule_mw", "11") == [60] * 25
    assert list(plain.case["forecast"]["demand_mw"][:3]) == [100, 100, 360]


@pytest.mark.parametrize(
    ("points", "kind", "expected"),
    [
        ([(10, 20), (30, 25), (50, 25)], "generator", [(30, 20), (50, 25)]),
        # Two configurations that meet at 100 MW
        ([(50, 30), (100, 30), (100, 45), (150, 45)], "generator", [(100, 30), (150, 45)]),
        # (50 × 40 + 150 × 20) / 200 = 25
        ([(50, 40), (100, 20), (100, 40), (250, 20)], "generator", [(250, 25)]),
        # (10 × 30 + 30 × 50) / 40 = 45
        ([(0, 30), (10, 50), (40, 20), (60, 20)], "load", [(40, 45), (60, 20)]),
        ([(25, 33)], "import", [(25, 33)]),
    ],
)
def test_points_become_one_staircase_of_the_same_total_cost(points, kind, expected):
    assert list(staircase(tuple(points), kind).steps) == expected


def test_version_3_with_storage_reserves_and_prices_above_the_usual_cap(tmp_path):
    found = imported(
        tmp_path,
        bid("11", (-10, 15), (0, 60), (8, 60), hours=(0, 2), MINEOHSTATEOFCHARGE=3),
        bid("11", (6, 4), product="RU"),
        bid("11", (7, 2), product="RD"),
        bid("11", (None, 0.5), (None, 0.5), product="RMU"),
        bid("12", (0, 2000), (90, 2000)),
        bid("12", (30, 5), (80, 9), product="SR"),
        bid("12", product="NR", self_mw=12),
        bid("12", (90, 1), product="RC"),
        bid("31", self_mw=100),
        header=VERSION_3,
    )
    case, day = found.case, laid(found.case)
    assert list(row(case, "resources", "11")[["kind", "max_soc_mwh", "initial_soc_mwh"]]) == ["storage", 40, 20]
    assert steps(case, "11") == [0, 15, 8, 60]
    assert (by_interval(day, "min_mw", "11")[1:3], by_interval(day, "max_mw", "11")[2]) == ([-10, -7], 6)
    offers = case["reserve_bids"].fillna({"mw": -1}).set_index(["resource", "product"])
    assert dict(zip(offers.index, offers[["mw", "price"]].to_numpy().tolist(), strict=True)) == {
        ("11", "reg_up"): [6, 4],
        ("11", "reg_down"): [7, 2],
        ("11", "mileage_up"): [-1, 0.5],
        ("12", "spin"): [80, 9],
        ("12", "non_spin"): [12, 0],
        ("12", "reliability_up"): [90, 1],
    }
    assert row(case, "requirements", "spin")["mw"] == 3
    assert (case.settings.bids.energy_cap, case.settings.penalties.demand_self_schedule.scheduling) == (2000, 3600)
    for words in ("bids for reliability_up", "limits on the state of charge", "bids.energy_cap to 2000"):
        assert words in "\n".join(found.assumptions)


def test_a_folder_of_days_may_hold_other_files_and_a_day_twice(tmp_path):
    short = csv_text(bid("31", self_mw=70, hours=(0, 23), day=SHORT_DAY, owner="901"))
    (tmp_path / "march.zip").write_bytes(archive(short))
    (tmp_path / "march.csv").write_text(short)
    (tmp_path / "november.csv").write_text(csv_text(bid("31", self_mw=100)))
    (tmp_path / "prices.csv").write_text("NODE,MW\nA,30\n")
    found = import_case(str(tmp_path))
    assert list(found.case["forecast"]["demand_mw"]) == [70] * 23 + [100] * 25
    assert values(found.case, "resources", "31-901", "owner") == ["901"]
    assert lay_out(found.case, dt.date.fromisoformat(LONG_DAY))[1].empty
    assert found.assumptions[-1] == "Files that hold no public bids are skipped: prices.csv."
    (tmp_path / "march.csv").write_text(short.replace(",70", ",71"))
    with pytest.raises(InputError, match="has other bids for 2020-03-08"):
        import_case(str(tmp_path))


GOOD = csv_text(bid("31", self_mw=100), bid("11", (0, 20), (150, 20)))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", GOOD.replace(",DAM,", ",RTM,"), "row 2, column MARKET_RUN_ID: these are bids of RTM"),
        ("a.csv", GOOD.replace("150.0", "lots"), "row 4, column SCH_BID_XAXISDATA"),
        ("a.csv", GOOD.replace("150.0", ""), "row 4, column SCH_BID_XAXISDATA: the cell is blank"),
        ("a.csv", GOOD.replace("100.0", "-100"), "row 2, column SELFSCHEDMW: -100 is negative"),
        ("a.csv", GOOD.replace("2020-11-02", "2021-11-02"), "not 1 to 25 whole hours"),
        ("a.csv", GOOD.replace("SELFSCHEDMW", "SELF"), "column SELFSCHEDMW: this column is missing"),
        ("a.csv", GOOD[:-20], "row 4"),
        ("a.csv", VERSION_2, "no rows"),
        ("a.zip", archive(GOOD)[:-30], "it can't be unpacked"),
        ("a.zip", archive("<error/>", "INVALID_REQUEST.xml"), "resultformat=6"),
    ],
    ids=lambda value: value if len(value) < 70 else "",
)
def test_a_fault_names_its_place_in_the_source(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError, match=words) as refusal:
        import_case(str(tmp_path / name))
    assert name in refusal.value.faults[0].file


def test_a_damaged_archive_gives_the_same_case_or_a_refusal(tmp_path):
    chance, whole = random.Random(2), archive(GOOD)
    for _ in range(20):
        damaged = bytearray(whole)
        damaged[chance.randrange(len(whole))] ^= 1 << chance.randrange(8)
        (tmp_path / "a.zip").write_bytes(damaged)
        with suppress(InputError):
            assert steps(import_case(str(tmp_path / "a.zip")).case, "11") == [150, 20]
