"""The ledger while it is being written. On every line, amount = quantity × price to within a cent."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dayahead.schemas.result_tables import LEDGER
from dayahead.schemas.terms import ALLOCATIONS, MARKETS, PAYMENTS, Floats, Ints
from dayahead.tasks.settlement.cents import Tally, share, to_cents

MARKET_OWNER = "market"  # bears a cost that can fall on nobody else
CHARGES = (*PAYMENTS, *ALLOCATIONS)
NO_RESOURCE = -1


class Parties(NamedTuple):
    """Whom each row of an array stands for, as positions in the book's owners and resources."""

    owners: Ints
    resources: Ints


class Heading(NamedTuple):
    """What a set of lines shares. `starts` dates the columns of their arrays."""

    market: str
    charge: str
    starts: pd.DatetimeIndex


class Book:
    def __init__(self, resources: pd.DataFrame) -> None:
        """`resources` has a `resource` and an `owner` for each row of the arrays to come."""
        self._resource_names = pd.Index(resources["resource"])
        codes, self._owner_names = pd.factorize(pd.Index([*resources["owner"], MARKET_OWNER]))
        owner_count = len(self._owner_names)
        self.resources = Parties(codes[:-1], np.arange(len(resources)))
        self.owners = Parties(np.arange(owner_count), np.full(owner_count, NO_RESOURCE))
        self._market = Parties(codes[-1:], np.array([NO_RESOURCE]))
        self.revenue_cents = np.zeros(len(resources), dtype=np.int64)  # what each resource has been paid so far
        self._batches: list[dict[str, np.ndarray]] = []

    def by_owner(self, values: Floats) -> Floats:
        """Sum the rows of resources into those of `owners`."""
        totals = np.zeros((len(self._owner_names), values.shape[1]))
        np.add.at(totals, self.resources.owners, values)
        return totals

    def pay(self, heading: Heading, mwh: Floats, price: Floats) -> Tally:
        """Pay each resource quantity × price."""
        dollars = mwh * price
        cents = to_cents(dollars)
        self.revenue_cents += cents.sum(axis=1)
        self._write(heading, self.resources, np.nonzero((np.abs(mwh) > 1e-9) | (cents != 0)), mwh, price, cents)
        return Tally(cents.sum(axis=0), dollars.sum(axis=0))

    def charge(self, heading: Heading, cost_cents: Ints, mwh: Floats, parties: Parties) -> Ints:
        """Share each interval's cost in proportion to `mwh`. Returns the cost of the intervals that have no weight."""
        total_mwh = mwh.sum(axis=0)
        rows = np.flatnonzero(mwh[:, cost_cents != 0].any(axis=1))
        cents = share(-cost_cents, mwh[rows])
        price = -cost_cents / 100 / np.where(total_mwh > 0, total_mwh, 1)
        payers = Parties(parties.owners[rows], parties.resources[rows])
        self._write(heading, payers, np.nonzero(cents), mwh[rows], price, cents)
        return np.where(total_mwh > 0, 0, cost_cents)

    def charge_demand(self, heading: Heading, cost_cents: Ints, demand_mwh: Floats) -> None:
        """Charge metered demand pro rata. An interval with no demand is charged to the owner `market`."""
        left = self.charge(heading, cost_cents, demand_mwh, self.resources)
        self.charge(heading, left, np.ones((1, len(left))), self._market)

    def _write(
        self, heading: Heading, parties: Parties, cells: tuple[Ints, ...], mwh: Floats, price: Floats, cents: Ints
    ) -> None:
        rows, columns = cells
        self._batches.append(
            {
                "owner": parties.owners[rows],
                "resource": parties.resources[rows],
                "start": heading.starts.to_numpy(dtype="datetime64[us]")[columns],
                "market": np.full(len(rows), MARKETS.index(heading.market), dtype=np.int8),
                "charge": np.full(len(rows), CHARGES.index(heading.charge), dtype=np.int8),
                "quantity": mwh[cells],
                "price": np.broadcast_to(price, mwh.shape)[cells],
                "amount": cents[cells] / 100,
            }
        )

    def ledger(self) -> pd.DataFrame:
        lines = pd.DataFrame({name: np.concatenate([batch[name] for batch in self._batches]) for name in LEDGER.names})
        labels = {"owner": self._owner_names, "resource": self._resource_names, "market": MARKETS, "charge": CHARGES}
        for column, names in labels.items():
            lines[column] = pd.Series(names, dtype="str").array.take(lines[column].to_numpy(), allow_fill=True)
        lines["start"] = lines["start"].dt.tz_localize("UTC")
        return LEDGER.frame(lines)
