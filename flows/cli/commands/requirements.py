"""`dayahead requirements`."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from dayahead.flows.cli.options import CaseArgument, SetOption, day_option, out_option
from dayahead.schemas.day_range import days_between
from dayahead.schemas.faults import Fault, InputError

BUNDLED_HISTORY = "bundled"
TABLES = ("requirements", "demand_curves")


def requirements(
    case: CaseArgument,
    history: Annotated[
        str,
        typer.Option(metavar="FILE", help=f"Forecast and actual net demand, or '{BUNDLED_HISTORY}' for RTS-GMLC's."),
    ],
    out: Annotated[Path, out_option("DIR", "For requirements.csv and demand_curves.csv.")],
    first_day: Annotated[dt.date | None, day_option("--from", "By default, the first with enough history.")] = None,
    last_day: Annotated[dt.date | None, day_option("--to", "By default, the last with enough history.")] = None,
    overrides: SetOption = None,
) -> None:
    """Derive imbalance reserve requirements from past forecast errors, under a case's settings."""
    from dayahead.tasks.common.atomic import writing
    from dayahead.tasks.importers import rts_gmlc
    from dayahead.tasks.studies.requirements.coverage import coverage
    from dayahead.tasks.studies.requirements.derive import derivable_days, derive_requirements
    from dayahead.tasks.studies.requirements.history import read_history
    from dayahead.tasks.validation.reader import read_settings
    from dayahead.tasks.validation.reading.conventions import Conventions
    from dayahead.tasks.validation.writer import with_local_times

    if taken := [path for table in TABLES if (path := out / f"{table}.csv").exists()]:
        raise InputError(Fault(str(path), "the file exists", "Choose another --out, or move it") for path in taken)
    settings = read_settings(case, overrides or ())
    past = rts_gmlc.history() if history == BUNDLED_HISTORY else read_history(history, Conventions.of(settings))
    # With no such day, the last one's fault says what the history lacks.
    possible = derivable_days(past, settings) or [past["start"].max().tz_convert(settings.timezone).date()]
    first_day = first_day or min(possible[0], last_day or possible[0])
    days = days_between(first_day, last_day or max(first_day, possible[-1]))
    derived = derive_requirements(past, days, settings)

    with writing(out) as new:
        new.mkdir()
        for table, rows in zip(TABLES, (derived.requirements, derived.demand_curves), strict=True):
            shown = with_local_times(rows.dropna(axis="columns", how="all"), ("start", "end"), settings.timezone)
            shown.to_csv(new / f"{table}.csv", index=False)
    print(f"Wrote requirements.csv and demand_curves.csv in {out}, for {days[0]} to {days[-1]}")
    print("\nOut of sample")
    for measure, value in coverage(past, derived.requirements).items():
        print(f"  {measure.replace('_', ' '):<24}{value:.4g}")
