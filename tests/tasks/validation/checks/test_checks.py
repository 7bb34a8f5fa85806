"""Checks across rows and tables. A row that ends in `!column` must be refused there, and no other row may be."""

import re

import pytest
from tasks.validation.helpers import SMALL, case_of, faults_of, places

from dayahead.tasks.validation.reading import limits

MARK = re.compile(r" +!(\S+)$", re.MULTILINE)
GRID = {
    "resources": "resource,kind,node\nG,generator,A\nL,load,B",
    "buses": "bus,load_mw\nA,0\nB,10",
    "branches": "branch,from_bus,to_bus,x_pu\nAB,A,B,0.1",
}


def assert_refused(settings=None, **tables):
    expected = [
        (table, row, None if column == "-" else column)
        for table, text in tables.items()
        for row, line in enumerate(text.splitlines(), start=1)
        for columns in MARK.findall(line)
        for column in columns.split(",")
    ]
    faults = faults_of(case_of, settings=settings, **{table: MARK.sub("", text) for table, text in tables.items()})
    assert sorted(places(faults), key=str) == sorted(expected, key=str)
    return "\n".join(map(str, faults))


def test_keys_and_references():
    message = assert_refused(
        resources="resource,kind\nSteam 1,generator\nSteam 1,load  !resource\nsteam 2,generator",
        start_costs="resource,offline_minutes,cost\nSteam 1,0,1\nSteam 1,0,2  !resource\nSteam 2,0,1  !resource",
        requirements="product,region,mw\nspin,,1\nspin,System,2  !-\nspin,West,3  !region",
        initial_state="""day,resource,status,start
2020-07-06,Steam 1,off,
2020-07-06,Steam 1,,2020-07-06 05:00
2020-07-06,Steam 1,on,2020-07-06 15:00  !status
2020-07-07,Steam 1,on,2020-07-06 23:00  !start""",
    )
    assert "'Steam 2' is not in resources. The nearest is 'steam 2'." in message


def test_spans():
    message = assert_refused(
        forecast="""demand_mw,start,end
1,,
1,2020-07-06 00:00,2020-07-06 12:00
1,2020-07-06 01:00,2020-07-06 02:00  !start
1,2020-07-06 03:00,2020-07-06 04:00  !start
1,2020-07-06 12:00,2020-07-06 24:00
1,2020-07-08,  !end
1,,2020-07-08  !start
1,2020-07-09,2020-07-09  !end
1,noon,night  !start,end""",
        availability="""resource,min_mw,max_mw,start,end
G,1,,,
G,,9,,
G,2,,,  !min_mw
G,,5,2020-07-06 00:00,2020-07-06 12:00
G,3,,2020-07-06 06:00,2020-07-06 18:00
L,,5,2020-07-06 06:00,2020-07-06 18:00
G,,6,2020-07-06 11:00,2020-07-06 13:00  !max_mw""",
        energy_bids="""resource,to_mw,price,start,end
G,1,1,2020-07-06,2020-07-08
G,2,1,2020-07-06,2020-07-08
G,3,1,2020-07-07,2020-07-08  !start""",
    )
    assert "forecast, row 5, column start: its span overlaps that of row 3." in message


def test_curves_and_price_limits():
    assert_refused(
        energy_bids="""resource,to_mw,price
G,20,1000
G,10,-150
G,30,999  !price
G,30,1000  !to_mw
L,10,50
L,20,60  !price
L,30,-151  !price
B,-10,5
B,10,5""",
        default_bids="resource,to_mw,price\nG,10,1001  !price\nL,-5,1  !to_mw",
        reserve_bids="resource,product,price\nG,spin,251  !price\nG,reg_up,250",
        demand_curves="product,to_mw,price\nspin,10,100\nspin,20,50  !price",
    )


def test_bid_limits_are_settings():
    settings = {"bids": {"energy_cap": 100}}
    assert_refused(settings, energy_bids="resource,to_mw,price\nG,1,100\nG,2,101  !price")


def test_who_may_sell_what():
    assert_refused(
        resources="""resource,kind,hourly
L,load,
V,virtual_supply,
D,demand_response,
X,export,
H,import,yes
P,participating_load,""",
        reserve_bids="""resource,product,price,mw
L,spin,1,  !product
V,imbalance_up,1,  !product
D,non_spin,1,  !product
D,imbalance_up,1,
X,mileage_up,1,  !product
X,imbalance_down,1,5  !mw
H,spin,1,5
H,imbalance_up,1,  !product
P,non_spin,1,5""",
        regions="region,node,resource\nWest,,H\nsystem,,H  !region\nEast,,  !node",
        requirements="product,region,mw\nspin,West,1\nimbalance_up,West,1  !region\nmileage_up,West,1  !region",
        interties="intertie\nNorth",
        intertie_members="intertie,resource\nNorth,H\nNorth,X\nNorth,P  !resource\nSouth,H  !intertie",
    )


def test_resource_data_that_make_no_sense():
    assert_refused(
        resources="""resource,kind,min_mw,max_mw,start_cost,initial_status,initial_mw,max_soc_mwh,initial_soc_mwh
W,variable,,,5,,,,  !start_cost
Zeros,variable,0,0,0,off,0,0,0
G,generator,,,,,,9,  !max_soc_mwh
L,load,,-5,,,,,  !max_mw
Crossed,generator,9,5,,,,,  !min_mw
Off,generator,,,,off,5,,  !initial_mw
Full,storage,-5,5,,,-5,9,10  !initial_soc_mwh
Unsigned,storage,5,5,,,,,  !min_mw""",
        availability="""resource,self_schedule_mw,min_load_cost
Full,-5,
G,-5,1  !self_schedule_mw
W,,1  !min_load_cost""",
        initial_state="day,resource,soc_mwh\n2020-07-06,Full,9\n2020-07-07,Full,9.5  !soc_mwh",
        start_costs="resource,offline_minutes,cost\nW,0,1  !resource",
        ramp_rates="resource,to_mw,ramp_up_mw_per_min,ramp_down_mw_per_min\nL,1,1,1  !resource\nFull,-1,1,1",
    )


def test_data_that_only_contradict_each_other_are_accepted():
    case = case_of(
        resources="resource,kind,min_mw,max_mw,initial_mw,max_daily_mwh\nG,generator,50,100,120,10",
        availability="resource,max_mw,self_schedule_mw\nG,30,80",
    )
    assert case["availability"].loc[2, "max_mw"] == 30


def test_multi_stage_generators():
    message = assert_refused(
        resources="""resource,kind,initial_status
A,generator,on  !initial_configuration
B,generator,on
G,generator,""",
        configurations="resource,configuration,min_mw,max_mw\nA,1x1,1,2\nA,2x1,3,4\nB,solo,1,2",
        transitions="""resource,from_configuration,to_configuration,minutes
A,,1x1,0
A,,2x1,30  !minutes
A,1x1,3x1,30  !to_configuration
A,1x1,solo,  !to_configuration
A,2x1,2x1,  !to_configuration
B,,,  !to_configuration""",
        energy_bids="resource,configuration,to_mw,price\nA,1x1,2,1\nA,,2,1  !configuration\nG,1x1,2,1  !configuration",
        ramp_rates="resource,to_mw,ramp_up_mw_per_min,ramp_down_mw_per_min\nA,1,1,1  !resource",
    )
    assert "'3x1' is no configuration of 'A'" in message


def test_a_multi_stage_generator_must_be_able_to_start():
    assert_refused(configurations="resource,configuration,min_mw,max_mw\nG,a,1,2  !resource\nG,b,3,4")


def test_network_data():
    assert_refused(
        resources="""resource,kind,node
G,generator,A
L,load,Zone
Lost,generator,  !node
Typo,generator,Zome  !node
V,virtual_demand,B  !node
Far,generator,Island""",
        buses="bus,load_mw,intertie\nA,0,\nB,10,yes\nC,0,\nIsland,,  !bus\nTown,1,  !bus\nDead,0,",
        branches="branch,from_bus,to_bus,x_pu\nAB,A,B,0  !x_pu\nBC,B,C,-0.1\nAA,A,A,0.1  !to_bus",
        aggregations="node,bus,weight\nZone,B,1\nZone,Dead,0\nHub,A,0  !weight\nC,A,1  !node",
        dc_links="link,from_bus,to_bus,max_mw,start,end\nDC,A,C,5,,\nDC,B,C,5,2020-07-06,2020-07-07  !from_bus",
        contingencies="""contingency,branch,resource,kind
a,,,  !branch
b,AB,G,  !branch
c,AB,,preventive
c,BC,,corrective  !kind
d,XY,,  !branch""",
        nomograms="nomogram,min_mw,max_mw\nN,5,4  !min_mw",
    )


@pytest.mark.parametrize(("mitigation", "words"), [({}, "needs this setting"), ({"reference": "a"}, "nearest is 'A'")])
def test_the_mitigation_reference(mitigation, words):
    tables = GRID | {"default_bids": "resource,to_mw,price\nG,1,1"}
    (fault,) = faults_of(case_of, settings={"mitigation": mitigation}, **tables)
    assert fault.column == "mitigation.reference"
    assert words in str(fault)
    assert not case_of(settings={"mitigation": mitigation | {"enabled": False}}, **tables).settings.mitigation.enabled


def test_a_load_reference_of_zeros_is_refused():
    faults = faults_of(case_of, **GRID | {"buses": "bus,load_mw\nA,0\nB,"})
    assert places(faults) == [("buses", None, "load_mw")]


def test_a_table_that_cannot_be_read_causes_no_further_faults():
    faults = faults_of(case_of, resources="kind\ngenerator", energy_bids="resource,to_mw,price\nG,1,1")
    assert places(faults) == [("resources", 1, "resource")]


def test_limits_on_segments_and_days():
    steps = "\n".join(f"G,{mw},1" for mw in range(limits.MAX_SEGMENTS + 1))
    days = "\n".join(
        f"1,{y}-{m}-{d},{y}-{m}-{d} 24:00" for y in range(2000, 2011) for m in range(1, 13) for d in range(1, 29)
    )
    tables = SMALL | {"energy_bids": f"resource,to_mw,price\n{steps}", "forecast": f"demand_mw,start,end\n{days}"}
    segments, length = faults_of(case_of, tables)
    assert "limit of 200 segments" in segments.problem
    assert "covers 3,696 days" in length.problem  # 11 × 12 × 28


def test_initial_awards():
    assert_refused(
        initial_state="day,resource,status\n2020-07-06,G,off",
        initial_awards="""day,resource,spin_mw,non_spin_mw,minutes_since_ancillary
2020-07-06,G,5,5,  !spin_mw
2020-07-07,G,5,,30  !minutes_since_ancillary
2020-07-08,G,0,,30
2020-07-08,G,,,  !day""",
    )


def test_limits_by_interval_and_certified_quantities():
    assert_refused(
        resources="resource,kind,certified_spin_mw\nG,generator,5\nL,load,5  !certified_spin_mw\nB,storage,0",
        availability="""resource,reg_min_mw,reg_max_mw,start_minutes
G,60,50,10  !reg_min_mw
L,,-5,  !reg_max_mw
B,-20,20,10  !start_minutes""",
    )


def test_a_ramp_share_lies_between_zero_and_one():
    (fault,) = faults_of(case_of, settings={"resources": {"ramp_share": {"spin": 1.5}}})
    assert (fault.column, fault.remedy) == ("resources.ramp_share.spin", "It must be less than or equal to 1")


def test_reserve_bids_in_steps():
    assert_refused(
        reserve_bids="""resource,product,to_mw,price,mw
G,imbalance_up,10,2,
G,imbalance_up,,5,
G,imbalance_up,20,3,9  !mw
G,imbalance_down,10,2,
G,imbalance_down,10,3,  !to_mw
G,imbalance_down,,1,  !price
B,imbalance_up,,1,
B,imbalance_up,,2,  !-
G,spin,10,1,  !to_mw"""
    )
