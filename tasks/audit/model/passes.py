"""A result joins the IFM and RUC. Each is audited as a market of its own, so this takes them apart again."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.notices import RUC
from dayahead.schemas.result import ifm_schedules
from dayahead.schemas.result_tables import RUC_TABLES
from dayahead.schemas.ruc_day import ruc_day
from dayahead.schemas.terms import (
    DOWNWARD_PRODUCTS,
    PHYSICAL_KINDS,
    PRODUCTS,
    RUC_CONSTRAINT_KINDS,
    RUC_RELAXATION_KINDS,
    UPWARD_PRODUCTS,
    Flags,
)
from dayahead.tasks.audit.model.alignment import Tables
from dayahead.tasks.audit.model.arrays import filled
from dayahead.tasks.audit.model.final_bids import on_final_bids
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.multi_stage import ConfigurationChanges
from dayahead.tasks.audit.model.offers import Offers, Regions
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.published import PublishedResult
from dayahead.tasks.audit.model.starts import binding_starts, start_costs

SHORTFALLS = {"reliability_up": "short", "reliability_down": "long"}


def position_in(result: PublishedResult) -> PublishedPosition:
    fleet = PublishedFleet(result)
    return PublishedPosition(fleet, Offers(fleet, ConfigurationChanges(fleet), Regions(result.day)))


def published_result(day: MarketDay, dated: Tables, summary: Mapping[str, Any]) -> PublishedResult:
    """With RUC's commitments. `day` holds the bids as they were submitted."""
    return PublishedResult(on_final_bids(day, dated["mitigation"]), dated, summary)


def ifm_result(published: PublishedResult) -> PublishedResult:
    """The IFM's starts and transitions follow from its statuses, since RUC may have moved them."""
    if not published.day.settings.design.has_ruc:
        return published
    relaxations, prices = published["relaxations"], published["reserve_prices"]
    tables = {
        **published.tables,
        "schedules": ifm_schedules(published["schedules"]),
        "relaxations": relaxations[~relaxations["kind"].isin(RUC_RELAXATION_KINDS)],
        "reserve_prices": prices[prices["product"].isin(PRODUCTS)],
    }
    stages = position_in(PublishedResult(published.day, tables, published.summary)).offers.stages
    fleet, day = stages.fleet, published.day
    names = np.append(day["configurations"]["configuration"].to_numpy(dtype=object), [None])
    ends = {"from_configuration": names[stages.previous], "to_configuration": names[fleet.result.configuration]}
    moves = {
        "starts": _rows(day, fleet.starting, binding=binding_starts(fleet), cost=start_costs(fleet)),
        "transitions": _rows(day, stages.moving, cost=filled(stages.of_move("cost"), 0), **ends).astype(
            dict.fromkeys(ends, "str")
        ),
    }
    return PublishedResult(day, tables | moves, published.summary)


def _rows(day: MarketDay, chosen: Flags, **arrays: np.ndarray) -> pd.DataFrame:
    resource, interval = np.nonzero(chosen)
    keys = {"resource": day.resources[resource], "start": day.horizon.starts[interval], "interval": interval}
    return pd.DataFrame(keys | {name: values[chosen] for name, values in arrays.items()})


def ruc_result(published: PublishedResult) -> PublishedResult:
    """RUC as a market for energy alone: its schedules are EN + RCU − RCD, and its LMPs the price of RCU."""
    held = (published.award_mw(*products) for products in (UPWARD_PRODUCTS, DOWNWARD_PRODUCTS))
    day, schedules = ruc_day(published.day, published.energy_mw, *held), published["schedules"]
    physical = schedules["resource"].isin(day.resources[day.of_kind(*PHYSICAL_KINDS)])
    own = {name.removeprefix("ruc_"): published[name] for name in RUC_TABLES}
    price, notices = own["prices"]["price"], published["notices"]
    notices = notices[notices["message"].str.startswith(RUC)]
    tables = {
        **{name: table.iloc[:0] for name, table in published.tables.items()},
        **own,
        "schedules": schedules.assign(
            online=schedules["online"] & physical,
            energy_mw=schedules["energy_mw"] * physical
            + schedules["reliability_up_mw"]
            - schedules["reliability_down_mw"],
            lmp=schedules["reliability_up_price"],
            **{f"{product}_mw": 0.0 for product in PRODUCTS},
        ),
        "prices": own["prices"].assign(
            lmp=price, energy=price - own["prices"]["congestion"], loss=0.0, delivery_factor=1.0
        ),
        "relaxations": _ruc_relaxations(published["relaxations"]),
        "notices": notices.assign(message=notices["message"].str.removeprefix(RUC)),
    }
    # With no loss factors to oscillate on, its prices owe the trust region nothing.
    summary = {
        **published.summary,
        "converged": published.summary["ruc_converged"],
        "gap": published.summary["ruc_gap"],
    }
    return PublishedResult(day, tables, summary | {"residuals": {"move_limit_price": 0.0}})


def _ruc_relaxations(listed: pd.DataFrame) -> pd.DataFrame:
    rows = listed[listed["kind"].isin(RUC_RELAXATION_KINDS)]
    kinds = {ruc_kind: kind for kind, ruc_kind in RUC_CONSTRAINT_KINDS.items()} | dict.fromkeys(SHORTFALLS, "balance")
    return rows.assign(
        kind=rows["kind"].replace(kinds),
        name=rows["name"].mask(rows["kind"].isin(SHORTFALLS), rows["kind"].map(SHORTFALLS)),
    )
