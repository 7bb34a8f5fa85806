"""The two ways in which a run ends without a result."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. `row` counts as a spreadsheet does: the header of a clean file is row 1."""

    file: str
    problem: str
    remedy: str
    row: int | None = None
    column: str | None = None
    missing: bool = False  # the input may simply not have arrived yet, so a scheduled run waits for it

    def __str__(self) -> str:
        row = "" if self.row is None else f", row {self.row}"
        column = "" if self.column is None else f", column {self.column}"
        return f"{self.file}{row}{column}: {self.problem}. {self.remedy}."


class InputError(ValueError):
    """Bad input, with every fault found. The command line exits with status 2."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class MarketError(RuntimeError):
    """Valid input gave no result: the solver failed, time ran out or the audit refused it. Exit status 1."""
