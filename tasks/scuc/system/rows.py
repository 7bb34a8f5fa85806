"""Rows that join resources, as matrices over the fleet's quantities and columns of their own."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.sparse import csr_array, vstack

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.common.solvers.program import diagonal


@dataclass(frozen=True, eq=False)
class Columns:
    """All are at least zero. Costs are $ for each unit over the interval."""

    keys: list[ConstraintKey]
    upper: Floats
    cost: Floats
    pricing_cost: Floats


@dataclass(frozen=True, eq=False)
class Rows:
    """lower ≤ on_fleet·quantities + on_own·columns ≤ upper. A dual over `hours` is a price in $/MWh."""

    keys: list[ConstraintKey]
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
        [key for part in own for key in part.keys], *(joined(own, n) for n in ("upper", "cost", "pricing_cost"))
    )
    return Rows(
        keys=[key for part in parts for key in part.keys],
        on_fleet=csr_array(vstack([part.on_fleet for part in parts], format="csr")),
        on_own=diagonal([part.on_own for part in parts]),
        lower=joined(parts, "lower"),
        upper=joined(parts, "upper"),
        hours=joined(parts, "hours"),
        columns=columns,
    )


def within(rows: Rows, intervals: Flags) -> tuple[Rows, Flags]:
    """The rows of these intervals, and which of the own columns they have."""
    kept, own = intervals[[key.interval for key in rows.keys]], rows.columns
    on_own = rows.on_own[kept]
    used = np.bincount(on_own.indices, minlength=len(own.keys)) > 0
    columns = Columns(list(compress(own.keys, used)), own.upper[used], own.cost[used], own.pricing_cost[used])
    limits = rows.lower[kept], rows.upper[kept], rows.hours[kept]
    return Rows(list(compress(rows.keys, kept)), rows.on_fleet[kept], on_own[:, used], *limits, columns), used


def _merged(keys: Sequence[ConstraintKey], period: Sequence[int]) -> tuple[list[ConstraintKey], Ints]:
    """The keys with periods for intervals, and where each of the given ones falls among them."""
    merged: dict[ConstraintKey, int] = {}
    places = [merged.setdefault(ConstraintKey(*key[:4], period[key.interval], key.part), len(merged)) for key in keys]
    return list(merged), np.array(places, dtype=np.int64)


def _grouping(places: Ints, count: int) -> csr_array:
    """The matrix that sums each group."""
    return csr_array((np.ones(len(places)), (places, np.arange(len(places)))), shape=(count, len(places)))


def _sums(places: Ints, values: Floats) -> Floats:
    return np.bincount(places, values).astype(float)


def by_period(rows: Rows, period: Sequence[int]) -> tuple[Rows, csr_array]:
    """The mean of each row over each period, for a fleet on that grid; and the matrix that takes that mean."""
    keys, places = _merged(rows.keys, period)
    counts = np.bincount(places)
    mean = csr_array(_grouping(places, len(keys)).multiply(1 / counts[places]))

    intervals, periods = len(period), period[-1] + 1
    series, interval = np.divmod(rows.on_fleet.indices.astype(np.int64), intervals)
    cells = rows.on_fleet.data, series * periods + np.array(period)[interval], rows.on_fleet.indptr
    on_fleet = csr_array(cells, shape=(len(places), rows.on_fleet.shape[1] // intervals * periods))

    own = rows.columns
    own_keys, own_places = _merged(own.keys, period)
    own_upper = _sums(own_places, own.upper) / np.bincount(own_places)
    merged = Rows(
        keys=keys,
        on_fleet=csr_array(mean @ on_fleet),
        on_own=csr_array(mean @ rows.on_own @ _grouping(own_places, len(own_keys)).T),
        lower=_sums(places, rows.lower) / counts,
        upper=_sums(places, rows.upper) / counts,
        hours=_sums(places, rows.hours),
        columns=Columns(own_keys, own_upper, _sums(own_places, own.cost), _sums(own_places, own.pricing_cost)),
    )
    return merged, mean
