"""A case laid on one horizon: what every stage after validation reads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.config.settings import Settings
from dayahead.schemas.case_tables import CASE_TABLES, EVERY_DAY, SPAN
from dayahead.schemas.horizon import Horizon
from dayahead.schemas.table import Column, Table, by_name, complete
from dayahead.schemas.terms import SYSTEM, Flags, Floats, Ints

INTERVAL = Column("interval", "integer", "Position in the horizon, from 0.", required=True)

# Columns whose blanks validation has filled with their stated defaults.
FILLED = {
    "resources": ("node", "owner", "must_run", "hourly", "initial_status", "efficiency", "mileage_multiplier"),
    "availability": ("min_mw", "start_cost", "min_load_cost"),
    "requirements": ("region",),
    "demand_curves": ("region",),
    "regions": ("resource",),
    "owners": ("portfolio", "net_buyer"),
    "configurations": ("min_load_cost",),
    "transitions": ("cost", "minutes"),
    "online_members": ("weight",),
    "buses": ("load_mw", "load_mvar", "shunt_mw", "shunt_mvar", "intertie"),
    "branches": ("r_pu", "b_pu", "tap", "shift_deg"),
    "dc_links": ("min_mw",),
    "contingencies": ("kind",),
    "nomogram_terms": ("coefficient",),
}


def _laid(table: Table) -> Table:
    filled = FILLED.get(table.name, ())
    kept = [c for c in table.columns if c not in (*SPAN, *EVERY_DAY) and c.name != "day"]
    columns = [c.as_required() if c.name in filled else c for c in kept]
    return replace(table, columns=(*columns, INTERVAL) if table.timed else tuple(columns))


def _names(names: Iterable[str]) -> "pd.Index[str]":
    return pd.Index(list(names), dtype="str")


DAY_TABLES = by_name(
    *(_laid(table) for table in CASE_TABLES.values() if table.name != "initial_state"),
    Table("bound_starts", "Starts that an earlier run has bound.", (CASE_TABLES["availability"]["resource"], INTERVAL)),
)


@dataclass(frozen=True, eq=False)
class MarketDay:
    """The tables of `DAY_TABLES`: those of the case, with an `interval` in place of each span.

    - No table's order depends on that of the case's rows: `resources`, `buses` and the like are sorted by name.
    - A timed table has rows only for the intervals in which something is in force, sorted by key, interval and `to_mw`.
    - `forecast` has every interval. `availability` has every resource in every interval, in the order of `resources`,
      with the standing values filled in. A `load` or a virtual bid has status `off` on extension days.
    - `resources` carries the initial state that applies, and its `node` is `system` in a case without buses.
    - `owners` lists every owner, `regions` lists resources, and a blank region is `system`.
    - A branch limit of 0 has become blank, the weights of an aggregation sum to 1, and dead buses are left out.
    - `settings.network.model` is `none` if there are no branches.
    """

    settings: Settings
    horizon: Horizon
    tables: Mapping[str, pd.DataFrame]
    is_ruc: bool = False  # see `ruc_day`

    @classmethod
    def of(cls, settings: Settings, horizon: Horizon, tables: Mapping[str, pd.DataFrame]) -> "MarketDay":
        return cls(settings, horizon, complete(DAY_TABLES, tables))

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def with_tables(self, **tables: pd.DataFrame) -> "MarketDay":
        checked = {key: DAY_TABLES[key].frame(frame) for key, frame in tables.items()}
        return replace(self, tables={**self.tables, **checked})

    @cached_property
    def resources(self) -> "pd.Index[str]":
        return _names(self["resources"]["resource"])

    def of_kind(self, *kinds: str) -> Flags:
        """By resource."""
        return np.array([kind in kinds for kind in self._kinds], dtype=bool)

    @cached_property
    def _kinds(self) -> list[str]:
        return self["resources"]["kind"].tolist()

    @cached_property
    def nodes(self) -> "pd.Index[str]":
        """The buses, then the aggregations."""
        return _names([*self["buses"]["bus"], *self["aggregations"]["node"].unique()] or [SYSTEM])

    @cached_property
    def resource_nodes(self) -> Ints:
        """Each resource's position in `nodes`."""
        return np.asarray(self.nodes.get_indexer(pd.Index(self["resources"]["node"])), dtype=np.int64)

    @cached_property
    def links(self) -> "pd.Index[str]":
        return _names(self["dc_links"]["link"].unique())

    @cached_property
    def demand_mw(self) -> Floats:
        return self["forecast"]["demand_mw"].to_numpy(dtype=float)

    @cached_property
    def supplies_forecast(self) -> Flags:
        """The intervals whose balance is Σ EN = D, with the forecast spread over the load reference."""
        return self.horizon.advisory | self.is_ruc

    @cached_property
    def energy_earns_imbalance(self) -> Flags:
        """The intervals in which physical energy counts towards the imbalance requirements, and so earns ρ and σ."""
        return ~self.horizon.advisory & (not self.settings.design.has_ruc)

    def availability(self, column: str) -> Floats:
        """A numeric column of `availability` as resources × intervals, with NaN for blanks."""
        return self["availability"][column].to_numpy(dtype=float).reshape(len(self.resources), len(self.horizon))
