"""Handles on a patient's WFDB records. A handle reads nothing until it is asked."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from comacast.cohort.headers import Header, read_header
from comacast.support.notices import notify

GROUPS = ("EEG", "ECG", "REF", "OTHER")

_NAME = re.compile(rf"(.+)_(\d+)_(\d+)_({'|'.join(GROUPS)})", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class Recording:
    """One record `ID_SEGMENT_HOUR_GROUP`. Properties that need the header raise `DataError` if it is bad."""

    header_path: Path
    owner: str
    segment: int
    hour: int
    group: str

    @classmethod
    def from_path(cls, header_path: Path) -> "Recording | None":
        """The handle, or None if the file is not named like a record."""
        match = _NAME.fullmatch(header_path.stem)
        return cls(header_path, match[1], int(match[2]), int(match[3]), match[4].upper()) if match else None

    @property
    def name(self) -> str:
        return self.header_path.stem

    @cached_property
    def header(self) -> Header:
        return read_header(self.header_path)

    @property
    def duration_s(self) -> float:
        return self.header.n_samples / self.header.rate_hz

    @property
    def start_s(self) -> float:
        """Seconds from ROSC: the start time, but no earlier than the hour in the file's name."""
        return max(3600.0 * self.hour, self.header.start_s or 0.0)

    @property
    def start_hour(self) -> int:
        return int(self.start_s // 3600)

    @property
    def end_s(self) -> float:
        """Seconds from ROSC. Where the evidence differs this is the latest end, so that no horizon leaks."""
        end_s = self.start_s + self.duration_s
        if self.header.end_s is not None and self.header.end_s > end_s + 1:
            return self.header.end_s
        if self.header.start_s is None and self.header.end_s is None:
            return max(end_s, 3600.0 * (self.hour + 1))
        return end_s

    def check_times(self) -> None:
        """Warn where the file's name, start time, end time and length disagree."""
        start_s, end_s = self.header.start_s, self.header.end_s
        if self.duration_s > 3602:
            cause = (
                "it lasts over an hour, and methods treat it as the one in which it starts; split it by hour"
            )
        elif start_s is None:
            cause = f"no start time, so it is placed in hour {self.hour}, as its name says"
        elif not 3600 * self.hour <= start_s < 3600 * (self.hour + 1):
            cause = (
                f"it starts in hour {start_s // 3600:.0f} and is named for hour {self.hour}; the later counts"
            )
        elif end_s is not None and abs(end_s - start_s - self.duration_s) > 2:
            cause = f"its times span {end_s - start_s:g} s and its samples {self.duration_s:g} s"
        else:
            return
        notify("odd header", f"{self.header_path}: {cause}")
