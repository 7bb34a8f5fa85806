"""The one message for a layout that can't be read."""

from dayahead.schemas.case_tables import TIME_COLUMNS
from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Column, Table


def quantities(table: Table) -> list[str]:
    """The columns that are neither names nor times."""
    return [name for name in table.names if name not in (*table.key, *TIME_COLUMNS)]


def unreadable_layout(
    file: str, table: Table, problem: str, row: int | None, column: str | None = None, remedy: str | None = None
) -> InputError:
    keys = [table[name] for name in table.key if table[name].required]
    values = [table[name] for name in quantities(table)]
    values = [value for value in values if value.required] or [
        table["max_mw"] if "max_mw" in table.names else values[0]
    ]
    header = ",".join([*(key.name for key in keys), "date", "hour_ending", *(value.name for value in values)])
    cells = ",".join([*map(_sample, keys), "2020-07-06", "1", *map(_sample, values)])
    example = f"One layout that can be read has the header `{header}` and rows such as `{cells}`"
    return InputError([Fault(file, problem, f"{remedy}. {example}" if remedy else example, row, column)])


def _sample(column: Column) -> str:
    if column.choices:
        return column.choices[0]
    return "100" if column.type == "number" else "G1" if column.name == "resource" else "North"
