"""MATLAB tokens as a tree of statements and expressions."""

from typing import Any, NamedTuple

from dayahead.tasks.importers.matlab.tokens import CLOSING, MatlabError, MatlabToken, tokens

# From the loosest to the tightest. Signs come next, and then powers.
PRECEDENCE = (
    ("||",), ("&&",), ("|",), ("&",), ("==", "~=", "!=", "<", "<=", ">", ">="),
    (":",), ("+", "-"), ("*", "/", ".*", "./"),
)  # fmt: skip
SIGNS = ("+", "-", "~", "!")
SEPARATORS = (";", ",", "\n")
ENDS = ("end", "endif", "endfunction", "return")


class MatlabNode(NamedTuple):
    kind: str
    line: int
    parts: tuple[Any, ...] = ()


class MatlabParser:
    def __init__(self, text: str) -> None:
        self._tokens = tokens(text)
        self.token = next(self._tokens)

    def file(self) -> tuple[list[str], list[MatlabNode]]:
        """The names that the function returns, or none for a script, and the statements."""
        self._skip(*SEPARATORS)
        try:
            outputs = self._signature() if self.token.text == "function" else []
            statements = self._block()
        except RecursionError:
            raise MatlabError(self.token.line, "the statement is nested too deeply") from None
        while self.token.text in ENDS or self.token.kind in SEPARATORS:
            self._take()
        self._expect("")
        return outputs, statements

    def _signature(self) -> list[str]:
        self._take()
        outputs = self._names(self._operand())
        self._expect("=")
        self._operand()
        return outputs

    def _block(self) -> list[MatlabNode]:
        statements = []
        self._skip(*SEPARATORS)
        while self.token.kind and self.token.text not in (*ENDS, "else", "elseif"):
            statements.append(self._conditional() if self.token.text == "if" else self._statement())
            self._skip(*SEPARATORS)
        return statements

    def _conditional(self) -> MatlabNode:
        line = self._take().line
        condition, chosen = self._expression(), self._block()
        if self.token.text == "elseif":
            return MatlabNode("if", line, (condition, chosen, [self._conditional()]))
        otherwise = []
        if self.token.text == "else":
            self._take()
            otherwise = self._block()
        if self.token.text not in ("end", "endif"):
            raise self._unexpected() if self.token.kind else MatlabError(line, "this if has no end")
        self._take()
        return MatlabNode("if", line, (condition, chosen, otherwise))

    def _statement(self) -> MatlabNode:
        first = self.token
        target = self._operand()
        if target.kind == "name" and first.text == "define_constants":
            statement = MatlabNode("constants", first.line)
        elif self.token.kind != "=":
            raise MatlabError(first.line, f"the statement that begins with {first.text!r} is not an assignment")
        else:
            self._take()
            several = target.kind == "["
            parts = (self._names(target) if several else target, self._expression())
            statement = MatlabNode("unpack" if several else "assign", first.line, parts)
        if self.token.kind not in (*SEPARATORS, ""):
            raise self._unexpected()
        return statement

    def _names(self, node: MatlabNode) -> list[str]:
        nodes = [part for row in node.parts for part in row] if node.kind == "[" else [node]
        if any(part.kind != "name" for part in nodes):
            raise MatlabError(node.line, "only names can stand before this =")
        return [part.parts[0] for part in nodes]

    def _expression(self, level: int = 0) -> MatlabNode:
        if level == len(PRECEDENCE):
            return self._signed()
        left = self._expression(level + 1)
        while self.token.kind in PRECEDENCE[level]:
            operator, right = self._take(), self._expression(level + 1)
            if operator.kind != ":":
                left = MatlabNode("operator", operator.line, (operator.kind, left, right))
            elif self.token.kind == ":":
                self._take()
                left = MatlabNode("range", operator.line, (left, self._expression(level + 1), right))
            else:
                left = MatlabNode("range", operator.line, (left, right))
        return left

    def _signed(self, exponent: bool = False) -> MatlabNode:
        """-2^2 is -4, and 2^-1^2 is (2^-1)^2."""
        if self.token.kind in SIGNS:
            sign = self._take()
            return MatlabNode("sign", sign.line, (sign.kind, self._signed(exponent)))
        node = self._operand()
        while not exponent and self.token.kind in ("^", ".^", "'", ".'"):
            operator = self._take()
            if "^" in operator.kind:
                node = MatlabNode("operator", operator.line, (operator.kind, node, self._signed(exponent=True)))
            else:
                node = MatlabNode("transpose", operator.line, (node,))
        return node

    def _operand(self) -> MatlabNode:
        kind, text, line = self.token
        if kind not in ("number", "numbers", "text", "name", *CLOSING):
            raise self._unexpected()
        self._take()
        if kind == "text":
            return MatlabNode("text", line, (text[1:-1].replace(2 * text[0], text[0]),))
        if kind in ("number", "numbers"):
            return MatlabNode(
                "numbers", line, tuple(map(float, text.lower().replace("d", "e").replace(",", " ").split()))
            )
        if kind == "(":
            inner = self._expression()
            self._expect(")")
            return inner
        if kind != "name":
            return MatlabNode(kind, line, self._rows(CLOSING[kind]))
        names = [text]
        while self.token.kind == ".":
            self._take()
            names.append(self._expect("name").text)
        if self.token.kind == "(":
            return MatlabNode("index", line, (".".join(names), *self._arguments()))
        return MatlabNode("name", line, (".".join(names),))

    def _arguments(self) -> list[MatlabNode]:
        self._take()
        arguments: list[MatlabNode] = []
        while self.token.kind != ")":
            if arguments:
                self._expect(",")
            self._skip("\n")
            arguments.append(MatlabNode("all", self._take().line) if self.token.kind == ":" else self._expression())
        self._take()
        return arguments

    def _rows(self, closing: str) -> tuple[list[MatlabNode], ...]:
        rows: list[list[MatlabNode]] = [[]]
        while self.token.kind != closing:
            if self.token.kind in (";", "\n"):
                self._take()
                rows.append([])
                continue
            rows[-1].append(self._operand() if self.token.kind == "numbers" else self._expression())
            if self.token.kind not in (";", "\n", closing):
                self._expect(",")
        self._take()
        return tuple(row for row in rows if row)

    def _take(self) -> MatlabToken:
        token, self.token = self.token, next(self._tokens, self.token)
        return token

    def _skip(self, *kinds: str) -> None:
        while self.token.kind in kinds:
            self._take()

    def _expect(self, kind: str) -> MatlabToken:
        if self.token.kind != kind:
            raise self._unexpected()
        return self._take()

    def _unexpected(self) -> MatlabError:
        what = repr(self.token.text[:40]) if self.token.text.strip() else "the end of the line"
        return MatlabError(self.token.line, f"{what} is not expected here")
