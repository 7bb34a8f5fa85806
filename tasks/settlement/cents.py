"""Money in whole cents."""

from dataclasses import dataclass

import numpy as np

from dayahead.schemas.faults import MarketError
from dayahead.schemas.terms import Floats, Ints

HALF_CENT = 0.005  # $
FLOAT_NOISE = 1e-6  # cents: keeps an exact half cent from rounding either way by chance


def to_cents(dollars: Floats) -> Ints:
    """Halves round away from zero, so that a payment and its reversal cancel."""
    whole = np.floor(np.abs(dollars) * 100 + 0.5 + FLOAT_NOISE)
    return np.asarray(np.sign(dollars) * whole, dtype=np.int64)


def share(cents: Ints, weights: Floats) -> Ints:
    """Split each column's cents over its rows by largest remainder. A column with no weight gets nothing."""
    total = weights.sum(axis=0)
    size = np.where(total > 0, np.abs(cents), 0)
    exact = size * weights / np.where(total > 0, total, 1)
    whole = np.floor(exact).astype(np.int64)
    remainder = np.where(weights > 0, exact - whole, -1)
    rank = np.argsort(np.argsort(-remainder, axis=0, kind="stable"), axis=0)
    extra = rank < size - whole.sum(axis=0)
    return np.asarray(np.sign(cents) * (whole + extra), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Tally:
    """Money in each interval: as it was booked in cents, and before rounding."""

    cents: Ints
    dollars: Floats

    @classmethod
    def of(cls, dollars: Floats) -> "Tally":
        return cls(to_cents(dollars), dollars)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.cents + other.cents, self.dollars + other.dollars)

    def split(self, parts: int) -> "Tally":
        """Each interval cut into equal parts."""
        cents = share(self.cents, np.ones((parts, len(self.cents))))
        return Tally(cents.T.ravel(), np.repeat(self.dollars / parts, parts))

    def left_for(self, pool: str, dollars: Floats, *others: "Tally") -> Ints:
        """The cents of the pool that absorbs the rounding. Checks first that all the pools add up to these payments."""
        difference = np.abs(self.dollars - dollars - sum(other.dollars for other in others))
        if not (difference <= HALF_CENT).all():
            interval = int(np.argmax(difference))
            raise MarketError(
                f"the pools that end in {pool} differ from their payments by ${difference[interval]:,.2f} "
                f"in interval {interval}: the result's prices contradict one another"
            )
        return self.cents - sum(other.cents for other in others)
