"""An EDF, EDF+ or BDF file, read a stretch at a time (Kemp et al. 1992; Kemp and Olivan 2003).

Neither edfio nor MNE is used here: they do not give the times of EDF+D records.
The header's patient field is never decoded.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comacast.cohort.values import parse_number
from comacast.errors import DataError
from comacast.sources.importing.formats.contents import Contents, open_contents
from comacast.sources.importing.formats.edf_dates import parse_start
from comacast.sources.importing.formats.runs import find_runs
from comacast.sources.importing.source import NoEegError, Run, Signal, Source
from comacast.support.notices import notify

_BLOCK_BYTES = 256
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_ONSET = re.compile(rb" *([+-]?\d{1,12}(?:[.,]\d*)?) *[\x14\x15]")
_READ_BYTES = 2**22


@dataclass(frozen=True)
class _Layout:
    """Where the samples lie. `starts_bytes` has each signal's place in a data record, and the record's size."""

    contents: Contents
    header_bytes: int
    sample_bytes: int
    starts_bytes: list[int]
    unsigned: list[bool]

    @property
    def record_bytes(self) -> int:
        return self.starts_bytes[-1]

    def locate(self, record: int, signal: Signal | None = None) -> int:
        return (
            self.header_bytes
            + record * self.record_bytes
            + (self.starts_bytes[signal.index] if signal else 0)
        )

    def read(self, signals: Sequence[Signal], start: int, stop: int) -> list[NDArray[Any]]:
        length = signals[0].samples_per_frame
        if self.record_bytes > _READ_BYTES:
            return [self._read_alone(signal, start, stop) for signal in signals]
        first, last, batch = start // length, -(-stop // length), _READ_BYTES // self.record_bytes
        batch = min(batch, last - first)
        rows = [np.empty((last - first, length * self.sample_bytes), np.uint8) for _ in signals]
        offsets = range(self.locate(first), self.locate(last), batch * self.record_bytes)
        for number, block in enumerate(self.contents.read_each(offsets, offsets.step)):
            count = min(batch, last - first - number * batch)
            records = self._require(block, count * self.record_bytes).reshape(count, -1)
            for signal, row in zip(signals, rows, strict=True):
                columns = slice(*self.starts_bytes[signal.index : signal.index + 2])
                row[number * batch : number * batch + count] = records[:, columns]
        wanted = slice(start - first * length, stop - first * length)
        return [self._decode(rows.pop(0).ravel(), signal)[wanted] for signal in signals]

    def _read_alone(self, signal: Signal, start: int, stop: int) -> NDArray[Any]:
        """For data records so long that a whole one may not fit in memory."""
        length, parts = signal.samples_per_frame, []
        for record in range(start // length, -(-stop // length)):
            low, high = max(start - record * length, 0), min(stop - record * length, length)
            offset, count = (
                self.locate(record, signal) + low * self.sample_bytes,
                (high - low) * self.sample_bytes,
            )
            parts.append(self._require(self.contents.read(offset, count), count))
        return self._decode(np.concatenate(parts), signal)

    def _require(self, block: bytes, count: int) -> NDArray[np.uint8]:
        if len(block) < count:
            raise DataError(f"{self.contents.path}: became shorter while it was read; import it again")
        return np.frombuffer(block, np.uint8, count)

    def _decode(self, raw: NDArray[np.uint8], signal: Signal) -> NDArray[Any]:
        kind = "u" if self.unsigned[signal.index] else "i"
        if self.sample_bytes == 2:
            return raw.view(f"<{kind}2")
        padded = np.concatenate([raw[:1], raw])  # lets each 24-bit sample be seen as the top of a 32-bit one
        return np.ndarray(len(raw) // 3, f"<{kind}4", padded, strides=(3,)) >> 8

    def read_onsets(self, annotations: Signal, records: range) -> NDArray[np.float64]:
        """The time of each data record, or NaN if it has none."""
        first, last = self.locate(records.start, annotations), self.locate(records.stop, annotations)
        offsets = range(first, last, self.record_bytes)
        fields = self.contents.read_each(offsets, min(annotations.samples_per_frame * self.sample_bytes, 64))
        matches = map(_ONSET.match, fields)
        return np.fromiter((float(m[1].replace(b",", b".")) if m else math.nan for m in matches), float)

    def read_onset(self, annotations: Signal, record: int) -> float:
        return float(self.read_onsets(annotations, range(record, record + 1))[0])


def is_edf(start: bytes) -> bool:
    return len(start) >= _BLOCK_BYTES and (start.startswith(b"\xffBIOSEMI") or _decode(start[:8]) == "0")


def open_edf(path: Path) -> Source:
    """Raises `DataError` if the file is no EDF or BDF file, is damaged, or holds no data."""
    contents = open_contents(path)
    head = contents.read(0, _BLOCK_BYTES)
    if not is_edf(head):
        raise DataError(f"{path}: is not an EDF or BDF file; copy or export the recording again")
    try:
        every, layout = _parse_signals(contents, head)
        annotations = [s for s in every if s.label[1:].casefold() == "df annotations" and s.samples_per_frame]
        signals = tuple(signal for signal in every if signal not in annotations and signal.samples_per_frame)
        if not signals:
            raise NoEegError(f"{path}: holds only annotations")
        record_s = _parse_or_nan(head[244:252])
        if not 1e-6 < record_s < 1e8:
            raise ValueError(f"a data record lasts {_decode(head[244:252])!r} s")
    except ValueError as error:
        raise DataError(f"{path}: the header is damaged: {error}; export the recording again") from None
    clock = annotations[0] if annotations else None
    records = _count_records(layout, clock, _parse_or_nan(head[236:244]))
    started, why_undated = parse_start(
        path, *(_decode(head[a:b]) for a, b in ((88, 168), (168, 176), (176, 184)))
    )
    return Source(
        name=str(path),
        format="BDF" if layout.sample_bytes == 3 else "EDF",
        signals=signals,
        frame_s=record_s,
        runs=tuple(_find_runs(layout, clock, records, record_s, may_pause=head[193:197] == b"DF+D")),
        read=layout.read,
        started=started,
        why_undated=why_undated,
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
    if not (0 <= number < 10 ** len(field) and number.is_integer()):
        raise ValueError(f"the {name} is {_decode(field)!r}")
    return int(number)


def _parse_signals(contents: Contents, head: bytes) -> tuple[list[Signal], _Layout]:
    count = _parse_count(head[252:256], "number of signals")
    header_bytes, sample_bytes = _BLOCK_BYTES * (count + 1), 3 if head[0] == 0xFF else 2
    body = contents.read(_BLOCK_BYTES, header_bytes - _BLOCK_BYTES)
    if _parse_count(head[184:192], "header size") != header_bytes or len(head + body) != header_bytes:
        raise ValueError(f"its size does not suit {count} signals")
    columns, start = [], 0
    for width in _SIGNAL_FIELD_BYTES:
        columns.append([body[start + width * index : start + width * (index + 1)] for index in range(count)])
        start += width * count
    signals, unsigned = [], []
    for index, (label, _, unit, *limits, _, samples) in enumerate(zip(*columns, strict=True)):
        low, high, digital_low, digital_high = map(_parse_or_nan, limits)
        step = (high - low) / (digital_high - digital_low) if digital_high != digital_low else math.nan
        length = _parse_count(samples, "number of samples in a record")
        signals.append(Signal(index, _decode(label), _decode(unit), step, low - digital_low * step, length))
        # The format has only signed samples, but a range such as 0 to 65535 can mean nothing else.
        limit = 2 ** (8 * sample_bytes - 1)
        unsigned.append(min(digital_low, digital_high) >= 0 and max(digital_low, digital_high) > limit)
    starts = [0, *accumulate(sample_bytes * signal.samples_per_frame for signal in signals)]
    return signals, _Layout(contents, header_bytes, sample_bytes, starts, unsigned)


def _count_records(layout: _Layout, clock: Signal | None, claimed: float) -> int:
    path, data_bytes = layout.contents.path, layout.contents.size_bytes - layout.header_bytes
    records = held = data_bytes // layout.record_bytes
    if not held:
        error = DataError if claimed >= 1 else NoEegError
        raise error(f"{path}: holds no whole data record; copy or export the recording again")
    if claimed > held:
        notify(
            "truncated file",
            f"{path}: holds only {held} of its {claimed:.0f} data records; these are imported",
        )
        return held
    if (
        1 <= claimed < held
    ):  # a recorder writes -1 or 0 until it closes the file, or updates the count now and then
        records = _count_unclaimed(layout, clock, int(claimed), held)
        if records > claimed:
            notify(
                "odd header",
                f"{path}: its header counts {claimed:.0f} data records; all {records} are imported",
            )
    if unused_bytes := data_bytes - records * layout.record_bytes:
        notify(
            "odd header", f"{path}: the {unused_bytes:,} bytes after its {records} data records are ignored"
        )
    return records


def _count_unclaimed(layout: _Layout, clock: Signal | None, claimed: int, held: int) -> int:
    """The records up to the first that is padding, text, or another file."""
    is_timed = clock is not None and not math.isnan(layout.read_onset(clock, claimed - 1))

    def is_foreign(record: int) -> bool:
        if clock and is_timed:
            return math.isnan(layout.read_onset(clock, record))
        block = layout.contents.read(layout.locate(record), min(layout.record_bytes, _READ_BYTES))
        return len(set(block)) == 1 or is_edf(block) or re.fullmatch(rb"[\s -~]*\0*", block) is not None

    return claimed if is_foreign(claimed) else bisect_left(range(held), True, claimed, key=is_foreign)


def _find_runs(
    layout: _Layout, clock: Signal | None, records: int, record_s: float, *, may_pause: bool
) -> list[Run]:
    name, onsets = str(layout.contents.path), np.full(1, math.nan)
    if clock:
        first_s, last_s = layout.read_onset(clock, 0), layout.read_onset(clock, records - 1)
        # Some exporters mark a file as continuous though its record times say otherwise.
        if not may_pause and last_s - first_s < (records - 1) * record_s + 0.5:
            return [Run(0, records, first_s)]
        onsets = layout.read_onsets(clock, range(records))
    timed = np.flatnonzero(~np.isnan(onsets))
    if may_pause and len(timed) < records:
        notify(
            "missing record times",
            f"{name}: is marked as having pauses, but {records - len(timed):,} of its {records:,} data records "
            "have no readable time; each is taken to follow the one before it",
        )
    return find_runs(name, timed, onsets[timed], records, record_s)
