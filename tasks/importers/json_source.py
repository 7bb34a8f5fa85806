"""A JSON source, whose faults name the line."""

import json
import re
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers.sources import FAULTS_SHOWN, LineFault, line_refusal, read_text, refusal

KeyPath = tuple[str | int, ...]
TOKEN = re.compile(r'("(?:[^"\\]|\\.)*+")(\s*:)?|[\[\]{}]')
HALF_CHARACTER = re.compile(r"[\ud800-\udfff]")
CHECK = "Check the format and the file"


class Record(BaseModel):
    """An object in a JSON source."""

    model_config = ConfigDict(allow_inf_nan=False)


R = TypeVar("R", bound=Record)


class JsonSource:
    def __init__(self, source: str) -> None:
        self.source = source
        self._text = read_text(source)
        self._lines: dict[KeyPath, int] = {}

    def parse(self, model: type[R], format_name: str) -> R:
        """The document as `model`, or a fault for each field that doesn't fit."""
        try:
            return model.model_validate(self._document())
        except ValidationError as error:
            remedy = f"Follow the {format_name} format"
            raise InputError(
                self.fault(item["loc"], item["msg"].removeprefix("Value error, "), remedy)
                for item in error.errors()[:FAULTS_SHOWN]
            ) from None

    def fault(self, path: KeyPath, problem: str, remedy: str) -> LineFault:
        return LineFault(self.source, problem, remedy, self.line(path), " > ".join(map(str, path)) or None)

    def refusal(self, path: KeyPath, problem: str, remedy: str) -> InputError:
        return InputError([self.fault(path, problem, remedy)])

    def line(self, path: KeyPath) -> int | None:
        """Of the deepest key on `path` that the file has. Its other parts, such as places in lists, don't count."""
        self._lines = self._lines or dict(self._keys())
        found: KeyPath = ()
        for key in path:
            found = (*found, key) if (*found, key) in self._lines else found
        return self._lines.get(found)

    def _document(self) -> dict[str, Any]:
        try:
            document = json.loads(self._text, object_pairs_hook=self._object)
        except json.JSONDecodeError as error:
            raise line_refusal(self.source, error.lineno, f"it is not JSON ({error.msg})", CHECK) from None
        except InputError:
            raise
        except (RecursionError, ValueError):
            raise refusal(self.source, "it is nested too deeply, or has a number that is too long", CHECK) from None
        if not isinstance(document, dict):
            raise refusal(self.source, "it holds no JSON object", CHECK)
        return document

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        """Left to itself, the parser keeps only the last of two entries with one name. A case trims its names."""
        entries = dict(pairs)
        if len({key.strip() for key in entries}) < len(pairs) or HALF_CHARACTER.search("".join(entries)):
            seen = set()
            for (*parents, key), line in self._keys():
                if HALF_CHARACTER.search(str(key)):
                    raise line_refusal(self.source, line, f"the key {key!r} is not valid Unicode", "Rename it")
                if (path := (*parents, str(key).strip())) in seen:
                    raise line_refusal(self.source, line, f"the key {key!r} is used twice", "Rename or remove one")
                seen.add(path)
        return entries

    def _keys(self) -> Iterator[tuple[KeyPath, int]]:
        """Each key's path and line. What lies in a list is told apart by its position in the text."""
        path: list[str | int] = []
        line, counted = 1, 0
        for token in TOKEN.finditer(self._text):
            if token[2]:
                line, counted = line + self._text.count("\n", counted, token.start()), token.start()
                path[-1] = json.loads(token[1])
                yield tuple(path), line
            elif token[0] in "[{":
                if path and isinstance(path[-1], int):
                    path[-1] = token.start()
                path.append(token.start())
            elif token[0] in "]}":
                path.pop()
