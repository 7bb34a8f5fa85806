"""Numbers with either decimal mark, thousands separators, currency signs and accountants' minus signs."""

import re
from collections.abc import Sequence
from decimal import Decimal
from math import nan
from numbers import Real

import numpy as np

from dayahead.schemas.terms import Floats
from dayahead.tasks.validation.reading.cells import Cells, Readings, follows_first
from dayahead.tasks.validation.reading.limits import MAX_MAGNITUDE

# Whole numbers, and decimals whose point can't be a thousands separator.
PLAIN = re.compile(r"-?(?:(\d+)|\d+\.(?:\d{1,2}|\d{4,}))")
SIGNED = re.compile(r"\((?P<bracketed>.+)\)|-(?P<leading>.+)|(?P<trailing>.+)-|\+?(?P<positive>.+)")
CURRENCY = re.compile(r"US\$|[$€£¥]|USD|EUR|GBP")
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
LOOK_ALIKES = FULL_WIDTH | str.maketrans("−–\xa0\u202f\u2009’", "--   '")


def _grammar(decimal: str, separator: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?P<mark>[{separator} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    return re.compile(rf"(?=\D?\d)(?P<whole>{whole})(?:[{decimal}](?P<part>\d*))?(?P<power>[eE][+-]?\d+)?")


WITH_POINT, WITH_COMMA = _grammar(".", ","), _grammar(",", ".")


def parse_numbers(columns: Sequence[Cells], decimal_point: bool) -> list[Floats]:
    """The values of all numeric columns of one file, which together settle its decimal mark."""
    readings = _readings(columns)
    with_point = follows_first(readings)
    parsed = []
    for cells, reading in zip(columns, readings, strict=True):
        values = reading.under(with_point is not False)
        or_blank = "" if cells.column.required else ", or leave the cell blank"
        cells.refuse(reading.unreadable, "is not a number", f"Give digits with no unit{or_blank}")
        cells.refuse(np.isnan(values), "has another decimal mark than the rest of the file", "Use one mark throughout")
        doubtful = reading.ambiguous & (with_point is None and not decimal_point)
        if decimal_point and with_point is False:  # a stray comma must not turn 1.025 into 1025
            doubtful = reading.ambiguous & (np.abs(reading.first) < np.abs(reading.second))
        remedy = "Write thousands with no separator (1234), and decimals with a fourth digit (1.2340)"
        cells.refuse(doubtful, "is ambiguous: its mark may set off decimals or thousands", remedy)
        _check_range(cells, values)
        parsed.append(values)
    return parsed


def settles_decimal_mark(columns: Sequence[Cells]) -> bool:
    """Whether these cells can be read without the rest of their file."""
    readings = _readings(columns)
    return follows_first(readings) is not None or not any(reading.ambiguous.any() for reading in readings)


def _readings(columns: Sequence[Cells]) -> list[Readings]:
    return [Readings(*np.array([_read(cell, c.column.most == 1) for cell in c.distinct]).T) for c in columns]


def _read(cell: object, share: bool) -> tuple[float, float]:
    """With a decimal point, and with a decimal comma."""
    if isinstance(cell, str):
        if plain := PLAIN.fullmatch(cell):
            return float(cell), float(cell) if plain[1] else nan
        return _read_text(cell.translate(LOOK_ALIKES), share)
    if isinstance(cell, float | Decimal | Real) and not isinstance(cell, bool):
        return float(cell), float(cell)
    return nan, nan


def _read_text(text: str, share: bool) -> tuple[float, float]:
    divisor = 100 if share and text.endswith("%") else 1
    signed = SIGNED.fullmatch(CURRENCY.sub("", text[:-1] if divisor == 100 else text, count=1).strip())
    if signed is None:
        return nan, nan
    divisor *= 1 if signed["positive"] else -1
    digits = signed[signed.lastgroup or 0].strip()
    return _value(WITH_POINT, digits) / divisor, _value(WITH_COMMA, digits) / divisor


def _value(grammar: re.Pattern[str], digits: str) -> float:
    match = grammar.fullmatch(digits)
    if match is None or (match["mark"] and match["power"]) or not (match["whole"] or match["part"]):
        return nan
    whole = re.sub(r"\D", "", match["whole"])
    return float(f"0{whole}.{match['part'] or 0}{match['power'] or ''}")


def _check_range(cells: Cells, values: Floats) -> None:
    column = cells.column
    cells.refuse(
        np.abs(values) > MAX_MAGNITUDE, f"is beyond ±{MAX_MAGNITUDE:g}", "Give a realistic value; no limit is a blank"
    )
    cells.refuse(values < column.least, f"is below {column.least:g}", f"Give at least {column.least:g}")
    cells.refuse(values > column.most, f"is above {column.most:g}", f"Give at most {column.most:g}")
    cells.refuse((values <= 0) & column.positive, "is not above 0", "Give a positive number")
    if column.type == "integer":
        cells.refuse(values != np.round(values), "is not a whole number", "Round it")
