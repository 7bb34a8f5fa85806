"""The case that `dayahead init` writes: three buses, with a city behind a line that fills up in the evening.

The one plant in the city bids far above its cost, so its bid is mitigated while the line binds.
"""

import tomllib
from io import StringIO
from pathlib import Path

import pandas as pd

from dayahead.tasks.common.atomic import creating
from dayahead.tasks.validation.reading.setting_layers import SETTINGS_FILE, SETTINGS_SHEET, flatten
from dayahead.tasks.validation.writer import NEW_PATH, add_sheet, save_workbook

SETTINGS = """\
# What is not set here has its default. The manual's page "Case format" lists every setting.
format = 1
timezone = "America/Los_Angeles"  # of every date and hour in the tables

[horizon]
interval_minutes = 60  # of the trading day: 5, 15 (the default), 30 or 60
extension_days = 1     # to look ahead to: 0, 1 or 2

[solver]
gap = 0.0              # search until the optimum is proven; the default stops within 0.01 of it

[mitigation]
reference = "North"    # a bus on the well-supplied side of the network
"""
# By hour, from midnight.
DEMAND_MW = (
    310, 290, 280, 275, 280, 300, 340, 380, 410, 430, 450, 470,
    490, 510, 530, 550, 580, 620, 645, 640, 590, 510, 420, 350,
)  # fmt: skip
SOLAR_MW = (0, 0, 0, 0, 0, 0, 15, 60, 115, 160, 190, 205, 210, 205, 190, 160, 115, 60, 15, 0, 0, 0, 0, 0)
# The one dated row, which replaces that hour on its day and makes it the first day that the forecast covers.
PEAK = {"date": "2020-07-06", "hour_ending": 19, "demand_mw": 650}
CITY_SHARE, VALLEY_SHARE = 0.74, 0.24  # of the forecast; the rest is losses

RESOURCES = [
    {
        "resource": "Hydro", "kind": "generator", "node": "North", "owner": "River Power", "fuel": "hydro",
        "max_mw": 140, "ramp_up_mw_per_min": 10, "ramp_down_mw_per_min": 10, "voltage_pu": 1.03,
    },
    {
        "resource": "Combined", "kind": "generator", "node": "North", "owner": "North Energy", "fuel": "gas",
        "min_mw": 100, "max_mw": 400, "ramp_up_mw_per_min": 4, "ramp_down_mw_per_min": 4, "min_up_minutes": 360,
        "min_down_minutes": 240, "start_cost": 9000, "min_load_cost": 2800, "initial_mw": 200,
    },
    {
        "resource": "Peaker", "kind": "generator", "node": "City", "owner": "City Generation", "fuel": "gas",
        "min_mw": 20, "max_mw": 180, "min_up_minutes": 120, "start_minutes": 10, "start_cost": 800,
        "min_load_cost": 1300, "reference_start_cost": 800, "reference_min_load_cost": 1300,
    },
    {"resource": "Solar", "kind": "variable", "node": "Valley", "owner": "Valley Sun", "fuel": "solar", "max_mw": 210},
    {
        "resource": "Battery", "kind": "storage", "node": "Valley", "owner": "Valley Sun", "fuel": "storage",
        "min_mw": -40, "max_mw": 40, "max_soc_mwh": 160, "initial_soc_mwh": 40, "final_soc_mwh": 40,
        "efficiency": 0.85, "voltage_pu": 1.02,
    },
    {"resource": "CityLoad", "kind": "load", "node": "City", "owner": "City Utility"},
    {"resource": "ValleyLoad", "kind": "load", "node": "Valley", "owner": "Valley Utility"},
]  # fmt: skip

TABLES = {
    "buses": """bus,load_mw,load_mvar,latitude,longitude
North,0,0,39.5,-121.6
Valley,24,4,37.3,-120.5
City,74,12,37.8,-122.3""",
    "branches": """branch,from_bus,to_bus,r_pu,x_pu,b_pu,limit_mw
North-City,North,City,0.003,0.03,0.1,280
North-Valley,North,Valley,0.004,0.04,0.1,400
Valley-City,Valley,City,0.003,0.03,0.1,400""",
    "energy_bids": """resource,to_mw,price
Hydro,140,12
Combined,160,24
Combined,220,27
Combined,280,30
Combined,400,34
Peaker,180,250
Solar,210,0
Battery,0,24
Battery,40,36""",
    "default_bids": """resource,to_mw,price
Hydro,140,12
Combined,400,35
Peaker,180,70
Solar,210,0""",
    "reserve_bids": """resource,product,price
Hydro,reg_up,6
Hydro,reg_down,4
Hydro,spin,3
Hydro,imbalance_up,2
Hydro,imbalance_down,1
Combined,spin,4
Combined,imbalance_up,3
Combined,imbalance_down,2
Peaker,spin,5
Peaker,imbalance_up,4
Battery,reg_up,5
Battery,reg_down,3""",
    "requirements": """product,mw
reg_up,10
reg_down,10
spin,20
imbalance_up,40
imbalance_down,30""",
    "owners": """owner,net_buyer
City Utility,yes
Valley Utility,yes""",
}


def write_starter(path: Path) -> None:
    """A workbook if the path ends in .xlsx, and otherwise a folder. Nothing that exists is overwritten."""
    is_workbook = path.suffix.lower() == ".xlsx"
    with creating(path, NEW_PATH, fill_empty_folder=not is_workbook) as new:
        (_write_workbook if is_workbook else _write_folder)(_tables(), new)


def _tables() -> dict[str, pd.DataFrame]:
    hours = pd.DataFrame({"hour_ending": range(1, 25)})
    demand_mw = pd.Series(DEMAND_MW)
    loads = {"CityLoad": (CITY_SHARE * demand_mw).round(), "ValleyLoad": (VALLEY_SHARE * demand_mw).round()}
    return {
        "resources": pd.DataFrame(RESOURCES),
        "forecast": pd.DataFrame([*hours.assign(demand_mw=demand_mw).to_dict("records"), PEAK], columns=list(PEAK)),
        "availability": hours.assign(**loads, Solar=SOLAR_MW),
        **{name: pd.read_csv(StringIO(text)) for name, text in TABLES.items()},
    }


def _write_folder(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    folder.mkdir()
    (folder / SETTINGS_FILE).write_text(SETTINGS, encoding="utf-8", newline="\n")
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False, float_format="%g", lineterminator="\n")


def _write_workbook(tables: dict[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook

    workbook = Workbook(write_only=True)
    comments = {line.partition(" ")[0]: line.partition("# ")[2] or None for line in SETTINGS.splitlines()}
    settings = [(key, value, comments[key.rpartition(".")[2]]) for key, value in flatten(tomllib.loads(SETTINGS))]
    add_sheet(workbook, SETTINGS_SHEET.name, {**dict.fromkeys(SETTINGS_SHEET.names, 28), "# meaning": 70}, settings)
    for name, rows in tables.items():
        cells = rows.astype(object).where(rows.notna(), None).itertuples(index=False)
        add_sheet(workbook, name, {column: len(column) + 8 for column in rows.columns}, cells)
    save_workbook(workbook, path)
