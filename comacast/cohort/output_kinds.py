"""The kinds of file that comacast writes, and how each is told from a user's own file.

They are known by their content, so the outputs of earlier releases are known too.
"""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from comacast.cohort.names import recognise_name
from comacast.cohort.workbooks import is_workbook, read_sole_header

_SAMPLE_BYTES = 2**20
_FEWEST_HOURLY_COLUMNS = 20


@dataclass(frozen=True)
class OutputKind:
    """`name` follows "a" or "the" in messages. `suffixes` are those that suit it, the usual one first."""

    name: str
    suffixes: tuple[str, ...]
    recognise: Callable[[Path], bool]


def _read_ends(path: Path) -> bytes:
    with path.open("rb") as stream:
        start = stream.read(_SAMPLE_BYTES)
        stream.seek(max(len(start), path.stat().st_size - _SAMPLE_BYTES))
        return start + stream.read(_SAMPLE_BYTES)


def _read_header(path: Path) -> list[str]:
    if is_workbook(path):
        return read_sole_header(path)
    line = _read_ends(path).partition(b"\n")[0].decode(errors="replace")
    try:
        return next(csv.reader([line], delimiter="\t" if "\t" in line else ","))
    except csv.Error:
        return []


def marked_by(name: str, suffixes: tuple[str, ...], *marks: bytes) -> OutputKind:
    """Files that hold all the `marks` near their start or end."""
    return OutputKind(name, suffixes, lambda path: all(map(_read_ends(path).__contains__, marks)))


def table_with(name: str, *columns: str) -> OutputKind:
    """CSV tables that have all these columns."""
    return OutputKind(name, (".csv",), lambda path: set(columns) <= set(_read_header(path)))


def table_within(name: str, columns: Sequence[str]) -> OutputKind:
    """CSV tables that have most of these columns and no other, since an added one is a user's work."""

    def recognise(path: Path) -> bool:
        header = set(_read_header(path))
        return header <= set(columns) and 2 * len(header) > len(columns)

    return OutputKind(name, (".csv",), recognise)


def _is_feature_table(path: Path) -> bool:
    names = _read_header(path)
    hourly = names[1:2] == ["hour"] and len(names) >= _FEWEST_HOURLY_COLUMNS
    labelled = any(recognise_name(name) in ("Outcome", "CPC", "Hospital") for name in names)  # by the user
    return names[:1] == ["patient"] and (hourly or "sex_male" in names) and not labelled


FEATURE_TABLE = OutputKind("feature table", (".csv", ".tsv", ".xlsx", ".txt"), _is_feature_table)
RESULT_TABLE = table_with("result table", "simulated")
PAGE = marked_by("report", (".html", ".htm"), b"<!doctype html>", b"Made by comacast")
PLOT = marked_by("plot", (".png",), b"\x89PNG", b"Matplotlib")
# Scripts written for the Challenge often call this file scores.csv.
SCORES = marked_by("list of scores", (".txt", ".csv"), b"Challenge Score: ", b"\nCPC MAE: ")
