"""Market power mitigation (MPM): whether each change in the `mitigation` table is allowed."""

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Floats
from dayahead.tasks.audit.findings import MW_TOLERANCE, Findings, Places
from dayahead.tasks.audit.model.arrays import filled, looked_up, numbers
from dayahead.tasks.audit.model.final_bids import CURVE, MITIGATED_KINDS, cost_changes, energy_changes, step_at

COPY_TOLERANCE = 1e-6  # these prices are copied or scaled, never solved for


def check_mitigation(day: MarketDay, changes: pd.DataFrame) -> Findings:
    """A change starts from the submitted bid, lowers it, and stops at the default bid or the cap on costs."""
    if changes.empty:
        return
    rows = Places.rows(day.horizon, changes, "resource", "item")
    yield from rows.where("mitigated although mitigation is switched off", not day.settings.mitigation.enabled)
    resources = day["resources"]
    open_to_it = changes["resource"].isin(resources.loc[resources["kind"].isin(MITIGATED_KINDS), "resource"])
    yield from rows.where("a resource of its kind is never mitigated", ~open_to_it)
    lowered = numbers(changes, "mitigated") < numbers(changes, "submitted")
    yield from rows.where("mitigation does not lower the bid", ~lowered)
    yield from _check_energy(day, energy_changes(changes))
    for table, column, keys, changed in cost_changes(changes):
        yield from _check_cost(
            day, changed, looked_up(changed, day[table], keys, column), reference_cost(day, table, changed)
        )


def reference_cost(day: MarketDay, table: str, changed: pd.DataFrame) -> Floats:
    if table == "transitions":
        return looked_up(changed, day[table], ("resource", "from_configuration", "to_configuration"), "reference_cost")
    if table == "configurations":
        return looked_up(changed, day[table], ("resource", "configuration"), "reference_min_load_cost")
    start = looked_up(changed, day["resources"], ("resource",), "reference_start_cost")
    min_load = looked_up(changed, day["resources"], ("resource",), "reference_min_load_cost")
    return np.where(changed["item"] == "start", start, min_load)


def _check_cost(day: MarketDay, changed: pd.DataFrame, submitted: Floats, reference: Floats) -> Findings:
    rows = Places.rows(day.horizon, changed, "resource", "item")
    yield from rows.where("mitigated with no such bid or no reference cost", np.isnan(submitted + reference))
    yield from rows.differ("not the submitted cost", numbers(changed, "submitted"), submitted, "$", COPY_TOLERANCE)
    cap = day.settings.mitigation.commitment_cost_cap * reference
    yield from rows.differ("not mitigated to its cap", numbers(changed, "mitigated"), cap, "$", COPY_TOLERANCE)


def default_price(day: MarketDay, curves: pd.DataFrame, mw: Floats) -> Floats:
    """The last price of a default bid holds beyond its end."""
    last = looked_up(curves, day["default_bids"].iloc[::-1], CURVE, "price")
    return filled(step_at(curves, mw, day["default_bids"], "price"), last)


def _check_energy(day: MarketDay, changed: pd.DataFrame) -> Findings:
    if changed.empty:
        return
    rows = Places.rows(day.horizon, changed, "resource", "item")
    bottom, top = numbers(changed, "from_mw"), numbers(changed, "to_mw")
    inside = np.minimum(MW_TOLERANCE, (top - bottom) / 2)
    default = default_price(day, changed, top - inside)
    submitted = [step_at(changed, mw, day["energy_bids"], "price") for mw in (bottom + inside, top - inside)]
    yield from rows.where("mitigated with no such bid or no default bid", np.isnan(submitted[1] + default))
    misquoted = np.abs(np.array(submitted) - numbers(changed, "submitted")).max(axis=0)
    yield from rows.above("not the submitted price", misquoted, "$/MWh", COPY_TOLERANCE)
    below = default - numbers(changed, "mitigated")
    yield from rows.above("mitigated below the default bid", below, "$/MWh", COPY_TOLERANCE)
