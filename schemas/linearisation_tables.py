"""What each power flow and linearisation hands to the SCUC. These tables are checked, and never stored."""

from dayahead.schemas.table import Table, by_name, number

# Each table's index stands for its keys: a large grid has a hundred million shift factors, too many to name.
LINEARISATION_TABLES = by_name(
    Table(
        "loss_factors",
        "A row for each node and interval.",
        (number("delivery_factor", "1 / LPF: the MW at the load reference that one more MW serves.", required=True),),
    ),
    Table(
        "balance",
        "A row for each interval: Σ injection / LPF = target_mw.",
        (number("target_mw", "Losses less their linear part; on extension days, with the forecast.", required=True),),
    ),
    Table(
        "limits",
        "A row for each constraint: constant_mw + Σ shift factor · injection ≤ limit_mw.",
        (
            number("constant_mw", "The part of the flow that the shift factors don't explain.", required=True),
            number("limit_mw", "In the direction of the constraint's side.", required=True),
        ),
    ),
    Table(
        "shift_factors",
        "A row for each constraint and node, or for each resource that a constraint names.",
        (number("factor", "The PTDF: the MW of flow that one more MW of injection adds.", required=True),),
    ),
)
