"""Bids and requirements that the market rules refuse."""

import pandas as pd

from dayahead.schemas.case_tables import CASE_TABLES, TIME_COLUMNS
from dayahead.schemas.terms import (
    ANCILLARY_PRODUCTS,
    CONSUMING_KINDS,
    DEPLOYMENTS,
    IMBALANCE_PRODUCTS,
    PHYSICAL_KINDS,
    PRODUCTS,
    RELIABILITY_PRODUCTS,
    VIRTUAL_KINDS,
)
from dayahead.tasks.validation.checks.draft import Draft
from dayahead.tasks.validation.checks.resources import all_but
from dayahead.tasks.validation.day.timed_tables import group_numbers
from dayahead.tasks.validation.reading import limits

NO_ANCILLARY_KINDS = ("demand_response", "export")


def check_bids(draft: Draft) -> None:
    for table, rows in draft.filled("energy_bids", "default_bids", "reserve_bids", "demand_curves"):
        _check_curves(draft, table, rows)
    _check_price_limits(draft)
    _check_products(draft)
    _check_certified(draft)
    _check_virtual_nodes(draft)
    for table, rows in draft.filled("requirements", "demand_curves"):
        regional = rows["region"].notna() & ~rows["product"].isin(ANCILLARY_PRODUCTS)
        draft.refuse(table, regional, "region", "{product} is bought for the whole system only", "Leave the cell blank")
    if draft.settings is not None and draft.settings.design.deployment_factor:
        taken = draft["contingencies"]["contingency"].isin(DEPLOYMENTS)
        problem = "{contingency!r} is the name of a deployment scenario"
        draft.refuse("contingencies", taken, "contingency", problem, "Give the contingency another name")


def _check_curves(draft: Draft, table: str, rows: pd.DataFrame) -> None:
    curve = group_numbers(rows, [*CASE_TABLES[table].key, *TIME_COLUMNS])
    steps = rows.assign(curve=curve).sort_values(["curve", "to_mw"]).drop_duplicates(["curve", "to_mw"])
    steps["before"] = steps["price"].shift().where(steps["curve"].diff() == 0)
    falls, rises = steps["price"] < steps["before"], steps["price"] > steps["before"]
    fall = "the price falls from {before:g} to {price:g} as to_mw grows"
    if table == "demand_curves":
        draft.refuse_rows(table, steps[falls], "price", fall, "A larger shortfall must cost at least as much")
    elif table == "reserve_bids":
        draft.refuse_rows(table, steps[falls], "price", fall, "The prices of reserve must rise or stay level")
    else:
        supply = draft.of_kind(steps, *all_but(*CONSUMING_KINDS))
        draft.refuse_rows(table, steps[falls & supply], "price", fall, "The prices of supply must rise or stay level")
        rise = "the price rises from {before:g} to {price:g} as to_mw grows"
        demand = draft.of_kind(steps, *CONSUMING_KINDS)
        draft.refuse_rows(table, steps[rises & demand], "price", rise, "The prices of demand must fall or stay level")
    too_long = steps[steps.groupby("curve").cumcount() == limits.MAX_SEGMENTS]
    problem = f"the curve has more than the limit of {limits.MAX_SEGMENTS} segments"
    draft.refuse_rows(table, too_long, "to_mw", problem, "Merge segments, or give each curve its own span")


def _check_price_limits(draft: Draft) -> None:
    if draft.settings is None:
        return
    bids = draft.settings.bids
    for table, rows in draft.filled("energy_bids", "default_bids"):
        problem = f"{{price}} is below the bid floor of {bids.energy_floor:g} $/MWh"
        remedy = "Raise the price, or lower bids.energy_floor"
        draft.refuse(table, rows["price"] < bids.energy_floor, "price", problem, remedy)
        _check_cap(draft, table, rows["price"], bids.energy_cap, "bids.energy_cap")
    caps = dict.fromkeys(PRODUCTS, (bids.reserve_cap, "bids.reserve_cap"))
    caps |= dict.fromkeys(
        RELIABILITY_PRODUCTS, (draft.settings.design_2026.reliability_cap, "design_2026.reliability_cap")
    )
    if (cap := draft.settings.design.imbalance_cap) is not None:
        caps |= dict.fromkeys(IMBALANCE_PRODUCTS, (cap, "design_2026.imbalance_cap"))
    for table, rows in draft.filled("reserve_bids"):
        for limit in dict.fromkeys(caps.values()):
            products = [product for product in caps if caps[product] == limit]
            _check_cap(draft, table, rows["price"].where(rows["product"].isin(products)), *limit)


def _check_cap(draft: Draft, table: str, prices: "pd.Series[float]", cap: float, setting: str) -> None:
    problem = f"{{price}} is above the bid cap of {cap:g} $/MWh"
    draft.refuse(table, prices > cap, "price", problem, f"Lower the price, or raise {setting}")


def _check_products(draft: Draft) -> None:
    for table, rows in draft.filled("reserve_bids"):
        imbalance = rows["product"].isin(IMBALANCE_PRODUCTS)
        barred = draft.of_kind(rows, *all_but(*PHYSICAL_KINDS)) | (
            draft.of_kind(rows, *NO_ANCILLARY_KINDS) & ~imbalance & ~rows["product"].isin(RELIABILITY_PRODUCTS)
        )
        problem = "{resource!r} is of kind {kind}, which does not sell {product}"
        draft.refuse(table, barred, "product", problem, "Remove the row")
        hourly = rows["resource"].isin(draft.resources.index[draft.resources["hourly"].fillna(False)])
        problem = "{resource!r} is hourly, and so sells no imbalance reserve"
        draft.refuse(table, hourly & imbalance & ~barred, "product", problem, "Remove the row")
        remedy = "Leave the cell blank: the energy bid and the ramp rate limit the award"
        draft.refuse(table, imbalance & rows["mw"].notna(), "mw", "imbalance reserve has no capacity bid", remedy)
        problem = "{product} is bid at one price, and only imbalance reserve in steps"
        remedy = "Leave the cell blank, and give the most on offer as mw"
        draft.refuse(table, ~imbalance & rows["to_mw"].notna(), "to_mw", problem, remedy)


def _check_certified(draft: Draft) -> None:
    rows = draft["resources"]
    barred = rows["kind"].isin([*all_but(*PHYSICAL_KINDS), *NO_ANCILLARY_KINDS])
    problem = "{resource!r} is of kind {kind}, which sells no ancillary service"
    for column in (f"certified_{product}_mw" for product in ANCILLARY_PRODUCTS):
        draft.refuse("resources", barred & (rows[column] > 0), column, problem, "Leave the cell blank")


def _check_virtual_nodes(draft: Draft) -> None:
    resources, buses = draft["resources"], draft["buses"]
    at_intertie = resources["node"].isin(buses.loc[buses["intertie"].fillna(False), "bus"])
    problem = "virtual bids are refused at {node!r}, which is an intertie bus"
    remedy = "Move the resource to another node"
    draft.refuse("resources", at_intertie & resources["kind"].isin(VIRTUAL_KINDS), "node", problem, remedy)
