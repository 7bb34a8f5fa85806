"""The energy and imbalance reserve bids that apply to the published schedules."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.audit.findings import MW_TOLERANCE
from dayahead.tasks.audit.model.arrays import intervals, numbers, positions, totals
from dayahead.tasks.audit.model.published import PublishedResult, configuration_rows


@dataclass(frozen=True, eq=False)
class Staircases:
    """Every segment of every resource and interval. The first of each curve has no bottom."""

    shape: tuple[int, ...]
    cell: Ints
    bottom_mw: Floats
    top_mw: Floats
    price: Floats

    @classmethod
    def of(cls, result: PublishedResult, configuration: Ints, storage: Flags) -> "Staircases":
        """A multi-stage generator has those of its row in `configuration`."""
        bids = result.day["energy_bids"]
        resource = positions(result.day.resources, bids["resource"])
        cell = resource * result.length + intervals(bids)
        applies = configuration_rows(result.day, bids, "configuration") == configuration.ravel()[cell]
        top = numbers(bids, "to_mw")
        order = np.flatnonzero(applies)[np.lexsort((top[applies], cell[applies]))]
        cell, top = cell[order], top[order]
        first, last = np.diff(cell, prepend=-1) != 0, np.diff(cell, append=-1) != 0
        bottom = np.where(first, -np.inf, np.roll(top, 1))
        top = np.where(last & storage[resource[order], 0], np.maximum(top, 0), top)  # so that storage can always rest
        return cls(result.cells.shape, cell, bottom, top, numbers(bids, "price")[order])

    @classmethod
    def of_reserve(cls, result: PublishedResult, bids: pd.DataFrame) -> "Staircases":
        """From one product's rows of `reserve_bids`. The last step of each curve has no top."""
        cell = positions(result.day.resources, bids["resource"]) * result.length + intervals(bids)
        top = numbers(bids, "to_mw", np.inf)
        order = np.lexsort((top, cell))
        cell, top = cell[order], top[order]
        first, last = np.diff(cell, prepend=-1) != 0, np.diff(cell, append=-1) != 0
        bottom = np.where(first, -np.inf, np.roll(top, 1))
        return cls(result.cells.shape, cell, bottom, np.where(last, np.inf, top), numbers(bids, "price")[order])

    def end_mw(self) -> Floats:
        """The last `to_mw`, or NaN without a bid."""
        end = np.full(self.shape, np.nan)
        np.fmax.at(end.reshape(-1), self.cell, self.top_mw)
        return end

    def area(self, from_mw: Floats, to_mw: Floats) -> Floats:
        """The signed area under each staircase, $/h."""
        start, end = (np.clip(mw.ravel()[self.cell], self.bottom_mw, self.top_mw) for mw in (from_mw, to_mw))
        return totals(self.cell, self.price * (end - start), self.shape)

    def step_from(self, mw: Floats, direction: int) -> tuple[Floats, Floats]:
        """The price just above (1) or below (-1) each output, and for how many MW it holds. Zeros off the curve."""
        here = mw.ravel()[self.cell]
        probe = here + direction * MW_TOLERANCE
        within = (self.bottom_mw < probe) & (probe <= self.top_mw)
        width = self.top_mw - here if direction > 0 else here - self.bottom_mw
        cell = self.cell[within]
        return totals(cell, self.price[within], self.shape), totals(cell, width[within], self.shape)
