"""Checks on tables in which the rows of each name follow one another in time."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.origin import PART

WHEN = "%Y-%m-%d %H:%M%z"


@dataclass(frozen=True)
class SpanChecks:
    """Holds rows in local time, for messages. Their index is their row in the file."""

    findings: Findings
    file: str
    rows: pd.DataFrame
    key: list[str]

    @classmethod
    def of(cls, findings: Findings, file: str, rows: pd.DataFrame, key: Sequence[str], timezone: str) -> "SpanChecks":
        """Refuses the rows that end no later than they start, and keeps the others for further checks."""
        local = rows.assign(start=rows["start"].dt.tz_convert(timezone), end=rows["end"].dt.tz_convert(timezone))
        backward = local["end"] <= local["start"]
        findings.each(file, local[backward], "end", "the span ends no later than it starts", "Correct `start` or `end`")
        ordered = local[~backward].sort_values([*key, "start", "end"], kind="stable")
        name = ordered.groupby(list(key)).ngroup() if key else pd.Series(0, index=ordered.index)
        reach = ordered["end"].groupby(name).cummax()
        furthest_row = (
            (ordered.index % PART).to_series(ordered.index).where(ordered["end"] == reach).groupby(name).ffill()
        )
        # What the earlier rows of the same name cover, and which of them reaches furthest.
        known = {"reach": reach.groupby(name).shift(), "other_row": furthest_row.groupby(name).shift()}
        return cls(findings, file, ordered.assign(**known, is_last=~name.duplicated(keep="last"), extent=reach), [*key])

    def refuse(self, wrong: "pd.Series[bool]", column: str, problem: str, remedy: str) -> None:
        self.findings.each(self.file, self.rows[wrong], column, problem, remedy)

    def refuse_overlaps(self) -> None:
        repeated = self.rows.duplicated([*self.key, "start", "end"])
        overlapping = self.rows["start"] < self.rows["reach"]
        self.refuse(repeated, "start", "the span duplicates that of row {other_row:.0f}", "Keep one of them")
        self.refuse(overlapping & ~repeated, "start", "the span overlaps that of row {other_row:.0f}", "Shorten one")

    def refuse_gaps(self, first: pd.Timestamp, last: pd.Timestamp) -> None:
        """Each name that has a row must have one at every time from `first` to `last`."""
        gap = f"{' '.join(f'{{{column}}}' for column in self.key)} has a gap"
        remedy = "Add the missing rows"
        opens, late = self.rows["reach"].isna(), self.rows["start"] > first
        self.refuse(opens & late, "start", f"{gap} from {first:{WHEN}} to {{start:{WHEN}}}", remedy)
        between = self.rows["start"] > self.rows["reach"]
        self.refuse(between, "start", f"{gap} from {{reach:{WHEN}}} to {{start:{WHEN}}}", remedy)
        early = self.rows["is_last"] & (self.rows["extent"] < last)
        self.refuse(early, "end", f"{gap} from {{extent:{WHEN}}} to {last:{WHEN}}", remedy)
