"""A pglib-uc instance as exactly the same problem, so that objectives compare."""

import math
from itertools import pairwise
from typing import Any, Self

import pandas as pd
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt, model_validator

from dayahead.tasks.importers.benchmark import TIMEZONE, first_midnight, horizon_settings
from dayahead.tasks.importers.curves import ROUNDING, CostCurve, cost_curve
from dayahead.tasks.importers.imported import Imported, Tables, mention, stack
from dayahead.tasks.importers.json_source import JsonSource, Record
from dayahead.tasks.importers.spans import HOUR, forecast_rows, spans
from dayahead.tasks.validation.frames import build_case

LOAD = "demand"
LEAST_PENALTY = 100_000  # $/MWh
PENALTY_OVER_BIDS = 50
RELAXATIONS = (
    "balance_short", "balance_long", "demand_self_schedule", "supply_self_schedule", "imbalance_up",
    "forecast_uncovered",
)  # fmt: skip


class StartCost(Record):
    lag: NonNegativeInt
    cost: NonNegativeFloat


class CostPoint(Record):
    mw: NonNegativeFloat
    cost: float


class PglibThermal(Record):
    must_run: bool
    power_output_minimum: NonNegativeFloat
    power_output_maximum: NonNegativeFloat
    ramp_up_limit: NonNegativeFloat
    ramp_down_limit: NonNegativeFloat
    ramp_startup_limit: NonNegativeFloat
    ramp_shutdown_limit: NonNegativeFloat
    time_up_minimum: NonNegativeInt
    time_down_minimum: NonNegativeInt
    power_output_t0: NonNegativeFloat
    unit_on_t0: bool
    time_up_t0: NonNegativeInt
    time_down_t0: NonNegativeInt
    startup: list[StartCost] = Field(min_length=1)
    piecewise_production: list[CostPoint] = Field(min_length=1)

    @model_validator(mode="after")
    def _curve_spans_the_range(self) -> Self:
        mw = [point.mw for point in self.piecewise_production]
        ends = max(abs(mw[0] - self.power_output_minimum), abs(mw[-1] - self.power_output_maximum))
        if ends > ROUNDING or any(low > high for low, high in pairwise(mw)):
            raise ValueError("piecewise_production must rise from power_output_minimum to power_output_maximum")
        return self

    def curve(self) -> CostCurve:
        inner_mw = [point.mw for point in self.piecewise_production[1:-1]]
        mw = [self.power_output_minimum, *inner_mw, self.power_output_maximum]
        return cost_curve(mw[: len(self.piecewise_production)], [point.cost for point in self.piecewise_production])

    # The source ramps the output above minimum, which is zero while offline: so its rates also bind starts and stops.
    def startup_limit_mw(self) -> float:
        return min(self.ramp_startup_limit, self.power_output_minimum + self.ramp_up_limit, self.power_output_maximum)

    def shutdown_limit_mw(self) -> float:
        ramped_mw = self.power_output_minimum + self.ramp_down_limit
        return min(self.ramp_shutdown_limit, ramped_mw, self.power_output_maximum)


class PglibRenewable(Record):
    power_output_minimum: list[NonNegativeFloat]
    power_output_maximum: list[NonNegativeFloat]


class PglibInstance(Record):
    time_periods: PositiveInt
    demand: list[NonNegativeFloat]
    reserves: list[NonNegativeFloat]
    thermal_generators: dict[str, PglibThermal] = Field(min_length=1)
    renewable_generators: dict[str, PglibRenewable] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _series_cover_the_periods(self) -> Self:
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, unit in self.renewable_generators.items():
            series |= {f"{name} > {field}": values for field, values in unit}
        for name, values in series.items():
            if len(values) != self.time_periods:
                raise ValueError(f"{name} has {len(values)} values for {self.time_periods} time_periods")
        return self


def import_case(source: str) -> Imported:
    instance = JsonSource(source).parse(PglibInstance, "pglib-uc")
    horizon = {"interval_minutes": 60, **horizon_settings(source, instance.time_periods)}
    hours = pd.date_range(first_midnight(source), periods=instance.time_periods, freq=HOUR)
    curves = {name: unit.curve() for name, unit in instance.thermal_generators.items()}
    tables = stack(
        _thermal_tables(instance.thermal_generators, curves),
        _renewable_tables(instance.renewable_generators, hours),
        _demand_tables(instance, hours),
    )
    bid_limit = math.ceil(max([1000, *(abs(step.price) for curve in curves.values() for step in curve.steps)]))
    penalty = max(LEAST_PENALTY, PENALTY_OVER_BIDS * bid_limit)
    settings = {
        "timezone": TIMEZONE,
        "horizon": horizon,
        "network": {"model": "none"},
        "mitigation": {"enabled": False},
        "bids": {"energy_floor": -bid_limit, "energy_cap": bid_limit},
        "penalties": {name: {"scheduling": penalty, "pricing": penalty} for name in RELAXATIONS},
    }
    assumptions = [
        f"The {len(hours)} periods are the hours from {hours[0]:%Y-%m-%d} 00:00 UTC.",
        "Demand is a self-scheduled load and the forecast. Reserve is imbalance_up, from thermal units at 0 $/MWh.",
        f"The source allows no relaxation, so each costs {penalty:,} $/MWh. There is no network and no mitigation.",
        *_departures(instance.thermal_generators, curves),
    ]
    return Imported(build_case(settings, **tables), assumptions)


def _thermal_tables(units: dict[str, PglibThermal], curves: dict[str, CostCurve]) -> Tables:
    steps = [(name, *step) for name, curve in curves.items() for step in curve.steps]
    bids = pd.DataFrame(steps, columns=["resource", "to_mw", "price"])
    tiers = [
        (name, 60.0 * tier.lag, tier.cost)
        for name, unit in units.items()
        if len(unit.startup) > 1
        for tier in unit.startup
    ]
    return {
        "resources": pd.DataFrame([_resource(name, unit, curves[name]) for name, unit in units.items()]),
        "energy_bids": bids,
        "reserve_bids": bids[["resource"]].drop_duplicates().assign(product="imbalance_up", price=0.0),
        "start_costs": pd.DataFrame(tiers, columns=["resource", "offline_minutes", "cost"]),
    }


def _resource(name: str, unit: PglibThermal, curve: CostCurve) -> dict[str, Any]:
    return {
        "resource": name,
        "kind": "generator",
        "min_mw": unit.power_output_minimum,
        "max_mw": unit.power_output_maximum,
        "ramp_up_mw_per_min": unit.ramp_up_limit / 60,
        "ramp_down_mw_per_min": unit.ramp_down_limit / 60,
        "min_up_minutes": 60 * unit.time_up_minimum,
        "min_down_minutes": 60 * unit.time_down_minimum,
        "start_cost": unit.startup[0].cost if len(unit.startup) == 1 else math.nan,
        "min_load_cost": curve.min_load_cost,
        "startup_limit_mw": unit.startup_limit_mw(),
        "shutdown_limit_mw": unit.shutdown_limit_mw(),
        "must_run": unit.must_run,
        "initial_status": "on" if unit.unit_on_t0 else "off",
        "initial_minutes": 60 * (unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0),
        "initial_mw": unit.power_output_t0 if unit.unit_on_t0 else 0.0,
    }


def _renewable_tables(units: dict[str, PglibRenewable], hours: pd.DatetimeIndex) -> Tables:
    min_mw = pd.DataFrame({name: unit.power_output_minimum for name, unit in units.items()}, index=hours)
    max_mw = pd.DataFrame({name: unit.power_output_maximum for name, unit in units.items()}, index=hours)
    bids = pd.DataFrame({"resource": list(units), "to_mw": max_mw.max().to_numpy(dtype=float), "price": 0.0})
    return {
        "resources": pd.DataFrame({"resource": bids["resource"], "kind": "variable", "max_mw": bids["to_mw"]}),
        "availability": spans("resource", HOUR, TIMEZONE, min_mw=min_mw, max_mw=max_mw),
        "energy_bids": bids[bids["to_mw"] > 0],
    }


def _demand_tables(instance: PglibInstance, hours: pd.DatetimeIndex) -> Tables:
    demand_mw = pd.DataFrame({LOAD: instance.demand}, index=hours)
    reserve_mw = pd.DataFrame({"imbalance_up": instance.reserves}, index=hours)
    return {
        "resources": pd.DataFrame({"resource": [LOAD], "kind": "load"}),
        "availability": spans("resource", HOUR, TIMEZONE, self_schedule_mw=demand_mw),
        "forecast": forecast_rows(demand_mw[LOAD], HOUR),
        "requirements": spans("product", HOUR, TIMEZONE, mw=reserve_mw),
    }


def _departures(units: dict[str, PglibThermal], curves: dict[str, CostCurve]) -> list[str]:
    """Data that no published instance has."""
    bent = [name for name, curve in curves.items() if not curve.was_convex]
    slow = [
        name
        for name, unit in units.items()
        if unit.shutdown_limit_mw() < min(unit.ramp_shutdown_limit, unit.power_output_maximum) - ROUNDING
    ]
    early = [
        name
        for name, unit in units.items()
        if unit.startup[1:] and unit.startup[0].lag > max(1, unit.time_down_minimum)
    ]
    return [
        *mention("Costs that are not convex take their convex envelope, as in the source's model", bent),
        *mention("Unlike in the source, the ramp-down limit also caps reserve in the hour before a stop", slow),
        *mention("Unlike in the source, a start before the first lag costs the first tier and not the last", early),
    ]
