"""`dayahead compare`."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from dayahead.flows.cli.commands.replay import ActualsOption, print_unmeasured
from dayahead.flows.cli.options import CaseArgument, SetOption, day_option, out_option
from dayahead.flows.cli.progress import showing_progress
from dayahead.schemas.day_range import days_between


def compare(
    case: CaseArgument,
    first_day: Annotated[dt.date, day_option("--from", "The first trading day.")],
    last_day: Annotated[dt.date, day_option("--to", "The last trading day.")],
    actuals: ActualsOption,
    out: Annotated[Path, out_option("DIR", "Days that are done here are kept.")],
    workers: Annotated[int, typer.Option(min=1, help="Processes for the replays.")] = 1,
    overrides: SetOption = None,
    load_bids: Annotated[
        float | None,
        typer.Option(metavar="FACTOR", help="Scale what loads buy, and keep the forecast and the actuals."),
    ] = None,
) -> None:
    """Compare the combined market with an hourly IFM and then RUC, and with the design of 2026."""
    from dayahead.flows.pipeline.comparing import PAGE, TABLE, compare_designs, study_days
    from dayahead.flows.pipeline.replaying import load_actuals
    from dayahead.tasks.publishing.terminal import print_table
    from dayahead.tasks.studies.compare.summary import DETAIL, sections
    from dayahead.tasks.validation.reader import read_case

    dates = days_between(first_day, last_day)
    with showing_progress():
        inputs = read_case(case, overrides or ())
        days = study_days(inputs, dates, load_actuals(actuals, dates, inputs.settings), load_bids)
        table = compare_designs(days, out, workers)
    print(f"Five designs from {first_day} to {last_day}, then the step from each to the next")
    for section, rows in sections(table).items():
        if section not in DETAIL:
            print_table(section[0].upper() + section[1:], rows)
    print_unmeasured(sorted({name for day in days for name in day.unmeasured}))
    print(f"\nTable:  {out / TABLE}\nCharts: {out / PAGE}")
