"""The data of multi-stage generators."""

import pandas as pd

from dayahead.tasks.validation.checks.draft import Draft
from dayahead.tasks.validation.day.initial_state import UNCONFIGURED, standing_state, unconfigured


def check_multi_stage(draft: Draft) -> None:
    _check_transitions(draft)
    configurations = draft["configurations"]
    if configurations.empty:
        return
    plants = configurations.loc[draft.of_kind(configurations, "generator"), "resource"]
    for table, rows in draft.filled("energy_bids", "default_bids"):
        problem = "{resource!r} is a multi-stage generator, which bids for each configuration"
        faulty = rows["resource"].isin(plants) & rows["configuration"].isna()
        draft.refuse(table, faulty, "configuration", problem, "Name the configuration")
    problem = "{resource!r} has configurations, which carry their own ramp rates"
    remedy = "Remove the row, and give the rates in configurations"
    draft.refuse("ramp_rates", draft["ramp_rates"]["resource"].isin(plants), "resource", problem, remedy)
    if draft.intact("transitions"):
        _check_starts(draft, plants)
    if draft.intact("configurations", "initial_state"):
        _check_initial_configuration(draft)


def _check_transitions(draft: Draft) -> None:
    for table, rows in draft.filled("transitions"):
        starts, stops = rows["from_configuration"].isna(), rows["to_configuration"].isna()
        nowhere = (starts & stops) | (rows["from_configuration"] == rows["to_configuration"])
        remedy = "Name two configurations, or leave one blank for a start or a stop"
        draft.refuse(table, nowhere, "to_configuration", "the transition ends where it begins", remedy)
        problem = "a start or a stop takes no transition time"
        remedy = "Leave the cell blank, and give the notice for a start as start_minutes in resources"
        draft.refuse(table, (starts ^ stops) & (rows["minutes"] > 0), "minutes", problem, remedy)


def _check_starts(draft: Draft, plants: "pd.Series[str]") -> None:
    transitions = draft["transitions"]
    can_start = transitions.loc[transitions["from_configuration"].isna(), "resource"]
    faulty = plants[~plants.isin(can_start)].drop_duplicates().to_frame()
    remedy = "Add a row to transitions with a blank from_configuration"
    draft.refuse_rows("configurations", faulty, "resource", "{resource!r} has no transition that starts it", remedy)


def _check_initial_configuration(draft: Draft) -> None:
    """A plant with rows in `initial_state` is checked day by day, when it is laid out."""
    plants = unconfigured(standing_state(draft.resources), draft["configurations"])
    names = draft["resources"]["resource"]
    faulty = names.isin(plants) & ~names.isin(draft["initial_state"]["resource"])
    draft.refuse("resources", faulty, "initial_configuration", *UNCONFIGURED)
