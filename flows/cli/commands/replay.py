"""`dayahead replay`."""

from pathlib import Path
from typing import Annotated

import typer

from dayahead.flows.cli.options import ResultArgument, SetOption, out_option
from dayahead.flows.cli.progress import showing_progress

ActualsOption = Annotated[
    str, typer.Option(metavar="FILE", help="Load and available renewable output, as meters; 'bundled' for RTS-GMLC.")
]
MOST_NAMES = 8


def replay(
    folder: ResultArgument,
    actuals: ActualsOption,
    out: Annotated[Path, out_option("FOLDER", "A new real-time folder.")],
    overrides: SetOption = None,
) -> None:
    """Re-dispatch a cleared day against actuals, to make the real-time inputs of `settle`."""
    import pandas as pd

    from dayahead.flows.pipeline.replaying import replay_day
    from dayahead.tasks.publishing.terminal import print_table
    from dayahead.tasks.studies.replay import outputs

    with showing_progress():
        replayed, unmeasured = replay_day(folder, actuals, out, overrides or ())
    print(f"Replayed {folder}")
    costs = outputs.production_costs(replayed)
    costs["total"] = sum(costs.values())
    print_table("Production cost", pd.DataFrame(costs.items(), columns=["item", "$"]))
    shortages = pd.DataFrame({"FMM": outputs.shortages_mwh(replayed.fmm), "RTD": outputs.shortages_mwh(replayed.rtd)})
    print_table("Shortages", shortages.reset_index(names="MWh"))
    print_unmeasured(unmeasured)
    _print_names("Own limits relaxed, to follow the day-ahead commitment", outputs.relaxed_resources(replayed))
    print(f"\nNext: dayahead settle {folder} --realtime {out}")


def print_unmeasured(names: list[str]) -> None:
    _print_names("No actuals, so as day ahead", names)


def _print_names(title: str, names: list[str]) -> None:
    if names:
        more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
        print(f"\n{title}: {', '.join(names[:MOST_NAMES])}{more}")
