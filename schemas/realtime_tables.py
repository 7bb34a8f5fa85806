"""The tables of a real-time folder, and those that settlement derives from ledgers. MW are signed injections."""

from dataclasses import replace

from dayahead.schemas.case_tables import EVERY_DAY
from dayahead.schemas.result_tables import LEDGER
from dayahead.schemas.table import Column, Table, amount, by_name, choice, name, number

REALTIME_MARKETS = ("fmm", "rtd")
REALTIME_MINUTES = 5
CATEGORIES = ("load", "supply", "interties")
PERIODS = ("peak", "off_peak")

MARKET = choice("market", "The fifteen-minute market or the five-minute dispatch.", REALTIME_MARKETS, required=True)
RESOURCE = name("resource", "A resource of the day's case.")
SPAN = (
    Column("start", "time", "Start of the span, on a five-minute mark: local time, or with an offset.", required=True),
    Column("end", "time", "End of the span, which it does not include.", required=True),
)
LARGEST = 1e6  # MW or $/MWh: beyond this a number is a slip, and sums would lose their cents


def _figure(column: str, about: str, *, signed: bool = False, required: bool = True) -> Column:
    return Column(column, "number", about, required, least=-LARGEST if signed else 0, most=LARGEST)


ENERGY = _figure("energy_mw", "Signed injection, as a mean over the span: negative for a load.", signed=True)

REALTIME_TABLES = by_name(
    Table(
        "schedules",
        "What each real-time market scheduled. A resource that a market leaves out keeps its energy schedule from "
        "the market before, with no ramping award.",
        (
            MARKET,
            RESOURCE,
            *SPAN,
            ENERGY,
            _figure("ramp_up_mw", "Flexible ramping up (FRU). Blank: 0.", required=False),
            _figure("ramp_down_mw", "Flexible ramping down (FRD). Blank: 0.", required=False),
        ),
        key=("market", "resource"),
        timed=True,
    ),
    Table(
        "ramp_prices",
        "The flexible ramping prices of both markets.",
        (
            MARKET,
            *SPAN,
            _figure("up_price", "ρ, $/MWh."),
            _figure("down_price", "−σ, $/MWh."),
        ),
        key=("market",),
        timed=True,
    ),
    Table(
        "meters",
        "What each resource really did. One with no meter is taken to have followed its last schedule.",
        (RESOURCE, *SPAN, ENERGY),
        key=("resource",),
        timed=True,
    ),
    Table(
        "prices",
        "Real-time LMPs. Without this table, real-time energy is not settled.",
        (
            MARKET,
            name("node", "A bus or an aggregation; `system` without buses."),
            *SPAN,
            _figure("lmp", "$/MWh.", signed=True),
        ),
        key=("market", "node"),
        timed=True,
    ),
)
# As they are read: hours with no date hold on whichever day is settled.
UNDATED_REALTIME_TABLES = {
    name: replace(table, columns=(*table.columns, *EVERY_DAY)) for name, table in REALTIME_TABLES.items()
}
REQUIRED_REALTIME_TABLES = ("schedules", "ramp_prices", "meters")

LINE_KEY = (LEDGER["owner"], LEDGER["resource"], LEDGER["market"], LEDGER["charge"])

STATEMENT = Table(
    "statement",
    "A ledger summed over time, with what was bought and what was sold on separate lines.",
    (
        *LINE_KEY,
        choice(
            "item", "`daily`, or a step of the month's reallocation.", ("daily", "reversal", *PERIODS), required=True
        ),
        LEDGER["quantity"],
        number("price", "$/MWh: amount over quantity.", required=True),
        LEDGER["amount"],
    ),
)

DIFFERENCE = Table(
    "difference",
    "The day's totals that a new settlement has changed.",
    (
        *LINE_KEY,
        number("earlier", "$.", required=True),
        number("later", "$.", required=True),
        number("change", "$. Positive is paid to the participant.", required=True),
    ),
)

MOVEMENTS = Table(
    "movements",
    "One day's part in the month's uncertainty pools: a row for each pool, category and resource.",
    (
        name("owner", "Of the resource.", required=False),
        name("resource", "Blank in a category's own row, which holds its net movement.", required=False),
        choice("category", "Blank in a pool's own row, which holds its cost.", CATEGORIES),
        choice("period", "The pool.", PERIODS, required=True),
        amount("up_mwh", "Upward movement, summed over the intervals that have it."),
        amount("down_mwh", "Downward movement, likewise."),
        amount("demand_mwh", "A resource's metered demand."),
        number("up_cost", "$ in the upward pool."),
        number("down_cost", "$ in the downward pool."),
    ),
)
