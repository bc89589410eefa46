"""A hospital's spreadsheet: a row or more per patient, with the time, the files and the values."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from comacast.cohort.columns import Columns, read_columns
from comacast.cohort.names import normalise_name
from comacast.cohort.spelling import UNKNOWN, spell_values
from comacast.cohort.tables import Table, TableSource, match_patient_id, read_table
from comacast.cohort.values import is_missing, parse_number
from comacast.errors import ComacastError, DataError
from comacast.sources.importing.dates import parse_days, parse_moments
from comacast.sources.importing.options import Hints, parse_reference, parse_unit, parse_zone
from comacast.sources.importing.patient_values import complete_values
from comacast.sources.importing.timeline import MAX_HOURS, Timing
from comacast.support.notices import notify

ROSC_TIME, ROSC_DATE, START_HOUR, FILES = "ROSC time", "ROSC date", "Start hour", "Files"

# Patterns of normalised names. `Unit` alone may be a ward, and `Reference` a case number.
_SPELLINGS = {
    ROSC_TIME: "(rosc(date(and)?time|time(stamp)?|at)|(date(and)?time|time)(of)?rosc)(local)?([dmy]{6,8})?(hhmm(ss)?)?",
    ROSC_DATE: "(roscdate|date(of)?rosc)([dmy]{6,8})?",
    START_HOUR: "(eeg)?start(hours?|h)((after|since|from)rosc)?h?|hours(fromrosc)?toeeg(start)?",
    FILES: "(eeg|edf)?(files?|filenames?)",
    "EEG unit": "eegunits?",
    "EEG reference": "eegreference|referenceelectrode",
    "Time zone": "timezone",
}


@dataclass(frozen=True)
class Row:
    where: str
    files: str
    timing: Timing
    hints: Hints


@dataclass(frozen=True)
class Sheet:
    """`lines` has each patient's lines, by the id as the sheet first spells it."""

    columns: Columns
    meanings: Mapping[str, str]  # by the column's name as written; empty if it is not used
    lines: Mapping[str, Sequence[int]]
    orders: frozenset[str]  # of day and month: those in which every ROSC of the sheet is a date

    def read_values(self, patient: str) -> dict[str, str]:
        """Raises `ComacastError` if they contradict each other."""
        values: dict[str, str] = {}
        for line in self.lines[patient]:
            for name, value in spell_values(self.columns.lookup(line)).items():
                if values.get(name, UNKNOWN) == UNKNOWN:
                    values[name] = value
                elif value not in (UNKNOWN, values[name]):
                    cause = f"has {name} {value}, and an earlier row of this patient {values[name]}"
                    raise DataError(f"{self.columns.table.where(line)}: {cause}; correct one of them")
        try:
            return complete_values(values)
        except ComacastError as error:
            raise DataError(f"{self.columns.table.where(self.lines[patient][0])}: {error}") from None

    def names_files(self, patient: str) -> bool:
        return any(_read_cell(self.columns, line, FILES) for line in self.lines[patient])

    def read_rows(self, patient: str, hints: Hints) -> list[Row]:
        """Rows that give no time of their own share the patient's time of ROSC."""
        rows = [self._read_row(line, hints) for line in self.lines[patient]]
        stated = {row.timing.rosc: row for row in rows if row.timing.rosc}
        if len(stated) > 1:
            raise DataError(
                f"{list(stated.values())[1].where}: the patient's rows have two times of ROSC; correct one"
            )
        for row in rows:
            if row.timing == Timing() and not stated:
                raise DataError(f"{row.where}: has no {ROSC_TIME} or {START_HOUR}; fill in one of them")
        rows = [
            replace(row, timing=Timing(rosc=next(iter(stated)))) if row.timing == Timing() else row
            for row in rows
        ]
        distinct = list({(row.files, row.timing): row for row in rows}.values())
        if len(distinct) > 1 and (bare := [row for row in distinct if not row.files]):
            raise DataError(f"{bare[-1].where}: the patient has several rows, so each must name its {FILES}")
        return distinct

    def _read_row(self, line: int, hints: Hints) -> Row:
        where = self.columns.table.where(line)
        try:
            for name, key, parse in _HINTS:
                if text := _read_cell(self.columns, line, name):
                    hints = replace(hints, **{key: parse(text)})
            timing = Timing(
                _parse_start_hour(_read_cell(self.columns, line, START_HOUR)), self._read_rosc(line)
            )
        except ComacastError as error:
            raise DataError(f"{where}: {error}") from None
        return Row(where, _read_cell(self.columns, line, FILES), timing, hints)

    def _read_rosc(self, line: int) -> tuple[datetime, ...]:
        if not (text := _join_rosc(self.columns, line)):
            return ()
        try:
            moments = parse_moments(text)
        except ValueError as error:
            is_minutes = re.fullmatch(r"\d{1,3}([.,]\d+)? ?(m|min)?", text)
            remedy = (
                "minutes from the arrest go in a column named ROSC"
                if is_minutes
                else "write it as in 2024-03-01 14:30"
            )
            raise ComacastError(f"{ROSC_TIME} {text[:40]!r} {error}; {remedy}") from None
        agreed = {moment for order, moment in moments.items() if order in self.orders}
        return tuple(sorted(agreed or set(moments.values())))


_HINTS: tuple[tuple[str, str, Callable[[str], Any]], ...] = (
    ("EEG unit", "unit", parse_unit),
    ("EEG reference", "reference", parse_reference),
    ("Time zone", "zone", parse_zone),
)


def read_sheet(source: TableSource, *, has_exports: bool) -> Sheet:
    table, written = _rename_columns(read_table(source, "sheet"))
    columns = read_columns(table, also=_SPELLINGS)
    idle = {"Simulated"} if has_exports else {"Simulated", *_SPELLINGS}
    names = {column: name for name, column in columns.found.items() if name not in idle}
    if unused := [repr(written.get(c, c)) for c in columns.found.values() if c not in names]:
        notify(
            "unused column",
            f"{table.path}: columns not used{'' if has_exports else ' without exports'}: {', '.join(unused)}",
        )
    meanings = {written.get(column, column): names.get(column, "") for column in table.cells.columns}
    lines: dict[str, list[int]] = defaultdict(list)
    for line, patient in table.cells["patient"].items():
        lines[match_patient_id(patient, lines) or patient].append(line)
    readings = []
    for line in table.cells.index:
        with suppress(ValueError):
            readings.append(set(parse_moments(_join_rosc(columns, line))))
    return Sheet(columns, meanings, dict(lines), frozenset(set.intersection(*readings) if readings else ()))


def _rename_columns(table: Table) -> tuple[Table, dict[str, str]]:
    """The table with our own columns under their usual names, and what each was called."""
    written = {"patient": "Patient"}
    for name, pattern in _SPELLINGS.items():
        found = [column for column in table.cells.columns if re.fullmatch(pattern, normalise_name(column))]
        found = [column for column in found if normalise_name(column) == normalise_name(name)] or found
        if name == ROSC_TIME and not found:
            found = [
                c for c in table.cells.columns if normalise_name(c) == "rosc" and _holds_dates(table.cells[c])
            ]
        if len(found) > 1:
            raise DataError(f"{table.path}: both {found[0]!r} and {found[1]!r} stand for {name}; rename one")
        if found:
            written[name] = found[0]
            if normalise_name(found[0]) != normalise_name(name):
                notify("name understood", f"{table.path}: the column {found[0]!r} is read as {name}")
    renamed = {column: name for name, column in written.items() if name != "patient"}
    return replace(table, cells=table.cells.rename(columns=renamed)), written


def _holds_dates(cells: Iterable[str]) -> bool:
    """`ROSC` is minutes from the arrest, but people also give the moment that name."""
    try:
        return bool([parse_moments(text) for text in cells if not is_missing(text)])
    except ValueError:
        return False


def _read_cell(columns: Columns, line: int, name: str) -> str:
    field = columns.lookup(line)(name)
    return "" if field is None or is_missing(field.value) else field.value.strip()


def _join_rosc(columns: Columns, line: int) -> str:
    """The date may have a column of its own, to which a spreadsheet may have added midnight."""
    day, clock = _read_cell(columns, line, ROSC_DATE), _read_cell(columns, line, ROSC_TIME)
    if not (day and clock):
        return day or clock
    day = re.sub(r"[ T](0?0:00(:00)?|12:00(:00)? AM)$", "", day)
    has_own_date = len(clock) > 12 and not re.fullmatch(r"[\d:.]+ ?[AaPp]?[Mm]?", clock) and parse_days(day)
    return clock if has_own_date else f"{day} {clock}"


def _parse_start_hour(text: str) -> float | None:
    if not text:
        return None
    try:
        if ":" in text:
            raise ValueError("could be a time of day")
        return parse_number(re.sub(r"(?i) ?(h|hrs?|hours?)$", "", text), low=0, high=MAX_HOURS)
    except ValueError as error:
        remedy = "give the hours from ROSC to the first sample, such as 6.5"
        raise ComacastError(f"{START_HOUR} {text[:40]!r} {error}; {remedy}") from None
