"""What every format is turned into. All later steps of an import know only this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from comacast.errors import DataError


class NoEegError(DataError):
    """A sound file that holds no EEG, such as one of annotations. Beside files that do, it is skipped."""


@dataclass(frozen=True)
class Signal:
    """physical value = stored value * step + offset, in `unit`. Both are NaN without a valid calibration."""

    index: int  # among the signals of its file
    label: str
    unit: str
    step: float
    offset: float = 0.0
    samples_per_frame: int = 1
    is_marked_bad: bool = False


class Run(NamedTuple):
    """Frames without a gap between them. `onset_s` counts from the source's start time.

    A run that `continues` the one before only corrects the clock, for losses too short to count as a gap.
    """

    first_frame: int
    frames: int
    onset_s: float
    continues: bool = False


# Samples `start` to `stop` of signals of one rate: integers, or floats with NaN for what is missing.
Reader = Callable[[Sequence[Signal], int, int], list[NDArray[Any]]]


@dataclass(frozen=True, eq=False)
class Source:
    """A recording as its format describes it. A frame is an EDF data record, and elsewhere one sample."""

    name: str  # for messages only
    format: str
    signals: tuple[Signal, ...]
    frame_s: float
    runs: tuple[Run, ...]
    read: Reader
    started: datetime | None  # on the recorder's clock
    why_undated: str = "holds no start date and time"
    parts: tuple[Path, ...] = ()  # the other files that belong to it
    reference: str | None = None
    mains_hz: int | None = None
    release: Callable[[], None] = lambda: None  # frees the samples, if the format must be loaded whole

    def rate_hz(self, signal: Signal) -> float:
        return round(signal.samples_per_frame / self.frame_s, 9)

    @property
    def end_s(self) -> float:
        """From the start time to the end of the last sample."""
        return self.runs[-1].onset_s + self.runs[-1].frames * self.frame_s
