"""Set two results, or two results folders, side by side."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from dayahead.flows.pipeline.days import optional_day
from dayahead.flows.pipeline.inputs import day_of
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.result import Result
from dayahead.tasks.publishing.markdown import section
from dayahead.tasks.publishing.results_folder import days_in, is_one_day, stored_days
from dayahead.tasks.publishing.store import day_folder, load_result, read_summary, trading_day
from dayahead.tasks.publishing.terminal import print_table
from dayahead.tasks.settlement.day_ahead import settle_day_ahead
from dayahead.tasks.studies.whatif.difference import DayDifference, Difference, day_difference, verdict
from dayahead.tasks.studies.whatif.page import PAGE, changed_constraints, changed_units, totals, write_difference

MOST_ROWS = 8


def diff(
    base: Path | str | Result,
    other: Path | str | Result,
    *,
    first: dt.date | str | None = None,
    last: dt.date | str | None = None,
    out: Path | str | None = None,
) -> Difference:
    """What differs between two results of one day, or two results folders. It solves nothing.

    By default it covers the days that both have. `out` also writes `difference.html` and `difference.json` there.
    """
    sides = [Path(side) if isinstance(side, str) else side for side in (base, other)]
    spans = [_span(side) for side in sides]
    since = optional_day(first) or max(span[0] for span in spans)
    until = optional_day(last) or min(span[1] for span in spans)
    if until < since and not (first and last):
        held = [" to ".join(dict.fromkeys(map(str, span))) for span in spans]
        problem = f"the base has {held[0]} and the other {held[1]}, so there is no day to compare"
        raise InputError([Fault("diff", problem, "Name two results of the same trading day")])
    pairs = zip(*(stored_results(side, since, until) for side in sides), strict=True)
    difference = Difference([_of_day(*pair) for pair in pairs])
    if out is not None:
        write_difference(difference, Path(out))
    return difference


def stored_results(given: Path | Result, first: dt.date | None, last: dt.date | None) -> Iterator[Result]:
    """One day's result, or those of a results folder, one at a time."""
    if isinstance(given, Path) and not is_one_day(given):
        return (load_result(day_folder(given, day)) for day in stored_days(given, first, last))
    result = load_result(given) if isinstance(given, Path) else given
    if {first, last} - {None, trading_day(result)}:
        problem = f"this is the result of {trading_day(result)} alone"
        raise InputError([Fault("--from and --to", problem, "For a range of days, name the results folder")])
    return iter([result])


def day_ahead_result(result: Result) -> Result:
    """With its ledger as it was before real time was settled."""
    if (result["ledger"]["market"] == "dam").all():
        return result
    return replace(result, tables={**result.tables, "ledger": settle_day_ahead(day_of(result), result.tables)})


def print_difference(difference: Difference, out: Path | None) -> None:
    print("\n".join([*difference.summary["warnings"], verdict(difference.summary)]))
    for title, table in _tables(difference).items():
        print_table(title, table, MOST_ROWS)
    if out:
        print(f"\nPage: {out.resolve() / PAGE}")


def difference_pages(difference: Difference) -> dict[str, str]:
    """Markdown by artifact key."""
    opening = "".join(f"**{words}**\n\n" for words in (*difference.summary["warnings"], verdict(difference.summary)))
    return {"difference": opening + "".join(section(title, table) for title, table in _tables(difference).items())}


def _tables(difference: Difference) -> dict[str, pd.DataFrame]:
    return {
        "Totals": totals(difference.summary),
        "Resources that changed": changed_units(difference),
        "Constraints that changed": changed_constraints(difference),
    }


def _span(side: Path | Result) -> tuple[dt.date, dt.date]:
    if isinstance(side, Result):
        return trading_day(side), trading_day(side)
    days = [dt.date.fromisoformat(read_summary(side)["trading_day"])] if is_one_day(side) else days_in(side)
    return days[0], days[-1]


def _of_day(base: Result, other: Result) -> DayDifference:
    if base.summary["timezone"] != other.summary["timezone"]:
        problem = f"the base is in {base.summary['timezone']} and the other in {other.summary['timezone']}"
        raise InputError([Fault("diff", problem, "Name two results of one market")])
    difference = day_difference(day_ahead_result(base), day_ahead_result(other))
    if len({result["schedules"].drop_duplicates("start")["minutes"].sum() for result in (base, other)}) > 1:
        difference.warnings.append(
            f"The two horizons of {trading_day(base)} differ in length, so their objectives don't compare."
        )
    return difference
