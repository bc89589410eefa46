"""The cells of an xlsx workbook as text, as a spreadsheet would save them in a CSV file; and writing one."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from comacast.cohort.text import tidy_characters
from comacast.errors import DataError
from comacast.support.notices import printable

MAX_WORKBOOK_BYTES = 2**25
MAX_UNPACKED_BYTES = 2**27
MAX_CELLS = 5_000_000
SHEET_SHAPE = (2**20, 2**14)  # the most rows and columns that the format allows

_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"  # also the wrapper of a workbook with a password
_HALF_SECOND = timedelta(milliseconds=500)


class Sheet(NamedTuple):
    name: str
    hidden: bool
    rows: dict[int, list[str]]  # by row number, without the empty ones


def is_workbook(path: Path) -> bool:
    """Judged by the content, since extensions lie. Raises `DataError` for Excel's old format."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            mark = stream.read(4)
    except OSError:
        return False  # reading it as text names the cause
    if mark == _OLD_EXCEL_MARK:
        raise DataError(
            f"{path}: is in Excel's old .xls format, or has a password; save it as .xlsx or CSV, without a password"
        )
    return mark == _ZIP_MARK


def read_sheets(path: Path) -> list[Sheet]:
    """The sheets that hold anything. A formula gives the result that was saved with it."""
    with _reading(path):
        recalculates = _inspect_archive(path)
        with _open(path, results=True) as results, _open(path, results=False) as formulas:
            return _read_workbook(results, formulas, path, recalculates=recalculates)


def read_sole_header(path: Path) -> list[str]:
    """The first row of a workbook that has one sheet, however large it is. Empty for any other."""
    with _reading(path), _open(path, results=True) as book:
        first, *others = book.worksheets
        return [] if others else [_spell_cell(cell) for cell in next(first.rows, ())]


def build_workbook(rows: Iterable[Sequence[object]]) -> bytes:
    """One sheet. Text stays text, even if it looks like a number or a formula."""
    import openpyxl

    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()

    def keep_text(value: object) -> object:
        if not isinstance(value, str):
            return value
        cell = openpyxl.cell.WriteOnlyCell(sheet, printable(value))
        cell.data_type = "s"
        return cell

    for row in rows:
        sheet.append(list(map(keep_text, row)))
    book.save(content)
    return content.getvalue()


@contextmanager
def _open(path: Path, *, results: bool) -> Iterator[Any]:
    import openpyxl

    with (
        path.open("rb") as stream,  # given a name, openpyxl would judge by the extension
        closing(openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False)) as book,
    ):
        yield book


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl does not keep
            yield
    except DataError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl raise a dozen kinds for damaged files
        raise DataError(
            f"{path}: is a damaged workbook ({type(error).__name__}); save it again, as .xlsx or CSV"
        ) from error


def _inspect_archive(path: Path) -> bool:
    """Check the limits. True if the workbook asks for its formulas to be calculated when it is opened."""
    if (size := path.stat().st_size) > MAX_WORKBOOK_BYTES:
        raise DataError(f"{path}: {size:,} bytes is over the limit of {MAX_WORKBOOK_BYTES:,}; save it as CSV")
    with zipfile.ZipFile(path) as archive:
        # zipfile never unpacks more than the size that an entry states.
        if (size := sum(entry.file_size for entry in archive.infolist())) > MAX_UNPACKED_BYTES:
            raise DataError(
                f"{path}: unpacks to {size:,} bytes, over the limit of {MAX_UNPACKED_BYTES:,}; save it as CSV"
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise DataError(
                f"{path}: is an archive, or a spreadsheet of another format; save it as .xlsx or CSV"
            )
        with archive.open("xl/workbook.xml") as stream:
            return bool(re.search(rb'fullCalcOnLoad="(1|true)"', stream.read(2**20)))


def require_few_cells(cells: int, path: Path) -> None:
    if cells > MAX_CELLS:
        raise DataError(f"{path}: has over {MAX_CELLS:,} cells, empty ones included; save it as CSV")


def _read_workbook(results: Any, formulas: Any, path: Path, *, recalculates: bool) -> list[Sheet]:
    sheets = []
    cells = 0
    for shown, typed in zip(results.worksheets, formulas.worksheets, strict=True):
        shown.reset_dimensions()  # some programs state a wrong extent, which would cut the table short
        typed.reset_dimensions()
        rows, calculated = {}, []
        for number, (row, typed_row) in enumerate(zip(shown.rows, typed.rows, strict=True), 1):
            cells += max(len(row), 1)
            require_few_cells(cells, path)
            calculated += [
                cell for cell, source in zip(row, typed_row, strict=True) if source.data_type == "f"
            ]
            if any(texts := [_spell_cell(cell) for cell in row]):
                rows[number] = texts
        # Programs that write formulas without calculating them leave no result, or 0 for all.
        placeholders = recalculates and all(cell.value == 0 for cell in calculated)
        for cell in calculated:
            if placeholders or (cell.value is None and cell.data_type == "n"):
                raise DataError(
                    f"{path}, sheet {shown.title!r}: the formula in {cell.coordinate} was saved without its "
                    "result; open the workbook in a spreadsheet program and save it again"
                )
        if rows:
            sheets.append(Sheet(shown.title, shown.sheet_state != "visible", rows))
    return sheets


def _spell_cell(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        value = (value + _HALF_SECOND).replace(microsecond=0)
        # A date alone must not pass for midnight.
        has_time = value.time() != time() or "h" in cell.number_format.lower()
        return value.isoformat(" ") if has_time else value.date().isoformat()
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        seconds = round(abs(value.total_seconds()))
        return (
            f"{'-' * (value < timedelta())}{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
        )
    if type(value) in (int, float) and abs(value) < 1e15 and value % 1 == 0:
        zeros = re.fullmatch("0{1,20}", cell.number_format)  # the format `0000` shows 284 as 0284
        return str(int(value)).zfill(len(zeros[0]) if zeros else 0)
    return tidy_characters(str(value)).strip()
