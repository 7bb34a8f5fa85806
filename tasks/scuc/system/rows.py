"""Rows that join resources, as matrices over the fleet's quantities and columns of their own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.common.solvers.program import diagonal


class Label(NamedTuple):
    """Names a row, or a column that is no resource's. A relaxation has the label of its row."""

    kind: str
    name: str
    contingency: str | None
    side: str | None
    interval: int
    part: int = 0  # a step of a scarcity curve, or a resource's position


@dataclass(frozen=True, eq=False)
class Columns:
    """All are at least zero. Costs are $ for each unit over the interval."""

    labels: list[Label]
    upper: Floats
    cost: Floats
    pricing_cost: Floats


@dataclass(frozen=True, eq=False)
class Rows:
    """lower ≤ on_fleet·quantities + on_own·columns ≤ upper. A dual over `hours` is a price in $/MWh."""

    labels: list[Label]
    on_fleet: csr_array
    on_own: csr_array
    lower: Floats
    upper: Floats
    hours: Floats
    columns: Columns


def join(parts: Sequence[Rows]) -> Rows:
    def joined(holders: Sequence[object], name: str) -> Floats:
        return np.concatenate([getattr(holder, name) for holder in holders])

    own = [part.columns for part in parts]
    columns = Columns(
        [label for part in own for label in part.labels], *(joined(own, n) for n in ("upper", "cost", "pricing_cost"))
    )
    return Rows(
        labels=[label for part in parts for label in part.labels],
        on_fleet=csr_array(vstack([part.on_fleet for part in parts], format="csr")),
        on_own=diagonal([part.on_own for part in parts]),
        lower=joined(parts, "lower"),
        upper=joined(parts, "upper"),
        hours=joined(parts, "hours"),
        columns=columns,
    )


def _merged(labels: Sequence[Label], period: Sequence[int]) -> tuple[list[Label], Ints]:
    """The labels with periods for intervals, and where each of the given ones falls among them."""
    merged: dict[Label, int] = {}
    places = [merged.setdefault(Label(*label[:4], period[label.interval], label.part), len(merged)) for label in labels]
    return list(merged), np.array(places, dtype=np.int64)


def _grouping(places: Ints, count: int) -> csr_array:
    """The matrix that sums each group."""
    return csr_array((np.ones(len(places)), (places, np.arange(len(places)))), shape=(count, len(places)))


def _sums(places: Ints, values: Floats) -> Floats:
    return np.bincount(places, values).astype(float)


def by_period(rows: Rows, period: Sequence[int]) -> tuple[Rows, csr_array]:
    """The mean of each row over each period, for a fleet on that grid; and the matrix that takes that mean."""
    labels, places = _merged(rows.labels, period)
    counts = np.bincount(places)
    mean = csr_array(_grouping(places, len(labels)).multiply(1 / counts[places]))

    intervals, periods = len(period), period[-1] + 1
    series, interval = np.divmod(rows.on_fleet.indices.astype(np.int64), intervals)
    cells = rows.on_fleet.data, series * periods + np.array(period)[interval], rows.on_fleet.indptr
    on_fleet = csr_array(cells, shape=(len(places), rows.on_fleet.shape[1] // intervals * periods))

    own = rows.columns
    own_labels, own_places = _merged(own.labels, period)
    own_upper = _sums(own_places, own.upper) / np.bincount(own_places)
    merged = Rows(
        labels=labels,
        on_fleet=csr_array(mean @ on_fleet),
        on_own=csr_array(mean @ rows.on_own @ _grouping(own_places, len(own_labels)).T),
        lower=_sums(places, rows.lower) / counts,
        upper=_sums(places, rows.upper) / counts,
        hours=_sums(places, rows.hours),
        columns=Columns(own_labels, own_upper, _sums(own_places, own.cost), _sums(own_places, own.pricing_cost)),
    )
    return merged, mean
