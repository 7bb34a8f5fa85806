import copy
import gzip
import json

import pytest
from pytest import approx
from tasks.importers.helpers import GRID_FILES, by_interval, laid, row, steps, values

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers.ucjl import import_case

UNIT = {
    "Bus": "a", "Production cost curve (MW)": [20, 100, 300], "Production cost curve ($)": [500, 1300, 5300],
    "Startup costs ($)": [100, 400], "Startup delays (h)": [1, 4], "Ramp up limit (MW)": 120,
    "Shutdown limit (MW)": 10, "Initial status (h)": 3, "Initial power (MW)": 150, "Maximum daily starts": None,
}  # fmt: skip
OLD = {
    "Parameters": {"Time (h)": 2, "Power balance penalty ($/MW)": 1000},
    "Buses": {"a": {"Load (MW)": 0}, "b": {"Load (MW)": [100, 200]}, "c": {"Load (MW)": [50, 100]}},
    "Generators": {"g1": UNIT, "g2": UNIT | {"Bus": "b", "Initial status (h)": -5, "Initial power (MW)": 0}},
    "Transmission lines": {
        "ab": {"Source bus": "a", "Target bus": "b", "Susceptance (S)": 17.453293, "Normal flow limit (MW)": 150},
        "bc": {"Source bus": "b", "Target bus": "c", "Susceptance (S)": 8.726646},
        "ca": {"Source bus": "c", "Target bus": "a", "Susceptance (S)": 8.726646},
    },
    "Contingencies": {
        "c1": {"Affected lines": ["ab"]},
        "c2": {"Affected lines": ["bc"], "Affected generators": ["g2"]},
    },
    "Reserves": {"Spinning (MW)": [10, 20]},
}
BATTERY = {
    "Bus": "c", "Maximum level (MWh)": 100, "Initial level (MWh)": 50, "Charge cost ($/MW)": 2,
    "Discharge cost ($/MW)": 3, "Charge efficiency": 0.9, "Discharge efficiency": 0.8,
    "Maximum charge rate (MW)": 10, "Maximum discharge rate (MW)": 20,
}  # fmt: skip


def imported(tmp_path, changes=None):
    """`changes` maps paths such as "Buses|a" to new values."""
    instance = json.loads(json.dumps(OLD))
    for path, value in (changes or {}).items():
        *parents, key = path.split("|")
        section = instance
        for parent in parents:
            section = section.setdefault(parent, {})
        section[key] = copy.deepcopy(value)
    path = tmp_path / "instance.json.gz"
    path.write_bytes(gzip.compress(json.dumps(instance).encode()))
    return import_case(str(path))


def test_format_0_2(tmp_path):
    result = imported(tmp_path)
    case = result.case
    assert steps(case, "g1") == [100, 10, 300, 20]
    assert values(case, "start_costs", "g1", "offline_minutes", "cost") == [60, 100, 240, 400]
    columns = ["ramp_up_mw_per_min", "initial_minutes", "initial_mw", "startup_limit_mw", "shutdown_limit_mw"]
    assert row(case, "resources", "g1")[columns].tolist() == [2, 180, 150, 300, 20]
    # 100 MVA × π / 180 = 1.7453 MW a degree for 1 pu.
    assert case["branches"]["x_pu"].tolist() == approx([0.1, 0.2, 0.2])
    assert case["contingencies"].groupby("contingency").size().to_dict() == {"c1": 1, "c2": 2}
    day = laid(case)
    assert day.settings.network.model == "dc"
    assert day["aggregations"]["weight"].tolist() == approx([2 / 3, 1 / 3])
    assert day.demand_mw.tolist() == [150, 150, 168.75, 206.25, 243.75, 281.25, 300, 300]
    assert day["requirements"].query("product == 'spin'")["mw"].tolist() == [10] * 4 + [20] * 4
    assert [note for note in result.assumptions if "not read" in note] == [
        "The key 'Power balance penalty ($/MW)' is not read."
    ]


def test_36_hours_go_on_to_a_whole_extension_day(tmp_path):
    buses = {"a": {"Load (MW)": 0}, "b": {"Load (MW)": [100 + hour for hour in range(36)]}, "c": {"Load (MW)": 0}}
    result = imported(tmp_path, {"Parameters|Time (h)": 36, "Buses": buses, "Reserves": {}})
    demand_mw = laid(result.case).demand_mw
    assert len(demand_mw) == 96 + 24
    assert [demand_mw[96 + 5], demand_mw[96 + 15]] == [129, 115]  # hour 29 is given, and hour 39 repeats hour 15
    assert result.case["resources"]["initial_mw"].isna().all()  # 150 MW against a first load of 100


@pytest.mark.parametrize(("limit_mw", "kept"), [(None, True), (50, True), (40, False)])
def test_initial_outputs_must_fit_the_lines_at_their_bus(tmp_path, limit_mw, kept):
    limits = {
        "Transmission lines|ab|Normal flow limit (MW)": 100,
        "Transmission lines|ca|Normal flow limit (MW)": limit_mw,
    }
    result = imported(tmp_path, limits)
    assert result.case["resources"]["initial_mw"].notna().any() == kept  # 150 MW leave bus a on these two lines
    assert any("at bus a they are 10 MW above" in note for note in result.assumptions) != kept


def test_loads_of_other_shapes_or_signs_stay_at_their_buses(tmp_path):
    day = laid(imported(tmp_path, {"Buses|c|Load (MW)": 50, "Buses|a|Load (MW)": -5}).case)
    assert day["aggregations"][["node", "bus"]].to_numpy().tolist() == [["ZONE_1", "b"], ["ZONE_2", "c"]]
    assert by_interval(day, "self_schedule_mw", "INJECTION_a") == [5] * 8


def test_format_0_3_has_reserves_with_their_own_sellers(tmp_path):
    reserves = {"r1": {"Type": "Spinning", "Amount (MW)": 10}, "r2": {"Type": "spinning", "Amount (MW)": 5}}
    changes = {"Parameters|Version": "0.3", "Reserves": reserves | {"f": {"Type": "flexiramp", "Amount (MW)": 7}}}
    eligible = {"Generators|g1|Reserve eligibility": ["r1", "f"], "Generators|g2|Reserve eligibility": ["r2"]}
    day = laid(imported(tmp_path, changes | eligible).case)
    required = day["requirements"].query("interval == 0").set_index(["product", "region"])["mw"]
    assert required["spin"].to_dict() == {"r1": 10, "r2": 5, "system": 15}
    assert required["imbalance_down", "system"] == 7
    assert day["regions"].set_index("region")["resource"].to_dict() == {"r1": "g1", "r2": "g2"}
    assert set(day["reserve_bids"].query("product == 'imbalance_up'")["resource"]) == {"g1"}


def test_format_0_4_has_profiles_storage_and_series(tmp_path):
    changes = {
        "Parameters": {"Version": "0.4", "Time horizon (min)": 120},
        "Generators|wind": {"Type": "Profiled", "Bus": "c", "Cost ($/MW)": 0, "Maximum power (MW)": [30, 0]},
        "Generators|g1|Production cost curve (MW)": [[20, 40], 100, [300, 200]],
        "Generators|g2|Commitment status": [False, None],
        "Storage units|battery": BATTERY,
        "Price-sensitive loads|mill": {"Bus": "c", "Revenue ($/MW)": [40, 50], "Demand (MW)": 25},
        "Transmission lines|ab|Normal flow limit (MW)": [150, 90],
    }
    case = imported(tmp_path, changes).case
    day = laid(case)
    assert by_interval(day, "max_mw", "wind")[::4] == [30, 0]
    assert by_interval(day, "min_mw", "g1")[::4] == [20, 40]
    assert steps(case, "g1")[4:] == approx([100, 800 / 60, 200, 40], abs=1e-4)
    assert values(case, "availability", "g2", "status") == ["off"]
    assert steps(case, "mill") == [25, 40, 25, 50]
    assert case["branch_availability"]["limit_mw"].tolist() == [150, 90]
    # 100 MWh stored deliver 80, and 1 MWh bought delivers 0.9 × 0.8.
    battery = row(case, "resources", "battery")
    assert battery[["min_mw", "max_soc_mwh", "initial_soc_mwh", "efficiency"]].tolist() == approx([-10, 80, 40, 0.72])
    assert steps(case, "battery") == [0, -2, 20, 3]


def test_costs_and_ramps_are_per_time_step(tmp_path):
    case = imported(tmp_path, {"Parameters": {"Version": "0.4", "Time horizon (h)": 1, "Time step (min)": 30}}).case
    assert row(case, "resources", "g1")[["min_load_cost", "ramp_up_mw_per_min"]].tolist() == [1000, 4]
    assert laid(case).demand_mw.tolist() == [150, 150, 300, 300]


@pytest.fixture(scope="module")
def everything():
    return import_case(str(GRID_FILES / "everything.json"))


def test_a_missing_emergency_limit_is_unlimited(everything):
    assert everything.case["branches"]["emergency_limit_mw"].tolist() == [1e6, 80]
    assert everything.case["branch_availability"]["emergency_limit_mw"].tolist() == [1e6, 1e6]


def test_sections_may_share_names_with_each_other_and_with_the_case(everything):
    kinds = everything.case["resources"].set_index("resource")["kind"]
    assert kinds[["wind", "wind_2", "wind_3"]].tolist() == ["variable", "storage", "participating_load"]
    assert kinds[["LOAD_1_2", "LOAD_1_2_2"]].tolist() == ["generator", "load"]
    assert sorted(laid(everything.case)["requirements"].query("product == 'spin' and interval == 0")["mw"]) == [2, 3, 5]


def test_storage_follows_its_rates_and_takes_its_tightest_levels(everything):
    day = laid(everything.case)
    assert [by_interval(day, limit, "wind_2")[::4] for limit in ("min_mw", "max_mw")] == [[-10, 0], [8, 9]]
    # It starts at 15 MWh, below the floor of 20 that it must end on. The mean efficiency is 0.8.
    levels = row(everything.case, "resources", "wind_2")[["min_soc_mwh", "max_soc_mwh", "final_soc_mwh"]]
    assert levels.tolist() == approx([0.8 * 15, 0.8 * 90, 0.8 * 20])
    assert "An efficiency that changes with time takes its mean: wind_2." in everything.assumptions


def test_reserves_of_format_0_2_that_are_not_read_are_named(tmp_path):
    assert (
        "The key 'Up-flexiramp (MW)' is not read." in imported(tmp_path, {"Reserves|Up-flexiramp (MW)": 5}).assumptions
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"l2": {', '"l1": {', "line 18: the key 'l1' is used twice"),
        ('"l2": {', '"l1 ": {', "line 18: the key 'l1 ' is used twice"),
        ('"l2": {', r'"\ud800": {', "line 18: the key .* is not valid Unicode"),
        ('(MW)": 80', '(MW)": -80', "line 19, Transmission lines > l2 > Emergency flow limit"),
        ('"Minimum power (MW)": 1', '"Minimum power (MW)": 9', "line 8: min_mw of the resource 'wind' would be"),
    ],
)
def test_a_fault_names_the_line(tmp_path, old, new, message):
    path = tmp_path / "instance.json"
    path.write_text((GRID_FILES / "everything.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=f"instance.json, {message}"):
        import_case(str(path))


def test_an_instance_without_lines_has_no_network(tmp_path):
    case = imported(tmp_path, {"Transmission lines": {}, "Contingencies": {}}).case
    assert laid(case).settings.network.model == "none"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Parameters|Version": "0.5"}, "version 0.5 is unsupported"),
        ({"Parameters": {}}, "give one time horizon"),
        ({"Buses|b|Load (MW)": [1, 2, 3]}, "Buses > b: it has a series of 3 values for 2 time steps"),
        ({"Generators|g1|Bus": "z"}, "g1: it names the bus 'z'"),
        ({"Generators|g1|Type": "Hydro"}, "Generators > g1 > Thermal > Type"),
        ({"Generators|g1|Production cost curve (MW)": [20, 10, 300]}, "g1: the production cost curve falls"),
        ({"Contingencies|c1|Affected lines": ["zz"]}, "c1: it names the line 'zz'"),
        ({"Transmission lines|ab|Susceptance (S)": 0}, "ab: the susceptance is zero"),
        ({"Transmission lines|ab|Normal flow limit (MW)": 0}, "ab: a flow limit of zero"),
        ({"Buses|far|Load (MW)": 1}, "no path to the rest: far"),
        ({"Storage units|battery": BATTERY | {"Maximum level (MWh)": [1, 2]}}, "above its maximum level"),
    ],
)
def test_a_bad_instance_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, changes)
