"""Turn a market day's tables into a `Unit` for each resource."""

import datetime as dt
from collections import defaultdict
from math import inf, isnan
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.schemas.horizon import local_instant
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import (
    ANCILLARY_PRODUCTS,
    CAPACITY_PRODUCTS,
    CONSUMING_KINDS,
    IMBALANCE_PRODUCTS,
    PHYSICAL_KINDS,
    Flags,
    Floats,
)
from dayahead.tasks.network.contingencies import most_corrective_loss_mw
from dayahead.tasks.scuc.units.offers import later_steps, reserve_offers
from dayahead.tasks.scuc.units.ranges import Staircase, economic_range, no_bid, reaching_zero, staircases
from dayahead.tasks.scuc.units.unit import (
    SOON,
    Breach,
    Commitment,
    InitialAwards,
    MinimumTimes,
    Offer,
    RampCurve,
    Series,
    Stage,
    Storage,
    Transition,
    Unit,
)

Row = Any  # of a table, as a named tuple
NUMERIC = (
    "min_mw", "max_mw", "self_schedule_mw", "reg_min_mw", "reg_max_mw", "capacity_limit_mw", "start_minutes",
    "start_cost", "min_load_cost", "min_daily_mwh", "max_daily_mwh",
)  # fmt: skip
BY_RESOURCE = (
    "start_costs", "ramp_rates", "configurations", "transitions", "initial_configurations", "bound_starts",
    "initial_awards", "online_members",
)  # fmt: skip


def units_of(day: MarketDay) -> list[Unit]:
    tables = _Tables(day)
    return [_Resource(tables, position, row).unit() for position, row in enumerate(day["resources"].itertuples())]


def publication_minutes(day: MarketDay, days_later: int = 0) -> float:
    """When this trading day's results appear, or a later day's, in minutes from the horizon's start."""
    eve = day.horizon.trading_day + dt.timedelta(days=days_later - 1)
    published = local_instant(eve, day.settings.timezone, day.settings.horizon.publication_time)
    return (published - day.horizon.starts[0]) / pd.Timedelta(minutes=1)


def _or(value: float, blank: Any) -> Any:
    return blank if isnan(value) else float(value)


def _tuple(values: NDArray[Any]) -> tuple[Any, ...]:
    return tuple(values.tolist())


class _Tables:
    """The day's tables, indexed once for all resources."""

    def __init__(self, day: MarketDay) -> None:
        self.day, self.design = day, day.settings.design
        self.series = {column: day.availability(column) for column in NUMERIC}
        status = day["availability"]["status"]
        self.outage, self.kept_on = (
            (status == word).to_numpy().reshape(-1, len(day.horizon)) for word in ("off", "on")
        )
        self.bids = staircases(day["energy_bids"], len(day.horizon))
        self.offers, self.later_steps = reserve_offers(day), later_steps(day)
        self.corrective = bool((day["contingencies"]["kind"] == "corrective").any())
        self.most_lost_mw = most_corrective_loss_mw(day)
        self.published = publication_minutes(day)
        self.rows: dict[tuple[str, Any], list[Row]] = defaultdict(list)
        for table in BY_RESOURCE:
            for row in day[table].itertuples() if len(day[table]) else ():
                self.rows[table, row.resource].append(row)


class _Resource:
    """Reads one resource's rows."""

    def __init__(self, tables: _Tables, position: int, row: Row) -> None:
        self.tables, self.position, self.row = tables, position, row
        self.horizon, self.settings = tables.day.horizon, tables.day.settings
        self.series = {column: values[position] for column, values in tables.series.items()}
        self.sign = -1 if row.kind in CONSUMING_KINDS else 1
        self.outage = tables.outage[position]
        self.self_schedule = np.where(self.outage, np.nan, self.series["self_schedule_mw"])
        self.self_committed = (tables.kept_on[position] | row.must_run | (self.self_schedule > 0)) & ~self.outage
        self.bound = np.isin(np.arange(len(self.horizon)), [start.interval for start in self.rows("bound_starts")])
        self.committable = self.is_committable()
        self.must_be_on = (self.self_committed | self.bound | (not self.committable)) & ~self.outage
        self.breaches: list[Breach] = []

    def rows(self, table: str) -> list[Row]:
        return self.tables.rows.get((table, self.row.resource), [])

    def filled(self, column: str, blank: float) -> Series:
        return _tuple(np.where(np.isnan(self.series[column]), blank, self.series[column]))

    def is_committable(self) -> bool:
        row = self.row
        sizes = (*(self.series[key].any() for key in ("min_mw", "start_cost", "min_load_cost")), row.min_up_minutes > 0)
        given = (*self.series["start_minutes"], row.startup_limit_mw, row.shutdown_limit_mw)
        tiers = any(tier.cost for tier in self.rows("start_costs"))
        reasons = (*sizes, row.min_down_minutes > 0, tiers, self.rows("configurations"), not np.isnan(given).all())
        return row.kind == "generator" and any(reasons)

    def unit(self) -> Unit:
        row, penalties = self.row, self.settings.penalties
        stages = self.stages()
        available = np.any([stage.usable for stage in stages], axis=0) & ~self.outage
        supply_cut, demand_cut = penalties.supply_self_schedule, penalties.demand_self_schedule
        corrective = self.tables.corrective and row.kind in PHYSICAL_KINDS and not row.hourly
        return Unit(
            sign=self.sign,
            stages=stages,
            commitment=self.commitment(stages) if self.committable else None,
            available=_tuple(available),
            initial_mw=0.0 if self.committable and row.initial_status == "off" else _or(row.initial_mw, None),
            initial_awards=self.initial_awards(),
            hourly=row.hourly,
            cut_direction=_tuple(self.cut_direction(stages)),
            cut_penalties=(supply_cut if self.sign > 0 else demand_cut, demand_cut),
            offers=self.offers(available),
            mileage_multiplier=row.mileage_multiplier,
            reg_min_mw=self.filled("reg_min_mw", -inf),
            reg_max_mw=self.filled("reg_max_mw", inf),
            ramp_curve=self.ramp_curve(),
            storage=self.storage(),
            daily_mwh=self.daily_mwh(stages),
            corrective_minutes=self.settings.network.corrective_minutes if corrective else None,
            most_pick_up_mw=self.tables.most_lost_mw if row.kind == "generator" else 0.0,
            counts_online=bool(self.rows("online_members")),
            rules=self.settings.resources,
            breaches=tuple(self.breaches),
            imbalance_minutes=self.tables.design.imbalance_minutes,
            envelope_share=self.tables.design.envelope_share,
        )

    def initial_awards(self) -> InitialAwards:
        if not self.rows("initial_awards"):
            return InitialAwards()
        (row,) = self.rows("initial_awards")
        held = {product: float(mw) for product in CAPACITY_PRODUCTS if (mw := getattr(row, f"{product}_mw")) > 0}
        serving = not held.keys().isdisjoint(ANCILLARY_PRODUCTS)
        return InitialAwards(tuple(held.items()), 0.0 if serving else _or(row.minutes_since_ancillary, inf))

    def bid(self, configuration: Row | None) -> Staircase:
        key = self.row.resource, "" if configuration is None else configuration.configuration
        bid = self.tables.bids.get(key) or no_bid(len(self.horizon))
        return reaching_zero(bid) if self.row.kind == "storage" else bid

    def stages(self) -> tuple[Stage, ...]:
        configurations = self.rows("configurations") or [None]
        low, most = (np.array(ends) for ends in zip(*map(self.limits, configurations), strict=True))
        high = np.fmin(most, self.series["capacity_limit_mw"])
        # A resource that must be online, with no range to be in, takes the nearest at its upper limit.
        shortfall = low - high
        for t in np.flatnonzero(self.must_be_on & (shortfall.min(axis=0) > 0)):
            nearest = shortfall[:, t].argmin()
            self.breaches.append(Breach("min_mw", int(t), float(shortfall[nearest, t])))
            low[nearest, t] = high[nearest, t]
        return tuple(self.stage(*parts) for parts in zip(configurations, low, high, most, strict=True))

    def limits(self, configuration: Row | None) -> tuple[Floats, Floats]:
        """LOL and UOL."""
        low, most = self.series["min_mw"], self.series["max_mw"]
        if configuration is not None:
            return np.maximum(low, configuration.min_mw), np.fmin(most, configuration.max_mw)
        offered = np.fmax(np.fmax(self.bid(None).to_mw[-1], self.self_schedule), np.maximum(low, 0))
        most = np.where(np.isnan(most), offered, most)
        idle = self.outage & (not self.committable)
        return np.where(idle, 0.0, low), np.where(idle, 0.0, most)

    def stage(self, configuration: Row | None, low: Floats, high: Floats, most: Floats) -> Stage:
        usable = (low <= high) & ~self.outage
        high = np.maximum(low, high)
        bid = economic_range(self.bid(configuration), low, high, self.self_schedule, self.row.kind == "storage")
        own = self.row if configuration is None else configuration
        return Stage(
            name=None if configuration is None else configuration.configuration,
            low_mw=_tuple(low),
            high_mw=_tuple(high),
            max_mw=_tuple(most),
            floor_mw=_tuple(bid.floor_mw),
            ceiling_mw=_tuple(bid.ceiling_mw),
            widths_mw=tuple(map(_tuple, bid.widths_mw)),
            prices=tuple(map(_tuple, self.sign * bid.prices)),
            floor_cost=_tuple(bid.floor_cost),
            min_load_cost=_tuple(self.series["min_load_cost"] + (0 if configuration is None else own.min_load_cost)),
            usable=_tuple(usable),
            has_bid=_tuple(self.bid(configuration).given),
            ramp_up_mw_per_min=_or(own.ramp_up_mw_per_min, _or(self.row.ramp_up_mw_per_min, inf)),
            ramp_down_mw_per_min=_or(own.ramp_down_mw_per_min, _or(self.row.ramp_down_mw_per_min, inf)),
            times=self.times(configuration),
        )

    def times(self, configuration: Row | None) -> MinimumTimes:
        row = self.row
        own, on, minutes = row, row.initial_status == "on", _or(row.initial_minutes, inf)
        if configuration is not None:
            alone = len(self.rows("configurations")) == 1
            own, on = configuration, on and (alone or row.initial_configuration == configuration.configuration)
            clocks = {clock.configuration: clock.minutes for clock in self.rows("initial_configurations")}
            minutes = clocks.get(configuration.configuration, minutes if on else inf)
        return MinimumTimes(_or(own.min_up_minutes, 0.0), _or(own.min_down_minutes, 0.0), on, minutes)

    def commitment(self, stages: tuple[Stage, ...]) -> Commitment:
        row = self.row
        earliest = self.tables.published + np.nan_to_num(self.series["start_minutes"])
        tiers = sorted((tier.offline_minutes, (tier.cost,) * len(self.horizon)) for tier in self.rows("start_costs"))
        position = {stage.name: index for index, stage in enumerate(stages)}
        return Commitment(
            times=self.times(None),
            must_be_on=_tuple(self.must_be_on),
            self_committed=_tuple(self.self_committed),
            may_start=_tuple((self.horizon.elapsed_minutes[:-1] >= earliest - SOON) | self.bound),
            start_minutes=self.filled("start_minutes", inf),
            start_costs=tuple(tiers) or ((0.0, _tuple(self.series["start_cost"])),),
            startup_limit_mw=_or(row.startup_limit_mw, None),
            shutdown_limit_mw=_or(row.shutdown_limit_mw, None),
            transitions=tuple(
                Transition(position.get(t.from_configuration), position.get(t.to_configuration), t.cost, t.minutes)
                for t in self.rows("transitions")
            ),
        )

    def cut_direction(self, stages: tuple[Stage, ...]) -> NDArray[np.int64]:
        above_minimum = self.self_schedule > np.min([stage.low_mw for stage in stages], axis=0)
        return np.where(self.self_schedule < 0, 1, np.where(above_minimum, -1, 0))

    def offers(self, available: Flags) -> tuple[Offer, ...]:
        bidding = np.any([self.bid(c).given for c in self.rows("configurations") or [None]], axis=0)
        offers = []
        for product, (price, most) in self.tables.offers.items():
            open_to_it = available & bidding & (not self.row.hourly) if product in IMBALANCE_PRODUCTS else available
            most_mw = np.where(open_to_it, most[self.position], 0.0)
            if most_mw.any():
                steps = self.tables.later_steps.get((self.row.resource, product), ())
                offers.append(Offer(product, _tuple(price[self.position]), _tuple(most_mw), steps))
        return tuple(offers)

    def ramp_curve(self) -> RampCurve | None:
        bands = sorted((b.to_mw, b.ramp_up_mw_per_min, b.ramp_down_mw_per_min) for b in self.rows("ramp_rates"))
        if not bands:
            return None
        tops, up, down = zip(*bands, strict=True)
        return RampCurve(tops[:-1], up, down)

    def storage(self) -> Storage | None:
        row = self.row
        if row.kind != "storage":
            return None
        least = _or(row.min_soc_mwh, 0.0)
        initial = _or(row.initial_soc_mwh, least)
        return Storage(least, _or(row.max_soc_mwh, inf), initial, _or(row.final_soc_mwh, None), row.efficiency)

    def daily_mwh(self, stages: tuple[Stage, ...]) -> tuple[tuple[float, float], ...]:
        """An energy limit gives way to the self-schedules, rather than have them cut."""
        days = self.horizon.day_number
        least_mw = np.min([np.minimum(stage.floor_mw, stage.high_mw) for stage in stages], axis=0)
        needed = np.bincount(days, np.where(self.must_be_on, least_mw, 0.0) * self.horizon.hours)
        limits = []
        for need, first in zip(needed.tolist(), np.searchsorted(days, range(len(needed))).tolist(), strict=True):
            most = _or(self.series["max_daily_mwh"][first], inf)
            if need > most + 1e-9:
                self.breaches.append(Breach("max_daily_energy", first, need - most))
            limits.append((_or(self.series["min_daily_mwh"][first], -inf), max(most, need)))
        return tuple(limits)
