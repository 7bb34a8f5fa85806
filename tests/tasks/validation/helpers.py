"""Small cases typed as CSV text."""

import datetime as dt
import io
from pathlib import Path

import pandas as pd
import pytest

from dayahead.schemas.case import Case
from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.validation.frames import build_case

ZONE = "America/Los_Angeles"
DAY = dt.date(2020, 7, 6)
TOML = f'timezone = "{ZONE}"\n\n[horizon]\ninterval_minutes = 60\n\n[mitigation]\nreference = "A"\n'
SMALL = {"resources": "resource,kind\nG,generator\nL,load\nB,storage", "forecast": "demand_mw\n100"}

# Every table, with every type of cell.
FULL = {
    "resources": """\
resource,kind,node,owner,min_mw,max_mw,must_run,initial_status,max_soc_mwh,initial_soc_mwh,efficiency
Gén 1,generator,A,North Co,40.5,1200,yes,on,,,
CC,generator,B,007,,,no,off,,,
Bat,storage,B,007,-50,50,,,200,100,0.85
In,import,C,,,,,,,,
L,load,Zone,Town,,,,,,,""",
    "availability": """resource,max_mw,self_schedule_mw,status,start,end
L,,1000.25,,,
Gén 1,1100,,on,2020-07-06 13:00,2020-07-07 00:00
CC,,,off,2020-07-21 06:00,2020-07-22 00:00""",
    "energy_bids": """resource,configuration,to_mw,price,start,end
Gén 1,,500,-10.5,,
Gén 1,,1200,30,,
Gén 1,,1200,45.25,2020-07-06 18:00,2020-07-06 19:00
CC,1x1,150,25,,
CC,2x1,300,27,,
Bat,,50,20,,
In,,300,35,,""",
    "default_bids": "resource,to_mw,price\nGén 1,1200,28.5\nIn,300,-2",
    "reserve_bids": "resource,product,price,mw\nGén 1,spin,2.5,1000\nGén 1,imbalance_up,1,",
    "start_costs": "resource,offline_minutes,cost\nGén 1,0,1500.5\nGén 1,1440,4000",
    "ramp_rates": "resource,to_mw,ramp_up_mw_per_min,ramp_down_mw_per_min\nGén 1,500,5.5,6\nGén 1,1200,3,4",
    "configurations": "resource,configuration,min_mw,max_mw,min_load_cost\nCC,1x1,80,150,1000.5\nCC,2x1,180,300,",
    "transitions": "resource,from_configuration,to_configuration,cost\nCC,,1x1,\nCC,1x1,2x1,2500.5\nCC,1x1,,",
    "initial_state": "day,resource,status,minutes,start\n2020-07-06,CC,off,90,2020-07-06 05:00\n2020-07-21,CC,off,1,",
    "initial_configurations": "day,resource,configuration,minutes\n2020-07-06,CC,2x1,1200\n2020-07-21,CC,2x1,5.5",
    "initial_awards": """day,resource,spin_mw,minutes_since_ancillary
2020-07-06,Gén 1,12.5,
2020-07-21,CC,,90""",
    "owners": "owner,portfolio,net_buyer\nTown,,yes\n007,North Co,no",
    "forecast": """start,end,demand_mw
2020-07-06 00:00,2020-07-06 12:00,1000.5
2020-07-06 12:00,2020-07-23 00:00,1100""",
    "requirements": "product,region,mw\nspin,,50.5\nspin,West,20\nimbalance_up,,100",
    "demand_curves": "product,to_mw,price\nspin,10,100.5\nspin,50,1000",
    "regions": "region,node,resource\nWest,A,\nWest,,Bat",
    "interties": "intertie,import_limit_mw,export_limit_mw\nNorth,1200.5,100",
    "intertie_members": "intertie,resource\nNorth,In",
    "gas_limits": "gas_limit,max_mmbtu_per_hour,max_mmbtu_per_day\nPipe,2500.5,40000",
    "gas_members": "gas_limit,resource,heat_rate_mmbtu_per_mwh\nPipe,CC,7.125\nPipe,Gén 1,10",
    "online_capacity": "group,min_mw\nCity,100.5",
    "online_members": "group,resource,weight\nCity,CC,0.5\nCity,Gén 1,",
    "buses": "bus,load_mw,intertie,longitude\nA,0,no,-120.5\nB,1300,no,-118\nC,100,yes,-117.25",
    "branches": "branch,from_bus,to_bus,x_pu,tap,limit_mw\nAB,A,B,0.1,1.025,1500\nBC,B,C,0.05,0,0\nCA,C,A,0.2,,",
    "branch_availability": "branch,status,limit_mw,start,end\nCA,off,,2020-07-06 08:00,2020-07-06 10:00\nAB,,1400.5,,",
    "dc_links": "link,from_bus,to_bus,max_mw\nDC,A,C,100.5",
    "aggregations": "node,bus,weight\nZone,B,1.5\nZone,C,0.5",
    "contingencies": "contingency,branch,resource,kind\nLine,AB,,\nBoth,BC,,corrective\nBoth,,CC,",
    "nomograms": "nomogram,min_mw,max_mw\nPath,-1000,1200.5",
    "nomogram_terms": "nomogram,branch,resource,coefficient\nPath,AB,,\nPath,,CC,-0.5",
}


def frame_of(text: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def case_of(base=SMALL, *, minutes=60, days=0, settings=None, **tables: str) -> Case:
    given = {"timezone": ZONE, "horizon": {"interval_minutes": minutes, "extension_days": days}, **(settings or {})}
    if base is FULL:
        given.setdefault("mitigation", {"reference": "A"})
    return build_case(given, **{name: frame_of(text) for name, text in (base | tables).items()})


def write_folder(folder: Path, base=SMALL, toml=TOML, **tables: str) -> Path:
    folder.mkdir(exist_ok=True)
    (folder / "case.toml").write_text(toml, encoding="utf-8")
    for name, text in (base | tables).items():
        (folder / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
    return folder


def faults_of(work, *args, **kwargs) -> tuple[Fault, ...]:
    with pytest.raises(InputError) as caught:
        work(*args, **kwargs)
    return caught.value.faults


def places(faults) -> list[tuple]:
    return [(fault.file, fault.row, fault.column) for fault in faults]


def assert_same_tables(left, right) -> None:
    assert left.settings == right.settings
    assert left.tables.keys() == right.tables.keys()
    for name in left.tables:
        rows = (side[name].reset_index(drop=True) for side in (left, right))
        pd.testing.assert_frame_equal(*rows, check_exact=True, obj=name)
