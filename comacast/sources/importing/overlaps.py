"""Telling what is new from what a patient's folder, or another file, already holds.

The samples themselves are compared, so a cohort needs no list of the files that went into it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from comacast.cohort.recordings import Recording
from comacast.cohort.samples import check_signal_files, read_digital
from comacast.errors import DataError
from comacast.sources.importing.pieces import HOUR_S, Piece
from comacast.support.notices import notify

MAX_TRIMMED_S = 600  # of samples that differ; more means that a start time is wrong

_SLACK_S = 2  # start times are whole seconds
_COMPARED_SAMPLES = 64
_COMPARED_CHANNELS = 3


@dataclass(frozen=True)
class Stored:
    """Samples `start` to `stop` of a record in the patient's folder, seen as a `Piece` is."""

    recording: Recording
    start: int
    stop: int

    @classmethod
    def whole(cls, recording: Recording) -> "Stored":
        check_signal_files(recording)
        return cls(recording, 0, recording.header.n_samples)

    name = property(lambda self: str(self.recording.header_path))
    kind = property(lambda self: self.recording.group)
    rate_hz = property(lambda self: self.recording.header.rate_hz)
    length = property(lambda self: self.stop - self.start)
    start_s = property(lambda self: self.recording.start_s + self.start / self.rate_hz)
    duration_s = property(lambda self: self.length / self.rate_hz)

    @property
    def channels(self) -> dict[str, int]:
        return {channel.label: row for row, channel in enumerate(self.recording.header.channels)}

    def crop(self, first: int, last: int) -> "Stored":
        return replace(self, start=self.start + first, stop=self.start + last)

    def read_microvolts(self, names: Sequence[str]) -> NDArray[np.float64]:
        """But for a constant."""
        rows = [self.channels[name] for name in names]
        digital = read_digital(self.recording, self.start, self.stop, rows).T
        steps_uv = np.array([self.recording.header.channels[row].microvolts_per_step for row in rows])
        return np.where(digital == np.iinfo(digital.dtype).min, np.nan, digital * steps_uv[:, None])


Held = Stored | Piece


def overlap_s(one: Held, other: Held) -> float:
    """The time in common, or 0 if start times in whole seconds can explain it."""
    common_s = min(one.start_s + one.duration_s, other.start_s + other.duration_s) - max(
        one.start_s, other.start_s
    )
    is_real = one.kind == other.kind and common_s > min(_SLACK_S, one.duration_s / 2, other.duration_s / 2)
    return common_s if is_real else 0.0


def _read_start(held: Held, names: Sequence[str]) -> NDArray[np.float64]:
    return np.nan_to_num(held.crop(0, min(_COMPARED_SAMPLES, held.length)).read_microvolts(names))


def _list_shared_channels(piece: Piece, held: Held) -> list[str]:
    same = piece.kind == held.kind and math.isclose(piece.rate_hz, held.rate_hz)
    return [name for name in piece.group.channels if same and name in held.channels][:_COMPARED_CHANNELS]


def _match(samples: NDArray[np.float64], pattern: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each place in `samples`: whether `pattern` starts there, but for a constant and for rounding."""
    if samples.shape[1] < pattern.shape[1]:
        return np.zeros(0, bool)
    errors = (sliding_window_view(samples, pattern.shape[1], axis=1) - pattern[:, None]).std(axis=2)
    # Most channels must agree, as import may have clipped or coarsened one.
    return np.median(errors - 0.03 * pattern.std(axis=1, keepdims=True), axis=0) <= 0.1


def _find_shift(piece: Piece, held: Held) -> int | None:
    """The sample of `piece` at which `held` starts, if both hold the same signal where they overlap."""
    if not (names := _list_shared_channels(piece, held)):
        return None
    expected, slack = (
        round((held.start_s - piece.start_s) * piece.rate_hz),
        math.ceil(_SLACK_S * piece.rate_hz),
    )
    # The middle of the overlap, since recordings often begin with the same flat or calibration signal.
    low, high = max(-expected, 0), min(held.length, piece.length - expected)
    at = max((low + high - _COMPARED_SAMPLES) // 2, low)
    pattern = _read_start(held.crop(at, max(high, at + 1)), names)
    first, last = max(expected + at - slack, 0), min(expected + at + slack + pattern.shape[1], piece.length)
    shifts = (
        np.flatnonzero(_match(np.nan_to_num(piece.crop(first, last).read_microvolts(names)), pattern))
        + first
        - at
    )
    return int(shifts[np.abs(shifts - expected).argmin()]) if shifts.size else None


def _subtract(piece: Piece, ranges: Iterable[tuple[int, int]]) -> list[Piece]:
    """What is left of `piece` without these ranges of its samples, where that is a second or more."""
    left, done = [], 0
    for first, last in [*sorted(ranges), (piece.length, piece.length)]:
        if min(first, piece.length) - done >= min(piece.rate_hz, piece.length):
            left.append(piece.crop(done, min(first, piece.length)))
        done = max(done, last)
    return left


class Holdings:
    """What a patient has so far: the records in the folder, and the pieces that were admitted."""

    def __init__(self, stored: Iterable[Stored]) -> None:
        self._by_hour: dict[int, list[Held]] = defaultdict(list)
        self.recognised: dict[Stored, Piece] = {}  # the records that a source turned out to hold too
        self._add(stored)

    def _add(self, items: Iterable[Held]) -> None:
        for held in items:
            for hour in range(
                int(held.start_s // HOUR_S), int((held.start_s + held.duration_s) // HOUR_S) + 1
            ):
                self._by_hour[hour].append(held)

    def list_overlapping(self, piece: Piece) -> list[Held]:
        return [held for held in self._by_hour[piece.hour] if overlap_s(piece, held)]

    def list_covered(self, piece: Piece) -> list[Held]:
        """What lies wholly within the time of `piece`."""
        overlapping = self.list_overlapping(piece)
        return [held for held in overlapping if overlap_s(piece, held) >= held.duration_s - _SLACK_S]

    def admit(self, pieces: Sequence[Piece], remedy: str) -> list[Piece]:
        """The parts of one source's pieces that are new. Raises `DataError` if much of it contradicts the rest.

        `remedy` is for a contradiction with the folder.
        """
        new: list[Piece] = []
        copied: dict[Held, float] = defaultdict(float)
        clashes: dict[Held, float] = defaultdict(float)
        for piece in pieces:
            shifts = {held: _find_shift(piece, held) for held in self.list_overlapping(piece)}
            same = {held: (at, at + held.length) for held, at in shifts.items() if at is not None}
            self.recognised |= {held: piece for held in same if isinstance(held, Stored)}
            for held in same:
                copied[held] += overlap_s(piece, held) * (piece.kind == "EEG" and isinstance(held, Piece))
            for part in _subtract(piece, same.values()):
                others = [held for held in shifts if held not in same and overlap_s(part, held)]
                starts = {held: round((held.start_s - part.start_s) * part.rate_hz) for held in others}
                new += _subtract(
                    part, [(at, at + round(held.duration_s * part.rate_hz)) for held, at in starts.items()]
                )
                for held in others:
                    clashes[held] += overlap_s(part, held) * (piece.kind == "EEG")
        _judge(pieces, copied, clashes, remedy)
        self._add(new)
        return new


def _judge(
    pieces: Sequence[Piece], copied: dict[Held, float], clashes: dict[Held, float], remedy: str
) -> None:
    name, total_s = pieces[0].name, sum(piece.duration_s for piece in pieces if piece.kind == "EEG")
    if copied_s := sum(copied.values()):
        other = max(copied, key=copied.__getitem__)
        notify(
            "overlapping files", f"{name}: repeats {copied_s:,.0f} s of {other.name}, which are imported once"
        )
    if clash_s := sum(clashes.values()):
        other = max(clashes, key=clashes.__getitem__)
        cause = f"{name}: overlaps {other.name} by {clash_s:,.0f} s"
        if clash_s > min(MAX_TRIMMED_S, total_s / 2):
            if isinstance(other, Piece):
                remedy = (
                    "leave one out or, if their start times are wrong, import each by itself with --start-hour "
                    "(after a change of the clock, pass --time-zone)"
                )
            raise DataError(f"{cause}, with other samples; {remedy}", "overlapping files")
        notify("overlapping files", f"{cause}, which are trimmed from it")


def find_moved(pieces: Sequence[Piece], stored: Sequence[Stored]) -> dict[Stored, Piece]:
    """The records that begin with the same samples as one of the pieces, at whatever time."""
    moved: dict[Stored, Piece] = {}
    patterns: dict[tuple[Stored, tuple[str, ...]], NDArray[np.float64]] = {}
    for piece in pieces if stored else ():
        if piece.start != piece.export.source.runs[0].first_frame * piece.group.samples_per_frame:
            continue
        own: dict[tuple[str, ...], NDArray[np.float64]] = {}
        for record in stored:
            if names := tuple(_list_shared_channels(piece, record)):
                if names not in own:
                    own[names] = _read_start(piece, names)
                if (record, names) not in patterns:
                    patterns[record, names] = _read_start(record, names)
                pattern = patterns[record, names]
                # A flat or square start is common to many recordings.
                if len(np.unique(pattern[0])) > 8 and _match(own[names], pattern)[:1].any():
                    moved[record] = piece
    return moved
