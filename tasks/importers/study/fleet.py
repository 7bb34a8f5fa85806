"""From the generators of a power-flow file to resources with commitment data and staircases of cost."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats
from dayahead.tasks.importers.curves import ROUNDING, CostCurve, Step, cost_curve
from dayahead.tasks.importers.imported import Tables, distinct_names, mention
from dayahead.tasks.importers.study import assumed
from dayahead.tasks.importers.study.market import reserve_offers, technology_by_size

VARIABLE = ("wind", "solar")
Row = dict[str, Any]


@dataclass(frozen=True)
class Cost:
    """$/h as a function of the signed output."""

    at: Callable[[Floats], Floats]
    breakpoints_mw: Sequence[float] | None = None  # none for a smooth curve

    def between(self, low_mw: float, high_mw: float) -> CostCurve:
        if self.breakpoints_mw is None:
            mw = np.linspace(low_mw, high_mw, assumed.SEGMENTS + 1)
        else:
            inner = [point for point in self.breakpoints_mw if low_mw + ROUNDING < point < high_mw - ROUNDING]
            mw = np.array([low_mw, *inner, high_mw])
        return cost_curve(mw.tolist(), self.at(mw).tolist())


def technologies(units: pd.DataFrame) -> "pd.Series[str]":
    def named(words: str) -> str | None:
        return next((name for name, pattern in assumed.FUEL_PATTERNS.items() if re.search(pattern, words)), None)

    technology = units["description"].str.lower().map(named).fillna(technology_by_size(units["max_mw"]))
    small = (units["max_mw"] < assumed.SMALL_MW) & (units["min_mw"] <= 0)
    free = (small | (units["min_mw"] < 0)) & ~technology.isin(VARIABLE)
    return technology.mask(free, "flexible")


def fleet_tables(units: pd.DataFrame, load_mw: float) -> tuple[Tables, list[str]]:
    """`units` are those of a `SourceNetwork`, with their `technology`. `load_mw` is the file's total."""
    resources: list[Row] = []
    buyers = distinct_names(units["resource"] + "_LOAD", units["resource"])
    steps: list[tuple[str, float, float]] = []
    bent = []
    for record, buyer in zip(units.to_dict("records"), buyers, strict=True):
        unit = {str(column): value for column, value in record.items()}
        sides = [_seller(unit, load_mw)] if unit["max_mw"] > 0 or unit["min_mw"] == 0 else []
        sides += [_buyer(unit, buyer if sides else unit["resource"])] if unit["min_mw"] < 0 else []
        sides[0][0].update({column: unit[column] for column in ("voltage_pu", "min_mvar", "max_mvar")})
        for resource, curve in sides:
            resources.append({"resource": unit["resource"], "node": unit["node"], "fuel": unit["fuel"]} | resource)
            steps += [(resources[-1]["resource"], *step) for step in curve.steps]
            bent += [] if curve.was_convex else [unit["resource"]]
    offering = units[(units["max_mw"] >= assumed.SMALL_MW) & (units["max_mw"] > units["min_mw"])]
    tables = {
        "resources": pd.DataFrame(resources),
        "energy_bids": pd.DataFrame(steps, columns=["resource", "to_mw", "price"]),
        "reserve_bids": reserve_offers(offering["resource"], offering["technology"]),
    }
    return tables, [*_describe(units), *mention("Costs that are not convex take their convex envelope", bent)]


def _cost(unit: Row) -> Cost:
    if isinstance(unit["cost"], Cost):
        return unit["cost"]
    price = assumed.TECHNOLOGIES[unit["technology"]].price
    size_mw = max(unit["max_mw"], -unit["min_mw"], ROUNDING)
    return Cost(lambda mw: price * mw * (1 + assumed.PRICE_RISE * mw / (2 * size_mw)))


def _seller(unit: Row, load_mw: float) -> tuple[Row, CostCurve]:
    max_mw, variable = unit["max_mw"], unit["technology"] in VARIABLE
    if max_mw == 0:
        return {"kind": "generator", "max_mw": 0.0}, CostCurve(0, [], True)
    if variable or (unit["technology"] == "flexible" and unit["min_mw"] <= 0):
        # It never goes offline, so its cost at no output can only be recovered through its prices.
        curve = _cost(unit).between(0, max_mw)
        adder = max(0, curve.min_load_cost) / max_mw
        curve = curve._replace(steps=[Step(step.to_mw, step.price + adder) for step in curve.steps])
        return {"kind": "variable" if variable else "generator", "max_mw": max_mw}, curve
    typical = assumed.TECHNOLOGIES[unit["technology"]]
    min_mw = unit["min_mw"] or round(min(typical.min_share * max_mw, assumed.MIN_LOAD_SHARE_OF_DEMAND * load_mw), 3)
    curve = _cost(unit).between(min_mw, max_mw)
    resource = {
        "kind": "generator",
        "min_mw": min_mw,
        "max_mw": max_mw,
        "ramp_up_mw_per_min": round(_times(typical.ramp_share, max_mw), 6),
        "ramp_down_mw_per_min": round(_times(typical.ramp_share, max_mw), 6),
        "min_up_minutes": _times(typical.min_up_hours, 60),
        "min_down_minutes": _times(typical.min_down_hours, 60),
        "start_minutes": _times(typical.start_minutes, 1),
        "start_cost": unit["start_cost"] or (typical.start_cost_per_mw or 0) * max_mw,
        "min_load_cost": curve.min_load_cost,
        "initial_status": "off" if unit["technology"] in assumed.INITIALLY_OFF else "on",
    }
    return resource, curve


def _buyer(unit: Row, name: str) -> tuple[Row, CostCurve]:
    """The negative part of a unit's range. What it saves by generating less is what it will pay to consume."""
    top_mw = min(0.0, unit["max_mw"])
    curve = _cost(unit).between(unit["min_mw"], top_mw)
    bottoms_mw = [unit["min_mw"], *(step.to_mw for step in curve.steps)]
    steps = [Step(-bottom_mw, step.price) for bottom_mw, step in zip(bottoms_mw, curve.steps, strict=False)]
    resource = {"resource": name, "kind": "participating_load", "min_mw": abs(top_mw), "max_mw": -unit["min_mw"]}
    return resource, curve._replace(steps=steps[::-1])


def _times(value: float | None, factor: float) -> float:
    return nan if value is None else value * factor


def _describe(units: pd.DataFrame) -> list[str]:
    names = units["resource"]
    producing = units["max_mw"] > 0
    variable = units["technology"].isin(VARIABLE)
    committed = producing & ~variable & (units["technology"] != "flexible")
    counts = ", ".join(f"{count} {name}" for name, count in units["technology"][producing].value_counts().items())
    return [
        f"Units get the typical commitment data of their fuel or size ({counts}). All but peakers are on before the "
        "first day, free to stop and at any output. Hydro and storage have no energy limit.",
        f"A polynomial cost becomes {assumed.SEGMENTS} equal steps. A flexible unit's cost at no output is spread over "
        "its capacity.",
        *mention("Units with no cost get a typical one", names[producing & units["cost"].isna()]),
        *mention("A minimum output of zero becomes a typical one", names[committed & (units["min_mw"] == 0)]),
        *mention("A start cost of zero or less becomes a typical one", names[committed & (units["start_cost"] == 0)]),
        *mention("The minimum output of wind and solar is dropped", names[variable & (units["min_mw"] > 0)]),
        *mention("Units with no MW only hold voltage", names[(units["max_mw"] == 0) & (units["min_mw"] == 0)]),
        *mention("Negative generation becomes a participating load", names[units["min_mw"] < 0]),
    ]
