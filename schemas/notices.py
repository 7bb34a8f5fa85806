"""The notices that qualify what a result claims."""

import pandas as pd

NOT_CONVERGED = "not_converged"
DC_FALLBACK = "dc_fallback"
LOCAL_OPTIMUM = "local_optimum"
GAP_ABOVE_TARGET = "gap_above_target"
KNIFE_EDGE = "knife_edge"
SPIKE_NOT_TRIED = "spike_not_tried"

TRIAL_PASS = "Trial pass: "  # begins the message of a notice that does not hold for the published schedules
RUC = "RUC: "  # and of one about RUC


def of_published_pass(notices: pd.DataFrame, kind: str) -> pd.DataFrame:
    return notices[(notices["kind"] == kind) & ~notices["message"].str.startswith((TRIAL_PASS, RUC))]
