"""The limits on size, far above what real markets bring. Larger input is refused before it is worked on."""

from typing import Any

from dayahead.schemas.faults import Fault, InputError

MAX_FILE_MB = 500  # for a workbook, once unpacked
MAX_SETTINGS_MB = 1
MAX_ROWS = 10_000_000  # of any table
MAX_ROWS_OF = {"buses": 100_000, "branches": 150_000, "resources": 50_000}
MAX_SHEET_ROWS = 1_048_576  # all that Excel allows
MAX_SHEET_CELLS = 30_000_000  # rows in use times columns in use
MAX_PARQUET_CELLS = 200_000_000
MAX_PARQUET_MB = 2_000  # once unpacked
MAX_SEGMENTS = 200  # of one curve
MAX_DAY_SEGMENTS = 30_000_000  # of one table, summed over the intervals of a horizon
MAX_DAYS = 3_660  # on which rows of the forecast start
MAX_NAME_CHARACTERS = 1_000
MAX_MAGNITUDE = 1e12  # of any number
FIRST_YEAR, LAST_YEAR = 1900, 2200


def refuse_large_file(file: str, size_bytes: int, limit_mb: int) -> None:
    if size_bytes > limit_mb * 1e6:
        problem = f"it holds {size_bytes / 1e6:,.0f} MB, and the limit is {limit_mb:,} MB"
        raise InputError([Fault(file, problem, "Split the case into shorter periods, or use Parquet")])


def refuse_long_table(file: str, table: str, rows: int) -> None:
    limit = MAX_ROWS_OF.get(table, MAX_ROWS)
    if rows > limit:
        problem = f"it has {rows:,} rows, and the limit for {table} is {limit:,}"
        raise InputError([Fault(file, problem, "Split the case, or reduce the system")])


def refuse_long_sheet(file: str, rows: int) -> None:
    if rows > MAX_SHEET_ROWS:
        problem = f"it has {rows:,} rows, and the limit for a sheet is {MAX_SHEET_ROWS:,}"
        raise InputError([Fault(file, problem, "Save the table as CSV or Parquet")])


def refuse_large_area(file: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        problem = f"it uses {rows:,} rows of {columns:,} columns, and the limit is {MAX_SHEET_CELLS:,} cells"
        raise InputError([Fault(file, problem, "Clear the cells outside the table, or save it as Parquet")])


def refuse_large_parquet(file: str, table: str, metadata: Any) -> None:
    """From its footer alone, since a few kilobytes of Parquet can unpack to gigabytes."""
    refuse_long_table(file, table, metadata.num_rows)
    size_mb = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups)) / 1e6
    cells = metadata.num_rows * metadata.num_columns
    if cells > MAX_PARQUET_CELLS or size_mb > MAX_PARQUET_MB:
        problem = (
            f"it unpacks to {cells:,} cells in {size_mb:,.0f} MB, "
            f"and the limits are {MAX_PARQUET_CELLS:,} cells and {MAX_PARQUET_MB:,} MB"
        )
        raise InputError([Fault(file, problem, "Leave out the columns that are not needed, or split the case")])


def refuse_many_segments(table: str, segments: int) -> None:
    if segments > MAX_DAY_SEGMENTS:
        problem = f"its curves have {segments:,} segments over the horizon, and the limit is {MAX_DAY_SEGMENTS:,}"
        raise InputError([Fault(table, problem, "Merge segments, or use longer intervals")])
