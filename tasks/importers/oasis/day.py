"""One day's hourly bids as the rows of a case's timed tables."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TypeVar

import pandas as pd

from dayahead.schemas.horizon import local_instant
from dayahead.schemas.terms import CONSUMING_KINDS
from dayahead.tasks.importers.imported import Tables
from dayahead.tasks.importers.oasis.assumed import TIMEZONE
from dayahead.tasks.importers.oasis.bid_files import ENERGY
from dayahead.tasks.importers.oasis.energy import DECIMALS, HourCurve, HourLimits, highest_mw, hour_limits, staircase
from dayahead.tasks.importers.oasis.reserves import hourly_reserve_bids, requirement_rows
from dayahead.tasks.importers.spans import HOUR, forecast_rows

T = TypeVar("T")
Cell = tuple[str, int]  # a resource's name, and an hour's position in the day


@dataclass(frozen=True, eq=False)
class ImportedDay:
    tables: Tables
    merged: set[str]  # the resources whose points were no single curve in some hour


def import_day(day: dt.date, rows: pd.DataFrame) -> ImportedDay:
    """`rows` have each resource's `name` and `kind`."""
    first, last = (local_instant(date, TIMEZONE) for date in (day, day + dt.timedelta(days=1)))
    edges = list(pd.date_range(first, last, freq=HOUR))
    rows = rows.assign(hour=(rows["hour"] - edges[0]) // HOUR)
    bids = _DayBids(rows, edges)
    load_mw = bids.load_mw()
    tables = {
        "energy_bids": pd.DataFrame(bids.energy_rows(), columns=["resource", "start", "end", "to_mw", "price"]),
        "availability": pd.DataFrame(
            bids.availability_rows(), columns=["resource", "start", "end", *HourLimits._fields]
        ),
        "reserve_bids": pd.DataFrame(
            bids.reserve_rows(), columns=["resource", "product", "start", "end", "price", "mw"]
        ),
        "forecast": forecast_rows(load_mw, HOUR),
        "requirements": requirement_rows(load_mw),
    }
    return ImportedDay(tables, {name for (name, _), curve in bids.curves.items() if curve.was_merged})


class _DayBids:
    def __init__(self, rows: pd.DataFrame, edges: list[pd.Timestamp]) -> None:
        self._edges, self._hours = edges, range(len(edges) - 1)
        self._kinds: dict[str, str] = dict(zip(rows["name"], rows["kind"], strict=True))
        energy = rows[rows["product"] == ENERGY]
        points = defaultdict(list)
        for name, hour, mw, price in energy[["name", "hour", "mw", "price"]].dropna().itertuples(index=False):
            points[name, hour].append((mw, price))
        self.curves: dict[Cell, HourCurve] = {
            cell: staircase(tuple(found), self._kinds[cell[0]]) for cell, found in points.items()
        }
        self._self_mw = _by_cell(energy.groupby(["name", "hour"])["self_mw"].sum().round(DECIMALS))
        self._reserves = hourly_reserve_bids(rows)

    def energy_rows(self) -> Iterator[tuple[Any, ...]]:
        for name in self._kinds:
            curves = [self.curves.get((name, hour)) for hour in self._hours]
            for start, end, steps in self._runs([curve.steps if curve else () for curve in curves]):
                yield from ((name, start, end, *step) for step in steps)

    def availability_rows(self) -> Iterator[tuple[Any, ...]]:
        services = self._reserves[self._reserves["product"] != "reliability_up"]  # which lies within the energy bid
        is_down = services["product"] == "reg_down"
        up_mw, down_mw = (
            _by_cell(services[which].groupby(["name", "hour"])["mw"].max().fillna(0)) for which in (~is_down, is_down)
        )
        for name, kind in self._kinds.items():
            cells = [(name, hour) for hour in self._hours]
            hourly = [hour_limits(kind, self.curves.get(c), self._self_mw[c], up_mw[c], down_mw[c]) for c in cells]
            yield from (
                (name, start, end, *limits) for start, end, limits in self._runs(hourly) if limits != HourLimits()
            )

    def reserve_rows(self) -> Iterator[tuple[Any, ...]]:
        offers: dict[tuple[str, str], dict[int, tuple[float, float | None]]] = defaultdict(dict)
        for name, product, hour, price, mw in self._reserves.itertuples(index=False):
            offers[name, product][hour] = (price, None if pd.isna(mw) else mw)
        for key, by_hour in offers.items():
            runs = self._runs([by_hour.get(hour) for hour in self._hours])
            yield from ((*key, start, end, *offer) for start, end, offer in runs if offer)

    def load_mw(self) -> "pd.Series[float]":
        """The most that the loads would buy."""
        loads = [name for name, kind in self._kinds.items() if kind in CONSUMING_KINDS and kind != "export"]
        totals: list[float] = [
            sum(highest_mw(self.curves.get((name, hour)), self._self_mw[name, hour]) for name in loads)
            for hour in self._hours
        ]
        return pd.Series(totals, self._edges[:-1], dtype=float).round(DECIMALS)

    def _runs(self, hourly: Sequence[T]) -> Iterator[tuple[pd.Timestamp, pd.Timestamp, T]]:
        """Equal neighbours share a span."""
        first = 0
        for value, run in groupby(hourly):
            stop = first + len(list(run))
            yield self._edges[first], self._edges[stop], value
            first = stop


def _by_cell(mw: "pd.Series[float]") -> Mapping[Cell, float]:
    """0 where there is none."""
    return defaultdict(float, zip(mw.index, mw, strict=True))
