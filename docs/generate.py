"""Write the format reference from the schemas: `make docs`."""

from collections.abc import Iterable
from importlib.resources import files
from math import inf
from pathlib import Path

from dayahead.config.settings import CASE_FORMAT
from dayahead.schemas.case_tables import CASE_TABLES, REQUIRED_TABLES
from dayahead.schemas.realtime_tables import REALTIME_TABLES
from dayahead.schemas.result import RESULT_FORMAT
from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.schemas.table import Column, Table

GENERATED = "<!-- Written by docs/generate.py from the schemas. -->"

CASE = f"""\
# Case format

A case is a folder with `case.toml` and one file for each table, or one workbook. This is format {CASE_FORMAT}. Only
{" and ".join(f"`{name}`" for name in REQUIRED_TABLES)} are required, and only **bold** columns can't be blank. MW are
positive in the resource's own direction, so a load's are consumed; storage is signed.
[Input files](input-files.md) has the rules for times, spans and spellings.

## Settings

`case.toml` names the `format` and the `timezone`. It may override any of these defaults, and `--set section.key=value`
overrides both.

```toml
{files("dayahead.config").joinpath("defaults.toml").read_text(encoding="utf-8")}```
"""

REAL_TIME = """\
# Real-time folder

What `dayahead settle` reads and `dayahead replay` writes. MW are signed injections.
"""

RESULT = f"""\
# Result format

A result is the folder `DIR/YYYY-MM-DD`, with `summary.json`, `report.html`, the `inputs` that reproduce it and a
Parquet file for each table, even an empty one. This is format {RESULT_FORMAT}. MW are signed injections,
and prices are per MWh whatever the interval's length. Tables cover the whole horizon, and the ledger only the trading
day. **Bold** columns are never blank.

## summary.json

| Key | Meaning |
|---|---|
| `format`, `version` | Of the result, and of the program that wrote it. |
| `trading_day`, `timezone` | The local day. |
| `intervals`, `horizon_intervals` | Of the trading day, and with the extension days. |
| `starting_state` | Where the initial state came from. |
| `objective` | $, of the final scheduling run over the horizon: bid costs and penalties, less demand bids' value. |
| `bound` | A proven lower bound on that whole model at its last linearisation, or null. |
| `gap` | `objective − bound`, over the objective without the value of demand bids. |
| `converged`, `residuals` | The SCUC iteration's test on the published schedules, and its four measures. |
| `time_limit_hit` | Whether a pass was cut short, in which case another machine may give another result. |
| `solver` | `highs` or `gurobi`. |
| `seconds` | By stage. |
| `inputs_hash`, `settings_hash` | Of their content. |
"""


def values(column: Column) -> str:
    if column.choices:
        return ", ".join(f"`{choice}`" for choice in column.choices)
    if column.refers_to:
        return "a node" if column.refers_to == "node" else f"in `{column.refers_to.split('.')[0]}`"
    limits = ["> 0"] * column.positive
    limits += [f"≥ {column.least:g}"] * (column.least > -inf) + [f"≤ {column.most:g}"] * (column.most < inf)
    return ", ".join(["yes or no" if column.type == "flag" else column.type, *limits])


def sections(tables: Iterable[Table]) -> str:
    lines = []
    for table in tables:
        lines += ["", f"## {table.name}", "", table.about, "", "| Column | Values | Meaning |", "|---|---|---|"]
        for column in table.columns:
            name = f"**{column.name}**" if column.required else column.name
            lines.append(f"| {name} | {values(column)} | {column.about} |")
    return "\n".join(lines) + "\n"


def pages() -> dict[str, str]:
    parts = {
        "case-format.md": (CASE, CASE_TABLES),
        "realtime-format.md": (REAL_TIME, REALTIME_TABLES),
        "result-format.md": (RESULT, RESULT_TABLES),
    }
    return {name: f"{GENERATED}\n{head}{sections(tables.values())}" for name, (head, tables) in parts.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        Path(__file__).with_name(page).write_text(text, encoding="utf-8")
