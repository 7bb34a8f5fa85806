"""Each resource as RUC sees it. Its output is EN + RCU − RCD, and its bid has one segment on each side of EN."""

from dataclasses import replace
from math import inf

import numpy as np

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import ANCILLARY_PRODUCTS, UPWARD_CASCADE, Flags, Floats
from dayahead.tasks.ruc.held import Held
from dayahead.tasks.scuc.formulation.reach import flat_reach_mw, walk
from dayahead.tasks.scuc.formulation.terms import IMBALANCE, SERVICES
from dayahead.tasks.scuc.units.from_day import units_of
from dayahead.tasks.scuc.units.unit import Commitment, InitialAwards, Series, SpareEnergy, Stage, Storage, Unit

RELIABILITY = {1: "reliability_up", -1: "reliability_down"}  # by the direction of the signed injection
LEAST_PRICE = 1e-4  # $/MWh: at 0, RUC would be as glad to buy capacity up and down that cancels
AWARD_MW = 1e-4  # less is the solver's noise


def ruc_units(day: MarketDay, held: Held) -> list[Unit]:
    """`day` is from `ruc_day`."""
    configurations = held["configuration"]
    return [
        _RucResource(day, unit, held, member, configurations[member].tolist()).unit()
        for member, unit in enumerate(units_of(day))
    ]


def _series(values: Floats) -> Series:
    return tuple((values + 0.0).tolist())


class _RucResource:
    """MW are in the resource's own direction, and arrays are by interval. A `way` of 1 raises its output."""

    def __init__(self, day: MarketDay, unit: Unit, held: Held, member: int, configurations: list[object]) -> None:
        self.day, self.own, self.held, self.member, self.configurations = day, unit, held, member, configurations
        self.online, self.output_mw = held.online[member], unit.sign * held.energy_mw[member]

    def unit(self) -> Unit:
        """Its awards are within a ramp each, so no ramp joins the intervals."""
        own, stages = self.own, tuple(map(self.stage, self.own.stages))
        return replace(
            own,
            stages=stages,
            commitment=own.commitment and self.commitment(own.commitment),
            available=tuple(np.any([stage.usable for stage in stages], axis=0).tolist()),
            initial_mw=None,
            initial_awards=own.initial_awards if own.multi_stage else InitialAwards(),
            cut_direction=(0,) * len(self.online),
            ramp_curve=None,
            storage=None,
            spare_mwh=own.storage and self.spare_mwh(own.storage),
            daily_mwh=self.daily_mwh(),
            breaches=(),
        )

    def awards_mw(self, *products: str) -> Floats:
        return self.held.awards_mw(products, self.member)

    def price(self, way: int) -> Floats:
        return np.asarray(self.held.bids[RELIABILITY[way * self.own.sign]].price[self.member].clip(min=LEAST_PRICE))

    def stage(self, stage: Stage) -> Stage:
        """Where the IFM has it online it stays in that configuration. Elsewhere RUC may start it into any."""
        runs = self.online & [stage.name is None or name == stage.name for name in self.configurations]
        low_mw = np.array(stage.low_mw)
        from_mw = np.where(runs, self.output_mw, low_mw)
        awarded_mw = np.where(runs, 0.0, low_mw)  # the minimum load of a unit that RUC starts
        up_mw = self.room_mw(stage, 1, from_mw, awarded_mw)
        starts = self.may_start() & stage.usable & (up_mw >= 0)
        usable = runs | starts
        up_mw, down_mw = up_mw.clip(min=0) * usable, self.room_mw(stage, -1, from_mw, 0 * from_mw).clip(min=0) * runs
        floor_mw, ceiling_mw = _series((from_mw - down_mw) * usable), _series((from_mw + up_mw) * usable)
        return replace(
            stage,
            low_mw=floor_mw,
            floor_mw=floor_mw,
            high_mw=ceiling_mw,
            ceiling_mw=ceiling_mw,
            widths_mw=(_series(down_mw), _series(up_mw)),
            prices=(_series(-self.price(-1)), _series(self.price(1))),
            floor_cost=_series(down_mw * self.price(-1) + awarded_mw * starts * self.price(1)),
            min_load_cost=_series(np.array(stage.min_load_cost) * starts),
            usable=tuple(usable.tolist()),
            ramp_up_mw_per_min=inf,
            ramp_down_mw_per_min=inf,
        )

    def may_start(self) -> Flags:
        free = self.own.commitment is not None and not self.held.keeps_commitment[self.member]
        return np.asarray(~self.online & (self.held.bids["reliability_up"].most_mw[self.member] > 0) & free)

    def room_mw(self, stage: Stage, way: int, from_mw: Floats, awarded_mw: Floats) -> Floats:
        """The most reliability capacity beyond `from_mw`. For more output from supply, and mirrored otherwise:

        EN + IRU + RCU ≤ UEL
        EN + RU + SR + NR + IRU + RCU ≤ UOL, and ≤ URL while it holds regulation
        RCU ≤ RRU(EN, reliability_minutes), and ≤ the MW bid
        """
        own, direction = self.own, way * self.own.sign
        limits = (stage.ceiling_mw, stage.high_mw, own.reg_max_mw), (stage.floor_mw, stage.low_mw, own.reg_min_mw)
        economic_mw, operating_mw, regulating_mw = way * (np.array(limits[way < 0]) - from_mw)
        regulates = self.awards_mw("reg_up", "reg_down") > AWARD_MW
        operating_mw = np.where(regulates, np.minimum(operating_mw, regulating_mw), operating_mw)
        range_mw = np.minimum(economic_mw, operating_mw - self.awards_mw(*SERVICES[direction]))
        bid_mw = self.held.bids[RELIABILITY[direction]].most_mw[self.member] - awarded_mw
        within = range_mw - self.awards_mw(IMBALANCE[direction]), self.reach_mw(stage, direction, from_mw), bid_mw
        return np.asarray(np.min(within, axis=0).round(9))

    def reach_mw(self, stage: Stage, direction: int, from_mw: Floats) -> Floats:
        minutes, curve = self.day.settings.design_2026.reliability_minutes, self.own.ramp_curve
        if curve is None:
            return np.full(len(from_mw), flat_reach_mw(stage, minutes, direction))
        rates = curve.up_mw_per_min if direction > 0 else curve.down_mw_per_min
        return np.array([walk(curve.edges_mw, rates, mw, minutes, direction) for mw in from_mw.tolist()])

    def commitment(self, rules: Commitment) -> Commitment:
        holds = self.awards_mw(*ANCILLARY_PRODUCTS) + self.awards_mw("imbalance_up") * ~self.online > AWARD_MW
        awards = () if self.held.keeps_commitment[self.member] else tuple(holds.tolist())
        return replace(rules, must_be_on=tuple(self.online.tolist()), holds_awards=awards)

    def daily_mwh(self) -> tuple[tuple[float, float], ...]:
        """A limit that the IFM has had to relax stays relaxed."""
        horizon = self.day.horizon
        scheduled = np.bincount(horizon.day_number, self.output_mw * horizon.hours).tolist()
        limits = zip(self.own.daily_mwh, scheduled, strict=True)
        return tuple((min(least, mwh), max(most, mwh)) for (least, most), mwh in limits)

    def spare_mwh(self, storage: Storage) -> SpareEnergy:
        """What the state of charge has left, beside the backing of the IFM's awards and its envelopes."""
        horizon, soc_mwh = self.day.horizon, self.held["soc_mwh"][self.member]

        def owed_mwh(services: tuple[str, ...], imbalance: str) -> Floats:
            reserve_mwh = horizon.hours * self.awards_mw(imbalance)
            backing_mwh = self.own.rules.storage_backing_hours * self.awards_mw(*services) + reserve_mwh
            return np.asarray(np.maximum(backing_mwh, self.own.envelope_share * reserve_mwh.cumsum()))

        up_mwh = soc_mwh - storage.min_soc_mwh - owed_mwh(UPWARD_CASCADE, "imbalance_up")
        if storage.final_soc_mwh is not None:
            last = horizon.trading_intervals - 1
            up_mwh[last] = min(up_mwh[last], soc_mwh[last] - storage.final_soc_mwh)
        down_mwh = (storage.max_soc_mwh - soc_mwh) / storage.efficiency - owed_mwh(("reg_down",), "imbalance_down")
        weight = np.where(self.output_mw > AWARD_MW, 1 / storage.efficiency, 1.0)
        return SpareEnergy(*map(_series, (up_mwh.clip(min=0), down_mwh.clip(min=0), weight)))
