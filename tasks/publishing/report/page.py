"""`report.html`: one file that works offline."""

from html import escape

import pandas as pd

from dayahead.schemas.result import Result
from dayahead.tasks.publishing import highlights


def render_report(result: Result) -> str:
    sections = {
        "Summary": highlights.headline(result.summary),
        "Relaxations": highlights.relaxations(result),
        "Notices": highlights.notices(result["notices"]),
        "Prices": highlights.price_ranges(result),
        "Prices by hour, $/MWh": highlights.hourly_prices(result),
        "Binding constraints": highlights.binding_constraints(result),
        "Mitigated bids": highlights.mitigated_bids(result),
        "Settlement, $": highlights.settlement_totals(result["ledger"]),
    }
    title = escape(f"Day-ahead market, {result.summary['trading_day']}")
    body = "\n".join(f"<h2>{heading}</h2>\n{_table(frame)}" for heading, frame in sections.items())
    return f'<!doctype html>\n<meta charset="utf-8">\n<title>{title}</title>\n<h1>{title}</h1>\n{body}\n'


def _table(frame: pd.DataFrame) -> str:
    text = pd.DataFrame(highlights.as_text(frame), columns=frame.columns)
    return "<p>None.</p>" if frame.empty else text.to_html(index=False)
