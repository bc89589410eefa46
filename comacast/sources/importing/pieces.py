"""The records that a source is cut into, at its gaps and at each full hour since ROSC."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comacast.sources.importing.channels import Export, Group
from comacast.sources.importing.source import Run, Signal

HOUR_S = 3600
EPSILON = 1e-4  # far below a sample or a second, and far above rounding errors


@dataclass(frozen=True)
class Piece:
    """One record to write: samples `start` to `stop` of a group, counted through the whole source."""

    export: Export
    kind: str  # EEG or ECG
    start: int
    stop: int
    start_s: int  # since ROSC, rounded down as headers hold whole seconds

    @property
    def name(self) -> str:
        return self.export.source.name

    @property
    def group(self) -> Group:
        return self.export.groups[self.kind]

    @property
    def rate_hz(self) -> float:
        return self.group.rate_hz

    @property
    def hour(self) -> int:
        return self.start_s // HOUR_S

    @property
    def length(self) -> int:
        return self.stop - self.start

    @property
    def duration_s(self) -> float:
        return self.length / self.rate_hz

    @property
    def channels(self) -> Mapping[str, Signal]:
        return self.group.channels

    def crop(self, first: int, last: int) -> "Piece":
        """Its own samples `first` to `last`."""
        start_s = self.start_s + math.floor(first / self.rate_hz + EPSILON)
        return replace(self, start=self.start + first, stop=self.start + last, start_s=start_s)

    def crop_middle(self, length_s: float) -> "Piece":
        first = max(self.length - round(length_s * self.rate_hz), 0) // 2
        return self.crop(first, min(first + round(length_s * self.rate_hz), self.length))

    def read(self, names: Sequence[str] | None = None) -> dict[str, NDArray[Any]]:
        """The source's own values of the named channels, or of all, at the group's rate."""
        signals = {name: self.group.channels[name] for name in names or self.group.channels}
        plain = [name for name in signals if signals[name].samples_per_frame == self.group.samples_per_frame]
        rows = (
            self.export.source.read([signals[name] for name in plain], self.start, self.stop) if plain else []
        )
        values = dict(zip(plain, rows, strict=True))
        return {name: values[name] if name in values else self._resample(s) for name, s in signals.items()}

    def read_microvolts(self, names: Sequence[str] | None = None) -> NDArray[np.float64]:
        channels = self.group.channels
        rows = [
            row.astype(float) * channels[n].step + channels[n].offset for n, row in self.read(names).items()
        ]
        return np.where(np.isfinite(rows), rows, np.nan)

    def _resample(self, signal: Signal) -> NDArray[np.int32]:
        """In the signal's own steps, so that its resolution does not look finer than it is."""
        from scipy.signal import resample_poly

        source, up, down = self.export.source, self.group.samples_per_frame, signal.samples_per_frame
        margin, frames = math.ceil(1 / source.frame_s), source.runs[-1].first_frame + source.runs[-1].frames
        first, last = max(self.start // up - margin, 0), min(-(-self.stop // up) + margin, frames)
        [values] = source.read([signal], first * down, last * down)
        level = values.mean()  # the filter's ripple would turn an offset into a tone
        resampled = resample_poly(values - level, up, down, window=("kaiser", 8.0), padtype="edge") + level
        return np.rint(resampled[self.start - first * up : self.stop - first * up]).astype(np.int32)


def cut_into_pieces(export: Export, offset_s: float) -> list[Piece]:
    """The records of a source whose start time lies `offset_s` after ROSC."""
    pieces: list[Piece] = []
    for kind in export.groups:
        for run in export.source.runs:
            own = list(_cut_at_hours(export, kind, run, offset_s + run.onset_s))
            if run.continues and own[0].hour == pieces[-1].hour:
                joined = replace(pieces[-1], stop=own[0].stop)
                if joined.start_s + joined.duration_s <= (joined.hour + 1) * HOUR_S + EPSILON:
                    pieces[-1], own = joined, own[1:]
            pieces += own
    return pieces


def _cut_at_hours(export: Export, kind: str, run: Run, onset_s: float) -> Iterator[Piece]:
    group = export.groups[kind]
    first, total = run.first_frame * group.samples_per_frame, run.frames * group.samples_per_frame
    done, start_s = 0, math.floor(onset_s + EPSILON)
    while done < total:
        end_s = (start_s // HOUR_S + 1) * HOUR_S
        before_end = math.ceil((end_s - onset_s) * group.rate_hz - EPSILON)
        # At a rate that is not whole, one sample too many would make the record miss its horizon.
        fitting = done + math.floor((end_s - start_s) * group.rate_hz + EPSILON)
        stop = min(total, before_end, fitting)
        if stop > done:
            yield Piece(export, kind, first + done, first + stop, start_s)
            done = stop
        start_s = end_s
