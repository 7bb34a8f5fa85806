"""Resource data that are invalid. Valid limits that conflict with each other are relaxed by the SCUC instead."""

import datetime as dt

import pandas as pd

from dayahead.schemas.horizon import local_instant
from dayahead.schemas.terms import ANCILLARY_PRODUCTS, CONSUMING_KINDS, KINDS
from dayahead.tasks.validation.checks.draft import Draft

COMMITMENT = (
    "min_up_minutes", "min_down_minutes", "start_minutes", "start_cost", "min_load_cost",
    "startup_limit_mw", "shutdown_limit_mw", "reference_start_cost", "reference_min_load_cost",
)  # fmt: skip

# The columns that only one kind has. Others may hold the value that has no effect, as filled-down sheets do.
ONLY_FOR = {
    "generator": {"resources": COMMITMENT, "availability": ("start_minutes", "start_cost", "min_load_cost")},
    "storage": {
        "resources": ("min_soc_mwh", "max_soc_mwh", "initial_soc_mwh", "final_soc_mwh", "efficiency"),
        "initial_state": ("soc_mwh",),
    },
}
LIMITS = ("min_mw", "max_mw")
REGULATING_LIMITS = ("reg_min_mw", "reg_max_mw")
DAILY_LIMITS = ("min_daily_mwh", "max_daily_mwh")
SIGNED_FOR_STORAGE = {
    "resources": (*LIMITS, "initial_mw", *REGULATING_LIMITS, *DAILY_LIMITS),
    "availability": (*LIMITS, "self_schedule_mw", *REGULATING_LIMITS, *DAILY_LIMITS),
    "energy_bids": ("to_mw",),
    "default_bids": ("to_mw",),
    "ramp_rates": ("to_mw",),
    "initial_state": ("mw",),
}
ORDERED = {
    "resources": (
        LIMITS,
        DAILY_LIMITS,
        REGULATING_LIMITS,
        ("min_mvar", "max_mvar"),
        ("min_soc_mwh", "max_soc_mwh"),
        ("final_soc_mwh", "max_soc_mwh"),
    ),
    "availability": (LIMITS, REGULATING_LIMITS, DAILY_LIMITS),
    "configurations": (LIMITS,),
    "dc_links": (LIMITS,),
    "nomograms": (LIMITS,),
}


def all_but(*kinds: str) -> list[str]:
    return [kind for kind in KINDS if kind not in kinds]


def check_resources(draft: Draft) -> None:
    _check_columns_of_kinds(draft)
    _check_tables_of_kinds(draft)
    _check_signs(draft)
    _check_order(draft)
    _check_initial_state(draft, "resources", "initial_")
    _check_initial_state(draft, "initial_state", "")
    _check_bound_starts(draft)
    _check_initial_awards(draft)


def _check_columns_of_kinds(draft: Draft) -> None:
    for kind, columns in ONLY_FOR.items():
        for table, rows in draft.filled(*columns):
            for column in columns[table]:
                if rows[column].array.isna().all():
                    continue
                other = draft.of_kind(rows, *all_but(kind))
                given = rows[column].notna() & (rows[column] != (1 if column == "efficiency" else 0))
                problem = f"{{resource!r}} is of kind {{kind}}, and only the kind {kind} has this"
                draft.refuse(table, given & other, column, problem, "Leave the cell blank, or change the kind")


def _check_tables_of_kinds(draft: Draft) -> None:
    remedy = "Remove the row, or change the kind"
    for table, rows in draft.filled("start_costs", "configurations"):
        problem = f"{{resource!r}} is of kind {{kind}}, and only a generator has {table}"
        draft.refuse(table, draft.of_kind(rows, *all_but("generator")), "resource", problem, remedy)
    for table, rows in draft.filled("ramp_rates"):
        problem = "{resource!r} is of kind {kind}, and only supply and storage have ramp rates that vary"
        draft.refuse(table, draft.of_kind(rows, *CONSUMING_KINDS), "resource", problem, remedy)


def _check_signs(draft: Draft) -> None:
    for table, rows in draft.filled(*SIGNED_FOR_STORAGE):
        for column in SIGNED_FOR_STORAGE[table]:
            if (below_zero := rows[column].to_numpy() < 0).any():
                negative = rows[below_zero]
                faulty = negative[draft.of_kind(negative, *all_but("storage"))]
                problem = f"{{{column}:g}} is negative, and {{resource!r}} is not storage"
                remedy = "Give MW in the resource's own direction: what a load consumes is positive"
                draft.refuse_rows(table, faulty, column, problem, remedy)
    resources = draft["resources"]
    unsigned = (resources["kind"] == "storage") & (resources["min_mw"] > 0)
    remedy = "Storage is signed: give its charging limit as a negative number"
    draft.refuse("resources", unsigned, "min_mw", "{min_mw:g} would keep {resource!r} discharging", remedy)


def _check_order(draft: Draft) -> None:
    for table, rows in draft.filled(*ORDERED):
        for low, high in ORDERED[table]:
            problem = f"{{{low}:g}} is above the {high} of {{{high}:g}}"
            draft.refuse(table, rows[low] > rows[high], low, problem, "Correct one of the two")


def _check_initial_state(draft: Draft, table: str, prefix: str) -> None:
    rows = draft[table]
    if rows.empty:
        return
    off = rows[f"{prefix}status"] == "off"
    for column, given in (("mw", rows[f"{prefix}mw"] > 0), ("configuration", rows[f"{prefix}configuration"].notna())):
        problem = f"{{resource!r}} is off, yet has the {prefix}{column} {{{prefix}{column}}}"
        draft.refuse(table, off & given, prefix + column, problem, "Leave the cell blank, or set the status to on")
    limits = draft.resources[["min_soc_mwh", "max_soc_mwh"]].reindex(rows["resource"]).set_axis(rows.index)
    rows = rows.assign(charge=rows[f"{prefix}soc_mwh"], least=limits["min_soc_mwh"], most=limits["max_soc_mwh"])
    for faulty, problem in (
        (rows["charge"] < rows["least"], "{charge:g} is below the min_soc_mwh of {least:g}"),
        (rows["charge"] > rows["most"], "{charge:g} is above the max_soc_mwh of {most:g}"),
    ):
        draft.refuse_rows(table, rows[faulty], f"{prefix}soc_mwh", problem, "Give a charge within the limits")


def _check_bound_starts(draft: Draft) -> None:
    for table, rows in draft.filled("initial_state"):
        midnights = {day: local_instant(dt.date.fromisoformat(day), draft.timezone) for day in rows["day"].unique()}
        early = rows["start"] < pd.to_datetime(rows["day"].map(midnights), utc=True)
        remedy = "For a unit that has started already, give its status and minutes"
        draft.refuse(table, early, "start", "the bound start is before {day}", remedy)
        other = rows["start"].notna() & draft.of_kind(rows, *all_but("generator"))
        problem = "{resource!r} is of kind {kind}, and only a generator starts"
        draft.refuse(table, other, "start", problem, "Leave the cell blank")


def _check_initial_awards(draft: Draft) -> None:
    for table, rows in draft.filled("initial_awards"):
        serving = (rows[[f"{product}_mw" for product in ANCILLARY_PRODUCTS]] > 0).any(axis="columns")
        problem = "{resource!r} holds an ancillary award, so no time has passed since its last one"
        column = "minutes_since_ancillary"
        draft.refuse(table, serving & (rows[column] > 0), column, problem, "Leave the cell blank, or remove the award")
        states = draft["initial_state"]
        off = pd.MultiIndex.from_frame(states.loc[states["status"] == "off", ["day", "resource"]])
        is_off = pd.MultiIndex.from_frame(rows[["day", "resource"]]).isin(off)
        problem = "{resource!r} is off as {day} begins, and an offline unit holds only non-spin and imbalance_up"
        for column in ("reg_up_mw", "reg_down_mw", "spin_mw", "imbalance_down_mw"):
            draft.refuse(table, (rows[column] > 0) & is_off, column, problem, "Leave the cell blank, or set it on")
