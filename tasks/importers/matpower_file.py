"""The matrices and cell arrays of a MATPOWER case file, format 2."""

import re

import numpy as np
import pandas as pd

from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.importers.sources import FAULTS_SHOWN, read_text, refusal

COMMENT = re.compile(r"^((?:[^%'\n]|'[^'\n]*')*)%.*$", re.MULTILINE)
CODE = re.compile(r"^[ \t]*mpc\.\w+[ \t]*\(.*", re.MULTILINE)


class MatpowerFile:
    def __init__(self, source: str) -> None:
        self.source = source
        self.text = COMMENT.sub(r"\1", read_text(source).replace("\r\n", "\n"))
        self.fields = list(dict.fromkeys(re.findall(r"^\s*mpc\.(\w+)\s*=", self.text, re.MULTILINE)))
        if missing := [field for field in ("baseMVA", "bus", "gen", "branch") if field not in self.fields]:
            problem = f"it has no {', '.join(f'mpc.{field}' for field in missing)}"
            raise refusal(source, problem, "Give a MATPOWER .m file in case format 2")
        if code := CODE.search(self.text):
            line = self.text.count("\n", 0, code.start()) + 1
            problem = f"MATLAB code that changes the data is unsupported ({code[0].strip()})"
            raise refusal(source, problem, "Load the case in MATPOWER and write it out with savecase", line)

    def base_mva(self) -> float:
        given = re.findall(r"mpc\.baseMVA\s*=([^;\n]*)", self.text)[-1].strip()
        value = float(pd.to_numeric(given, errors="coerce"))
        if not 0 < value < np.inf:
            raise refusal(self.source, f"mpc.baseMVA is {given!r}", "Give a positive number")
        return value

    def rows(self, field: str) -> list[list[float]]:
        """A matrix whose rows may differ in length. What is not a number is NaN, and an absent matrix is empty."""
        from matpowercaseframes.reader import parse_file

        if field not in self.fields:
            return []
        found = re.search(rf"mpc\.{field}\s*=\s*\[([^\[\]=]*)\]", self.text)
        if not found:
            raise refusal(self.source, f"mpc.{field} is not a matrix in [ ]", "Check that the file is whole")
        # The library wants a row to a line, with blanks between the values.
        body = re.sub(r"\.\.\..*\n", " ", found[1]).replace(";", "\n").replace(",", " ")
        rows = parse_file("rows", f"mpc.rows = [\n{body}\n];")
        return [[np.nan if isinstance(value, str) else float(value) for value in row] for row in rows]

    def matrix(self, field: str, columns: str, unbounded: str = "") -> pd.DataFrame:
        """The leading `columns`, indexed by row from 1. Only the `unbounded` ones may be infinite."""
        names = columns.split()
        padded = [[*row, *[np.nan] * len(names)][: len(names)] for row in self.rows(field)]
        frame = pd.DataFrame(padded, columns=names, index=range(1, len(padded) + 1), dtype=float)
        bad = frame.isna() | (frame.abs().eq(np.inf) & ~frame.columns.isin(unbounded.split()))
        faults = [
            self.fault(field, row + 1, names[at], "the value is missing or not a finite number", "Give a number")
            for row, at in np.argwhere(bad.to_numpy())[:FAULTS_SHOWN].tolist()
        ]
        if faults:
            raise InputError(faults)
        return frame

    def cells(self, field: str, count: int) -> list[list[str]] | None:
        """The texts in each row of a cell array, if it has `count` rows."""
        found = re.search(rf"mpc\.{field}\s*=\s*\{{(.*?)\}}", self.text, re.DOTALL)
        rows = [re.findall(r"'([^']*)'", line) for line in re.split(r"[;\n]", found[1])] if found else []
        rows = [[text.strip() for text in row] for row in rows if row]
        return rows if len(rows) == count else None

    def fault(self, field: str, row: int, column: str, problem: str, remedy: str) -> Fault:
        return Fault(f"{self.source}, mpc.{field}", problem, remedy, row, column)

    def refuse(self, field: str, bad: "pd.Series[bool]", column: str, problem: str, remedy: str) -> None:
        if bad.any():
            raise InputError(self.fault(field, row, column, problem, remedy) for row in bad.index[bad][:FAULTS_SHOWN])
