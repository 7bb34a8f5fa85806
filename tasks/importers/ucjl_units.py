"""The resources of a UnitCommitment.jl instance, with their costs in place of bids."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats
from dayahead.tasks.importers.benchmark import TIMEZONE, first_midnight
from dayahead.tasks.importers.curves import CostCurve, cost_curve
from dayahead.tasks.importers.imported import Tables, mention, stack
from dayahead.tasks.importers.json_source import JsonSource
from dayahead.tasks.importers.spans import spans
from dayahead.tasks.importers.study import assumed
from dayahead.tasks.importers.ucjl_file import Parameters, PriceSensitiveLoad, Profiled, UcjlThermal

Row = dict[str, Any]


@dataclass(frozen=True)
class TimeSteps:
    """The source's time steps. If they cover a day, they go on by repeating the day before, to whole extension days."""

    file: JsonSource
    parameters: Parameters

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(minutes=self.parameters.step_minutes)

    @property
    def steps_per_hour(self) -> int:
        return 60 // self.parameters.step_minutes

    @cached_property
    def source_steps(self) -> list[int]:
        """Which step of the source each step of the case takes its values from."""
        per_day, steps = 24 * self.steps_per_hour, list(range(self.parameters.steps))
        while len(steps) >= per_day and (len(steps) % per_day or len(steps) < assumed.DAYS * per_day):
            steps.append(steps[-per_day])
        return steps

    @cached_property
    def starts(self) -> pd.DatetimeIndex:
        return pd.date_range(
            first_midnight(self.file.source), periods=len(self.source_steps), freq=self.step, unit="us"
        )

    def values(self, series: Any) -> Floats:
        """A null is NaN."""
        return np.broadcast_to(np.array(series, dtype=float), self.parameters.steps)[self.source_steps]

    def frame(self, series: Mapping[str, Any]) -> pd.DataFrame:
        return pd.DataFrame({name: self.values(given) for name, given in series.items()}, self.starts, dtype=float)

    def spans(self, key: str, **columns: pd.DataFrame) -> pd.DataFrame:
        return spans(key, self.step, TIMEZONE, **columns)


def thermal_tables(units: Mapping[str, UcjlThermal], time_steps: TimeSteps) -> tuple[Tables, list[str]]:
    resources, bids, limits, bent, raised = [], [], [], [], []
    for name, unit in units.items():
        curves = _curves(name, unit, time_steps)
        for span, min_mw, curve in curves:
            bids += [{"resource": name, **span, **step._asdict()} for step in curve.steps]
            if span:
                max_mw = curve.steps[-1].to_mw if curve.steps else min_mw
                values = {"min_mw": min_mw, "max_mw": max_mw, "min_load_cost": curve.min_load_cost}
                limits.append({"resource": name, **span, **values})
        resources.append(_resource(name, unit, curves, time_steps))
        bent += [] if all(curve.was_convex for *_, curve in curves) else [name]
        given = [limit for limit in (unit.startup_mw, unit.shutdown_mw) if limit is not None]
        raised += [name] if min(given, default=math.inf) < np.max(unit.curve_mw[0]) else []
    tiers = [
        (name, 60.0 * hours, cost)
        for name, unit in units.items()
        for hours, cost in zip(unit.start_delays_hours, unit.start_costs, strict=True)
    ]
    tables = {
        "resources": pd.DataFrame(resources),
        "energy_bids": pd.DataFrame(bids),
        "availability": pd.DataFrame(limits),
        "start_costs": pd.DataFrame(tiers, columns=["resource", "offline_minutes", "cost"]),
    }
    stale = [name for name, unit in units.items() if unit.initial_mw and (unit.initial_hours or 0) < 0]
    notes = [
        *mention("Costs that are not convex take their convex envelope", bent),
        *mention("A startup or shutdown limit below the minimum output is raised to it", raised),
        *mention("The initial power of a unit that is off is dropped", stale),
    ]
    return stack(tables, {"availability": _statuses(units, time_steps)}), notes


def _curves(name: str, unit: UcjlThermal, time_steps: TimeSteps) -> list[tuple[Row, float, CostCurve]]:
    """Each curve with its span and its minimum output: one that stands at all times, or one for each step."""
    points_mw = np.array([time_steps.values(point) for point in unit.curve_mw]).T
    points_cost = np.array([time_steps.values(point) for point in unit.curve_cost]).T * time_steps.steps_per_hour
    if (np.diff(points_mw) < 0).any():
        raise time_steps.file.refusal(
            ("Generators", name), "the production cost curve falls in MW", "Put its points in order"
        )
    standing = (points_mw == points_mw[0]).all() and (points_cost == points_cost[0]).all()
    periods: list[Row] = (
        [{}] if standing else [{"start": start, "end": start + time_steps.step} for start in time_steps.starts]
    )
    return [
        (span, mw[0], cost_curve(mw.tolist(), cost.tolist()))
        for span, mw, cost in zip(periods, points_mw, points_cost, strict=False)
    ]


def _resource(name: str, unit: UcjlThermal, curves: list[tuple[Row, float, CostCurve]], time_steps: TimeSteps) -> Row:
    minimums_mw = [min_mw for _, min_mw, _ in curves]
    max_mw = float(np.max(unit.curve_mw[-1]))
    online = bool(unit.initial_mw) if unit.initial_hours is None else unit.initial_hours > 0

    def per_minute(limit_mw: float | None) -> float:
        return math.nan if limit_mw is None else limit_mw / time_steps.parameters.step_minutes

    def level(limit_mw: float | None) -> float:
        return max_mw if limit_mw is None else min(max_mw, max([limit_mw, *minimums_mw]))

    return {
        "resource": name,
        "kind": "generator",
        "node": unit.bus,
        "min_mw": min(minimums_mw),
        "max_mw": max_mw,
        "ramp_up_mw_per_min": per_minute(unit.ramp_up_mw),
        "ramp_down_mw_per_min": per_minute(unit.ramp_down_mw),
        "min_up_minutes": 60 * unit.min_up_hours,
        "min_down_minutes": 60 * unit.min_down_hours,
        "min_load_cost": curves[0][2].min_load_cost,
        "startup_limit_mw": level(unit.startup_mw),
        "shutdown_limit_mw": level(unit.shutdown_mw),
        "must_run": unit.must_run is True,
        "initial_status": "on" if online else "off",
        "initial_minutes": math.nan if unit.initial_hours is None else 60 * abs(unit.initial_hours),
        "initial_mw": unit.initial_mw if online and unit.initial_mw is not None else math.nan,
    }


def _statuses(units: Mapping[str, UcjlThermal], time_steps: TimeSteps) -> pd.DataFrame:
    timed = {name: unit for name, unit in units.items() if unit.commitment or isinstance(unit.must_run, list)}
    fixed = time_steps.frame({name: unit.commitment for name, unit in timed.items()})
    fixed = fixed.mask(time_steps.frame({name: unit.must_run for name, unit in timed.items()}) == 1, 1)
    rows = time_steps.spans("resource", status=fixed).dropna()
    return rows.assign(status=np.where(rows["status"] == 1, "on", "off"))


def profile_tables(units: Mapping[str, Profiled | PriceSensitiveLoad], kind: str, time_steps: TimeSteps) -> Tables:
    """Resources with one price, and limits, in each step."""
    max_mw = time_steps.frame({name: unit.max_mw for name, unit in units.items()})
    min_mw = time_steps.frame({name: unit.min_mw if isinstance(unit, Profiled) else 0 for name, unit in units.items()})
    prices = time_steps.frame({name: unit.price for name, unit in units.items()}) * time_steps.steps_per_hour
    size_mw = max_mw.max()
    bids = time_steps.spans("resource", price=prices)
    bids["to_mw"] = bids["resource"].map(size_mw)
    nodes = [unit.bus for unit in units.values()]
    return {
        "resources": pd.DataFrame({"resource": list(units), "kind": kind, "node": nodes, "max_mw": list(size_mw)}),
        "availability": time_steps.spans("resource", min_mw=min_mw, max_mw=max_mw),
        "energy_bids": bids[bids["to_mw"] > 0],
    }
