"""How often derived requirements held the error that came."""

import pandas as pd

from dayahead.schemas.terms import IMBALANCE_PRODUCTS


def coverage(history: pd.DataFrame, requirements: pd.DataFrame) -> dict[str, float]:
    """Shares of the hours that have both a requirement and an actual, and the mean requirements over them.

    It is out of sample, since no day's requirements have seen that day. With no such hours, only `hours` is given.
    """
    hourly = requirements.pivot(index=["start", "end"], columns="product", values="mw")
    hourly = hourly.reindex(columns=IMBALANCE_PRODUCTS).reset_index().rename(columns={"end": "hour_end"})
    rows = pd.merge_asof(history.dropna(subset="actual_mw").sort_values("start"), hourly, on="start")
    rows = rows[rows["start"] < rows["hour_end"]]
    if rows.empty:
        return {"hours": 0.0}
    error_mw = rows["actual_mw"] - rows["forecast_mw"]
    above, below = error_mw > rows["imbalance_up"], -error_mw > rows["imbalance_down"]
    return {
        "hours": (rows["end"] - rows["start"]).sum() / pd.Timedelta(hours=1),
        "covered": float((~above & ~below).mean()),
        "above": float(above.mean()),
        "below": float(below.mean()),
        "mean_up_mw": float(rows["imbalance_up"].mean()),
        "mean_down_mw": float(rows["imbalance_down"].mean()),
    }
