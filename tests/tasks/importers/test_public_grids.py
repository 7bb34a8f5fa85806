"""Every public grid file imports, and balances at its stored voltages unless there is a reason why it can't.

Set DAYAHEAD_PUBLIC_GRIDS to a folder with the test files of ANDES, MATPOWER, PowerModels.jl, Sienna and
UnitCommitment.jl, in the folders andes, matpower, powermodels, sienna and ucjl.
"""

import os
from pathlib import Path

import pytest
from tasks.importers.helpers import importer_of, laid

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers import matpower, psse
from dayahead.tasks.importers.study.mismatch import mismatches_mva

FOLDER = os.environ.get("DAYAHEAD_PUBLIC_GRIDS")
FILES = [f"{path.parent.name}/{path.name}" for path in sorted(Path(FOLDER).glob("*/*.*"))] if FOLDER else []
TOLERANCE_MVA = 1
pytestmark = pytest.mark.skipif(not FOLDER, reason="DAYAHEAD_PUBLIC_GRIDS is not set")

REFUSED = {"powermodels/case0.raw": "not the first line of a RAW file", "sienna/OMIB.raw": "no bus .* has load"}

# All angles are equal.
FLAT = """matpower/case141.m matpower/case16ci.m matpower/case33bw.m matpower/case69.m matpower/t_case30_most.m
matpower/t_case3_most.m matpower/t_case9_save2psse.m matpower/t_case9_save2psse.raw powermodels/case7_tplgy.raw
sienna/ThreeBusMultiLoad.raw sienna/ThreeBusNetwork.raw"""
# The voltages are round figures that were never solved for.
UNSOLVED = """frankenstein_00 frankenstein_00_2 frankenstein_20 frankenstein_70 three_winding_mag_test
three_winding_test three_winding_test_2 two_winding_mag_test case5 case5_alc"""
# A converter stands at every bus.
UNCHECKED = ("powermodels/two-terminal-hvdc_test.raw", "powermodels/vsc-hvdc_test.raw")

# The buses that don't balance, with * for each star point. All the others must.
UNBALANCED = {
    # The units' MW are schedules from before the solution. Every bus balances in MVAr.
    "andes/N44_BC.raw": "3000 3115 3245 3249 3300 3359 5100 5300 5400 5500 5600 6000 6100 6500 6700 7000 7100 8500",
    # Four units were added to a solved case: each mismatch is the unit's own output.
    "andes/ieee39.raw": "2 10 20 25",
    # The four units' MVAr, and the swing unit's MW, are not those of the solution.
    "andes/kundur.raw": "1 2 3 4",
    # It is wscc9.raw, with its voltages, and a transformer added between these buses.
    "andes/wscc9_3wxfr.raw": "4 5 6",
    # The IEEE's solution of the 1960s, with voltages of three decimals.
    "powermodels/case14.raw": "4 5",
    # The stored voltages and outputs fit a transformer of 0.2 pu, and the file has 0.12.
    "powermodels/case3_2wtf_vmon0.raw": "3 4",
    # Bus 81 is stored 150° behind the star point, while its winding shifts by 30°. In cw3 the ratios are reset to 1.
    "powermodels/case4_3wtf_vnom0_cw2.raw": "2 81 *",
    "powermodels/case4_3wtf_vnom0_cw3.raw": "1 2 81 *",
    # Rounding: the fifth decimal of a voltage is worth 1 to 10 MVAr over these buses' reactances of 0.001 to 0.0001.
    "sienna/240busWECC_2018_PSS33.raw": "2401 2409 2411 2431 2434 2439 4005 4006 4007 6502 6509",
    # Three versions of one solved case. Buses 101 and 102 are 0.00016 pu apart, so they have the same rounding.
    "sienna/modified_case14.raw": "101 102",
    "sienna/case14_with_pst3w.raw": "101 102",  # and the 50 MVAr of the switched shunt at 101 were removed
    "sienna/case14_tap_correction.raw": "101 102 104 111 112 114",  # shunts and a transformer were removed
    # Bus 301 is stored 25° ahead of bus 103, which would drive 1,260 MVA through a transformer that is fed 269.
    "sienna/case16_all_components.raw": "301",
    # Switched shunts, a three-winding transformer and correction tables were added to a solved case.
    "sienna/case25_v35_savnwb.raw": "102 104 105 109 110 211 *",
    # The star point is stored 15° from all three of its buses.
    "sienna/case4_zero_impedance_3wt.raw": "102 103 104 *",
    # The 14-bus solution, in which all buses but these two have since been disconnected.
    "sienna/isolated_bus_test.raw": "1 2",
}


@pytest.mark.parametrize("name", FILES)
def test_it_gives_a_case_with_a_day_to_clear(name):
    path = str(Path(FOLDER) / name)
    if name in REFUSED:
        with pytest.raises(InputError, match=REFUSED[name]):
            importer_of(name)(path)
    else:
        assert len(laid(importer_of(name)(path).case).horizon) > 0


@pytest.mark.parametrize("name", [name for name in FILES if not name.startswith("ucjl") and name not in REFUSED])
def test_it_balances_at_its_stored_voltages(name):
    grid = (matpower if name.endswith(".m") else psse).read_grid(str(Path(FOLDER) / name))
    sizes_mva = mismatches_mva(grid).abs().dropna()
    unbalanced = sorted("*" if bus.endswith("Star-Bus") else bus for bus in sizes_mva.index[sizes_mva > TOLERANCE_MVA])
    assert sizes_mva.empty == (name in UNCHECKED)
    if name in FLAT.split():
        assert grid.buses["angle_deg"].nunique() == 1
    elif name.startswith("powermodels") and Path(name).stem in UNSOLVED.split():
        assert len(unbalanced) == len(sizes_mva)
    else:
        assert unbalanced == sorted(UNBALANCED.get(name, "").split())
