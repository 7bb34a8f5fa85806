"""Tell from a sheet's header how a timed table is laid out."""

from collections.abc import Collection
from dataclasses import dataclass, field
from math import isnan

from dayahead.schemas.faults import Fault, InputError
from dayahead.schemas.table import Table
from dayahead.tasks.validation.findings import SHOWN, Findings
from dayahead.tasks.validation.reading.conventions import Conventions
from dayahead.tasks.validation.reading.dates import read_clock, read_moment
from dayahead.tasks.validation.reading.header import QUOTED_CHARACTERS, TO_SKIP, match_header, near_miss
from dayahead.tasks.validation.reading.series.examples import quantities, unreadable_layout
from dayahead.tasks.validation.reading.series.hours import read_hour
from dayahead.tasks.validation.reading.series.roles import HOUR_ROLES, rank, time_role
from dayahead.tasks.validation.reading.sheet import Sheet
from dayahead.tasks.validation.reading.spelling import (
    REMARKS,
    by_plain,
    is_remark,
    is_slip,
    plain,
    plain_header,
    words_of,
)
from dayahead.tasks.validation.reading.words import FLAGS, as_text

BY_KIND = ("self_schedule_mw", "max_mw")  # what plain `availability` holds for a load, and for any other resource
# Skipping a column with such a word would make its rows hold for longer than they are meant to.
LENGTH_WORDS = {"interval", "period", "quarter", "minute", "minutes", "hours", "duration", "end", "ending", "finish"}
CALENDAR_WORDS = {"date", "day", "weekday", "daytype", "week", "month", "season", "year", "time", "hour", "start"}


@dataclass
class SeriesLayout:
    fields: dict[str, int] = field(default_factory=dict)  # the position of each of the table's columns
    times: dict[str, int] = field(default_factory=dict)  # and of each role in `roles.HEADERS`, a year and a month
    across: str | None = None  # the key column or the role whose values stand in the header
    value_columns: list[int] = field(default_factory=list)  # one for each such value
    quantities: tuple[str, ...] = ()  # what those columns hold: one of the table's, or `BY_KIND`
    skipped: list[int] = field(default_factory=list)

    @property
    def columns(self) -> set[str]:
        """Those of the table that it fills."""
        return {*self.fields, *self.quantities, *([self.across] if self.across else [])}


class LayoutReader:
    """`named` is the column that a file called TABLE-COLUMN holds."""

    def __init__(
        self, file: str, sheet: Sheet, table: Table, named: str | None, conventions: Conventions, findings: Findings
    ) -> None:
        self._file, self._sheet, self._table, self._named = file, sheet, table, named
        self._conventions, self._findings = conventions, findings
        known = by_plain([name for name in table.names if name not in ("start", "end")])
        headers = {at: header for at, header in enumerate(sheet.header) if not is_remark(header)}
        self._present = {known[plain_header(h)] for h in headers.values() if plain_header(h) in known}
        self._unknown = {at: header for at, header in headers.items() if plain_header(header) not in known}
        self._absent_keys = [name for name in table.key if table[name].required and name not in self._present]
        self._quantities = quantities(table)
        self._names = self._known_names()
        self._layout = SeriesLayout()
        self._renamed: dict[str, int] = {}

    def read(self) -> SeriesLayout:
        """Raises InputError for a layout that is not understood."""
        layout, file, sheet = self._layout, self._file, self._sheet
        self._find_times()
        self._unknown = {at: header for at, header in self._unknown.items() if header}
        lacks_values = self._named not in self._present if self._named else self._present.isdisjoint(self._quantities)
        self._find_value_columns(lacks_values)
        self._refuse_unknown_times()
        if lacks_values and not layout.across and not self._renamed:
            self._refuse_unknown_values()
        taken = [*layout.times.values(), *layout.value_columns, *layout.skipped, *self._renamed.values()]
        given = {*layout.times, *layout.columns, *self._renamed, *(self._quantities if self._named else ())}
        given |= {"daily_start_hour", "daily_end_hour"}
        before = len(self._findings.skipped_columns)
        layout.fields = match_header(file, sheet, self._table, self._findings, taken, given) | self._renamed
        unmatched = {header for _, header in self._findings.skipped_columns[before:]}
        self._findings.skipped_columns += [(file, sheet.header[at][:QUOTED_CHARACTERS]) for at in layout.skipped]
        layout.skipped += [at for at, header in self._unknown.items() if header[:QUOTED_CHARACTERS] in unmatched]
        layout.times |= {edge: layout.fields.pop(edge) for edge in ("start", "end") if edge in layout.fields}
        return layout

    def _known_names(self) -> Collection[str] | None:
        """What the headers may be, if they stand in for the one key column that is absent."""
        if len(self._absent_keys) != 1:
            return ()
        key = self._table[self._absent_keys[0]]
        return key.choices or self._conventions.names.get(key.name)

    def _is_name(self, header: str) -> bool:
        if self._names and self._table[self._absent_keys[0]].choices:
            return plain(header) in by_plain(self._names)
        return as_text(header) in (self._names or ())

    def _find_times(self) -> None:
        times = self._layout.times
        found = [at for at, header in self._unknown.items() if self._is_time_column(at, header)]
        for at in sorted(found, key=lambda at: rank(self._unknown[at])):
            header = self._unknown.pop(at)
            role = str(time_role(header))
            other = next((times[r] for r in (HOUR_ROLES if role in HOUR_ROLES else [role]) if r in times), None)
            if other is None:
                times[role] = at
                continue
            if plain(header) == plain(self._sheet.header[other]):
                self._findings.add(self._file, "the column is there twice", "Keep one of them", self._row, header)
            self._layout.skipped.append(at)
        calendar = {plain(header): at for at, header in self._unknown.items() if plain(header) in ("year", "month")}
        if len(calendar) == 2 and "date" in times and plain(self._sheet.header[times["date"]]) == "day":
            times |= calendar
            self._unknown = {at: header for at, header in self._unknown.items() if at not in calendar.values()}
        # pandas writes an index of times under no header.
        if not times and self._unknown.get(0) == "" and self._is_time(self._sheet.first_cell(0)):
            times["start"] = 0

    def _is_time_column(self, at: int, header: str) -> bool:
        if time_role(header) is None or self._is_name(header):
            return False
        if plain(header) == "flag":
            return plain(self._sheet.first_cell(at)) in FLAGS
        # These may as well be buses or MW.
        return plain(header) not in ("from", "to") or self._is_time(self._sheet.first_cell(at))

    def _is_time(self, cell: object) -> bool:
        day_first, month_first, _ = read_moment(cell, self._conventions.timezone)
        return not (isnan(day_first) and isnan(month_first) and isnan(read_clock(cell)))

    def _find_value_columns(self, lacks_values: bool) -> None:
        layout = self._layout
        timed = {at: header for at, header in self._unknown.items() if self._is_time_label(header)}
        if not self._absent_keys and len(timed) >= (1 if lacks_values else 2):
            layout.across, layout.value_columns = self._role_of_labels(list(timed.values())), list(timed)
        elif named := self._name_columns(lacks_values):
            layout.across, layout.value_columns = self._absent_keys[0], named
        elif self._named and lacks_values and not self._absent_keys:
            # The file's name says what its one other column holds, be that called `value` or `MW`.
            others = [at for at, header in self._unknown.items() if plain(header) not in REMARKS]
            if len(others) == 1 and not self._is_about_time(self._unknown[others[0]]):
                self._renamed[self._named] = others[0]
                del self._unknown[others[0]]
        if layout.across:
            layout.quantities = self._quantities_across()
            self._unknown = {at: header for at, header in self._unknown.items() if at not in layout.value_columns}

    def _is_time_label(self, header: str) -> bool:
        return not isnan(read_hour(header).number) or self._is_time(header)

    def _role_of_labels(self, headers: list[str]) -> str:
        labels = [read_hour(header) for header in headers]
        is_hourly = not any(isnan(label.number) or label.date for label in labels)
        role = "hour" if is_hourly else "start" if any(":" in header for header in headers) else "date"
        clashing = {"date"} if role == "date" else {"end", *HOUR_ROLES, *(["start"] if role == "start" else [])}
        if both := clashing & self._layout.times.keys():
            problem = f"there are columns for times, such as {headers[0]!r}, and also this column of times"
            raise self._unreadable(problem, self._sheet.header[self._layout.times[min(both)]])
        return role

    def _name_columns(self, lacks_values: bool) -> list[int]:
        if len(self._absent_keys) != 1 or any(is_slip(h, self._absent_keys[0]) for h in self._unknown.values()):
            return []
        if self._names is None:
            reserved = {*REMARKS, *LENGTH_WORDS, *CALENDAR_WORDS}
            headers = {at: header for at, header in self._unknown.items() if plain(header) not in reserved}
            fits = lacks_values and self._layout.times and not any(map(self._is_slip, headers.values()))
            return list(headers) if fits else []
        exact = [at for at, header in self._unknown.items() if self._is_name(header)]
        if exact or (lacks_values and self._layout.times):
            self._refuse_near_names(exact)
        return exact

    def _refuse_near_names(self, exact: list[int]) -> None:
        names, key = self._names or (), self._absent_keys[0]
        absent = set(names) - {as_text(self._unknown[at]) for at in exact}
        others = [header for at, header in self._unknown.items() if at not in exact][:SHOWN]
        faults = [
            Fault(self._file, f"there is no such {key}", f"The nearest is {meant!r}. {TO_SKIP}", self._row, header)
            for header in others
            if not self._is_about_time(header) and (meant := near_miss(header, names, absent))
        ]
        if faults:
            raise InputError(faults)

    def _quantities_across(self) -> tuple[str, ...]:
        options = [name for name in self._quantities if name not in self._present]
        if self._named in options or (len(options) == 1 and not self._named):
            return (self._named or options[0],)
        if options == self._quantities and set(BY_KIND) <= set(options):
            return BY_KIND
        header = self._sheet.header[self._layout.value_columns[0]]
        names = " or ".join(f"{self._table.name}-{option}" for option in options)
        remedy = f"Name the file or sheet {names}" if options else None
        raise self._unreadable("it is not clear which quantity this column and its like hold", header, remedy)

    def _is_slip(self, header: str) -> bool:
        return any(is_slip(header, name) for name in self._table.names)

    def _is_about_time(self, header: str) -> bool:
        return not (LENGTH_WORDS | CALENDAR_WORDS).isdisjoint(words_of(header))

    def _refuse_unknown_times(self) -> None:
        times = self._layout.times
        roles = {*times, self._layout.across}
        undated = "start" not in times or not isnan(read_clock(self._sheet.first_cell(times["start"])))
        timed = ("date" in roles or not undated) and not roles.isdisjoint(["start", *HOUR_ROLES])
        words = (set() if timed and "end" in times else LENGTH_WORDS) | (set() if timed else CALENDAR_WORDS)
        for at, header in list(self._unknown.items()):
            if words.intersection(words_of(header)) and not self._is_slip(header):
                raise self._unreadable(
                    "this column seems to say when a row holds, but is not understood", header, TO_SKIP
                )
            if timed and self._is_about_time(header) and not self._is_slip(header):
                self._layout.skipped.append(at)
                del self._unknown[at]
        if "end" in times and "start" not in times and not any(map(self._is_slip, self._unknown.values())):
            raise self._unreadable("the rows have an end but no start", self._sheet.header[times["end"]])

    def _refuse_unknown_values(self) -> None:
        """A slip for a column's name gets a fault of its own."""
        headers = list(self._unknown.values())
        if (headers or self._named) and not any(map(self._is_slip, headers)):
            if self._absent_keys and any(map(self._is_time_label, headers)):
                raise self._unreadable("this column is missing", self._absent_keys[0])
            listed = ", ".join(repr(header[:QUOTED_CHARACTERS]) for header in headers[:3]) + ", …" * (len(headers) > 3)
            problem = f"no column is known to hold {self._named or 'its values'}"
            raise self._unreadable(f"{problem} (it has {listed})" if headers else problem)

    @property
    def _row(self) -> int:
        return self._sheet.header_row

    def _unreadable(self, problem: str, column: str | None = None, remedy: str | None = None) -> InputError:
        return unreadable_layout(self._file, self._table, problem, self._row, column, remedy)
