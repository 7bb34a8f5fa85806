"""Five market designs, each one change away from the last."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf

import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES, TIME_COLUMNS
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.terms import IMBALANCE_PRODUCTS, PHYSICAL_KINDS, RELIABILITY_PRODUCTS
from dayahead.tasks.studies.whatif.scenario import scaled


@dataclass(frozen=True)
class Design:
    name: str
    interval_minutes: int
    combined: bool  # one run also covers the forecast
    covers_uncertainty: bool = False
    deployment_factor: float | None = None  # in place of the case's


DESIGNS = (
    Design("sequential", 60, combined=False),
    Design("hourly", 60, combined=True),
    Design("quarter_hourly", 15, combined=True),
    Design("enhanced", 15, combined=True, covers_uncertainty=True),
    Design("design_2026", 15, combined=False, covers_uncertainty=True),
)
# Each effect is the second design less the first.
STEPS = ("combining", "quarter_hours", "imbalance_reserve", "deliverability_and_ruc")
EFFECTS = dict(zip(STEPS, pairwise(design.name for design in DESIGNS), strict=True))


def require_capacity_bids(case: Case) -> None:
    if not (case["reserve_bids"]["product"] == "imbalance_up").any():
        problem = "no resource bids imbalance_up, so no design has capacity with which to cover the forecast"
        raise InputError([Fault(case.file("reserve_bids"), problem, "Add such bids, at a price of 0 if need be")])


def under(design: Design, case: Case) -> Case:
    """The case as this design reads it. Mitigation is off, so that every design has the same bids."""
    mitigation = case.settings.mitigation.model_copy(update={"enabled": False})
    settings = case.settings.with_design(2018 if design.combined else 2026)
    rules = settings.design_2026
    if design.deployment_factor is not None:
        rules = rules.model_copy(update={"deployment_factor": design.deployment_factor})
    case = replace(case, settings=settings.model_copy(update={"mitigation": mitigation, "design_2026": rules}))
    if not design.covers_uncertainty:
        tables = {
            name: case[name][~case[name]["product"].isin(IMBALANCE_PRODUCTS)]
            for name in ("requirements", "demand_curves")
        }
        case = replace(case, tables={**case.tables, **tables})
    case = _covering_forecast(case) if design.combined else _with_bids_for_ruc(design, case)
    return with_intervals(case, design.interval_minutes)


def with_intervals(case: Case, minutes: int) -> Case:
    horizon = case.settings.horizon.model_copy(update={"interval_minutes": minutes})
    return replace(case, settings=case.settings.model_copy(update={"horizon": horizon}))


def with_load_bids(case: Case, factor: float) -> Case:
    """The loads buy this share of what they did, against the same forecast. `case` is one day's, with its forecast."""
    if not 0 < factor < inf:
        raise InputError([Fault("--load-bids", f"{factor:g} is not a number above 0", "Write 0.8 for 80%")])
    loads = case["resources"].query("kind == 'load'")["resource"]
    tables = scaled(case.tables, {"availability": ("self_schedule_mw",), "energy_bids": ("to_mw",)}, loads, factor)
    given = case.settings.input.model_copy(update={"forecast_from_loads": False})
    return replace(case, settings=case.settings.model_copy(update={"input": given}), tables={**case.tables, **tables})


def _covering_forecast(case: Case) -> Case:
    """Add a zero IRU requirement where there is none, so that Σ EN + Σ IRU ≥ D. Like RUC, it is upward only."""
    rows = case["requirements"]
    if ((rows["product"] == "imbalance_up") & rows["start"].isna() & rows["end"].isna()).any():
        return case
    zero = pd.DataFrame({"product": "imbalance_up", "mw": 0.0}, index=[max(rows.index, default=1) + 1])
    requirements = pd.concat([rows, CASE_TABLES["requirements"].frame(zero)])
    return replace(case, tables={**case.tables, "requirements": requirements})


def _with_bids_for_ruc(design: Design, case: Case) -> Case:
    """The first step of an imbalance bid stands in for a reliability bid, and any bid above its cap is lowered to it.

    The sequential design covers the forecast as the combined ones do: upward only, and at the same bids.
    """
    bids, rules = case["reserve_bids"], case.settings.design_2026
    imbalance, reliability = bids["product"].isin(IMBALANCE_PRODUCTS), bids["product"].isin(RELIABILITY_PRODUCTS)
    for_ruc = bids[reliability]
    if for_ruc.empty or not design.covers_uncertainty:
        for_ruc = bids[imbalance].sort_values("to_mw").drop_duplicates(["resource", "product", *TIME_COLUMNS])
        products = for_ruc["product"].map(dict(zip(IMBALANCE_PRODUCTS, RELIABILITY_PRODUCTS, strict=True)))
        for_ruc = for_ruc.drop(columns="to_mw").assign(
            product=products, price=for_ruc["price"].clip(upper=rules.reliability_cap)
        )
    if not design.covers_uncertainty or not (for_ruc["product"] == "reliability_down").any():
        physical = case["resources"].loc[case["resources"]["kind"].isin(PHYSICAL_KINDS), ["resource"]]
        free = physical.assign(product="reliability_down", price=0.0)
        for_ruc = pd.concat([for_ruc[for_ruc["product"] == "reliability_up"], free])
    capped = bids.assign(price=bids["price"].mask(imbalance, bids["price"].clip(upper=rules.imbalance_cap)))
    rows = pd.concat([capped[~reliability], for_ruc])
    return replace(
        case,
        tables={
            **case.tables,
            "reserve_bids": CASE_TABLES["reserve_bids"].frame(rows.set_axis(range(2, len(rows) + 2))),
        },
    )
