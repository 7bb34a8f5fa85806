"""Rows that join resources, as matrices over the fleet's quantities and columns of their own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from dayahead.schemas.terms import Floats, Ints
from dayahead.tasks.scuc.solvers.program import diagonal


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
        [label for part in parts for label in part.labels],
        csr_array(vstack([part.on_fleet for part in parts], format="csr")),
        diagonal([part.on_own for part in parts]),
        *(joined(parts, name) for name in ("lower", "upper", "hours")),
        columns,
    )


def _merged(labels: Sequence[Label], period: Sequence[int]) -> tuple[list[Label], Ints]:
    """The labels with periods for intervals, and where each of the given ones falls among them."""
    merged: dict[Label, int] = {}
    places = [merged.setdefault(Label(*label[:4], period[label.interval], label.part), len(merged)) for label in labels]
    return list(merged), np.array(places, dtype=np.int64)


def by_period(rows: Rows, period: Sequence[int]) -> tuple[Rows, csr_array]:
    """The mean of each row over each period, for a fleet on that grid; and the matrix that takes that mean."""
    labels, places = _merged(rows.labels, period)
    counts = np.bincount(places, minlength=len(labels))
    mean = csr_array((1 / counts[places], (places, np.arange(len(places)))), shape=(len(labels), len(places)))

    intervals, periods = len(period), period[-1] + 1
    series, interval = np.divmod(rows.on_fleet.indices.astype(np.int64), intervals)
    shape = len(places), rows.on_fleet.shape[1] // intervals * periods
    on_fleet = csr_array(
        (rows.on_fleet.data, series * periods + np.array(period)[interval], rows.on_fleet.indptr), shape
    )

    own = rows.columns
    own_labels, own_places = _merged(own.labels, period)
    spread = csr_array(
        (np.ones(len(own_places)), (np.arange(len(own_places)), own_places)), (len(own_places), len(own_labels))
    )
    upper = spread.T @ own.upper / np.bincount(own_places, minlength=len(own_labels))
    columns = Columns(own_labels, upper, spread.T @ own.cost, spread.T @ own.pricing_cost)
    on_own = csr_array(mean @ rows.on_own @ spread)
    merged = Rows(
        labels,
        csr_array(mean @ on_fleet),
        on_own,
        mean @ rows.lower,
        mean @ rows.upper,
        mean @ rows.hours * counts,
        columns,
    )
    return merged, mean
