"""What deliverable imbalance reserve costs and gains: the paper's design, and that of 2026 at three deployment factors.

The week is chosen from the data alone: the one from Monday to Sunday with the most wind in RTS-GMLC's forecast.
"""

import argparse
import datetime as dt
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.report import table
from dayahead.flows.cli.progress import showing_progress
from dayahead.flows.pipeline.comparing import daily_measures, study_days
from dayahead.flows.pipeline.replaying import BUNDLED, load_actuals
from dayahead.tasks.importers.rts.source import RtsFiles
from dayahead.tasks.importers.rts_gmlc import import_case
from dayahead.tasks.studies.compare import measures
from dayahead.tasks.studies.compare.designs import DESIGNS

FACTORS = (0, 0.45, 1)
SHOWN = (
    measures.DAY_AHEAD,
    measures.REAL_TIME,
    measures.DELIVERY,
    measures.SHORTAGES,
    measures.COMMITMENTS,
    measures.PAID,
)


def windiest_monday() -> dt.date:
    wind_mw = RtsFiles(BUNDLED).output_mw("DAY_AHEAD", ["Wind"]).sum(axis=1).loc["2020-01-06":"2020-12-27"]
    sunday = pd.Timestamp(str(wind_mw.resample("W").sum().idxmax()))
    return sunday.date() - dt.timedelta(days=6)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.deliverability", description=__doc__)
    parser.add_argument("--days", type=int, default=7, help="from that Monday; default: %(default)s")
    parser.add_argument("--gap", type=float, default=0.01, help="default: %(default)s")
    parser.add_argument("--workers", type=int, default=1, help="processes for the replays; default: %(default)s")
    parser.add_argument(
        "--out", type=Path, default=Path("results/benchmarks/deliverability"), help="default: %(default)s"
    )
    options = parser.parse_args()
    monday = windiest_monday()
    dates = [monday + dt.timedelta(days=number) for number in range(options.days)]
    case = import_case(BUNDLED, (monday, monday + dt.timedelta(days=max(6, options.days - 1))), merit_order=True).case
    solver = case.settings.solver.model_copy(update={"threads": 1, "gap": options.gap})
    case = replace(case, settings=case.settings.model_copy(update={"solver": solver}))
    *_, paper, live = DESIGNS
    designs = [paper, *(replace(live, name=f"factor_{factor:g}", deployment_factor=factor) for factor in FACTORS)]
    with showing_progress():
        days = study_days(case, dates, load_actuals(BUNDLED, dates, case.settings))
        daily = daily_measures(days, designs, options.out, options.workers)
    sums = daily[daily["section"].isin(SHOWN)].groupby(["section", "measure", "design"], sort=False)["value"].sum()
    rows = sums.unstack("design", sort=False).reset_index().itertuples(index=False)
    cells = [(f"{section}: {measure}", *(f"{value:,.1f}" for value in values)) for section, measure, *values in rows]
    print(table((f"{dates[0]} to {dates[-1]}", *(design.name for design in designs)), cells))


if __name__ == "__main__":
    main()
