"""Looking things up in an imported case."""

from pathlib import Path

import pandas as pd

from dayahead.schemas.case import Case
from dayahead.schemas.market_day import MarketDay
from dayahead.tasks.importers.formats import IMPORTERS
from dayahead.tasks.validation.day.layout import first_day, lay_out

GRID_FILES = Path(__file__).with_name("grid_files")


def importer_of(name: str):
    formats = {"raw": "psse", "m": "matpower", "json": "ucjl", "gz": "ucjl"}
    return IMPORTERS[formats[name.lower().rpartition(".")[2]]]


def row(case: Case, table: str, name: str) -> pd.Series:
    """The one row whose first column is `name`."""
    frame = case[table]
    return frame.set_index(frame.columns[0]).loc[name]


def values(case: Case, table: str, resource: str, *columns: str) -> list[float]:
    """A resource's values, row after row."""
    frame = case[table]
    return frame.loc[frame["resource"] == resource, list(columns)].to_numpy().ravel().tolist()


def steps(case: Case, resource: str, table: str = "energy_bids") -> list[float]:
    return values(case, table, resource, "to_mw", "price")


def laid(case: Case) -> MarketDay:
    return lay_out(case, first_day(case))[0]


def by_interval(day: MarketDay, column: str, resource: str) -> list[float]:
    return day.availability(column)[day.resources.get_loc(resource)].tolist()
