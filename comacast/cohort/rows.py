"""Finding the header and the rows of a table, in a text file or a workbook."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from comacast.cohort.names import find_spellings, normalise_name, suggest_name
from comacast.cohort.text import read_text
from comacast.cohort.values import tidy
from comacast.cohort.workbooks import Sheet, is_workbook, read_sheets, require_few_cells
from comacast.errors import DataError
from comacast.support.notices import notify

MAX_TABLE_BYTES = 2**29

_HEADER_WITHIN_LINES = 30  # a title, notes or a `sep=` line may stand above the header
_END = "\0"  # no text holds it, so it shows whether the last quote was closed


class Rows(NamedTuple):
    header: list[str]
    body: dict[int, list[str]]  # by line or row number, without the empty ones
    delimiter: str  # empty for a workbook


def read_rows(path: Path) -> Rows:
    """Raises `DataError` unless the file has a header with a patient column."""
    return _read_workbook(path) if is_workbook(path) else _read_delimited(path)


def find_id_columns(names: list[str]) -> list[str]:
    plain = [name for name in names if normalise_name(name) in ("patient", "patientid")]
    return plain or find_spellings("Patient", names)


def _find_header(candidates: list[list[str]]) -> int | None:
    """The first with a patient column, unless it is a title such as `Patient` above a much wider one."""
    widths = [sum(map(bool, names)) if find_id_columns(names) else 0 for names in candidates]
    return next((index for index, width in enumerate(widths) if width > max(widths) / 2), None)


def _explain_no_header(path: Path, candidates: Iterable[list[str]]) -> DataError:
    names = (name for row in candidates if len(row) > 1 for name in row[:20] if len(name) < 20)
    near = next((name for name in names if suggest_name(name, ["Patient"])), None)
    remedy = f"if {near!r} holds the ids, name it Patient" if near else "name the column of ids Patient"
    return DataError(
        f"{path}: no header with a 'patient' column was found in the first {_HEADER_WITHIN_LINES} lines; {remedy}"
    )


def _read_workbook(path: Path) -> Rows:
    sheets = sorted(read_sheets(path), key=lambda sheet: sheet.hidden)
    for sheet in sheets:
        if (index := _find_header(_top_rows(sheet))) is not None:
            if others := ", ".join(repr(other.name) for other in sheets if other is not sheet):
                notify(
                    "unused sheet",
                    f"{path}: only the sheet {sheet.name!r} is read, not {others}; to read another, move it first",
                )
            rows = dict(islice(sheet.rows.items(), index, None))
            # Cells to the right of the last name share one nameless column.
            width = max(position for position, name in enumerate(rows[min(rows)], 1) if name)
            require_few_cells(width * len(rows), path)
            padded = {
                number: [*map(_unescape, row[:width]), *[""] * (width - len(row)), "".join(row[width:])]
                for number, row in rows.items()
            }
            return Rows(padded.pop(min(padded)), padded, "")
    raise _explain_no_header(path, chain.from_iterable(map(_top_rows, sheets)))


def _top_rows(sheet: Sheet) -> list[list[str]]:
    return [list(map(_unescape, row)) for row in islice(sheet.rows.values(), _HEADER_WITHIN_LINES)]


def _read_delimited(path: Path) -> Rows:
    text = read_text(path, max_bytes=MAX_TABLE_BYTES)
    if not text.strip():
        raise DataError(f"{path}: is empty; save or export it again")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise DataError(
            f"{path}: holds a web page or XML; open it in a spreadsheet and save it as .xlsx or CSV"
        )
    lines = [f"{line}\n" for line in text.split("\n")]
    candidates = [_split_header(lines[n : n + 200]) for n in range(min(len(lines), _HEADER_WITHIN_LINES))]
    if (start := _find_header([names for names, _ in candidates])) is None:
        raise _explain_no_header(path, [names for names, _ in candidates])
    header, delimiter = candidates[start]
    body = dict(islice(_split_rows(lines, start, delimiter, path), 1, None))
    for line, row in body.items():
        if any("\n" in cell and cell.count(delimiter) >= len(header) - 1 for cell in row):
            notify(
                "odd table",
                f"{path}, line {line}: a cell in quotes spans lines; stray quotes would hide rows",
            )
    return Rows(header, body, delimiter)


def _split_header(lines: list[str]) -> tuple[list[str], str]:
    """The first record, which spans lines if a name is wrapped, by the delimiter that suits it best."""
    splits = []
    for delimiter in ",;\t|":
        try:
            cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = []
        splits.append((list(map(_unescape, cells)), delimiter))
    return max(
        splits, key=lambda split: (len(split[0]) > 1 and bool(find_id_columns(split[0])), len(split[0]))
    )


def _split_rows(lines: list[str], start: int, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader([*lines[start:], _END], delimiter=delimiter, skipinitialspace=True)
    line = start + 1
    try:
        for row in reader:
            if row and row[-1].endswith(_END):
                if row != [_END]:
                    raise DataError(f"{path}, line {line}: a quote is never closed; remove or close it")
            elif any(cell.strip() for cell in row):
                yield line, list(map(_unescape, row))
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{path}, line {line}: {error}; look for a quote that is never closed") from error


def _unescape(cell: str) -> str:
    cell = cell.strip()
    return tidy(cell[1:] if cell.startswith('="') else cell)
