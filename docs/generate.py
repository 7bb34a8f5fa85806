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

A case is a folder with `case.toml` and one file for each table, or one workbook. This is format {CASE_FORMAT}. Only the
tables {" and ".join(f"`{name}`" for name in REQUIRED_TABLES)} are required. A **bold** column must have a value in
every row, and the others may be blank or left out.

MW are positive in the resource's own direction: produced by a generator, and consumed by a load. For storage,
discharging is positive and charging negative. [Input files](input-files.md) has the rules for times and spellings,
[Resources](resources.md) and [Security](security.md) have examples, and the [glossary](glossary.md) has the terms.

## Settings

`case.toml` names the `format` and the `timezone`. It may override any of these defaults, and `--set section.key=value`
overrides both.

```toml
{files("dayahead.config").joinpath("defaults.toml").read_text(encoding="utf-8")}```
"""

REAL_TIME = """\
# Real-time folder

These tables hold a day's real-time schedules, prices and meters. `dayahead settle` [reads](settlement.md#real-time)
them, and `dayahead replay` [writes](replay.md) them. MW are signed injections, so consumption is negative. A **bold**
column must have a value in every row.
"""

RESULT = f"""\
# Result format

A result is the folder `DIR/YYYY-MM-DD`. It holds `summary.json`, `report.html`, the `inputs` that reproduce it, and a
Parquet file for each table, even an empty one. This is format {RESULT_FORMAT}.

MW are signed injections, so consumption is negative. Prices are per MWh, whatever the interval's length. The ledger
covers the trading day. The other tables cover the whole horizon, so leave out their `advisory` rows before you add up
several days. **Bold** columns are never blank. The [glossary](glossary.md) has the terms and symbols.

## summary.json

| Key | Meaning |
|---|---|
| `format`, `version` | Of the result, and of the program that wrote it. |
| `rules` | The edition of the market rules under which it was made, and by which it is audited. Absent: 1. |
| `tie_order` | `names`: they break [ties](formulation.md#ties). Absent: the rows' order did, and settles it still. |
| `trading_day`, `timezone` | The local day. |
| `intervals`, `horizon_intervals` | The number of intervals in the trading day, and in the whole horizon. |
| `starting_state` | Where the initial state came from. |
| `objective` | The final scheduling run's, in $ over the horizon: bid costs and penalties, less demand bids' value. |
| `bound` | A proven lower bound on the objective, with the network as it was last linearised. Null if there is none. |
| `gap` | `objective − bound`, over the supply-side bid cost: no demand bids and, since edition 2, no penalties. |
| `converged` | Whether the published schedules pass the test of the [SCUC iteration](solver.md#the-scuc-iteration). |
| `residuals` | How near they came: the four measures of [`iterations`](#iterations), which the audit confirms. |
| `design` | The [market design](design-2026.md): 2018 or 2026. Absent: 2018. |
| `ruc_objective`, `ruc_bound`, `ruc_gap`, `ruc_converged` | The same of [RUC](design-2026.md#ruc), if there is one. |
| `time_limit_hit` | Whether a pass was cut short, in which case another machine may give another result. |
| `solver` | `highs` or `gurobi`. |
| `seconds` | The time that each stage took. |
| `inputs_hash`, `settings_hash` | Hashes of the content of the input tables, and of the settings. |
| `checksums` | The file that lists the folder's [checksums](operation.md#checksums). Absent in older results. |

A notice of kind `gap_above_target` says that `solver.gap` was not proven. One of kind `local_optimum` says that the
last linearisation may hide a cheaper schedule, so that even a gap of 0 proves no optimum. One of kind `knife_edge`
says that a [nearly equal commitment](solver.md#price-spikes) has a very different price, and one of kind
`spike_not_tried` that a start or a stop might still cure a spike.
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
