"""CSV and xlsx tables in and out, as spreadsheets save and open them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from comacast.cohort.frames import spell_frame
from comacast.cohort.names import find_spellings, normalise_name
from comacast.cohort.rows import Rows, find_id_columns, read_rows
from comacast.cohort.text import Field
from comacast.cohort.values import is_missing, parse_number
from comacast.cohort.workbooks import SHEET_SHAPE, build_workbook
from comacast.errors import ComacastError, DataError
from comacast.support.files import PathLike, write_atomically
from comacast.support.notices import notify
from comacast.support.numbers import count

TableSource: TypeAlias = Path | pd.DataFrame

_SUMMARIES = ("total", "totals", "grandtotal", "sum", "mean", "average", "median")
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Table:
    """A table's cells as text. `cells` is indexed by line or row number and has a `patient` column."""

    path: Path
    cells: pd.DataFrame
    delimiter: str  # empty for a workbook or a DataFrame

    def where(self, line: int) -> str:
        """The file and the line, for messages."""
        return _locate(self.path, self.delimiter, line)

    def find_column(self, name: str) -> str | None:
        """The column called `name` in any case and spacing, or else the only one that stands for it."""
        columns = find_spellings(name, self.cells.columns)
        certain = len(columns) == 1 or (columns and normalise_name(columns[0]) == normalise_name(name))
        return columns[0] if certain else None

    def field(self, line: int, name: str) -> Field | None:
        column = self.find_column(name)
        return None if column is None else Field(self.cells.at[line, column], self.where(line))

    def parse_numbers(self, columns: Iterable[str]) -> pd.DataFrame:
        """Those columns as floats. Raises `DataError` at a cell that is no number or could be two."""
        cells = self.cells[list(columns)]
        self._require_one_decimal_mark(cells)
        numbers: dict[str, list[float]] = {column: [] for column in cells.columns}
        for line, column, text in _each_cell(cells):
            try:
                numbers[column].append(parse_number(text))
            except ValueError as error:
                raise DataError(
                    f"{self.where(line)}: {column} {text[:40]!r} {error}; correct it or remove the column"
                ) from None
        return pd.DataFrame(numbers, index=cells.index, dtype=float)

    def _require_one_decimal_mark(self, cells: pd.DataFrame) -> None:
        marked = [cell for cell in _each_cell(cells) if re.search(r"\d[.,]\d", cell[2])]
        certain = {
            "," if "," in text else "." for *_, text in marked if not _COULD_BE_THOUSANDS.fullmatch(text)
        }
        for line, column, text in marked:
            mark, other = (",", ".") if "," in text else (".", ",")
            usual = mark == "." or self.delimiter == ";"
            if _COULD_BE_THOUSANDS.fullmatch(text) and (other in certain or not (usual or mark in certain)):
                raise DataError(
                    f"{self.where(line)}: {column} {text!r} could hold a decimal mark or a thousands "
                    "separator; save the table with decimal points and no separators"
                )


def to_source(value: PathLike | pd.DataFrame) -> TableSource:
    """A DataFrame, or the path of a table or of a folder. A Series is a table of one column."""
    if isinstance(value, pd.Series):
        return value.to_frame()
    return value if isinstance(value, pd.DataFrame) else Path(value)


def name_source(source: TableSource, argument: str) -> Path:
    return source if isinstance(source, Path) else Path(f"the DataFrame `{argument}`")


def _each_cell(cells: pd.DataFrame) -> Iterator[tuple[int, str, str]]:
    for column in cells.columns:
        for line, text in zip(cells.index, cells[column].tolist(), strict=True):
            yield line, column, text


def _locate(path: Path, delimiter: str, line: int) -> str:
    return f"{path}, {'line' if delimiter else 'row'} {line}"


def read_table(source: TableSource, argument: str = "table") -> Table:
    """Read a table with a patient column from an xlsx workbook, or from text with commas, semicolons, tabs or bars.

    A DataFrame is read by the same rules, and is named in messages after the `argument` that held it.
    """
    path = name_source(source, argument)
    rows = read_rows(path) if isinstance(source, Path) else spell_frame(source, path)
    names = _name_columns(rows.header, path)
    named = [position for position, name in enumerate(names) if name]
    body = {line: row for line, row in rows.body.items() if row != rows.header}  # printed tables repeat it
    id_position = names.index("patient")
    for line, row in list(body.items()):
        if id_position < len(row) and normalise_name(row[id_position]) in _SUMMARIES:
            where = _locate(path, rows.delimiter, line)
            notify("odd table", f"{where}: the row {row[id_position]!r} is no patient and is ignored")
            del body[line]
    if not body:
        raise DataError(f"{path}: has no rows under its header")
    for line, row in body.items():
        _check_row(row, rows, id_position, named[-1] + 1, _locate(path, rows.delimiter, line))
    nameless = set(range(len(names))).difference(named)
    for position in sorted(nameless):
        if any(row[position] for row in body.values() if position < len(row)):
            notify("odd table", f"{path}: column {position + 1} has no name and is ignored")
    cells = [[row[position] for position in named] for row in body.values()]
    frame = pd.DataFrame(cells, index=list(body), columns=[names[p] for p in named], dtype=object)
    return Table(path, frame, rows.delimiter)


def _name_columns(header: list[str], path: Path) -> list[str]:
    names = [" ".join(name.split()) for name in header]
    first, *others = find_id_columns(names)
    if others:
        raise DataError(
            f"{path}: the patient column stands twice, as {first!r} and {others[0]!r}; "
            "name only the one with the ids Patient"
        )
    if normalise_name(first) not in ("patient", "patientid"):
        notify("name understood", f"{path}: the column {first!r} is read as Patient")
    names[names.index(first)] = "patient"
    if twice := [name for name, times in Counter(names).items() if name and times > 1]:
        raise DataError(f"{path}: the column {twice[0]!r} stands twice; rename or remove one")
    return names


def _check_row(row: list[str], rows: Rows, id_position: int, width: int, where: str) -> None:
    if rows.delimiter and (len(row) < width or any(row[width:])):
        remedy = "look for a stray or missing separator, an unquoted decimal comma or a column without a name"
        if len(row) == 1:
            remedy = "if it is a note and not a patient, remove it"
        raise DataError(f"{where}: {count(len(row), 'cell')} under {width} column names; {remedy}")
    if is_missing(row[id_position]):
        raise DataError(
            f"{where}: the patient id is empty; fill it in, or remove a row of units, totals or notes"
        )
    if re.fullmatch(r"\d[.,]\d+[eE]\+\d+", row[id_position]):
        raise DataError(
            f"{where}: a spreadsheet has rounded the patient id to {row[id_position]}; "
            "format the column as text and enter the ids again"
        )


def match_patient_id(patient_id: str, known: Iterable[str]) -> str | None:
    """The known id that `patient_id` means, even if a spreadsheet turned `0284` into `284` or `284.0`."""
    known = list(known)
    if patient_id in known:
        return patient_id
    matches = sorted({other for other in known if normalise_id(other) == normalise_id(patient_id)})
    if len(matches) > 1:
        raise DataError(f"the id {patient_id!r} could mean {' or '.join(matches)}; write it in full")
    return matches[0] if matches else None


def normalise_id(patient_id: str) -> str:
    """What is left of an id when a spreadsheet has had it."""
    number = re.fullmatch(r"(\d+)(?:[.,]0+)?", patient_id)
    return (number[1].lstrip("0") or "0") if number else patient_id.casefold()


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write the table without its index: as xlsx or TSV if the name ends so, and else as CSV.

    In text files, what a spreadsheet would run as a formula gets a leading apostrophe.
    """
    safe, suffix = table.replace([math.inf, -math.inf], math.nan), path.suffix.lower()
    if suffix == ".xlsx":
        if len(safe) >= SHEET_SHAPE[0] or safe.shape[1] > SHEET_SHAPE[1]:
            raise ComacastError(f"{path}: a workbook cannot hold so large a table; end the name in .csv")
        rows = safe.astype(object).where(safe.notna(), None).itertuples(index=False)
        write_atomically(path, build_workbook([list(safe.columns), *rows]))
        return
    for column in safe.select_dtypes(exclude=["number", "bool"]).columns:
        safe[column] = safe[column].map(_escape)
    separator = "\t" if suffix == ".tsv" else ","
    write_atomically(
        path, safe.rename(columns=_escape).to_csv(sep=separator, index=False, lineterminator="\n")
    )


def _escape(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_START) else cell
