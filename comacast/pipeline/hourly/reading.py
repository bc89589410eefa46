"""Reading one table of hours: its rows, and the definitions under which they were measured."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from comacast.cohort.names import normalise_name, recognise_name
from comacast.cohort.outputs import name_some
from comacast.cohort.tables import Table
from comacast.cohort.values import find_numbers, is_missing, parse_flag
from comacast.errors import DataError
from comacast.features import heart
from comacast.features.markers import list_markers
from comacast.methods.reading.definitions import (
    FIRST_VERSION,
    MARK_COLUMNS,
    MARKERS_VERSION,
    OWN_FEATURES,
    SIMULATED,
    VERSION,
    WINDOWS,
    describe_version,
)
from comacast.methods.reading.hours import MARKERS, QUALITY_COLUMNS
from comacast.pipeline.measuring import LARGEST_FEATURE
from comacast.support.notices import notify

KEYS = ["patient", "hour"]
OUR_COLUMNS = frozenset((*MARKERS, *QUALITY_COLUMNS, *MARK_COLUMNS))

_HOUR_NAMES = ("hour", "hours", "hoursincerosc", "hourssincerosc", "hourafterrosc", "hoursafterrosc")
_LAST_HOUR = 24 * 365
_FIRST_MARKERS = {*list_markers(), *heart.NAMES}
_OUR_SPELLINGS = {normalise_name(name): name for name in OUR_COLUMNS}


@dataclass(frozen=True)
class Definitions:
    """`windows` are the settings of that name, and empty if the table does not state them."""

    version: int
    windows: tuple[tuple[str, int], ...] = ()

    def __str__(self) -> str:
        settings = " and ".join(f"{name} = {value}" for name, value in self.windows)
        return describe_version(self.version) + (f" with {settings}" if settings else "")


@dataclass(frozen=True)
class HourlyTable:
    """`rows` has `KEYS` and numbers, by line. `facts` are the columns that describe a patient, as text."""

    table: Table
    rows: pd.DataFrame
    facts: list[str]
    definitions: Definitions


def find_hour_column(table: Table) -> str | None:
    names = {normalise_name(column): column for column in table.cells.columns}
    return next((names[name] for name in _HOUR_NAMES if name in names), None)


def read_hours(table: Table) -> HourlyTable:
    if (hour := find_hour_column(table)) is None:
        raise DataError(
            f"{table.path}: has no column 'hour'; a table of hours has patient, hour (since ROSC) and columns of "
            "numbers. Labels go after --labels, and a table with one row per patient is for `validate` alone"
        )
    columns = [column for column in table.cells.columns if column not in ("patient", hour)]
    facts = [column for column in columns if recognise_name(column) and column != SIMULATED]
    values = _parse_values(table, [column for column in columns if column not in facts])
    values = _restore_spellings(values)
    definitions = _find_definitions(values, table)
    rows = pd.concat([table.cells["patient"], _parse_hours(table, hour).rename("hour"), values], axis=1)
    return HourlyTable(table, rows, facts, definitions)


def _parse_hours(table: Table, column: str) -> pd.Series:
    hours = table.parse_numbers([column])[column]
    if len(bad := hours.index[~(hours.between(0, _LAST_HOUR) & (hours % 1 == 0))]):
        raise DataError(
            f"{table.where(bad[0])}: {column} is {table.cells.at[bad[0], column][:40]!r}; give whole hours "
            "since ROSC, 0 for the first, with one row for each"
        )
    return hours.astype(int)


def _parse_values(table: Table, columns: list[str]) -> pd.DataFrame:
    cells = table.cells[columns].copy()
    if (values := _parse_plain(cells)) is None:
        for column in columns:
            _settle_words(cells, column, table)
        values = _parse_plain(cells)
    if values is None:
        values = replace(table, cells=cells).parse_numbers(cells.columns)
    for column in values.columns[(values.abs() >= LARGEST_FEATURE).any()]:
        raise DataError(f"{table.path}: the column {column!r} has values beyond 1e30; rescale or blank them")
    return values


def _parse_plain(cells: pd.DataFrame) -> pd.DataFrame | None:
    """Numbers as a program writes them, which is ten times quicker. None if any cell needs a closer look."""
    texts = cells.to_numpy(object)
    with suppress(ValueError):
        numbers = np.where(texts == "", "nan", texts).astype(float)
        if not np.isinf(numbers).any() and "_" not in "".join(texts.ravel()):  # Python reads 1_0 as 10
            return pd.DataFrame(numbers, cells.index, cells.columns)
    return None


def _settle_words(cells: pd.DataFrame, column: str, table: Table) -> None:
    """Yes and no become 1 and 0, and a column with no number in it goes."""
    texts = dict.fromkeys(cells[column].tolist())
    if any(find_numbers({0: text}) for text in texts) or all(map(is_missing, texts)):
        return
    try:
        cells[column] = cells[column].map({text: f"{parse_flag(text):.0f}" for text in texts}).astype(object)
    except ValueError:
        notify(
            "not a feature", f"{table.path}: the column {column!r} holds text; it is not used as a feature"
        )
        del cells[column]


def _restore_spellings(values: pd.DataFrame) -> pd.DataFrame:
    """An export is still one after a program has put its names in capitals."""
    ours = {column: _OUR_SPELLINGS.get(normalise_name(column), column) for column in values.columns}
    is_export = VERSION in ours.values() and len(set(ours.values())) == len(ours)
    return values.rename(columns=ours) if is_export else values


def _find_definitions(values: pd.DataFrame, table: Table) -> Definitions:
    if VERSION not in values:
        if not set(values.columns) >= _FIRST_MARKERS:
            return Definitions(OWN_FEATURES)
        if not set(MARKERS).difference(_FIRST_MARKERS).intersection(values.columns):
            return Definitions(FIRST_VERSION)
        raise DataError(
            f"{table.path}: has comacast's markers without the column {VERSION}, so neither their meaning nor "
            f"their times are known; keep the export's columns {name_some(MARK_COLUMNS)}"
        )
    measured = values[[name for name in values.columns if name in MARKERS]].notna().any(axis=1)
    marks = values[[name for name in (VERSION, *WINDOWS) if name in values]]
    marks = marks[measured | marks[VERSION].notna()].fillna({VERSION: FIRST_VERSION}).drop_duplicates()
    found = [
        Definitions(int(row[VERSION]), tuple((n, int(row[n])) for n in WINDOWS if pd.notna(row.get(n))))
        for _, row in marks.iterrows()
    ]
    if len(found) > 1:
        raise DataError(
            f"{table.where(marks.index[1])}: has {found[1]}, and earlier rows have {found[0]}; "
            "measure them alike, or use them apart"
        )
    if not found or not FIRST_VERSION <= found[0].version <= MARKERS_VERSION:
        raise DataError(
            f"{table.path}: its {VERSION} is none that this comacast knows (up to {MARKERS_VERSION}); "
            "upgrade comacast, or export the table again"
        )
    return found[0]
