"""Clear stored days again with a change, each paired with its base, and set the two side by side.

DIR/difference.html, difference.json
DIR/YYYY-MM-DD/         the result with the change
DIR/base/YYYY-MM-DD/    a base that had to be cleared again
"""

import datetime as dt
import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from dayahead.flows.pipeline.chain import ClearDay
from dayahead.flows.pipeline.day import run_day
from dayahead.flows.pipeline.days import optional_day
from dayahead.flows.pipeline.differences import day_ahead_result, stored_results
from dayahead.flows.pipeline.indexing import update_index
from dayahead.flows.pipeline.inputs import DayRequest, starting_case
from dayahead.flows.pipeline.paired import saving_in_base
from dayahead.flows.pipeline.plausibility import PLAUSIBILITY_PROCESS
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.result import Result
from dayahead.tasks.publishing.results_folder import is_one_day
from dayahead.tasks.publishing.store import publish, trading_day
from dayahead.tasks.scuc.pairing.stored import pairing_with
from dayahead.tasks.studies.whatif.difference import DayDifference, Difference, day_difference
from dayahead.tasks.studies.whatif.page import write_difference
from dayahead.tasks.studies.whatif.scenario import Scenario, changed_resources, is_same_day, without_carried_state
from dayahead.tasks.validation.changes import Tables, read_changes
from dayahead.tasks.validation.day.layout import lay_out

logger = logging.getLogger(__name__)

BASE = "base"


@dataclass(frozen=True)
class WhatIfRequest:
    base: Path | Result
    changes: Path | Tables | None = None
    out: Path | None = None
    fuel: Mapping[str, float] = field(default_factory=dict)
    load: float | None = None
    outages: Collection[str] = ()
    first_day: dt.date | None = None
    last_day: dt.date | None = None
    overrides: Sequence[str] = ()


def whatif(
    base: Path | str | Result,
    changes: Path | str | Mapping[str, pd.DataFrame] | None = None,
    *,
    fuel: Mapping[str, float] | None = None,
    load: float | None = None,
    outages: Collection[str] = (),
    first: dt.date | str | None = None,
    last: dt.date | str | None = None,
    overrides: Sequence[str] = (),
    out: Path | str | None = None,
) -> Difference:
    """Clear the base again with a change, starting from its commitment. `difference.summary` has the answer.

    Args:
        base: A result, its folder, or a results folder.
        changes: A part of a case: a folder, a workbook, or DataFrames by table.
        fuel: A factor on the costs of each named fuel.
        load: A factor on the loads and the forecast.
        outages: Resources, branches or DC links that are out throughout.
        first: The first day of a results folder to clear. By default its first.
        last: The last such day. By default its last.
        overrides: Settings, each as `section.key=value`.
        out: Also publish the results, `difference.html` and `difference.json` here.

    Raises:
        InputError: With every fault in the input.
        MarketError: If the solver gave no result, or the audit refused it.
    """
    return run_what_if(
        WhatIfRequest(
            Path(base) if isinstance(base, str) else base,
            Path(changes) if isinstance(changes, str) else changes,
            None if out is None else Path(out),
            fuel or {},
            load,
            [outages] if isinstance(outages, str) else outages,
            optional_day(first),
            optional_day(last),
            overrides,
        )
    )


def run_what_if(request: WhatIfRequest, clear: ClearDay = run_day) -> Difference:
    _refuse_to_replace_base(request)
    PLAUSIBILITY_PROCESS.start()
    sides, days = None, []
    for stored in stored_results(request.base, request.first_day, request.last_day):
        if sides is None:
            changes = read_changes(request.changes, request.overrides, stored.inputs)
            sides = _Sides(Scenario(changes, request.fuel, request.load, request.outages), request.out, clear)
        days.append(sides.next_day(stored))
    assert sides is not None
    difference = Difference(days, sides.scenario.described())
    if request.out:
        write_difference(difference, request.out)
    return difference


def fuel_factors(given: Sequence[str]) -> dict[str, float]:
    """From the words of `--fuel`."""
    factors: dict[str, float] = {}
    for text in given:
        name, _, factor = (part.strip() for part in text.rpartition("="))
        if name.casefold() in map(str.casefold, factors):
            raise InputError([Fault("--fuel", f"{name!r} is named twice", "Give each fuel one factor")])
        try:
            factors[name] = float(factor if name else "")
        except ValueError:
            raise InputError([Fault("--fuel", f"{text!r} is not NAME=FACTOR", "Write it as Gas=1.2")]) from None
    return factors


@dataclass
class _Sides:
    """The last day of each side, from which its next one goes on."""

    scenario: Scenario
    out: Path | None
    clear: ClearDay
    stored: Result | None = None
    base: Result | None = None  # `stored`, unless that had to be cleared again
    other: Result | None = None

    def next_day(self, stored: Result) -> DayDifference:
        date, case = trading_day(stored), stored.inputs
        chained = self.stored is not None and stored.summary["starting_state"] == "previous day"
        if chained and self.stored:
            case = without_carried_state(case, date, self.stored)
        request = DayRequest(self.scenario.case(case, date), date, self.out, self.other if chained else None)
        other_day, base = lay_out(*starting_case(request))[0], stored
        if (chained and self.base is not self.stored) or pairing_with(stored) is None:
            logger.warning("%s has no solver state of this release to start from, so the base is cleared again.", date)
            base = self.clear(DayRequest(case, date, self.out and self.out / BASE, self.base if chained else None))
        base_day, settled = lay_out(base.inputs, date)[0], day_ahead_result(base)
        if is_same_day(base_day, other_day):
            other, saving = self._published(settled), 0.0
        else:
            pairing = pairing_with(base, changed_resources(base_day, other_day))
            assert pairing is not None
            other = self.clear(replace(request, pairing=pairing))
            saving = saving_in_base(base, base_day, other, pairing)
        logger.info("%s done", date, extra={"milestone": True})
        self.stored, self.base, self.other = stored, base, other
        return day_difference(settled, other, saving)

    def _published(self, result: Result) -> Result:
        if self.out:
            publish(result, self.out)
            update_index(self.out)
        return result


def _refuse_to_replace_base(request: WhatIfRequest) -> None:
    if isinstance(request.base, Path) and request.out:
        base, out = request.base.resolve(), request.out.resolve()
        if {base, base.parent if is_one_day(base) else base} & {out, out / BASE}:
            raise InputError([Fault("--out", "its results would replace the base", "Name another folder")])
