"""The case of a what-if: the base's inputs with changed rows, fuel prices, load and outages."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import isfinite
from typing import Any

import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.horizon import Horizon
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Result
from dayahead.tasks.validation.changes import CaseChanges, Tables, changed_case, without_replaced
from dayahead.tasks.validation.day.carry_over import after
from dayahead.tasks.validation.reading.spelling import suggestion

FUEL_COSTS = {
    "resources": ("start_cost", "min_load_cost", "reference_start_cost", "reference_min_load_cost"),
    "availability": ("start_cost", "min_load_cost"),
    "energy_bids": ("price",),
    "default_bids": ("price",),
    "start_costs": ("cost",),
    "configurations": ("min_load_cost", "reference_min_load_cost"),
    "transitions": ("cost", "reference_cost"),
}
LOAD_QUANTITIES = {
    "resources": ("min_mw", "max_mw", "initial_mw", "min_daily_mwh", "max_daily_mwh"),
    "availability": ("min_mw", "max_mw", "self_schedule_mw", "min_daily_mwh", "max_daily_mwh"),
    "energy_bids": ("to_mw",),
    "initial_state": ("mw",),
}
# For each table that defines a name which can be out: that column, and the row that takes it out.
OUTAGES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "resources": ("resource", "availability", {"status": "off"}),
    "branches": ("branch", "branch_availability", {"status": "off"}),
    "dc_links": ("link", "dc_links", {"min_mw": 0.0, "max_mw": 0.0}),
}
OFFER_TABLES = (
    "resources", "availability", "energy_bids", "reserve_bids", "start_costs", "ramp_rates", "configurations",
    "transitions",
)  # fmt: skip
STATE_TABLES = ("initial_state", "initial_configurations", "initial_awards")


@dataclass(frozen=True, eq=False)
class Scenario:
    changes: CaseChanges
    fuel: Mapping[str, float] = field(default_factory=dict)
    load: float | None = None
    outages: Collection[str] = ()

    def case(self, base: Case, day: dt.date) -> Case:
        """Raises InputError with every fault."""
        return changed_case(base, self.changes, Horizon.of(day, base.settings), self._edited)

    def described(self) -> list[str]:
        rows = {name: len(typed.rows) for name, typed in self.changes.read.typed.items() if len(typed.rows)}
        return [
            *(f"{count:,} row{'s' * (count > 1)} of {name}" for name, count in rows.items()),
            *(f"{fuel} costs × {factor:g}" for fuel, factor in self.fuel.items()),
            *([] if self.load is None else [f"load × {self.load:g}"]),
            *(f"{name} on outage" for name in self.outages),
            *(f"{entry.key} = {entry.value}" for entry in self.changes.settings),
        ]

    def _edited(self, given: Tables) -> Tables:
        if faults := list(self._faults(given)):
            raise InputError(faults)
        tables, resources = dict(given), given["resources"]
        for fuel, factor in self.fuel.items():
            tables |= scaled(tables, FUEL_COSTS, resources["resource"][_burns(resources, fuel)], factor)
        if self.load is not None:
            tables |= scaled(tables, LOAD_QUANTITIES, resources["resource"][resources["kind"] == "load"], self.load)
            tables["forecast"] = tables["forecast"].assign(demand_mw=self.load * tables["forecast"]["demand_mw"])
        for defining, (key, table, cells) in OUTAGES.items():
            named = given[defining][given[defining][key].isin(list(self.outages))].drop_duplicates(key)
            if len(named):
                new = CASE_TABLES[table].frame(
                    named[[c.name for c in CASE_TABLES[table].columns if c.required]].assign(**cells)
                )
                first = max(tables[table].index, default=1) + 1
                kept = without_replaced(CASE_TABLES[table], tables[table], new)
                tables[table] = pd.concat([kept, new.set_axis(range(first, first + len(new)))])
        return tables

    def _faults(self, tables: Tables) -> Iterator[Fault]:
        resources = tables["resources"]
        factors = [
            *(("--fuel", factor) for factor in self.fuel.values()),
            ("--load", 1 if self.load is None else self.load),
        ]
        for flag, factor in factors:
            if not (isfinite(factor) and factor > 0):
                yield Fault(flag, f"the factor {factor:g} is not a number above 0", "Write 1.2 for a rise of 20%")
        fuels = sorted(resources["fuel"].dropna().unique())
        for fuel in self.fuel:
            if not _burns(resources, fuel).any():
                remedy = (
                    suggestion(fuel, fuels) if fuels else "Fill in the column fuel of resources, in CHANGES if need be"
                )
                yield Fault("--fuel", f"no resource has the fuel {fuel!r}", remedy)
        if self.load is not None and not (resources["kind"] == "load").any():
            yield Fault("--load", "the case has no resource of kind load", "Change its demand by rows in CHANGES")
        names = [name for table, (key, *_) in OUTAGES.items() for name in tables[table][key].unique()]
        for name in self.outages:
            if name not in names:
                yield Fault("--outage", f"there is no resource, branch or DC link {name!r}", suggestion(name, names))
            elif names.count(name) > 1:
                remedy = "Take the one that you mean out by a row in CHANGES"
                yield Fault("--outage", f"{name!r} names more than one of a resource, a branch and a DC link", remedy)


def _burns(resources: pd.DataFrame, fuel: str) -> "pd.Series[bool]":
    return resources["fuel"].str.casefold() == fuel.strip().casefold()


def scaled(
    tables: Tables, columns: Mapping[str, tuple[str, ...]], resources: "pd.Series[str]", factor: float
) -> dict[str, pd.DataFrame]:
    copies = {name: tables[name].copy() for name in columns}
    for name, rows in copies.items():
        rows.loc[rows["resource"].isin(resources).to_numpy(), list(columns[name])] *= factor
    return copies


def without_carried_state(stored: Case, day: dt.date, previous: Result) -> Case:
    """A result's inputs, less the initial state that they took from the day before. What the case itself set stays."""
    bare = replace(stored, tables={**stored.tables, **{name: stored[name].iloc[:0] for name in STATE_TABLES}})
    carried = after(bare, day, previous)
    own = {
        name: stored[name][stored[name]["resource"].isin(_differing(stored[name], carried[name]))]
        for name in STATE_TABLES
    }
    return replace(stored, tables={**stored.tables, **own})


def changed_resources(base: MarketDay, other: MarketDay) -> set[str]:
    """Those that are new, or have other limits or bids. Another initial state alone does not count."""

    def offers(day: MarketDay, name: str) -> pd.DataFrame:
        return day[name].drop(columns=[column for column in day[name] if str(column).startswith("initial_")])

    return set().union(*(_differing(offers(base, name), offers(other, name)) for name in OFFER_TABLES))


def _differing(one: pd.DataFrame, other: pd.DataFrame) -> set[str]:
    """The resources that have a row in only one of the tables."""
    both = pd.concat([one.drop_duplicates(), other.drop_duplicates()])
    return set(both["resource"][~both.duplicated(keep=False)])


def is_same_day(base: MarketDay, other: MarketDay) -> bool:
    tables = (base[name].reset_index(drop=True).equals(other[name].reset_index(drop=True)) for name in base.tables)
    return base.settings == other.settings and all(tables)
