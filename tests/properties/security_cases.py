"""Random cases with more asked of the network: unequal branch limits, and corrective losses of any physical kind."""

import random
from dataclasses import replace

import numpy as np
import pandas as pd
from random_cases import random_case

from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.terms import PHYSICAL_KINDS


def secured_case(seed, model="dc", settings=None):
    case, draw = random_case(seed, model, settings), random.Random(seed)
    branches, resources = case["branches"].copy(), case["resources"]
    for column in ("lower_limit_mw", "emergency_lower_limit_mw"):
        branches[column] = [draw.choice([np.nan, np.nan, -draw.randint(0, 12) * 10.0]) for _ in range(len(branches))]
    physical = resources.loc[resources["kind"].isin(PHYSICAL_KINDS), "resource"].tolist()
    lost = [{"resource": name} for name in draw.sample(physical, draw.randint(1, min(2, len(physical))))]
    lost += [{"branch": name} for name in draw.sample(branches["branch"].tolist(), draw.choice([0, 0, 1]))]
    added = CASE_TABLES["contingencies"].frame([{"contingency": "loss", "kind": "corrective", **row} for row in lost])
    contingencies = pd.concat([case["contingencies"], added], ignore_index=True)
    return replace(case, tables={**case.tables, "branches": branches, "contingencies": contingencies})
