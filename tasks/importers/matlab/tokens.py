"""MATLAB text as tokens. Comments go, and the blanks that separate the values of a matrix become commas."""

import re
from collections.abc import Iterator
from typing import NamedTuple

DIGITS = r"(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?+|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?+"
TOKEN = re.compile(
    rf"""(?P<blank>[^\S\n]++|\.\.\..*+\n?|[%\#].*+)
    |(?P<number>{DIGITS})(?!\w)
    |(?P<name>[A-Za-z][A-Za-z0-9_]*+)
    |(?P<symbol>\.[*/^']|[=~!<>]=|&&|\|\||[-+*/^=<>~!&|:.,;()\[\]{{}}'\n])""",
    re.VERBOSE,
)
TEXT = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
# Nearly all of a large file is such rows, and one token for each is ten times as fast.
PLAIN_ROW = re.compile(rf"(?:[ \t]*+[+-]?{DIGITS}(?:[ \t]*+,|(?![^\s;%])))++(?=[ \t]*+[;%\n])")
BLOCK_COMMENT = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
CLOSING = {"(": ")", "[": "]", "{": "}"}
ENDS_OF_VALUES = ("number", "name", "text", ")", "]", "}", "'", ".'")


class MatlabError(Exception):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(line, problem)
        self.line, self.problem = line, problem


class MatlabToken(NamedTuple):
    kind: str  # number, numbers, name, text, or the symbol itself. The last token's is empty.
    text: str
    line: int


def tokens(text: str) -> Iterator[MatlabToken]:
    text = _without_block_comments(text) + "\n"
    opened: list[MatlabToken] = []
    at, line, previous, spaced = 0, 1, "\n", False
    while at < len(text):
        in_matrix = bool(opened) and opened[-1].kind != "("
        after_value = previous in ENDS_OF_VALUES
        if in_matrix and previous == "\n" and (found := PLAIN_ROW.match(text, at)):
            kind = "numbers"
        elif (not after_value or (in_matrix and spaced)) and text[at] in "'\"":
            if not (found := TEXT.match(text, at)):
                raise MatlabError(line, "a quote is not closed")
            kind = "text"
        elif found := TOKEN.match(text, at):
            kind = found[0] if found.lastgroup == "symbol" else str(found.lastgroup)
        else:
            raise MatlabError(line, f"{text[at:].split(maxsplit=1)[0][:40]!r} can't be read")
        at = found.end()
        if kind != "blank":
            token, previous = MatlabToken(kind, found[0], line), kind
            signed = kind in ("+", "-", "~", "!") and not text[at].isspace()
            if in_matrix and after_value and spaced and (signed or kind in ("number", "name", "text", *CLOSING)):
                yield MatlabToken(",", ",", line)
            if kind in CLOSING:
                opened.append(token)
            elif kind in CLOSING.values() and (not opened or CLOSING[opened.pop().kind] != kind):
                raise MatlabError(line, f"this {kind} closes nothing")
            yield token
        spaced = kind == "blank"
        line += found[0].endswith("\n")
    if opened:
        raise MatlabError(opened[-1].line, f"this {opened[-1].kind} is not closed")
    yield MatlabToken("", "", line - 1)


def _without_block_comments(text: str) -> str:
    """They nest, and leave their lines empty."""
    kept, at, depth = [], 0, 0
    for mark in BLOCK_COMMENT.finditer(text):
        if mark[1] == "{":
            if depth == 0:
                kept.append(text[at : mark.start()])
                at = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if depth == 0:
                kept.append("\n" * text.count("\n", at, mark.end()))
                at = mark.end()
    if depth:
        raise MatlabError(text.count("\n", 0, at) + 1, "this block comment is not closed")
    return "".join([*kept, text[at:]])
