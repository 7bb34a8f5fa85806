"""A stored result, seen through the audit's statement of each resource's rules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.horizon import Horizon
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Result
from dayahead.schemas.terms import Floats
from dayahead.tasks.audit.model.alignment import mismatches, with_intervals
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.passes import ifm_result, position_in, published_result
from dayahead.tasks.audit.model.position import PublishedPosition
from dayahead.tasks.audit.model.published import PublishedResult
from dayahead.tasks.publishing.clock import Clock
from dayahead.tasks.publishing.store import INPUTS, RUN_AGAIN
from dayahead.tasks.validation.reading.spelling import suggestion


@dataclass(frozen=True, eq=False)
class Stored:
    """Arrays are resources × intervals."""

    result: Result
    submitted: MarketDay

    @property
    def horizon(self) -> Horizon:
        return self.submitted.horizon

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.horizon)

    @cached_property
    def with_ruc(self) -> PublishedResult:
        dated = with_intervals(self.submitted, self.result.tables)
        if finding := next(mismatches(self.submitted, dated), None):
            raise InputError([Fault(INPUTS, f"the result does not fit its inputs ({finding})", RUN_AGAIN)])
        return published_result(self.submitted, dated, self.result.summary)

    @cached_property
    def published(self) -> PublishedResult:
        """The final pass, before RUC."""
        return ifm_result(self.with_ruc)

    @property
    def has_ruc(self) -> bool:
        return self.submitted.settings.design.has_ruc

    @property
    def fleet(self) -> PublishedFleet:
        return self.position.fleet

    @cached_property
    def position(self) -> PublishedPosition:
        return position_in(self.published)

    @cached_property
    def rho(self) -> Floats:
        """What physical energy earns in the imbalance-up row, by interval, where it has a part in that row."""
        return self.published.system_price("imbalance_up") * self.submitted.energy_earns_imbalance

    @cached_property
    def sigma(self) -> Floats:
        return -self.published.system_price("imbalance_down") * self.submitted.energy_earns_imbalance

    @cached_property
    def price(self) -> Floats:
        """What a bid is compared with: the resource's own LMP, and ρ + σ if it is physical."""
        return np.asarray(self.published.scheduled("lmp") + self.fleet.physical * (self.rho + self.sigma))

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        """Those of a result table that hold these values."""
        return matching(self.published[table], **wanted)


def matching(table: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    for column, value in wanted.items():
        table = table[table[column] == value]
    return table


def position_of(name: str, names: "pd.Index[str]", what: str) -> int:
    if name not in names:
        raise InputError([Fault(f"--{what}", f"the case has no {what} {name!r}", suggestion(name, names))])
    return int(names.get_indexer(pd.Index([name]))[0])
