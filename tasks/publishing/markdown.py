"""The text of the artifacts that a tracked run shows in Prefect's UI."""

import re

import pandas as pd

from dayahead.schemas.result import Result
from dayahead.tasks.publishing import highlights

MOST_ROWS = 100
MARKUP = re.compile(r"[!-/:-@\[-`{-~]")  # all ASCII punctuation


def result_pages(result: Result) -> dict[str, str]:
    """Markdown by artifact key."""
    warning = highlights.convergence_warning(result)
    return {
        "summary": (f"**{_escape(warning)}**\n\n" if warning else "") + section("Summary", highlights.headline(result)),
        "prices": section("Prices", highlights.price_ranges(result))
        + section("By hour, $/MWh", highlights.hourly_prices(result)),
        "binding-constraints": section("Binding constraints", highlights.binding_constraints(result)),
        "mitigation": section("Mitigated bids", highlights.mitigated_bids(result)),
        "relaxations": section("Relaxations", highlights.relaxations(result)),
        "validation": section("Validation findings and other notices", highlights.notices(result["notices"])),
        "settlement": section("Settlement totals, $", highlights.day_settlement(result)),
    }


def settlement_pages(ledger: pd.DataFrame, difference: pd.DataFrame) -> dict[str, str]:
    return {
        "settlement": section("Settlement totals, $", highlights.settlement_totals(ledger))
        + section("Changes from the earlier ledger, $", highlights.changes(difference))
    }


def section(title: str, frame: pd.DataFrame) -> str:
    if frame.empty:
        return f"### {title}\n\nNone.\n\n"
    header = [str(name).replace("_", " ") for name in frame.columns]
    rule = ["---:" if pd.api.types.is_numeric_dtype(dtype) else "---" for dtype in frame.dtypes]
    rows = [[_escape(cell) for cell in row] for row in highlights.as_text(frame.head(MOST_ROWS))]
    lines = [f"| {' | '.join(cells)} |" for cells in (header, rule, *rows)]
    if len(frame) > MOST_ROWS:
        lines.append(f"\nAnd {len(frame) - MOST_ROWS} more.")
    return f"### {title}\n\n" + "\n".join(lines) + "\n\n"


def _escape(text: str) -> str:
    """Names come from the case: none may become a link, a tag or a cell border."""
    return MARKUP.sub(r"\\\g<0>", text)
