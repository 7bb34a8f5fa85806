"""A bare network, as a power-flow file gives it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from dayahead.tasks.importers.imported import mention
from dayahead.tasks.importers.study import assumed

NO_REACTANCE_PU = 1e-10  # what rounding leaves of zero


@dataclass(frozen=True)
class SourceNetwork:
    """Elements in the case's own columns and units, each with its `line` in the file. A missing limit is NaN."""

    buses: pd.DataFrame  # with `area`, the stored `voltage_pu` and `angle_deg`, and a `load_mw` of either sign
    branches: pd.DataFrame
    links: pd.DataFrame
    # resource, node, min_mw, max_mw (both signed), voltage_pu, min_mvar, max_mvar, start_cost,
    # fuel, description (every word that the file has for its technology) and cost (a Cost, or blank)
    units: pd.DataFrame
    # bus, and mva: what the stored power flow injects there, beyond the bus's load and shunt. NaN if it is not stored.
    injections: pd.DataFrame
    assumptions: list[str]

    def changed(self, notes: list[str], **tables: Any) -> Self:
        return replace(self, assumptions=[*self.assumptions, *notes], **tables)

    def in_service(self) -> Self:
        """Only the elements that the column `live` marks, and with a reactance on every branch."""
        buses, branches, links, units = tables = (self.buses, self.branches, self.links, self.units)
        lost_mw = buses["load_mw"][~buses["live"]].sum()
        tied = branches["live"] & (branches["x_pu"].abs() < NO_REACTANCE_PU)
        notes = [
            *mention("Buses out of service are dropped", buses["bus"][~buses["live"]]),
            *([f"Their load of {lost_mw:g} MW is dropped with them."] if lost_mw else []),
            *mention("Branches out of service are dropped", branches["branch"][~branches["live"]]),
            *mention("DC lines out of service are dropped", links["link"][~links["live"]]),
            *mention("Units out of service are dropped", units["resource"][~units["live"]]),
            *mention(f"A reactance of zero becomes {assumed.TINY_REACTANCE_PU} pu", branches["branch"][tied]),
        ]
        buses, branches, links, units = (rows[rows["live"]].drop(columns="live") for rows in tables)
        branches["x_pu"] = branches["x_pu"].mask(tied, assumed.TINY_REACTANCE_PU)
        return self.changed(notes, buses=buses, branches=branches, links=links, units=units)

    def line_of(self, key: str, name: str) -> int | None:
        for rows in (self.buses, self.branches, self.links, self.units):
            if key in rows and len(lines := rows["line"][rows[key].isin([name, name.removesuffix("_LOAD")])]):
                return int(lines.iloc[0])
        return None
