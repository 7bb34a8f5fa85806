from dataclasses import replace

import numpy as np
import pytest
from markets import clear
from pytest import approx
from tasks.importers.helpers import GRID_FILES, by_interval, laid, row, steps

from dayahead.config.settings import stack_settings
from dayahead.schemas.faults import InputError
from dayahead.tasks.importers.matpower import import_case, read_grid
from dayahead.tasks.importers.study.mismatch import mismatches_mva

# A triangle 1-2-3 with a spur to 4. Bus 5 is dead, and 6-7 is an island.
FILE = """function mpc = study  % it's small
mpc.version = '2';
mpc.baseMVA = 200;
mpc.bus = [
  1 3   0  0 0  0 1 1    0 230;
  2 1 100 20 0  5 1 1.01 0 230;
  3 2 200 40 0  0 2 1    0 230;
  4 1 -30  0 0  0 2 1    0 115;  % a negative load
  5 4  50  0 0  0 2 1    0 115;
  6 1  10  0 0  0 2 1    0 115; 7, 2, 0, 0, 0, 0, 2, 1, 0, 115
];
mpc.gen = [
  1 0 0 Inf -Inf 1.02 100 1 400 100;
  3 0 0  50  -50 1.01 100 1  90  30;
  3 0 0  40  -40 1.03 100 1   0   0;
  2 0 0   0    0 1    100 1  10 -40;
  1 0 0  50  -50 1.02 100 0  80   0;
  7 0 0  50  -50 1    100 1  20   0;
];
mpc.branch = [
  1 2 0.02 0.2 0.01 250 280 300 0    0 1;
  1 2 0    0   0    250   0   0 0    0 0;
  2 1 0.02 0.2 0.01   0   0   0 0    0 1;
  2 3 0.02 0.2 0.01 Inf Inf Inf 0    0 1;
  1 3 0    0.1 0    200   0   0 1.05 3 1;
  3 4 0    0.1 0    100   0   0 0    0 1;
  4 5 0    0.1 0    100   0   0 0    0 1;
  6 7 0    0.1 0    100   0   0 0    0 1;
];
mpc.gencost = [
  2 700 0 3 0.01 10 500 0 0 0;
  1   0 0 3 40 1000 60 1600 80 2400;
  2   0 0 1 0 0 0 0 0 0;
  2   0 0 3 0.1 30 0 0 0 0;
  2   0 0 2 20 0 0 0 0 0;
  2   0 0 2 20 0 0 0 0 0;
];
mpc.dcline = [
  1 3 1 0 0 0 0 1 1 10 60;
  4 6 1 0 0 0 0 1 1 -5  5;
]
"""


def imported(tmp_path, old="", new="", more=""):
    assert old in FILE
    path = tmp_path / "study.m"
    path.write_text(FILE.replace(old, new) + more)
    return import_case(str(path))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("matpower"))


def test_impedances_move_to_a_100_mva_base(result):
    assert row(result.case, "branches", "1-2-1")[["r_pu", "x_pu", "b_pu"]].tolist() == [0.01, 0.1, 0.02]
    assert row(result.case, "branches", "1-3-1")[["tap", "shift_deg"]].tolist() == [1.05, 3]
    assert row(result.case, "buses", "2")["shunt_mvar"] == 5


def test_zero_and_infinite_ratings_are_no_limit(result):
    limits = result.case["branches"].set_index("branch")[["limit_mw", "emergency_limit_mw"]]
    assert limits.loc[["2-1-1", "2-3-1"]].isna().all(axis=None)
    assert limits.loc[["1-2-1", "1-3-1"]].to_numpy().tolist() == [[250, 300], [200, 1.25 * 200]]
    assert row(result.case, "resources", "G1")[["min_mvar", "max_mvar"]].isna().all()


def test_dead_elements_and_islands_are_dropped_and_named(result):
    assert result.case["buses"]["bus"].tolist() == ["1", "2", "3", "4"]
    assert result.case["dc_links"][["link", "min_mw", "max_mw"]].to_numpy().tolist() == [["DC-1-3-1", 10, 60]]
    assert {
        "Buses out of service are dropped: 5.",
        "Branches out of service are dropped: 1-2-2, 4-5-1.",
        "Units out of service are dropped: G5.",
        "Buses outside the main AC island are dropped, with 10 MW of load: 6, 7.",
        "Units outside it are dropped: G6.",
        "DC lines that leave it are dropped: DC-4-6-1.",
    } <= set(result.assumptions)


def test_a_radial_branch_is_no_contingency(result):
    assert result.case["contingencies"]["branch"].tolist() == ["1-2-1", "2-1-1", "2-3-1", "1-3-1"]


def test_a_polynomial_becomes_its_chords(result):
    # 0.01 p² + 10 p + 500: 1600 $/h at 100 MW, and a chord from a to b has slope 10 + 0.01 (a + b).
    assert steps(result.case, "G1") == approx([200, 13, 300, 15, 400, 17])
    assert steps(result.case, "G1", "default_bids") == approx([200, 14.3, 300, 16.5, 400, 18.7])
    assert row(result.case, "resources", "G1")[["min_load_cost", "start_cost"]].tolist() == [1600, 700]


def test_a_piecewise_cost_is_extended_to_the_limits_and_marked_up(result):
    # Slopes 30 and 40, so 1000 − 10 × 30 = 700 $/h at 30 MW. The second largest plant bids 5% above cost.
    assert steps(result.case, "G2") == approx([60, 31.5, 90, 42])
    assert row(result.case, "resources", "G2")[["reference_min_load_cost", "min_load_cost"]].tolist() == [700, 735]


def test_negative_generation_bids_to_consume(result):
    # 0.1 p² + 30 p, in thirds of −40 MW: slopes 30 − 0.1 × (13.33, 40, 66.67).
    assert row(result.case, "resources", "G4_LOAD")["kind"] == "participating_load"
    assert steps(result.case, "G4_LOAD") == approx([40 / 3, 28.6667, 80 / 3, 26, 40, 23.3333])


def test_a_unit_with_no_mw_only_holds_the_voltage_of_its_bus(result):
    assert row(result.case, "resources", "G3")[["max_mw", "voltage_pu", "max_mvar"]].tolist() == [0, 1.01, 40]
    assert steps(result.case, "G3") == []


def test_the_file_is_the_peak_of_a_full_day(result):
    day = laid(result.case)
    assert len(day.horizon) == 96 + 24
    peaks_mw = [np.nanmax(by_interval(day, "self_schedule_mw", name)) for name in ("LOAD_1", "LOAD_2", "INJECTION_4")]
    assert peaks_mw == [100, 200, 30]
    assert day.demand_mw.max() == approx(306)


def test_the_study_case_clears_and_serves_its_load(result):
    settings = result.case.settings.model_dump(exclude_none=True)
    settings["horizon"] |= {"interval_minutes": 60, "hours": 4}
    cleared = clear(replace(result.case, settings=stack_settings(settings)))
    assert cleared.summary["converged"]
    assert cleared["relaxations"].empty


def test_load_is_scaled_down_to_what_can_be_served(tmp_path):
    # 500 MW of capacity against 1.15 × 900 − 30 = 1005 MW.
    day = laid(imported(tmp_path, "3 2 200", "3 2 800").case)
    assert day.demand_mw.max() == approx(1.02 * 900 * 500 / 1005, abs=0.01)


def test_a_large_grid_gets_an_hour_for_each_pass(tmp_path, result, monkeypatch):
    monkeypatch.setattr("dayahead.tasks.importers.study.assumed.LARGE_BUSES", 2)
    limits_s = [one.case.settings.solver.time_limit_s for one in (result, imported(tmp_path))]
    assert limits_s == [600, 3600]


def test_large_capacitor_banks_are_switched(tmp_path):
    case = imported(tmp_path, "4 1 -30  0 0  0 2 1 ", "4 1 -30  0 0 100 2 1.1 ").case
    assert row(case, "buses", "4")["shunt_mvar"] == 0
    bank = row(case, "resources", "BANK_4")
    assert bank[["max_mw", "voltage_pu", "min_mvar", "max_mvar"]].tolist() == approx([0, 1.1, 0, 121])


def test_fuels_come_from_the_file(tmp_path):
    case = imported(tmp_path, more="mpc.genfuel = {\n'nuclear';\n'solar';\n'ng';\n'ng';\n'ng';\n'ng';\n};").case
    assert row(case, "resources", "G1")["min_up_minutes"] == 24 * 60
    solar_mw = by_interval(laid(case), "max_mw", "G2")
    assert [solar_mw[0], solar_mw[48]] == [0, 0.95 * 90]


@pytest.mark.parametrize(("buses", "kind"), [("133217", "variable"), ("133271", "generator")])
def test_a_table_beside_the_file_gives_fuels_only_if_its_buses_match(tmp_path, buses, kind):
    rows = [f"{bus},{'Onshore Wind' if number == 1 else 'Gas'}" for number, bus in enumerate(buses)]
    (tmp_path / "my_gens.csv").write_text("\n".join(["bus,FuelType", *rows]))
    assert row(imported(tmp_path).case, "resources", "G2")["kind"] == kind


def test_a_file_without_costs_gets_typical_ones(tmp_path):
    # A combined cycle by size: 28 $/MWh rising by 20% over 400 MW, read at 150, 250 and 350 MW.
    assert steps(imported(tmp_path, "mpc.gencost", "mpc.other").case, "G1") == approx([200, 30.1, 300, 31.5, 400, 32.9])


def test_units_are_converted_and_derived_names_give_way():
    # 12.5 kV on 10 MVA is 15.625 ohms, so 1.5625 ohms are 0.1 pu, and 1 pu on 100 MVA.
    result = import_case(str(GRID_FILES / "everything.m"))
    assert result.case["branches"]["x_pu"].tolist() == approx([1, 1])
    assert row(result.case, "buses", "2")[["load_mw", "load_mvar"]].tolist() == [3, 0.4]
    assert [row(result.case, "resources", name)["kind"] for name in ("LOAD_1", "LOAD_1_2")] == ["generator", "load"]
    assert {
        "These statements are in the branch of an if that is not taken, on lines: 24.",
        "An emergency rating below the normal one is raised to it: 2-3-1.",
    } <= set(result.assumptions)


def test_the_island_with_the_most_demand_is_kept_even_if_it_bids(tmp_path):
    case = imported(tmp_path, more="mpc.gen(4, [1 9 10]) = [6 0 -400];").case
    assert case["buses"]["bus"].tolist() == ["6", "7"]


def test_format_1_returns_its_matrices_one_by_one(tmp_path):
    path = tmp_path / "old.m"
    path.write_text(FILE.replace("mpc.", "").replace("function mpc", "function [baseMVA, bus, gen, branch]"))
    assert read_grid(str(path)).buses["load_mw"].tolist() == [0, 100, 200, -30, 10, 0]


def test_the_mismatch_is_what_does_not_balance(tmp_path):
    # Over 0.1 pu at 1 pu and 30°, a line carries 500 MW and takes 1000 (1 − cos 30°) = 133.975 MVAr from each end.
    path = tmp_path / "two.m"
    path.write_text(
        "mpc.baseMVA = 100; mpc.bus = [1 3 0 0 0 0 1 1 30 0; 2 1 490 0 7 130 1 1 0 0];\n"
        "mpc.gen = [1 520 133.975 999 -999 1 100 1 900 0]; mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];\n"
        "mpc.dcline = [1 2 1 20 19 0 1 1 1 0 50];"
    )
    assert mismatches_mva(read_grid(str(path))).tolist() == approx([0, 22 - 2.975j], abs=1e-3)


def test_one_bus_needs_no_network(tmp_path):
    path = tmp_path / "one.m"
    path.write_text(
        "mpc.baseMVA = 100;\nmpc.bus = [1 3 50 0 0 0 1 1 0 0];\nmpc.gen = [1 0 0 9 -9 1 100 1 Inf 0];\nmpc.branch = [];"
    )
    day = laid(import_case(str(path)).case)
    assert (day.settings.network.model, day.demand_mw.max()) == ("none", 50)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 4 0    0.1", "3 9 0    0.1", "line 26, mpc.branch tbus: there is no such bus"),
        ("3 4 0    0.1", "3 3 0    0.1", "line 26, mpc.branch tbus: both ends"),
        ("1.05 3 1", "-1.05 3 1", "line 25, mpc.branch ratio: it is negative"),
        ("2 1 100", "2 1 Inf", "line 6, mpc.bus Pd"),
        ("5 4  50", "4 4  50", "line 9, mpc.bus bus_i: the number is used twice"),
        ("400 100;", "400;", "line 13: this row has 9 values, and another has 10"),
        ("400 100;", "400 500;", "line 13, mpc.gen Pmin: it is above Pmax"),
        ("1   0 0 3 40", "1   0 0 4 40", "line 32, mpc.gencost n"),
        ("1   0 0 3 40", "1   0 0 3 70", "line 32, mpc.gencost n: the points must rise"),
        ("2 700", "3 700", "line 31, mpc.gencost model"),
        ("  2   0 0 2 20 0 0 0 0 0;\n", "", "4 rows for 6 generators"),
        ("= 200;", "= 0;", "line 3, mpc.baseMVA: it is not one positive number"),
        ("5;\n]\n", "5;\n", r"line 38: this \[ is not closed"),
        ("5;\n]\n", "5;\n];\nmpc.gen(2, 10) = 95;", "line 42, mpc.gen Pmin: it is above Pmax"),
        ("2 700 0 3 0.01", "2 700 0 3 1e11", "study.m, line 13: .* of the resource 'G1' would be invalid"),
        (" 100 1 ", " 100 0 ", "no generator in service"),
    ],
)
def test_a_bad_file_is_refused_by_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, old, new)
