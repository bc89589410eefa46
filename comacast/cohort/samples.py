"""Digital samples of a record, read a stretch at a time."""

import math
import struct
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from comacast.cohort.headers import Header
from comacast.cohort.recordings import Recording
from comacast.errors import DataError

# Stored bits per sample (0: compressed), and the value that marks a missing sample.
_FORMATS: dict[str, tuple[float, int | None]] = {
    "8": (8, None),
    "80": (8, -(2**7)),
    "16": (16, -(2**15)),
    "61": (16, -(2**15)),
    "160": (16, -(2**15)),
    "212": (12, -(2**11)),
    "310": (32 / 3, -(2**9)),
    "311": (32 / 3, -(2**9)),
    "24": (24, -(2**23)),
    "32": (32, -(2**31)),
    "508": (0, -(2**7)),
    "516": (0, -(2**15)),
    "524": (0, -(2**23)),
}
MAT_HEADER = struct.Struct("<5i4s")
MAT_INT16 = 30


def list_signal_files(recording: Recording) -> list[Path]:
    names = dict.fromkeys(channel.file_name for channel in recording.header.channels)
    return [recording.header_path.with_name(name) for name in names]


def check_signal_files(recording: Recording) -> None:
    """Raise `DataError` unless the signal files exist and hold what the header claims. Reads no samples."""
    header = recording.header
    counts = Counter(channel.file_name for channel in header.channels)
    for path in list_signal_files(recording):
        layouts = {(c.storage_format, c.byte_offset) for c in header.channels if c.file_name == path.name}
        storage_format, byte_offset = min(layouts)
        if not path.name.casefold().startswith(recording.name.casefold()):
            cause = f"the header names another record's signal file, {path.name}"
        elif len(layouts) > 1:
            cause = f"the header gives {path.name} more than one storage format"
        elif storage_format not in _FORMATS:
            cause = f"the storage format {storage_format} is not one of {', '.join(_FORMATS)}"
        else:
            bits = _FORMATS[storage_format][0] * counts[path.name] * header.n_samples
            _check_file(path, header, counts[path.name], byte_offset + math.floor(bits / 8))
            continue
        raise DataError(f"{recording.header_path}: {cause}", "damaged header")


def _check_file(path: Path, header: Header, n_channels: int, expected_bytes: int) -> None:
    try:
        if not path.is_file():
            raise DataError(f"{path}: the signal file is missing", "missing signal file")
        size_bytes = path.stat().st_size
        with path.open("rb") as stream:
            start = stream.read(MAT_HEADER.size)
    except OSError as error:
        raise DataError(f"{path}: cannot be read: {error.strerror}") from error
    if size_bytes == 0:
        raise DataError(f"{path}: the signal file is empty", "truncated signal file")
    if start.startswith(b"MATLAB"):
        raise DataError(f"{path}: is a MAT file of version 5 or later; save it as version 4")
    if size_bytes < expected_bytes:
        message = (
            f"{path}: is truncated: it holds {size_bytes:,} bytes and its header claims {expected_bytes:,}"
        )
        raise DataError(message, "truncated signal file")
    if start.endswith(b"val\0") and len(start) == MAT_HEADER.size:
        kind, rows, columns, *_ = MAT_HEADER.unpack(start)
        if (kind, rows, columns) != (MAT_INT16, n_channels, header.n_samples):
            held = f"{rows} x {columns} samples" if kind == MAT_INT16 else "samples that are not int16"
            message = f"{path}: holds {held} and its header claims {n_channels} x {header.n_samples} of int16"
            raise DataError(message, "damaged header")
    if header.is_plain and size_bytes > expected_bytes:
        message = f"{path}: holds {size_bytes:,} bytes and its header accounts for only {expected_bytes:,}"
        raise DataError(message, "damaged header")


def read_digital(
    recording: Recording, start: int, stop: int, rows: Sequence[int]
) -> NDArray[np.signedinteger]:
    """Samples `start` to `stop` of the header's channels `rows`, as (samples, channels).

    A missing sample is the lowest value of the array's type. Call `check_signal_files` first.
    """
    header = recording.header
    if not header.is_plain:
        return _read_with_wfdb(recording, start, stop, rows)
    width, path = len(header.channels), recording.header_path.with_name(header.channels[0].file_name)
    try:
        offset = header.channels[0].byte_offset + 2 * width * start
        frames = np.fromfile(path, "<i2", (stop - start) * width, offset=offset)
    except OSError as error:
        raise DataError(f"{path}: cannot be read: {error.strerror}") from error
    if frames.size != (stop - start) * width:
        raise DataError(f"{path}: became shorter while it was read", "truncated signal file")
    frames = frames.reshape(-1, width)
    return frames if list(rows) == list(range(width)) else frames[:, rows]


def _read_with_wfdb(recording: Recording, start: int, stop: int, rows: Sequence[int]) -> NDArray[np.int32]:
    import wfdb

    formats = [recording.header.channels[row].storage_format for row in rows]
    first = 0 if "8" in formats else start  # format 8 stores differences, which add up from the start
    try:
        name = str(recording.header_path.with_suffix(""))
        record = wfdb.rdrecord(name, first, stop, channels=list(rows), physical=False, return_res=32)
    except (OSError, ValueError, IndexError, KeyError, TypeError, RuntimeError) as error:
        raise DataError(f"{recording.header_path}: wfdb cannot read this record: {error}") from error
    frames = np.array(record.d_signal[start - first :], dtype=np.int32)
    for column, storage_format in zip(frames.T, formats, strict=True):
        column[column == _FORMATS[storage_format][1]] = np.iinfo(np.int32).min
    return frames
