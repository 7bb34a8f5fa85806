"""A range of trading days. It needs no pandas, so that a command can refuse a wrong range at once."""

import datetime as dt

from dayahead.schemas.faults import Fault, InputError


def days_between(first: dt.date, last: dt.date) -> list[dt.date]:
    if last < first:
        raise InputError([Fault("--to", f"{last} is before the first day, {first}", "Swap --from and --to")])
    return [first + dt.timedelta(days=number) for number in range((last - first).days + 1)]
