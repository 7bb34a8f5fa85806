"""Read a range of stored days."""

import datetime as dt
from pathlib import Path

from dayahead.flows.pipeline.days import optional_day
from dayahead.tasks.publishing.results_folder import Results, stored_days


def load_results(folder: Path | str, first: dt.date | str | None = None, last: dt.date | str | None = None) -> Results:
    """The trading days from `first` to `last`, by default all in the folder. `results["prices"]` is a DataFrame.

    Raises InputError if a day of the range has no result.
    """
    return Results(Path(folder), stored_days(Path(folder), optional_day(first), optional_day(last)))
