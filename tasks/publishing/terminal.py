"""What the commands print."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from dayahead.schemas.result import Result
from dayahead.tasks.publishing import highlights

PIPE_WIDTH = 160


def print_convergence_warning(result: Result) -> None:
    if warning := highlights.convergence_warning(result):
        print(f"{warning}\n")


def print_result(result: Result) -> None:
    print_convergence_warning(result)
    print(f"Trading day {result.summary['trading_day']}: cleared, settled and audited")
    for figure, value in highlights.as_text(highlights.headline(result)):
        print(f"  {figure:<16}{value}")
    print_table("Prices", highlights.price_ranges(result))
    print_table("Binding constraints", highlights.binding_constraints(result), most_rows=5)
    print_table("Mitigated bids", highlights.mitigated_bids(result), most_rows=5)
    print_table("Relaxations", highlights.relaxations(result))
    print_table("Notices", highlights.notices(result["notices"]), most_rows=10)


def print_table(title: str, frame: pd.DataFrame, most_rows: int | None = None, decimals: int = 2) -> None:
    if frame.empty:
        print(f"\n{title}: none")
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for name, dtype in frame.dtypes.items():
        numeric = pd.api.types.is_numeric_dtype(dtype)
        table.add_column(str(name).replace("_", " "), justify="right" if numeric else "left", overflow="fold")
    for row in highlights.as_text(frame.iloc[:most_rows], decimals):
        table.add_row(*row)
    print(f"\n{title}")
    # Names come from the case, so nothing in them is markup.
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = PIPE_WIDTH
    console.print(table)
    if len(frame) > table.row_count:
        print(f" and {len(frame) - table.row_count} more")
