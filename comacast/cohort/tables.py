"""CSV tables in and out, as spreadsheets save and open them."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from comacast.cohort.text import Field, normalise_name, read_text
from comacast.cohort.values import is_missing, parse_number, tidy
from comacast.errors import DataError
from comacast.support.files import write_atomically
from comacast.support.notices import notify

MAX_TABLE_BYTES = 2**29

_ID_COLUMNS = ("patient", "patientid")
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Table:
    """A table's cells as text. `cells` is indexed by line number and has a `patient` column."""

    path: Path
    cells: pd.DataFrame
    delimiter: str

    def find_column(self, name: str) -> str | None:
        """The column called `name` in any case and spacing."""
        return next((c for c in self.cells.columns if normalise_name(c) == normalise_name(name)), None)

    def field(self, line: int, name: str) -> Field | None:
        column = self.find_column(name)
        return None if column is None else Field(self.cells.at[line, column], f"{self.path}, line {line}")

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
                    f"{self.path}, line {line}: {column} {text!r} {error}; correct it or remove the column"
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
                    f"{self.path}, line {line}: {column} {text!r} could hold a decimal mark or a thousands "
                    "separator; save the table with decimal points and no separators"
                )


def _each_cell(cells: pd.DataFrame) -> Iterator[tuple[int, str, str]]:
    for column in cells.columns:
        for line, text in zip(cells.index, cells[column].tolist(), strict=True):
            yield line, column, text


def read_table(path: Path) -> Table:
    """Read a CSV table with a patient column. Commas, semicolons, tabs and bars may separate its cells."""
    text = read_text(path, max_bytes=MAX_TABLE_BYTES)
    lines = text.split("\n")
    for skipped, line in enumerate(lines[:20]):  # a title or a `sep=` line may stand above the header
        candidates = [(_split_line(line, delimiter), delimiter) for delimiter in ",;\t|"]
        names, delimiter = max(candidates, key=lambda candidate: len(candidate[0]))
        if any(normalise_name(name) in _ID_COLUMNS for name in names):
            rows = _read_rows("\n".join(lines[skipped + 1 :]), delimiter, skipped + 1, path)
            return Table(path, _to_frame(names, rows, path), delimiter)
    raise DataError(f"{path}: no header line with a 'patient' column was found; add one")


def _split_line(line: str, delimiter: str) -> list[str]:
    try:
        return [
            _unescape(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return []


def _read_rows(text: str, delimiter: str, lines_before: int, path: Path) -> dict[int, list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = {}
    try:
        for row in reader:
            if any(cell.strip() for cell in row):
                rows[lines_before + reader.line_num] = [_unescape(cell) for cell in row]
    except csv.Error as error:
        raise DataError(f"{path}, line {lines_before + reader.line_num}: {error}") from error
    return rows


def _to_frame(names: list[str], rows: dict[int, list[str]], path: Path) -> pd.DataFrame:
    names = ["patient" if normalise_name(name) in _ID_COLUMNS else name for name in names]
    named = [position for position, name in enumerate(names) if name]
    for position in named:
        if names[position] in names[:position]:
            raise DataError(f"{path}: the column {names[position]!r} stands twice; rename or remove one")
    if not rows:
        raise DataError(f"{path}: has no rows under its header")
    for line, row in rows.items():
        if len(row) <= named[-1] or any(row[named[-1] + 1 :]):
            raise DataError(
                f"{path}, line {line}: {len(row)} cells under {named[-1] + 1} column names; "
                "look for a stray or missing separator, or an unquoted decimal comma"
            )
        if is_missing(row[names.index("patient")]):
            raise DataError(f"{path}, line {line}: the patient id is empty")
    if any(row[position] for row in rows.values() for position in range(named[-1]) if position not in named):
        notify("odd table", f"{path}: a column without a name is ignored")
    cells = [[row[position] for position in named] for row in rows.values()]
    return pd.DataFrame(cells, index=list(rows), columns=[names[p] for p in named], dtype=object)


def _unescape(cell: str) -> str:
    cell = cell.strip()
    return tidy(cell[1:] if cell.startswith('="') else cell)


def match_patient_id(patient_id: str, known: Iterable[str]) -> str | None:
    """The known id that `patient_id` means, even if a spreadsheet turned `0284` into `284` or `284.0`."""
    known = list(known)
    if patient_id in known:
        return patient_id
    matches = sorted({other for other in known if _id_key(other) == _id_key(patient_id)})
    if len(matches) > 1:
        raise DataError(f"the id {patient_id!r} could mean {' or '.join(matches)}; write it in full")
    return matches[0] if matches else None


def _id_key(patient_id: str) -> str:
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", patient_id)
    return number[1] if number else patient_id.casefold()


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write CSV without the index. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = table.replace([math.inf, -math.inf], math.nan)
    for column in safe.select_dtypes(exclude=["number", "bool"]).columns:
        safe[column] = safe[column].map(_escape)
    write_atomically(path, safe.rename(columns=_escape).to_csv(index=False, lineterminator="\n"))


def _escape(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_START) else cell
