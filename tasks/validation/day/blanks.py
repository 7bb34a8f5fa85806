"""The stated defaults of blank cells."""

import datetime as dt

import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.terms import SYSTEM
from dayahead.tasks.validation.day.initial_state import STATE, state_on

CONSTANTS: dict[str, dict[str, object]] = {
    "resources": {"must_run": False, "hourly": False, "efficiency": 1.0, "mileage_multiplier": 1.0},
    "requirements": {"region": SYSTEM},
    "demand_curves": {"region": SYSTEM},
    "configurations": {"min_load_cost": 0.0},
    "transitions": {"cost": 0.0, "minutes": 0.0},
    "online_members": {"weight": 1.0},
    "branches": {"r_pu": 0.0, "b_pu": 0.0, "tap": 1.0, "shift_deg": 0.0},
    "nomogram_terms": {"coefficient": 1.0},
}


def fill_blanks(case: Case, day: dt.date) -> dict[str, pd.DataFrame]:
    """The case's tables with the defaults that `MarketDay` promises."""
    tables = dict(case.tables)
    for table, values in CONSTANTS.items():
        if len(tables[table]):
            tables[table] = tables[table].fillna(values)
    resources = _resources(tables["resources"], case, day)
    links = tables["dc_links"]
    return tables | {
        "resources": resources,
        "owners": _owners(case["owners"], resources),
        "regions": _regions(case["regions"], case["resources"]),
        "buses": _buses(case["buses"]),
        "branches": _branches(tables["branches"]),
        "dc_links": links.assign(min_mw=links["min_mw"].fillna(-links["max_mw"])),
        "aggregations": _aggregations(case["aggregations"]),
        "contingencies": _contingencies(case["contingencies"]),
    }


def _resources(resources: pd.DataFrame, case: Case, day: dt.date) -> pd.DataFrame:
    state = state_on(case, day).rename(columns=STATE).set_axis(resources.index)
    empty = resources["min_soc_mwh"].fillna(0.0).where(resources["kind"] == "storage")
    state["initial_soc_mwh"] = state["initial_soc_mwh"].fillna(empty)
    buses = case["buses"]["bus"]
    return resources.assign(
        # A node may be blank only where no network is modelled, so every bus has the same price.
        node=resources["node"].fillna(buses.iloc[0]) if len(buses) else SYSTEM,
        owner=resources["owner"].fillna(resources["resource"]),
        **{column: state[column] for column in STATE.values()},
    )


def _owners(listed: pd.DataFrame, resources: pd.DataFrame) -> pd.DataFrame:
    names = pd.concat([listed["owner"], resources["owner"]]).drop_duplicates().to_frame()
    owners: pd.DataFrame = names.merge(listed, on="owner", how="left")
    return owners.fillna({"portfolio": owners["owner"], "net_buyer": False})


def _regions(regions: pd.DataFrame, resources: pd.DataFrame) -> pd.DataFrame:
    if not len(regions):
        return regions
    by_node = regions[["region", "node"]].dropna().merge(resources[["node", "resource"]], on="node")
    members = pd.concat([regions, by_node])[["region", "resource"]].dropna()
    return members.drop_duplicates().sort_values(["region", "resource"])


def _buses(buses: pd.DataFrame) -> pd.DataFrame:
    if buses["load_mw"].isna().all():
        buses = buses.assign(load_mw=1.0, load_mvar=0.0)
    return buses.fillna({"load_mw": 0.0, "load_mvar": 0.0, "shunt_mw": 0.0, "shunt_mvar": 0.0, "intertie": False})


def _branches(branches: pd.DataFrame) -> pd.DataFrame:
    limits = {column: branches[column].where(branches[column] > 0) for column in ("limit_mw", "emergency_limit_mw")}
    return branches.assign(tap=branches["tap"].replace(0.0, 1.0), **limits)


def _aggregations(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(weight=rows["weight"] / rows.groupby("node")["weight"].transform("sum"))


def _contingencies(rows: pd.DataFrame) -> pd.DataFrame:
    """A kind on any one row holds for the whole contingency."""
    return rows.assign(kind=rows.groupby("contingency")["kind"].transform("first").fillna("preventive"))
