"""The matrices and texts that a MATPOWER case file returns, once its statements are carried out."""

import numpy as np
import pandas as pd

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers.matlab.matrices import MatlabCells, MatlabMatrix
from dayahead.tasks.importers.matlab.syntax import MatlabParser
from dayahead.tasks.importers.matlab.tokens import MatlabError
from dayahead.tasks.importers.matlab.workspace import MatlabWorkspace
from dayahead.tasks.importers.sources import FAULTS_SHOWN, LineFault, line_refusal, read_text, refusal

LARGEST = 1e12  # a limit beyond this is infinite, and any other value is a mistake
SAVE_AGAIN = "Correct the line, or load the case in MATPOWER and write it out with savecase"


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), start=first)}


# What MATPOWER's functions return, in their order.
INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
FORMAT_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


class MatpowerFile:
    def __init__(self, source: str) -> None:
        self.source = source
        workspace = MatlabWorkspace(INDEX_FUNCTIONS)
        try:
            outputs, statements = MatlabParser(read_text(source)).file()
            workspace.run(statements)
        except MatlabError as error:
            raise line_refusal(source, error.line, error.problem, SAVE_AGAIN) from None
        self.lines_not_run = workspace.lines_not_run
        self.fields = workspace.fields(outputs[0] if outputs else "mpc")
        if not self.fields and len(outputs) > 1:
            returned = zip(FORMAT_1_OUTPUTS, outputs, strict=False)
            self.fields = {field: workspace.variables[name] for field, name in returned if name in workspace.variables}
        if missing := [field for field in FORMAT_1_OUTPUTS[:4] if field not in self.fields]:
            problem = f"it has no {', '.join(f'mpc.{field}' for field in missing)}"
            raise refusal(source, problem, "Give a MATPOWER case as a .m file")

    def base_mva(self) -> float:
        matrix = self.numbers("baseMVA")
        if matrix.values.size != 1 or not 1 / LARGEST < matrix.values.item() < LARGEST:
            line = int(matrix.lines.max(initial=0)) or None
            raise line_refusal(self.source, line, "it is not one positive number", "Correct it", "mpc.baseMVA")
        return float(matrix.values.item())

    def numbers(self, field: str) -> MatlabMatrix:
        """An absent matrix is empty."""
        value = self.fields.get(field, MatlabMatrix.of(np.empty((0, 0)), 0))
        if isinstance(value, MatlabCells):
            raise line_refusal(self.source, value.line, "it holds text", "Give a matrix of numbers", f"mpc.{field}")
        return value if value.values.size else value.mapped(lambda values: values.reshape(0, 0))

    def matrix(self, field: str, columns: str, unbounded: str = "") -> pd.DataFrame:
        """The leading `columns` and each row's `line`, by row from 1. Only the `unbounded` ones may be infinite."""
        names, matrix = columns.split(), self.numbers(field)
        values = matrix.values[:, : len(names)].astype(float)
        values = np.where(np.abs(values) > LARGEST, np.copysign(np.inf, values), values)
        values[np.abs(values) < LARGEST**-2] = 0
        frame = pd.DataFrame(values, index=range(1, len(values) + 1), columns=names[: values.shape[1]])
        frame = frame.reindex(columns=names).astype(float)
        bad = frame.isna() | (frame.abs().eq(np.inf) & ~frame.columns.isin(unbounded.split()))
        if cells := np.argwhere(bad.to_numpy())[:FAULTS_SHOWN].tolist():
            problem = "the value is missing, too large or not a number"
            raise InputError(self.fault(field, row + 1, at, names[at], problem, "Give a number") for row, at in cells)
        return frame.assign(line=matrix.lines[:, :1].ravel())

    def texts(self, field: str, count: int) -> list[list[str]] | None:
        """The texts in each row of a cell array, if it has `count` rows, or that many texts in its one row."""
        value = self.fields.get(field)
        rows = value.rows if isinstance(value, MatlabCells) else []
        if len(rows) == 1 and count > 1:
            rows = [[text] for text in rows[0]]
        return [[text.strip() for text in row if text] for row in rows] if len(rows) == count else None

    def fault(self, field: str, row: int, position: int, column: str, problem: str, remedy: str) -> LineFault:
        """At the line that gave the value, or else the last one before it."""
        line = self.numbers(field).lines[:row][-1, : position + 1][-1]
        return LineFault(self.source, problem, remedy, int(line), f"mpc.{field} {column}")

    def refuse(self, field: str, rows: pd.DataFrame, bad: "pd.Series[bool]", column: str, *wording: str) -> None:
        """`rows` are the field's matrix, and `wording` the problem and its remedy."""
        if bad.any():
            position = list(rows.columns).index(column)
            raise InputError(
                self.fault(field, row, position, column, *wording) for row in bad.index[bad][:FAULTS_SHOWN]
            )
