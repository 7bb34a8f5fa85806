"""Carrying out MATLAB statements. Each one takes effect or is refused, and none is handed to Python."""

import math
from collections.abc import Mapping

import numpy as np

from dayahead.tasks.importers.matlab import indexing, matrices
from dayahead.tasks.importers.matlab.matrices import MatlabCells, MatlabMatrix
from dayahead.tasks.importers.matlab.syntax import MatlabNode
from dayahead.tasks.importers.matlab.tokens import MatlabError

Value = MatlabMatrix | MatlabCells
CONSTANTS = {
    "pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "true": True, "false": False,
}  # fmt: skip


class MatlabWorkspace:
    def __init__(self, index_functions: Mapping[str, Mapping[str, int]]) -> None:
        """`index_functions` are those that return constants: for each, their usual names and their values."""
        self.variables: dict[str, Value] = {}  # a struct is its fields, under names such as mpc.bus
        self.lines_not_run: list[int] = []
        self._index_functions = index_functions
        self._ends: list[int] = []  # what `end` means in each open subscript

    def run(self, statements: list[MatlabNode]) -> None:
        for statement in statements:
            try:
                self._run(statement)
            except RecursionError:
                raise MatlabError(statement.line, "the statement is too long, or nested too deeply") from None

    def _run(self, statement: MatlabNode) -> None:
        kind, line, parts = statement
        if kind == "assign":
            self._assign(*parts)
        elif kind == "if":
            condition = self._matrix(parts[0]).values
            if np.isnan(condition).any():
                raise MatlabError(line, "the condition is NaN")
            chosen, other = parts[1:] if condition.size and condition.all() else parts[:0:-1]
            self.lines_not_run += [skipped.line for skipped in other]
            self.run(chosen)
        elif kind == "constants":
            for constants in self._index_functions.values():
                self.variables |= {name: MatlabMatrix.of(value, line) for name, value in constants.items()}
        else:
            names, call = parts
            known = call.kind in ("name", "index") and len(call.parts) == 1 and call.parts[0] in self._index_functions
            if not known or len(names) > len(values := self._index_functions[call.parts[0]].values()):
                raise MatlabError(line, f"only the outputs of {', '.join(self._index_functions)} can be unpacked")
            self.variables |= {name: MatlabMatrix.of(value, line) for name, value in zip(names, values, strict=False)}

    def _assign(self, target: MatlabNode, given: MatlabNode) -> None:
        if target.kind not in ("name", "index"):
            raise MatlabError(target.line, "only a name, or a part of a matrix, can be given a value")
        name = target.parts[0]
        if any(name.startswith(f"{other}.") for other in self.variables):
            raise MatlabError(target.line, f"{name} is a field of something that is no struct")
        if target.kind == "index":
            self.variables[name] = self._changed(target, given)
            return
        if given.kind in ("name", "index") and given.parts == ("struct",):
            values = {}
        elif given.kind == "name" and (fields := self.fields(given.parts[0])):
            values = {f"{name}.{field}": value for field, value in fields.items()}
        elif given.kind == "[" and name.endswith("cost"):  # PowerModels' files leave rows of costs uneven
            values = {name: self._literal(given, uneven=True)}
        else:
            values = {name: self._value(given)}
        for old in (name, *(f"{name}.{field}" for field in self.fields(name))):
            self.variables.pop(old, None)
        self.variables |= values

    def fields(self, struct: str) -> dict[str, Value]:
        start = f"{struct}."
        return {name.removeprefix(start): value for name, value in self.variables.items() if name.startswith(start)}

    def _changed(self, target: MatlabNode, given: MatlabNode) -> MatlabMatrix:
        name, *arguments = target.parts
        matrix = self._matrix(MatlabNode("name", target.line, (name,)))
        subscripts = self._subscripts(matrix, target)
        if given.kind != "[" or given.parts:
            return indexing.with_part(matrix, subscripts, self._matrix(given), target.line)
        whole = [argument.kind == "all" for argument in arguments]
        if len(whole) != 2 or not any(whole):
            raise MatlabError(target.line, "only whole rows or columns can be deleted")
        axis = 0 if whole[1] else 1
        return indexing.without(matrix, subscripts[axis], axis, target.line)

    def _value(self, node: MatlabNode) -> Value:
        kind, line, parts = node
        match kind:
            case "numbers":
                return MatlabMatrix.of(parts, line)
            case "text":
                return MatlabCells([[parts[0]]], line)
            case "name":
                return self._named(parts[0], line)
            case "[" | "{":
                return self._literal(node)
            case "sign":
                return matrices.elementwise(matrices.SIGNS[parts[0]], line, self._matrix(parts[1]))
            case "operator":
                return matrices.operate(parts[0], self._matrix(parts[1]), self._matrix(parts[2]), line)
            case "range":
                return _range(line, *(self._matrix(part).scalar(line) for part in parts))
            case "transpose":
                value = self._value(parts[0])
                if isinstance(value, MatlabCells):
                    return MatlabCells([list(row) for row in zip(*value.rows, strict=False)], line)
                return value.mapped(np.transpose)
            case "index" if parts[0] in self.variables:
                matrix = self._matrix(MatlabNode("name", line, parts[:1]))
                found = indexing.part(matrix, self._subscripts(matrix, node), line)
                is_column = [argument.kind for argument in parts[1:]] == ["all"]
                return found.mapped(lambda values: values.reshape(-1, 1)) if is_column else found
            case "index":
                return self._call(parts[0], parts[1:], line)
        raise MatlabError(line, "a bare : can only be a subscript")

    def _matrix(self, node: MatlabNode) -> MatlabMatrix:
        value = self._value(node)
        if isinstance(value, MatlabCells):
            raise MatlabError(node.line, "numbers are needed here, not text")
        return value

    def _named(self, name: str, line: int) -> Value:
        if name in self.variables:
            return self.variables[name]
        if name == "end" and self._ends:
            return MatlabMatrix.of(self._ends[-1], line)
        if name in CONSTANTS:
            return MatlabMatrix.of(CONSTANTS[name], line)
        raise MatlabError(line, f"{name} has no value")

    def _literal(self, node: MatlabNode, uneven: bool = False) -> Value:
        rows = [[self._value(part) for part in row] for row in node.parts]
        numbers = [[value for value in row if isinstance(value, MatlabMatrix)] for row in rows]
        if node.kind == "{" or list(map(len, numbers)) != list(map(len, rows)):
            return _cells(rows, node.line)
        blocks = [matrices.joined(row, 1, node.line) for row in numbers]
        return matrices.joined(matrices.padded(blocks) if uneven else blocks, 0, node.line)

    def _subscripts(self, matrix: MatlabMatrix, node: MatlabNode) -> indexing.Subscripts:
        arguments = node.parts[1:]
        if len(arguments) not in (1, 2):
            raise MatlabError(node.line, "a matrix takes one subscript or two")
        subscripts = []
        for argument, size in zip(
            arguments, matrix.values.shape if arguments[1:] else [matrix.values.size], strict=True
        ):
            self._ends.append(size)
            subscripts.append(_range(node.line, 1, size) if argument.kind == "all" else self._matrix(argument))
            self._ends.pop()
        return subscripts

    def _call(self, name: str, nodes: tuple[MatlabNode, ...], line: int) -> MatlabMatrix:
        if name not in (*matrices.FUNCTIONS, "find", "size", "zeros", "ones"):
            raise MatlabError(line, f"{name} is not a matrix, or a function that can be carried out")
        match name, [self._matrix(node) for node in nodes]:
            case _, [matrix] if name in matrices.FUNCTIONS:
                return matrices.elementwise(matrices.FUNCTIONS[name], line, matrix)
            case "find", [matrix]:
                found = np.flatnonzero(matrix.values.ravel("F")) + 1
                return MatlabMatrix.of(found if len(matrix.values) == 1 else found[:, None], line)
            case "size", [matrix, axis]:
                return indexing.part(MatlabMatrix.of(matrix.values.shape, line), [axis], line)
            case "zeros" | "ones", [rows, columns]:
                shape = [max(0, int(size.scalar(line))) for size in (rows, columns)]
                matrices.check_size([float(size) for size in shape], line)
                return MatlabMatrix.of(np.full(shape, float(name == "ones")), line)
        raise MatlabError(line, f"{name} can't be carried out with {len(nodes)} arguments")


def _range(line: int, first: float, last: float, step: float = 1) -> MatlabMatrix:
    steps = (last - first) / step + 1e-10 if step else -1  # 0:0.1:0.3 reaches its end
    matrices.check_size([steps], line)
    return MatlabMatrix.of(first + step * np.arange(math.floor(max(steps, -1)) + 1), line)


def _cells(rows: list[list[Value]], line: int) -> MatlabCells:
    """A number among texts only keeps its place."""
    texts = []
    for row in rows:
        if any(isinstance(value, MatlabCells) and len(value.rows) > 1 for value in row):
            raise MatlabError(line, "lists of texts can't be joined")
        cells = [value.rows[0] if isinstance(value, MatlabCells) and value.rows else [""] for value in row]
        texts.append([text for cell in cells for text in cell])
        matrices.check_size([len(texts[-1])], line)
    return MatlabCells(texts, line)
