"""All days together: each measure by design, and the effect of each change."""

import pandas as pd

from dayahead.tasks.studies.compare.designs import DESIGNS, EFFECTS
from dayahead.tasks.studies.compare.measures import BASE_SAVING, DAY_AHEAD_HOURS, GAP, OWNERS, PRICES, REAL_TIME_HOURS

KEY = ["section", "measure"]
NAMES = [design.name for design in DESIGNS]
AVERAGED = (PRICES, DAY_AHEAD_HOURS, REAL_TIME_HOURS)
DETAIL = (OWNERS, DAY_AHEAD_HOURS, REAL_TIME_HOURS)  # too long for the terminal


def summarise(daily: pd.DataFrame) -> pd.DataFrame:
    """From rows of design, day, section, measure and value. Prices are means over the days, and all else is summed.

    Each design's cost is at most its gap above its optimum, so an effect is certain to within the larger of two gaps.
    """
    groups = daily.groupby([*KEY, "design"], sort=False)["value"]
    sums = groups.sum(skipna=False)
    values = sums.mask(sums.index.get_level_values("section").isin(AVERAGED), groups.mean())
    sections = {section: position for position, section in enumerate(daily["section"].unique())}
    order = daily[KEY].drop_duplicates().sort_values("section", key=lambda names: names.map(sections), kind="stable")
    table = values.unstack("design").reindex(index=pd.MultiIndex.from_frame(order), columns=NAMES).reset_index()
    is_gap = table["measure"] == GAP
    table.loc[~is_gap, NAMES] = table.loc[~is_gap, NAMES].fillna(0.0)  # a party with no line under some design
    for effect, (before, after) in EFFECTS.items():
        table[effect] = (table[after] - table[before]).mask(is_gap, table[[before, after]].max(axis=1, skipna=False))
        table[effect] = table[effect].mask(table["measure"] == BASE_SAVING, table[after])
    return table.rename_axis(columns=None).round(4)


def sections(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(name): rows.drop(columns="section") for name, rows in table.groupby("section", sort=False)}
