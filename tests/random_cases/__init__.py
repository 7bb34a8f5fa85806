"""Small seeded cases that mix every feature of the market: `random_case(seed)`.

A case has 3 to 8 resources and 3 to 8 intervals, or a whole day of hours and the start of the next. Some are short of
supply or congested beyond relief, and some hold data that contradict themselves.
"""

import pandas as pd

from dayahead.tasks.validation.frames import build_case
from random_cases.design_2026 import add_design_2026
from random_cases.details import add_details
from random_cases.draft import DAY, MIDNIGHT, Draft
from random_cases.network import add_grid, add_security
from random_cases.resources import add_resources
from random_cases.system import add_default_bids, add_group_limits, add_requirements

__all__ = ["DAY", "MIDNIGHT", "random_case"]


def random_case(seed, model=None, settings=None, contradictory=False, mitigation=True, details=False, design=2018):
    """`model` is none, dc or ac, and by default drawn too. `settings` are laid over those of the case, by section.

    With `contradictory`, every unit gets data that are likely to conflict. With `details`, the same case also
    gets those of `details.py`.
    """
    draft = Draft(seed, model, contradictory)
    add_grid(draft)
    add_resources(draft)
    add_requirements(draft)
    add_group_limits(draft)
    add_security(draft)
    if mitigation:
        add_default_bids(draft)
    if details:
        add_details(draft, str(DAY))
    if design == 2026:
        add_design_2026(draft)
    for section, values in (settings or {}).items():
        draft.settings[section] = {**draft.settings.get(section, {}), **values}
    return build_case(draft.settings, **{name: pd.DataFrame(rows) for name, rows in draft.rows.items()})
