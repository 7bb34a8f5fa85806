"""MATLAB's values, and what can be done with a matrix. Each number remembers the line that it came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dayahead.schemas.terms import Ints
from dayahead.tasks.importers.matlab.tokens import MatlabError

MOST_VALUES = 10_000_000  # of one matrix
Array = NDArray[Any]
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "==": np.equal, "~=": np.not_equal, "!=": np.not_equal,
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or,
}  # fmt: skip
SIGNS: dict[str, Callable[..., Any]] = {"+": np.positive, "-": np.negative, "~": np.logical_not, "!": np.logical_not}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log10": np.log10,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "floor": np.floor, "ceil": np.ceil, "round": lambda x: np.trunc(x + np.copysign(0.5, x)),
    "isinf": np.isinf, "isnan": np.isnan,
}  # fmt: skip


@dataclass(frozen=True)
class MatlabMatrix:
    values: Array  # two dimensions, of floats or of booleans
    lines: Ints

    @classmethod
    def of(cls, values: Any, line: int) -> "MatlabMatrix":
        values = np.atleast_2d(values)
        return cls(values if values.dtype == bool else values.astype(float), np.full(values.shape, line))

    def mapped(self, rearrange: Callable[[Array], Array]) -> "MatlabMatrix":
        return MatlabMatrix(rearrange(self.values), rearrange(self.lines))

    def scalar(self, line: int) -> float:
        if self.values.size != 1 or not np.isfinite(self.values).all():
            raise MatlabError(line, "one finite number is needed here")
        return float(self.values.item())


@dataclass(frozen=True)
class MatlabCells:
    """Rows that hold text. A single text is one row with one cell."""

    rows: list[list[str]]
    line: int


def check_size(shape: Sequence[float], line: int) -> None:
    if np.prod(np.maximum(shape, 1), dtype=float) > MOST_VALUES:
        raise MatlabError(line, f"the matrix would hold more than the limit of {MOST_VALUES:,} numbers")


def elementwise(function: Callable[..., Any], line: int, *operands: MatlabMatrix) -> MatlabMatrix:
    try:
        shape = np.broadcast_shapes(*(operand.values.shape for operand in operands))
    except ValueError:
        raise MatlabError(line, "the sizes of the matrices don't agree") from None
    check_size(shape, line)
    numbers = [operand.values.astype(float) for operand in operands]
    with np.errstate(all="ignore"):
        values = function(*numbers)
    if (np.isnan(values) & ~np.any(np.broadcast_arrays(*map(np.isnan, numbers)), axis=0)).any():
        raise MatlabError(line, "the result is not a real number")
    lines = next((operand.lines for operand in operands if operand.values.shape == shape), np.full(shape, line))
    return MatlabMatrix(values, lines)


def operate(operator: str, left: MatlabMatrix, right: MatlabMatrix, line: int) -> MatlabMatrix:
    left_many, right_many = left.values.size != 1, right.values.size != 1
    if {"*": left_many and right_many, "/": right_many, "^": left_many or right_many}.get(operator):
        raise MatlabError(line, f"{operator} is matrix algebra here, and only .{operator} is carried out")
    return elementwise(OPERATORS[operator.removeprefix(".")], line, left, right)


def joined(parts: list[MatlabMatrix], axis: int, line: int) -> MatlabMatrix:
    """Side by side for axis 1, and one above another for 0."""
    parts = [part for part in parts if part.values.size] or [MatlabMatrix.of(np.empty((0, 0)), line)]
    if len(parts) == 1:
        return parts[0]
    check_size([sum(part.values.size for part in parts)], line)
    sizes = [part.values.shape[1 - axis] for part in parts]
    if len(set(sizes)) > 1:
        usual = int(np.bincount(sizes).argmax())
        odd, size = next((part, size) for part, size in zip(parts, sizes, strict=True) if size != usual)
        what = "this part has {} rows" if axis else "this row has {} values"
        raise MatlabError(int(odd.lines[0, 0]), f"{what.format(size)}, and another has {usual}")
    values, lines = zip(*((part.values, part.lines) for part in parts), strict=True)
    return MatlabMatrix(np.concatenate(values, axis), np.concatenate(lines, axis))


def padded(rows: list[MatlabMatrix]) -> list[MatlabMatrix]:
    """With NaN after the short ones."""
    width = max((row.values.shape[1] for row in rows), default=0)
    filled = []
    for row in (row for row in rows if row.values.size):
        line, (height, given) = int(row.lines[0, 0]), row.values.shape
        check_size([len(rows), height, width], line)
        filled.append(joined([row, MatlabMatrix.of(np.full((height, width - given), np.nan), line)], 1, line))
    return filled
