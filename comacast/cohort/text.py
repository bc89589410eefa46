"""Text files as people save them. All text input is decoded here and nowhere else."""

import codecs
import stat
from pathlib import Path
from typing import NamedTuple

from comacast.cohort.names import find_spellings
from comacast.cohort.names import normalise_name as normalise_name
from comacast.errors import DataError
from comacast.support.notices import notify

MAX_TEXT_BYTES = 2**20

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_TIDY = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": None, "\u200b": None})


def read_text(path: Path, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text with `\\n` line ends. Raises `DataError` if it is absent, too large or not text."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise DataError(f"{path}: is not a regular file")
        if status.st_size > max_bytes:
            raise DataError(f"{path}: {status.st_size:,} bytes is over the limit of {max_bytes:,}")
        raw = path.read_bytes()
    except FileNotFoundError as error:
        raise DataError(f"{path}: the file is missing", "missing file") from error
    except OSError as error:
        raise DataError(f"{path}: cannot be read: {error.strerror}") from error
    text = _decode(raw, path)
    if "\0" in text:
        raise DataError(f"{path}: is damaged or is not a text file")
    return tidy_characters(text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a"))


def tidy_characters(text: str) -> str:
    """Plain spaces and minus signs for the typographic ones, and no invisible characters."""
    return text if text.isascii() else text.translate(_TIDY)


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw.count(0) > len(raw) // 3:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or 0 in raw:
            raise DataError(f"{path}: is damaged or is not a text file") from error
        line = raw.count(b"\n", 0, error.start) + 1
    notify(
        "guessed encoding",
        f"{path}, line {line}: not UTF-8, so read as Windows-1252; save it as UTF-8 if letters look wrong",
    )
    # Byte by byte, since a UTF-8 file may have had one line pasted in from elsewhere.
    return raw.decode(errors="surrogateescape").translate(_WINDOWS_1252)


class Field(NamedTuple):
    value: str
    where: str  # the file and line, for messages


class Fields:
    """The `Name: value` lines of a text, looked up by any spelling of their name."""

    def __init__(self, text: str, path: Path, *, prefix: str = "") -> None:
        """Only the lines that begin with `prefix` count."""
        self._fields: dict[str, list[Field]] = {}
        self.stray_lines: list[Field] = []
        self.written_names: list[str] = []
        for number, line in enumerate(text.split("\n"), 1):
            if not line.lstrip().startswith(prefix):
                continue
            name, colon, value = line.partition(":")
            where = f"{path}, line {number}"
            if colon:
                self.written_names.append(name.strip())
                self._fields.setdefault(normalise_name(name), []).append(Field(value.strip(), where))
            elif line.strip():
                self.stray_lines.append(Field(line.strip(), where))

    def names(self) -> list[str]:
        return list(self._fields)

    def get(self, name: str) -> Field | None:
        """The field, or None if it is absent. Raises `DataError` if it stands twice with two values."""
        spellings = find_spellings(name, self._fields)
        if not spellings:
            return None
        first, *others = (field for spelling in spellings for field in self._fields[spelling])
        for other in others:
            if other.value.casefold() != first.value.casefold():
                message = f"{other.where}: {name} is given twice, as {first.value!r} and {other.value!r}"
                raise DataError(message, "ambiguous value")
        return first
