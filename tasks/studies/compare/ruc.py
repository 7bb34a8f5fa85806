"""Residual unit commitment (RUC; the paper, 1.1), as the market's own model on changed inputs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import ANCILLARY_PRODUCTS, CONSUMING_KINDS, VIRTUAL_KINDS, Floats
from dayahead.tasks.studies.replay.markets import losses_mw
from dayahead.tasks.studies.replay.regrid import regrid

Tables = Mapping[str, pd.DataFrame]

SUPPLY_KINDS = ("generator", "variable", "import", "demand_response")


def ruc_day(day: MarketDay, ifm: Tables) -> MarketDay:
    """The trading day with the forecast for its load, no virtual bids, and the IFM's decisions held.

    The IFM's units are must-run and their energy is self-scheduled. More output is offered at the IRU bid.
    """
    day = regrid(day, day.settings.horizon.interval_minutes)
    schedules = _trading(ifm["schedules"])
    return day.with_tables(
        availability=_ifm_as_self_schedules(day, schedules, losses_mw(day, ifm["power_flows"])),
        energy_bids=_capacity_bids(day, schedules),
        reserve_bids=_awards(day, schedules),
        requirements=day["requirements"][day["requirements"]["product"].isin(ANCILLARY_PRODUCTS)],
    )


def _trading(schedules: pd.DataFrame) -> pd.DataFrame:
    """The trading day's rows, in the order of its `availability`."""
    return schedules[~schedules["advisory"]].reset_index(drop=True)


def _ifm_as_self_schedules(day: MarketDay, schedules: pd.DataFrame, lost_mw: Floats) -> pd.DataFrame:
    rows = day["availability"].copy()
    kind = rows["resource"].map(day["resources"].set_index("resource")["kind"])
    own_mw = schedules["energy_mw"] * np.where(kind.isin(CONSUMING_KINDS), -1, 1)
    rows["self_schedule_mw"] = own_mw.where((own_mw > 0) | (kind == "storage"))
    rows.loc[schedules["online"], "status"] = "on"
    rows.loc[kind.isin(VIRTUAL_KINDS), "status"] = "off"

    is_load = kind == "load"
    if not is_load.any():
        raise InputError([Fault("resources", "there is no load to spread the forecast over", "Add one of kind load")])
    cleared_mw = own_mw[is_load].to_numpy().reshape(-1, len(day.horizon)).clip(min=0)
    weights = np.where(cleared_mw.any(axis=0), cleared_mw, 1.0)
    load_mw = weights / weights.sum(axis=0) * (day.demand_mw - lost_mw).clip(min=0)
    rows.loc[is_load, "self_schedule_mw"] = rows.loc[is_load, "max_mw"] = load_mw.ravel()
    rows.loc[is_load, ["min_mw", "status"]] = 0.0, "on"
    return rows


def _capacity_bids(day: MarketDay, schedules: pd.DataFrame) -> pd.DataFrame:
    """RUC availability bids: the steps of the IRU bid, from the IFM's schedule up to the top of the energy bid."""
    offers, cell = day["reserve_bids"], ["resource", "interval"]
    supplies = offers["resource"].isin(day.resources[day["resources"]["kind"].isin(SUPPLY_KINDS)])
    offers = offers.loc[supplies & (offers["product"] == "imbalance_up"), [*cell, "to_mw", "price"]]
    offers = offers.merge(day["availability"][cell].assign(scheduled_mw=schedules["energy_mw"]))
    ends_mw = (offers["scheduled_mw"] + offers["to_mw"]).where(offers.duplicated(cell, keep="last"))
    tops = day["energy_bids"].drop_duplicates([*cell, "configuration"], keep="last")
    steps = tops.drop(columns="price").merge(offers[[*cell, "price"]].assign(end_mw=ends_mw))
    steps["to_mw"] = np.fmin(steps["to_mw"], steps.pop("end_mw"))
    return steps.drop_duplicates([*cell, "configuration", "to_mw"])


def _awards(day: MarketDay, schedules: pd.DataFrame) -> pd.DataFrame:
    """Reserve bids of exactly the IFM's awards, so that RUC must keep them to meet the same requirements."""
    cells = day["availability"][["resource", "interval"]]
    bids = [cells.assign(product=product, price=0.0, mw=schedules[f"{product}_mw"]) for product in ANCILLARY_PRODUCTS]
    return pd.concat(bids, ignore_index=True).query("mw > 0")


def after_ruc(day: MarketDay, ifm: Tables, ruc: Tables) -> dict[str, pd.DataFrame]:
    """The IFM's schedules and prices, with the long-start commitments that RUC has added, at minimum load.

    RUC's start of a quick unit is only advice, since real time can still make it. Its capacity is a reserve cost.
    """
    notice = day.availability("start_minutes")[:, : day.horizon.trading_intervals]
    quick = (notice <= day.settings.replay.quick_start_minutes).all(axis=1)
    multi_stage = day.resources.isin(day["configurations"]["resource"])
    bound = day.resources[multi_stage | ~quick]
    before, residual = _trading(ifm["schedules"]), ruc["schedules"]
    today = before.assign(reserve_cost=before["reserve_cost"] + residual["energy_cost"])
    state = ["online", "configuration", "min_load_cost"]
    is_bound = before["resource"].isin(bound)
    today.loc[is_bound, state] = residual.loc[is_bound, state]

    old_mw, new_mw = _min_load_mw(day, before), _min_load_mw(day, today)
    raised = new_mw > old_mw
    above_old_mw, above_new_mw = before["energy_mw"] - old_mw, (before["energy_mw"] - new_mw).clip(lower=0)
    today.loc[raised, "energy_mw"] = new_mw + above_new_mw
    # What a larger configuration's minimum load now covers no longer costs its energy bid.
    today.loc[raised, "energy_cost"] *= (above_new_mw / above_old_mw).fillna(0.0)

    later = ifm["schedules"][ifm["schedules"]["advisory"]]
    tables = {**ifm, "schedules": pd.concat([today, later], ignore_index=True)}
    for name in ("starts", "transitions"):
        replaced = ifm[name]["resource"].isin(bound) & ifm[name]["start"].isin(before["start"])
        tables[name] = pd.concat(
            [ifm[name][~replaced], ruc[name][ruc[name]["resource"].isin(bound)]], ignore_index=True
        )
    return tables


def _min_load_mw(day: MarketDay, schedules: pd.DataFrame) -> Floats:
    key = ["resource", "configuration"]
    stage_mw = schedules[key].merge(day["configurations"], on=key, how="left")["min_mw"].to_numpy()
    plant_mw = day.availability("min_mw")[:, : day.horizon.trading_intervals].ravel()
    return np.asarray(np.fmax(plant_mw, stage_mw) * schedules["online"].to_numpy())


def displaced_cost(day: MarketDay, ifm: Tables, both: Tables) -> float:
    """$ of IFM energy that the added minimum load makes needless.

    It is valued at the IFM's price, but at no more than the highest bid of any supply that the IFM runs.
    """
    before, after = _trading(ifm["schedules"]), _trading(both["schedules"])
    before = before.assign(interval=day.horizon.interval_at(before["start"]))
    running = before.loc[before["energy_mw"] > 0, ["resource", "configuration", "interval"]]
    highest_bid = running.merge(day["energy_bids"]).groupby("interval")["price"].max()
    price = np.fmin(before["lmp"], before["interval"].map(highest_bid))
    return float(((after["energy_mw"] - before["energy_mw"]) * before["minutes"] / 60 * price).sum())
