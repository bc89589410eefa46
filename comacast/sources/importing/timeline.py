"""Placing files in the time since ROSC, and cutting them at gaps and clock hours."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from comacast.errors import ComacastError, DataError
from comacast.sources.importing.channels import Channels, choose_channels
from comacast.sources.importing.source import EdfFile, Run, find_runs

MAX_HOURS = 1000  # a record's name has three digits for the hour

_HOUR_S = 3600
_EPSILON = 1e-4  # far below a sample or a second, and far above rounding errors


@dataclass(frozen=True)
class Piece:
    """One record to write: samples `start` to `stop` of some of a file's signals."""

    edf: EdfFile
    group: str
    channels: Channels
    rate_hz: float
    start: int
    stop: int
    start_s: int  # since ROSC, rounded down as headers hold whole seconds
    run: int

    @property
    def hour(self) -> int:
        return self.start_s // _HOUR_S

    @property
    def duration_s(self) -> float:
        return (self.stop - self.start) / self.rate_hz


class Span(NamedTuple):
    start_s: float
    end_s: float

    def overlap_s(self, other: "Span") -> float:
        """The time in common, or 0 if start times in whole seconds can explain it."""
        common_s = min(self.end_s, other.end_s) - max(self.start_s, other.start_s)
        shorter_s = min(self.end_s - self.start_s, other.end_s - other.start_s)
        return common_s if common_s > min(2, shorter_s / 2) else 0.0


class _PlacedRun(NamedTuple):
    span: Span
    edf: EdfFile
    groups: dict[str, Channels]
    run: Run


def plan_pieces(
    files: Sequence[EdfFile], start_hour: float | None, rosc: datetime | str | None
) -> list[Piece]:
    """Every record that the files give, in order of time. Raises `ComacastError` if they cannot be placed."""
    placed = []
    for edf, offset_s in zip(files, _find_offsets(files, start_hour, rosc), strict=True):
        groups = choose_channels(edf)
        for run in find_runs(edf, edf.rate_hz(next(iter(groups["EEG"].values())))):
            start_s = offset_s + run.onset_s
            placed.append(_PlacedRun(Span(start_s, start_s + run.records * edf.record_s), edf, groups, run))
    placed.sort(key=lambda item: item.span)
    if start_hour is not None:
        shift_s = round(start_hour * _HOUR_S, 3) - placed[0].span.start_s
        placed = [p._replace(span=Span(p.span.start_s + shift_s, p.span.end_s + shift_s)) for p in placed]
    _check_placement(placed)
    pieces = [piece for number, item in enumerate(placed) for piece in _cut_at_hours(item, number)]
    return sorted(pieces, key=lambda piece: (piece.run, piece.hour))


def _find_offsets(
    files: Sequence[EdfFile], start_hour: float | None, rosc: datetime | str | None
) -> list[float]:
    """Each file's start time in seconds from ROSC or, with `start_hour`, from the first file's."""
    if (start_hour is None) == (rosc is None):
        raise ComacastError("give either --start-hour or --rosc, to place the recording in time")
    if start_hour is not None and not 0 <= start_hour < MAX_HOURS:
        raise ComacastError(
            f"the start hour is {start_hour:g}; give the hours since ROSC, from 0 to {MAX_HOURS}"
        )
    if rosc is None and len(files) == 1:
        return [0.0]
    starts = []
    for edf in files:
        if edf.started is None:
            raise DataError(
                f"{edf.path}: its start date or time was removed or is unreadable; "
                "import this file by itself with --start-hour"
            )
        starts.append(edf.started)
    origin = starts[0] if rosc is None else _parse_rosc(rosc)
    return [(start - origin).total_seconds() for start in starts]


def _parse_rosc(rosc: datetime | str) -> datetime:
    text = str(rosc).strip()
    try:
        moment = datetime.fromisoformat(text) if re.search(r"\d[T ]\d\d:?\d\d", text) else None
    except ValueError:
        moment = None
    if moment is None:
        raise ComacastError(f"the time of ROSC is {text!r}; give a date and time such as '2024-03-01 14:30'")
    if moment.tzinfo is not None:
        raise ComacastError(
            f"the time of ROSC {text!r} has a time zone and EDF has none; give the recorder's time"
        )
    return moment


def _check_placement(placed: Sequence[_PlacedRun]) -> None:
    remedy = "check the time that you gave and the recorder's clock"
    first, last = placed[0], placed[-1]
    if first.span.start_s < -_EPSILON:
        raise DataError(
            f"{first.edf.path}: starts {-first.span.start_s / _HOUR_S:,.6g} h before ROSC; {remedy}"
        )
    if last.span.end_s > MAX_HOURS * _HOUR_S:
        hours = last.span.end_s / _HOUR_S
        raise DataError(f"{last.edf.path}: ends {hours:,.0f} h after ROSC, past hour {MAX_HOURS}; {remedy}")
    for earlier, later in pairwise(placed):
        if overlap_s := earlier.span.overlap_s(later.span):
            raise DataError(
                f"{later.edf.path}: overlaps {earlier.edf.path} by {overlap_s:.0f} s; leave one out or, "
                "if their start times are wrong, import each by itself with --start-hour"
            )


def _cut_at_hours(placed: _PlacedRun, number: int) -> Iterator[Piece]:
    edf, run, onset_s = placed.edf, placed.run, placed.span.start_s
    for group, channels in placed.groups.items():
        signal = next(iter(channels.values()))
        rate_hz = edf.rate_hz(signal)
        first, total = run.first_record * signal.samples_per_record, run.records * signal.samples_per_record
        done, start_s = 0, math.floor(onset_s + _EPSILON)
        while done < total:
            end_s = (start_s // _HOUR_S + 1) * _HOUR_S
            before_end = math.ceil((end_s - onset_s) * rate_hz - _EPSILON)
            # At a rate that is not whole, one sample too many would make the record miss its horizon.
            fitting = done + math.floor((end_s - start_s) * rate_hz + _EPSILON)
            stop = min(total, before_end, fitting)
            if stop > done:
                yield Piece(edf, group, channels, rate_hz, first + done, first + stop, start_s, number)
            done, start_s = stop, end_s
