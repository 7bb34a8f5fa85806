"""The final bids are those that the trial pass calls for: none is mitigated too little, too much, or not at all."""

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.audit.checks.competitiveness import RecomputedAssessment, check_competitiveness
from dayahead.tasks.audit.checks.mitigation import COPY_TOLERANCE, default_price, reference_cost
from dayahead.tasks.audit.checks.trial_network import check_trial_network
from dayahead.tasks.audit.checks.trial_pass import TrialPass, check_trial_pass, missing_evidence
from dayahead.tasks.audit.findings import Finding, Findings, Places
from dayahead.tasks.audit.model.arrays import filled, intervals, looked_up, numbers, positions
from dayahead.tasks.audit.model.final_bids import CURVE, MITIGATED_KINDS, step_at

LEAST_CUT = 0.01  # $/MWh or $: a bid that would fall by less is left as it is
COSTS = (
    ("availability", "start_cost", "start"),
    ("start_costs", "cost", "start"),
    ("availability", "min_load_cost", "min_load"),
    ("configurations", "min_load_cost", "min_load"),
    ("transitions", "cost", "transition"),
)


def check_mitigation_due(trial: TrialPass) -> Findings:
    rules = trial.day.settings.mitigation
    if missing := list(missing_evidence(trial)):
        yield from missing
        return
    yield from check_trial_pass(trial)
    if not rules.enabled:
        return
    yield from check_trial_network(trial)
    assessment = RecomputedAssessment(trial)
    yield from check_competitiveness(assessment)

    mitigable = trial.fleet.of_kind(MITIGATED_KINDS)
    nc = assessment.nc_at_node + np.maximum(assessment.nc_of_own_terms, 0)
    flagged = mitigable & ~trial.fleet.outage & (nc > rules.congestion_threshold + COPY_TOLERANCE)
    yield from _check_energy(trial, flagged, trial.energy_value - assessment.nc_at_node)
    for cost in COSTS:
        yield from _check_cost(trial, flagged.any(axis=1) | (assessment.needed & mitigable[:, 0]), *cost)
    unused = trial.day.resources[(trial.fleet.listed_in("default_bids") & ~mitigable)[:, 0]]
    yield from _check_notices(trial, "unused_default_bid", pd.Series(unused))


def _check_energy(trial: TrialPass, flagged: Flags, competitive_price: Floats) -> Findings:
    """final bid = min(bid, max(default bid, competitive price)) above 0 MW, and no step is above a later one."""
    day = trial.day
    pieces = _pieces(trial, flagged.any(axis=1) | day.resources.isin(trial.final.result["mitigation"]["resource"]))
    if pieces.empty:
        return
    cell, mw = (positions(day.resources, pieces["resource"]), intervals(pieces)), numbers(pieces, "mw")
    bid, final = (step_at(pieces, mw, source["energy_bids"], "price") for source in (day, trial.final.day))
    default = default_price(day, pieces, mw)
    floor = np.where(flagged[cell] & (mw > 0), np.maximum(default, competitive_price[cell]), np.nan)
    lowest_above = pieces.assign(due=np.fmin(bid, floor)).iloc[::-1].groupby(CURVE, dropna=False)["due"].cummin()
    due = lowest_above.to_numpy()[::-1]

    rows = Places.rows(day.horizon, pieces, "resource", "configuration")
    yield from rows.above("its energy bid is mitigated too little", final - due, "$/MWh", LEAST_CUT)
    yield from rows.above("its energy bid is mitigated too much", due - final, "$/MWh", COPY_TOLERANCE)
    yield from _check_notices(trial, "no_default_bid", pieces.loc[flagged[cell] & np.isnan(default), "resource"])


def _pieces(trial: TrialPass, chosen: Flags) -> pd.DataFrame:
    """The middle, `mw`, of each part of an economic range over which no curve changes its price. In order of MW."""
    day, fleet, names = trial.day, trial.fleet, trial.day.resources[chosen]
    bids, final, defaults = (
        table.loc[table["resource"].isin(names), [*CURVE, "to_mw"]]
        for table in (day["energy_bids"], trial.final.day["energy_bids"], day["default_bids"])
    )
    if bids.empty:
        return bids
    ranges = bids.groupby(CURVE, dropna=False, as_index=False)[["to_mw"]].max()
    cell = positions(day.resources, ranges["resource"]), intervals(ranges)
    least_mw, most_mw = (
        looked_up(ranges, day["configurations"], ("resource", "configuration"), end) for end in ("min_mw", "max_mw")
    )
    duty_mw, must_charge = fleet.self_schedule_mw[cell], fleet.must_charge[cell]
    bottom = np.fmax.reduce([least_mw, day.availability("min_mw")[cell], np.where(must_charge, np.nan, duty_mw)])
    tops = [most_mw, day.availability("max_mw")[cell], numbers(ranges, "to_mw"), np.where(must_charge, duty_mw, np.nan)]
    ranges = ranges[CURVE].assign(bottom=bottom, top=np.fmin.reduce(tops))[~fleet.outage[cell]]

    ends = [ranges[CURVE].assign(to_mw=mw) for mw in (ranges["bottom"], ranges["top"], 0.0)]
    points = pd.concat([bids, final, defaults, *ends]).drop_duplicates().merge(ranges, on=CURVE)
    points = points[points["to_mw"].between(points["bottom"], points["top"])].sort_values([*CURVE, "to_mw"])
    middle = (points["to_mw"] + points["to_mw"].shift()) / 2
    return points[CURVE].assign(mw=middle)[points["to_mw"] > points["bottom"]].reset_index(drop=True)


def _check_cost(trial: TrialPass, capped: Flags, table: str, column: str, item: str) -> Findings:
    """final cost = min(cost, cap × reference cost) for the units that are capped."""
    day, bids = trial.day, trial.day[table]
    if bids.empty:
        return
    replaced = trial.fleet.listed_in("start_costs")[:, 0] & (column == "start_cost")
    in_force = (capped & ~replaced)[positions(day.resources, bids["resource"])]
    cost, final, reference = (
        numbers(bids, column),
        numbers(trial.final.day[table], column),
        reference_cost(day, table, bids.assign(item=item)),
    )
    due = np.where(
        in_force, np.minimum(cost, filled(day.settings.mitigation.commitment_cost_cap * reference, np.inf)), cost
    )
    rows = Places.rows(day.horizon, bids, "resource")
    yield from rows.above(f"its {item} cost is not capped", final - due, "$", LEAST_CUT)
    yield from rows.above(f"its {item} cost is capped without cause", due - final, "$", COPY_TOLERANCE)
    yield from _check_notices(
        trial, "no_reference_cost", bids.loc[in_force & (cost > 0) & np.isnan(reference), "resource"]
    )


def _check_notices(trial: TrialPass, kind: str, resources: "pd.Series[str]") -> Findings:
    if not len(resources):
        return
    notices = trial.final.result["notices"]
    for resource in resources[~resources.isin(notices.loc[notices["kind"] == kind, "name"])].unique():
        yield Finding(f"it lacks its {kind} notice", resource)
