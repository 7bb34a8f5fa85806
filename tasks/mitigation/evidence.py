"""What a result keeps of the trial pass, so that its mitigation can be worked out again."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dayahead.schemas.constraint_key import CONSTRAINT_COLUMNS
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result_tables import TRIAL_TABLES
from dayahead.schemas.terms import Flags
from dayahead.tasks.mitigation.candidates import Candidates
from dayahead.tasks.mitigation.trial import Trial

Tables = dict[str, pd.DataFrame]


def slack_constraint_tables(day: MarketDay, batch: Candidates, kept: Flags, effective: Flags, reference: int) -> Tables:
    """The `kept` constraints of a batch that does not bind. They price nothing, so only `effective` factors matter."""
    constraints = batch.constraints.assign(start=day.horizon.starts[batch.intervals]).drop(columns="interval")
    rows, resources = np.nonzero(effective & kept[:, None])
    listed = np.zeros(batch.shift_factors.shape, dtype=bool)
    listed[rows, day.resource_nodes[resources]] = listed[kept, reference] = True
    factors = np.hstack([batch.shift_factors, batch.resource_terms])
    rows, places = np.nonzero(np.hstack([listed, (batch.resource_terms != 0) & kept[:, None]]))
    names, is_node = day.nodes.append(day.resources)[places], places < len(day.nodes)
    keys = constraints[[*CONSTRAINT_COLUMNS, "start"]].iloc[rows]
    table = keys.assign(node=names.where(is_node), resource=names.where(~is_node), factor=factors[rows, places])
    return {"trial_constraints": constraints[kept], "trial_shift_factors": table}


def replaced_tables(trial: Trial, sellers: Flags, reference: int | None) -> Tables:
    """The tables that the final pass replaces, with prices and factors only at the sellers' nodes and the reference."""
    day, clearing = trial.day, trial.clearing
    nodes = day.nodes[np.union1d(day.resource_nodes[sellers], [] if reference is None else [reference]).astype(int)]

    def at_those_nodes(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["node"].isin(nodes) | table["node"].isna()]  # a resource's term has no node

    prices = at_those_nodes(clearing["prices"])
    imbalance_price = trial.imbalance_price()[day.horizon.interval_at(prices["start"])]
    tables = {
        "trial_schedules": clearing["schedules"],
        "trial_link_flows": clearing["link_flows"],
        "trial_prices": prices.assign(imbalance_price=imbalance_price),
        "trial_constraints": clearing["constraints"],
        "trial_shift_factors": at_those_nodes(clearing["shift_factors"]),
    }
    return {name: table[TRIAL_TABLES[name].names] for name, table in tables.items()}


def joined_evidence(parts: Sequence[Tables]) -> Tables:
    found = {name: [part[name] for part in parts if name in part] for name in TRIAL_TABLES}
    return {
        name: table.frame(pd.concat(found[name], ignore_index=True) if found[name] else None)
        for name, table in TRIAL_TABLES.items()
    }
