"""Handles on a patient's WFDB records. A handle reads nothing until it is asked."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from comacast.cohort.headers import Header, read_header
from comacast.cohort.releases import VERSION_1_LIMIT_HZ, split_version_1_record
from comacast.support.notices import notify

GROUPS = ("EEG", "ECG", "REF", "OTHER")

_NAME = re.compile(rf"(.+)_(\d+)_(\d+)_({'|'.join(GROUPS)})", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class Recording:
    """One record `ID_SEGMENT_HOUR_GROUP`. Properties that need the header raise `DataError` if it is bad.

    A record of I-CARE 1.0 is named `ICARE_0284_05`, and has its start time in the patient's `.tsv`.
    """

    header_path: Path
    owner: str
    segment: int
    hour: int
    group: str
    listed_start_s: float | None = None

    @classmethod
    def from_path(cls, header_path: Path) -> "Recording | None":
        """The handle, or None if the file is not named like a record."""
        if early := split_version_1_record(header_path.stem):
            return cls(header_path, early[0], 0, early[1], "EEG")
        match = _NAME.fullmatch(header_path.stem)
        return cls(header_path, match[1], int(match[2]), int(match[3]), match[4].upper()) if match else None

    @property
    def name(self) -> str:
        return self.header_path.stem

    @property
    def is_version_1(self) -> bool:
        return split_version_1_record(self.name) is not None

    @property
    def limit_hz(self) -> float:
        """The frequency above which its release has filtered the signal away."""
        return VERSION_1_LIMIT_HZ if self.is_version_1 else math.inf

    @cached_property
    def header(self) -> Header:
        header = read_header(self.header_path)
        if not self.is_version_1:
            return header
        # The organisers' loader takes the values as microvolts, whatever the unit.
        channels = tuple(channel._replace(unit="uV") for channel in header.channels)
        start_s = header.start_s if self.listed_start_s is None else self.listed_start_s
        return replace(header, channels=channels, start_s=start_s)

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
            if self.is_version_1:  # its patient's `.tsv` has been named instead
                return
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
