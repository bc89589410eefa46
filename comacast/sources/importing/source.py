"""An EDF, EDF+ or BDF file, read a stretch at a time (Kemp et al. 1992; Kemp and Olivan 2003).

edfio is not used here: it loads a BDF file whole and does not give the times of EDF+D records.
The header's patient field is never decoded.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from io import FileIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from comacast.cohort.values import parse_number
from comacast.errors import DataError
from comacast.support.notices import notify

_BLOCK_BYTES = 256
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_ONSET = re.compile(rb"[+-]\d+(?:\.\d*)?(?=[\x14\x15])")
_MAX_DRIFT_S = 0.5


@dataclass(frozen=True)
class Signal:
    """physical value = digital value * step + offset, in `unit`. Both are NaN without a valid calibration."""

    label: str
    unit: str
    step: float
    offset: float
    samples_per_record: int
    record_offset_bytes: int


@dataclass(frozen=True)
class EdfFile:
    path: Path
    started: datetime | None  # None if the date was removed or is unreadable
    marked_discontinuous: bool
    signals: tuple[Signal, ...]
    annotations: Signal | None
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    record_s: float
    records: int

    def rate_hz(self, signal: Signal) -> float:
        return round(signal.samples_per_record / self.record_s, 9)


class Run(NamedTuple):
    """Data records that follow each other without a gap. `onset_s` counts from the file's start time."""

    first_record: int
    records: int
    onset_s: float


@contextmanager
def _open(path: Path) -> Iterator[FileIO]:
    try:
        if path.is_dir():
            raise DataError(f"{path}: is a folder; give the EDF or BDF files in it")
        if not path.is_file():
            raise DataError(f"{path}: no such file; give the path of an EDF or BDF file", "missing file")
        with path.open("rb", buffering=0) as stream:
            yield stream
    except OSError as error:
        raise DataError(f"{path}: cannot be read: {error.strerror}") from error


def read_edf_header(path: Path) -> EdfFile:
    """Raises `DataError` if the file is no EDF or BDF file, is damaged, or holds no data."""
    with _open(path) as stream:
        head = stream.read(_BLOCK_BYTES)
        is_bdf = head.startswith(b"\xffBIOSEMI")
        if len(head) < _BLOCK_BYTES or not (is_bdf or _decode(head[:8]) == "0"):
            raise DataError(
                f"{path}: is not an EDF or BDF file; export the recording in one of these formats"
            )
        try:
            count = _parse_count(head[252:256], "number of signals")
            header_bytes = _BLOCK_BYTES * (count + 1)
            body = stream.read(header_bytes - _BLOCK_BYTES)
            if _parse_count(head[184:192], "header size") != header_bytes or len(head + body) != header_bytes:
                raise ValueError(f"its size does not suit {count} signals")
            sample_bytes = 3 if is_bdf else 2
            signals = _parse_signals(body, count, sample_bytes)
            record_s = _parse_or_nan(head[244:252])
            if not record_s > 0:
                raise ValueError(f"a data record lasts {_decode(head[244:252])!r} s")
        except ValueError as error:
            raise DataError(f"{path}: the header is damaged: {error}; export the recording again") from None
        data_bytes = path.stat().st_size - header_bytes
    record_bytes = sample_bytes * sum(signal.samples_per_record for signal in signals)
    annotations = [signal for signal in signals if signal.label[1:].casefold() == "df annotations"]
    return EdfFile(
        path=path,
        started=_parse_start(head),
        marked_discontinuous=head[193:197] == b"DF+D",
        signals=tuple(signal for signal in signals if signal not in annotations),
        annotations=annotations[0] if annotations else None,
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        record_s=record_s,
        records=_count_records(path, data_bytes, record_bytes, _parse_or_nan(head[236:244])),
    )


def _decode(field: bytes) -> str:
    field = field.replace(b"\x83\xca", b"u").replace(b"\0", b" ")  # Shift JIS for the micro sign
    try:
        return field.decode().strip()
    except UnicodeDecodeError:
        return field.decode("latin-1").strip()


def _parse_or_nan(field: bytes) -> float:
    try:
        return parse_number(_decode(field))
    except ValueError:
        return math.nan


def _parse_count(field: bytes, name: str) -> int:
    number = _parse_or_nan(field)
    if not (1 <= number < 10 ** len(field) and number.is_integer()):
        raise ValueError(f"the {name} is {_decode(field)!r}")
    return int(number)


def _parse_signals(body: bytes, count: int, sample_bytes: int) -> list[Signal]:
    columns, start = [], 0
    for width in _SIGNAL_FIELD_BYTES:
        columns.append([body[start + width * index : start + width * (index + 1)] for index in range(count)])
        start += width * count
    signals, offset_bytes = [], 0
    for label, _, unit, *limits, _, samples in zip(*columns, strict=True):
        low, high, digital_low, digital_high = map(_parse_or_nan, limits)
        step = (high - low) / (digital_high - digital_low) if digital_high != digital_low else math.nan
        length = _parse_count(samples, "number of samples in a record")
        signals.append(
            Signal(_decode(label), _decode(unit), step, low - digital_low * step, length, offset_bytes)
        )
        offset_bytes += length * sample_bytes
    return signals


def _parse_start(head: bytes) -> datetime | None:
    recording = _decode(head[88:168])
    date, clock = (re.findall(r"[0-9]+", _decode(field)) for field in (head[168:176], head[176:184]))
    if re.match(r"Startdate X( |$)", recording) or len(clock) != 3:
        return None
    try:
        if full_year := re.match(r"Startdate \d\d-\w{3}-(\d{4})", recording):
            year = int(full_year[1])
        else:
            year = int(date[2]) + (1900 if int(date[2]) >= 85 else 2000)
        return datetime(year, int(date[1]), int(date[0]), int(clock[0]), int(clock[1]), int(clock[2]))
    except (ValueError, IndexError):
        return None


def _count_records(path: Path, data_bytes: int, record_bytes: int, claimed: float) -> int:
    held, spare_bytes = divmod(data_bytes, record_bytes)
    if not held:
        raise DataError(f"{path}: holds no whole data record; copy or export the recording again")
    # A recorder writes -1 or 0 until it closes the file. Bytes past a stated end may be anything.
    records = min(held, int(claimed)) if claimed >= 1 else held
    if claimed > held:
        notify(
            "truncated file",
            f"{path}: holds only {held} of its {claimed:.0f} data records; these are imported",
        )
    elif unused_bytes := spare_bytes + (held - records) * record_bytes:
        notify(
            "odd header", f"{path}: the {unused_bytes:,} bytes after its {records} data records are ignored"
        )
    return records


def find_runs(edf: EdfFile, rate_hz: float) -> list[Run]:
    """The file's stretches between gaps. A gap is a step in time of over half a sample at `rate_hz`."""
    if edf.annotations is None:
        if edf.marked_discontinuous:
            raise DataError(f"{edf.path}: is marked EDF+D but has no record times; export it again")
        return [Run(0, edf.records, 0.0)]
    with _open(edf.path) as stream:
        first_s, last_s = (_read_onset(stream, edf, edf.annotations, k) for k in (0, edf.records - 1))
        # Some exporters mark a file as continuous though its record times say otherwise.
        if edf.marked_discontinuous or last_s - first_s > (edf.records - 1) * edf.record_s + _MAX_DRIFT_S:
            onsets = (_read_onset(stream, edf, edf.annotations, k) for k in range(edf.records))
            return _split_at_gaps(edf, onsets, max(0.5 / rate_hz, 0.001))
    return [Run(0, edf.records, 0.0 if math.isnan(first_s) else first_s)]


def _read_onset(stream: FileIO, edf: EdfFile, annotations: Signal, record: int) -> float:
    stream.seek(edf.header_bytes + record * edf.record_bytes + annotations.record_offset_bytes)
    match = _ONSET.match(stream.read(min(annotations.samples_per_record * edf.sample_bytes, 64)))
    return float(match[0]) if match else math.nan


def _split_at_gaps(edf: EdfFile, onsets: Iterator[float], tolerance_s: float) -> list[Run]:
    runs: list[Run] = []
    expected_s = -math.inf
    for record, onset_s in enumerate(onsets):
        if not onset_s >= expected_s - tolerance_s:
            fault = "has no readable time" if math.isnan(onset_s) else "starts before the previous one ends"
            raise DataError(f"{edf.path}: data record {record + 1} {fault}; export the recording again")
        drift_s = onset_s - runs[-1].onset_s - runs[-1].records * edf.record_s if runs else math.inf
        if onset_s > expected_s + tolerance_s or drift_s > _MAX_DRIFT_S:
            runs.append(Run(record, 1, onset_s))
        else:
            runs[-1] = runs[-1]._replace(records=runs[-1].records + 1)
        expected_s = onset_s + edf.record_s
    return runs


def read_digital(edf: EdfFile, signal: Signal, start: int, stop: int) -> NDArray[np.int32]:
    """Samples `start` to `stop` of one signal, counted through the whole file. Reads no other bytes."""
    width, per_record = edf.sample_bytes, signal.samples_per_record
    raw = bytearray(1)  # the spare byte lets each 24-bit sample be seen as the top of a 32-bit one
    with _open(edf.path) as stream:
        for record in range(start // per_record, -(-stop // per_record)):
            low, high = max(start - record * per_record, 0), min(stop - record * per_record, per_record)
            stream.seek(
                edf.header_bytes + record * edf.record_bytes + signal.record_offset_bytes + low * width
            )
            raw += stream.read((high - low) * width)
    if len(raw) != 1 + (stop - start) * width:
        raise DataError(f"{edf.path}: became shorter while it was read; import it again")
    if width == 2:
        return np.frombuffer(raw, "<i2", offset=1).astype(np.int32)
    return np.ndarray(stop - start, "<i4", raw, strides=(3,)) >> 8
