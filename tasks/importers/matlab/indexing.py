"""Reading and changing a part of a matrix. MATLAB counts from 1, and down the columns if it has one subscript."""

import numpy as np

from dayahead.schemas.terms import Ints
from dayahead.tasks.importers.matlab.matrices import MOST_VALUES, MatlabMatrix, check_size
from dayahead.tasks.importers.matlab.tokens import MatlabError

Subscripts = list[MatlabMatrix]


def part(matrix: MatlabMatrix, subscripts: Subscripts, line: int) -> MatlabMatrix:
    if len(subscripts) == 2:
        rows, columns = (_positions(*each, line) for each in zip(subscripts, matrix.values.shape, strict=True))
        check_size([len(rows), len(columns)], line)
        return matrix.mapped(lambda values: values[np.ix_(rows, columns)])
    at, given = _positions(subscripts[0], matrix.values.size, line), subscripts[0].values
    shape = given.shape if given.dtype != bool else (1, len(at)) if len(given) == 1 else (len(at), 1)
    if 1 in matrix.values.shape and matrix.values.size > 1 and 1 in shape:  # part of a vector lies as the vector does
        shape = (1, len(at)) if len(matrix.values) == 1 else (len(at), 1)
    return matrix.mapped(lambda values: values.ravel("F")[at].reshape(shape, order="F"))


def with_part(matrix: MatlabMatrix, subscripts: Subscripts, new: MatlabMatrix, line: int) -> MatlabMatrix:
    """With two subscripts, the matrix grows as far as they reach, and zeros fill the gaps."""
    if len(subscripts) == 2:
        rows, columns = (_positions(subscript, MOST_VALUES, line) for subscript in subscripts)
        shape = np.maximum(matrix.values.shape, [rows.max(initial=-1) + 1, columns.max(initial=-1) + 1]).tolist()
        check_size(shape, line)
        check_size([len(rows), len(columns)], line)
        fits = [size for size in new.values.shape if size != 1] == [len(at) for at in (rows, columns) if len(at) != 1]
        rows, columns = np.tile(rows, len(columns)), np.repeat(columns, len(rows))
    else:
        shape = list(matrix.values.shape)
        columns, rows = np.divmod(_positions(subscripts[0], matrix.values.size, line), max(1, shape[0]))
        fits = new.values.size == len(rows)
    if not fits and new.values.size != 1:
        raise MatlabError(line, "the two sides differ in size")
    values, lines = np.zeros(shape, np.result_type(matrix.values, new.values)), np.full(shape, line)
    for whole, old, given in ((values, matrix.values, new.values), (lines, matrix.lines, new.lines)):
        whole[: old.shape[0], : old.shape[1]] = old
        whole[rows, columns] = given.ravel("F")
    return MatlabMatrix(values, lines)


def without(matrix: MatlabMatrix, subscript: MatlabMatrix, axis: int, line: int) -> MatlabMatrix:
    at = _positions(subscript, matrix.values.shape[axis], line)
    return matrix.mapped(lambda values: np.delete(values, at, axis))


def _positions(subscript: MatlabMatrix, size: int, line: int) -> Ints:
    given = subscript.values.ravel("F")
    numbers = np.flatnonzero(given) + 1 if given.dtype == bool else given
    if len(wrong := numbers[(numbers < 1) | (numbers > size) | (numbers != np.floor(numbers))]):
        raise MatlabError(line, f"the subscript {wrong[0]:g} is not a whole number from 1 to {size}")
    return np.asarray(numbers - 1, dtype=np.int64)
