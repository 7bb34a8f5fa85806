"""MPM of commitment costs: start, minimum-load and transition costs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags
from dayahead.tasks.mitigation.cuts import falls_by_a_cent
from dayahead.tasks.network.grid import column, positions

# The table and column that hold each cost, its item, and its reference: in the same table, or else in `resources`.
COSTS = (
    ("availability", "start_cost", "start", "reference_start_cost"),
    ("start_costs", "cost", "start", "reference_start_cost"),
    ("availability", "min_load_cost", "min_load", "reference_min_load_cost"),
    ("configurations", "min_load_cost", "min_load", "reference_min_load_cost"),
    ("transitions", "cost", "transition", "reference_cost"),
)
NAMING = ["resource", "interval", "offline_minutes", "configuration", "from_configuration"]


@dataclass(frozen=True, eq=False)
class MitigatedCosts:
    tables: dict[str, pd.DataFrame]  # those that changed
    changes: pd.DataFrame
    unreferenced: dict[str, list[str]]  # for each resource, the reference costs that it lacks


def has_reference_costs(day: MarketDay) -> bool:
    return any(day[name if source in day[name] else "resources"][source].notna().any() for name, _, _, source in COSTS)


def cap_commitment_costs(day: MarketDay, capped: Flags) -> MitigatedCosts:
    """cost = min(cost, cap × reference cost), over the whole horizon. A cost with no span is listed at its start."""
    tables: dict[str, pd.DataFrame] = {}
    changes: list[pd.DataFrame] = []
    unreferenced: dict[str, list[str]] = {}
    tiered = day.resources.isin(day["start_costs"]["resource"])
    for name, cost_column, item, source in COSTS:
        table = tables.get(name, day[name])
        if not len(table):
            continue
        units = positions(day.resources, table["resource"])
        cost = column(table, cost_column)
        reference = column(table, source) if source in table else column(day["resources"], source)[units]
        in_use = (capped & ~tiered if cost_column == "start_cost" else capped)[units]
        for resource in day.resources[pd.unique(units[in_use & (cost > 0) & np.isnan(reference)])]:
            unreferenced.setdefault(resource, []).append(source)

        cap = day.settings.mitigation.commitment_cost_cap * reference
        lowered = in_use & falls_by_a_cent(cost, cap)
        if lowered.any():
            tables[name] = table.assign(**{cost_column: np.where(lowered, cap, cost)})
        elif changes:  # the first is kept even if it is empty, for its columns
            continue
        changed = table[lowered].rename(columns={"to_configuration": "configuration"}).filter(NAMING)
        interval = changed.get("interval", 0)
        changes.append(changed.assign(interval=interval, item=item, submitted=cost[lowered], mitigated=cap[lowered]))
    return MitigatedCosts(tables, pd.concat(changes), unreferenced)
