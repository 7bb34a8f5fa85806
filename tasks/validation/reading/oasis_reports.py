"""The reports of California ISO's OASIS, which have many more columns than are needed."""

from dataclasses import replace

import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.sheet import Sheet
from dayahead.tasks.validation.reading.sources import Source
from dayahead.tasks.validation.reading.spelling import plain
from dayahead.tasks.validation.reading.tables import read_sources


def has_column(sheet: Sheet, name: str) -> bool:
    return plain(name) in map(plain, sheet.header)


def report_rows(file: str, sheet: Sheet, report: Table) -> pd.DataFrame:
    """The columns of `report`, which must all be there, typed and indexed by their rows in the file. Times are GMT."""
    if absent := [name for name in report.names if not has_column(sheet, name)]:
        remedy = "Use the file as OASIS wrote it"
        raise InputError(Fault(file, "this column is missing", remedy, sheet.header_row, name) for name in absent)
    wanted = set(map(plain, report.names))
    others_skipped = replace(sheet, header=[name if plain(name) in wanted else f"#{name}" for name in sheet.header])
    findings = Findings()
    source = Source(report.name, file, lambda _: others_skipped)
    read = read_sources([source], {report.name: report}, Conventions("UTC"), [report.name], findings)
    findings.raise_if_any()
    return read.typed[report.name].rows
