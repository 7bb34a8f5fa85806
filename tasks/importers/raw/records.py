"""One line of a RAW file, as items with names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers.sources import line_refusal

# A quote closes only before a separator, so that 'O'BRIEN' is one name. A doubled one never closes.
QUOTED = r"""'(?:[^']|''|'(?![\s,/]|$))*+'|"(?:[^"]|""|"(?![\s,/]|$))*+\""""
ITEM = re.compile(rf"\s*+(?:({QUOTED})|([^\s,/]++)|(?=,))\s*+,?")  # it may be empty only before a comma
NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?")
QUOTES = ("'", '"')
SMALLEST, LARGEST = 1e-20, 1e20  # within these, no conversion of units overflows
CHECK_VERSION = "Correct it, or the version in the file's first line"


def split_items(text: str) -> tuple[list[str], str]:
    """A line's items, which commas or blanks separate, and the comment after them. A text keeps its quotes."""
    items, at = [], 0
    while found := ITEM.match(text, at):
        items.append(found[1] or found[2] or "")
        at = found.end()
        if found[2] and found[2].startswith(QUOTES):
            break
    return items, text[at:]


@dataclass(frozen=True)
class RawRecord:
    """An item that is empty or left off takes its default. With no default, it is required."""

    source: str
    line: int
    kind: str
    items: list[str]
    positions: Mapping[str, int]

    def text(self, name: str, default: str = "") -> str:
        item = self._item(name)
        return (item[1:-1] if item.startswith(QUOTES) else item).strip() or default

    def number(self, name: str, default: float | None = None) -> float:
        item = self._item(name)
        if not item and default is not None:
            return default
        return self._number(item, name)

    def numbers(self) -> list[float]:
        """Every item, with 0 for an empty one."""
        return [self._number(item or "0", f"item {place}") for place, item in enumerate(self.items, start=1)]

    def pair(self, real: str, imaginary: str) -> complex:
        return complex(self.number(real, 0), self.number(imaginary, 0))

    def positive(self, name: str, default: float) -> float:
        """Writers put 0 for the default, too."""
        value = self.number(name, 0)
        if value < 0:
            raise self.refusal(name, f"{value:g} is negative", "Give a positive number, or 0 for the default")
        return value or default

    def whole(self, name: str, default: int | None = None) -> int:
        value = self.number(name, default)
        if value % 1:
            raise self.refusal(name, f"{value:g} is not a whole number")
        return int(value)

    def code(self, name: str, default: int, most: int, least: int = 0) -> int:
        value = self.whole(name, default)
        if not least <= value <= most:
            raise self.refusal(name, f"{value} is not a code from {least} to {most}")
        return value

    def is_on(self, name: str = "STAT") -> bool:
        return self.code(name, 1, most=1) == 1

    def refusal(self, name: str, problem: str, remedy: str = CHECK_VERSION) -> InputError:
        return line_refusal(self.source, self.line, problem, remedy, f"{self.kind} {name}")

    def _item(self, name: str) -> str:
        position = self.positions.get(name, len(self.items))
        return self.items[position] if position < len(self.items) else ""

    def _number(self, item: str, name: str) -> float:
        if not NUMBER.fullmatch(item):
            raise self.refusal(name, f"{item[:40]!r} is not a number" if item else "the value is missing")
        value = float(item.lower().replace("d", "e"))
        if abs(value) > LARGEST:
            raise self.refusal(name, f"{item[:40]} is too large", "Correct it")
        return value if abs(value) > SMALLEST else 0.0
