"""Four market designs, each one change away from the last."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf

import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.terms import IMBALANCE_PRODUCTS
from dayahead.tasks.studies.whatif.scenario import scaled


@dataclass(frozen=True)
class Design:
    name: str
    interval_minutes: int
    combined: bool  # one run also covers the forecast
    covers_uncertainty: bool = False


DESIGNS = (
    Design("sequential", 60, combined=False),
    Design("hourly", 60, combined=True),
    Design("quarter_hourly", 15, combined=True),
    Design("enhanced", 15, combined=True, covers_uncertainty=True),
)
# Each effect is the second design less the first.
EFFECTS = dict(
    zip(("combining", "quarter_hours", "imbalance_reserve"), pairwise(design.name for design in DESIGNS), strict=True)
)


def require_capacity_bids(case: Case) -> None:
    if not (case["reserve_bids"]["product"] == "imbalance_up").any():
        problem = "no resource bids imbalance_up, so no design has capacity with which to cover the forecast"
        raise InputError([Fault(case.file("reserve_bids"), problem, "Add such bids, at a price of 0 if need be")])


def under(design: Design, case: Case) -> Case:
    """The case as this design's first run reads it. Mitigation is off, so that every design has the same bids."""
    mitigation = case.settings.mitigation.model_copy(update={"enabled": False})
    case = replace(case, settings=case.settings.model_copy(update={"mitigation": mitigation}))
    if not design.covers_uncertainty:
        tables = {
            name: case[name][~case[name]["product"].isin(IMBALANCE_PRODUCTS)]
            for name in ("requirements", "demand_curves")
        }
        case = replace(case, tables={**case.tables, **tables})
    if design.combined:
        case = _covering_forecast(case)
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
