"""Clear a random case, and set the result beside the oracle's."""

import os
from dataclasses import dataclass

from markets import clear
from properties.oracle import Oracle
from random_cases import DAY

from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.result import Result, ifm_schedules
from dayahead.tasks.audit.model.alignment import with_intervals
from dayahead.tasks.audit.model.final_bids import on_final_bids
from dayahead.tasks.audit.report import audit
from dayahead.tasks.validation.day.layout import lay_out

SEEDS = range(*map(int, os.environ.get("DAYAHEAD_SEEDS", "0:3").split(":")))


def may_not_be_optimal(tables):
    return (tables["notices"]["kind"] == "local_optimum").any()


@dataclass(frozen=True)
class Cleared:
    day: MarketDay
    result: Result

    @classmethod
    def of(cls, case):
        return cls(lay_out(case, DAY)[0], clear(case, DAY, audit=False))

    @property
    def objective(self):
        return self.result.summary["objective"]

    def findings(self):
        return [str(finding) for finding in audit(self.day, self.result.tables, self.result.summary)]

    @property
    def final_day(self):
        return on_final_bids(self.day, with_intervals(self.day, self.result.tables)["mitigation"])

    def oracle(self):
        return Oracle(self.final_day, {**self.result.tables, "schedules": ifm_schedules(self.result["schedules"])})
