"""`dayahead settle` and `dayahead statement`."""

import calendar
import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from dayahead.flows.cli.options import ResultArgument
from dayahead.flows.cli.progress import showing_progress


def settle(
    folder: ResultArgument,
    realtime: Annotated[Path, typer.Option(metavar="FOLDER", help="Real-time schedules, prices and meters.")],
) -> None:
    """Add real-time deviations and meters to a day's ledger."""
    from dayahead.flows.pipeline.settling import settle_day
    from dayahead.tasks.publishing import highlights
    from dayahead.tasks.publishing.ledgers import STATEMENTS
    from dayahead.tasks.publishing.terminal import print_table

    with showing_progress():
        settlement, kept = settle_day(folder, realtime)
    print(f"Settled {folder}")
    print_table("Totals, $", highlights.settlement_totals(settlement.ledger))
    print_table("Changes from the earlier ledger, $", highlights.changes(settlement.difference), most_rows=20)
    print(f"\nStatements:   {folder / STATEMENTS}\nEvery change: {kept / 'difference.csv'}")


def statement(
    out: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that holds the days' results.")],
    month: Annotated[dt.datetime, typer.Option(formats=["%Y-%m"], metavar="YYYY-MM", help="The month to total.")],
) -> None:
    """Write each owner's statement for a month."""
    from dayahead.flows.pipeline.settling import settle_month
    from dayahead.tasks.publishing.terminal import print_table

    lines, folder, days = settle_month(out, month.date())
    length = calendar.monthrange(month.year, month.month)[1]
    print(f"{month:%Y-%m}: {len(days)} of its {length} days have a result")
    print_table("Paid to each owner, $", lines.groupby("owner")[["amount"]].sum().reset_index(), most_rows=20)
    print(f"\nStatements: {folder}")
