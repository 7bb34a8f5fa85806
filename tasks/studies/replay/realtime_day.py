"""The inputs of a real-time market: the day-ahead ones, with actuals in place of forecasts and of demand bids."""

import numpy as np
import pandas as pd

from dayahead.config.settings import RampShares
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.ruc_day import interties_less_awards
from dayahead.schemas.terms import IMBALANCE_PRODUCTS, SYSTEM, VIRTUAL_KINDS, Flags, Floats
from dayahead.tasks.studies.replay.plan import Plan

FMM_MINUTES = 15


def realtime_day(day: MarketDay, awarded: Plan, actual_mw: Floats, losses_mw: Floats) -> MarketDay:
    """`day` is on the market's own intervals, as are the arrays. `actual_mw` is NaN where nothing is measured."""
    kind = day["resources"]["kind"]
    is_load, is_virtual = (kind == "load").to_numpy(), kind.isin(VIRTUAL_KINDS).to_numpy()
    by_weather = (kind == "variable").to_numpy() & ~np.isnan(actual_mw[:, 0])
    load_mw = -np.where(np.isnan(actual_mw), awarded.energy_mw, actual_mw) * is_load[:, None]
    output_mw = np.where(by_weather[:, None], actual_mw, 0.0).clip(min=0)
    bids = _reaching(day, output_mw)
    reserve_bids = day["reserve_bids"][day["reserve_bids"]["product"].isin(IMBALANCE_PRODUCTS)]
    tables = {
        "resources": _unhindered(day["resources"], is_load | is_virtual, by_weather),
        "ramp_rates": day["ramp_rates"][~day["ramp_rates"]["resource"].isin(day.resources[by_weather])],
        "availability": _availability(day, is_load | is_virtual, load_mw, by_weather, output_mw),
        "energy_bids": bids[~bids["resource"].isin(day.resources[is_load | is_virtual])],
        "reserve_bids": reserve_bids,
        "requirements": _ramp_requirements(day, reserve_bids, load_mw, output_mw),
        "demand_curves": day["demand_curves"].iloc[:0],
        "forecast": day["forecast"].assign(demand_mw=load_mw.sum(axis=0) + losses_mw),
        "interties": interties_less_awards(day, awarded.up_services_mw, awarded.down_services_mw),
        "contingencies": day["contingencies"].assign(kind="preventive"),
        "bound_starts": day["bound_starts"].iloc[:0],
        "initial_awards": day["initial_awards"].iloc[:0],  # in real time a service keeps capacity, and takes no ramp
    }
    network = day.settings.network
    network = network.model_copy(update={"model": "none" if network.model == "none" else "dc"})
    # Flexible ramping is ramp itself, whatever share of it imbalance reserve took the day before.
    resources = day.settings.resources.model_copy(update={"ramp_share": RampShares(regulation=1, imbalance=1)})
    # Real time is the same under both designs: the paper's, with flexible ramping for its imbalance reserve.
    settings = day.settings.with_design(2018).model_copy(update={"network": network, "resources": resources})
    return MarketDay(settings, day.horizon, {**day.tables, **tables})


def _unhindered(resources: pd.DataFrame, fixed: Flags, by_weather: Flags) -> pd.DataFrame:
    """Load and the weather keep to no ramp rate and no hourly block."""
    changed = resources.copy()
    changed.loc[fixed, "ramp_up_mw_per_min"] = np.nan
    changed.loc[fixed | by_weather, "ramp_down_mw_per_min"] = np.nan
    changed.loc[fixed | by_weather, "hourly"] = False
    return changed


def _availability(day: MarketDay, fixed: Flags, load_mw: Floats, by_weather: Flags, output_mw: Floats) -> pd.DataFrame:
    """Loads take what they took and virtual bids nothing. A variable resource can give what the weather allowed."""
    rows, count = day["availability"].copy(), len(day.horizon)
    cells = np.repeat(fixed, count)
    rows.loc[cells, "min_mw"] = rows.loc[cells, "max_mw"] = load_mw[fixed].ravel()
    rows.loc[cells, ["self_schedule_mw", "status", "capacity_limit_mw"]] = np.nan

    scheduled_mw = day.availability("self_schedule_mw")
    bids = day.resources.isin(day["energy_bids"]["resource"])[:, None]
    takes_any_price = (scheduled_mw >= day.availability("max_mw")) | (~bids & ~np.isnan(scheduled_mw))
    scheduled_mw = np.where(takes_any_price, output_mw, np.minimum(scheduled_mw, output_mw))
    cells = np.repeat(by_weather, count)
    rows.loc[cells, "min_mw"] = 0.0
    rows.loc[cells, "max_mw"] = output_mw[by_weather].ravel()
    rows.loc[cells, "self_schedule_mw"] = scheduled_mw[by_weather].ravel()
    rows.loc[np.repeat(fixed | by_weather, count), ["min_daily_mwh", "max_daily_mwh"]] = np.nan
    return rows


def _reaching(day: MarketDay, output_mw: Floats) -> pd.DataFrame:
    """A variable resource's last price holds for whatever it has beyond its bid."""
    bids = day["energy_bids"]
    available_mw = output_mw[day.resources.get_indexer(pd.Index(bids["resource"])), bids["interval"].to_numpy()]
    is_last = ~bids.duplicated(["resource", "interval"], keep="last")
    return bids.assign(to_mw=bids["to_mw"].mask(is_last & (available_mw > bids["to_mw"].clip(lower=0)), available_mw))


def _ramp_requirements(day: MarketDay, reserve_bids: pd.DataFrame, load_mw: Floats, output_mw: Floats) -> pd.DataFrame:
    """FRUR = FRDR = (a share of load + a share of variable output) · T / 15, in each direction that has a bid."""
    rules = day.settings.replay
    quarter_hour_mw = rules.ramp_load_share * load_mw.sum(axis=0) + rules.ramp_variable_share * output_mw.sum(axis=0)
    required_mw = quarter_hour_mw.clip(min=0) * day.horizon.minutes / FMM_MINUTES
    series = pd.DataFrame({"region": SYSTEM, "mw": required_mw, "interval": np.arange(len(required_mw))})
    return reserve_bids[["product"]].drop_duplicates().merge(series, how="cross")
