"""Filtered multichannel signals, with what is known about their faults."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Signals:
    """A whole number of seconds of finite samples at a whole rate.

    `microvolts` is float32 (channels, seconds * rate_hz); `dead` and `clipped` are (channels, seconds).
    A second is dead when an electrode behind the channel is absent, flat or lacks its samples, or when
    the channel's two electrodes are bridged. Dead samples hold no EEG, whatever their values.
    """

    microvolts: Floats
    names: tuple[str, ...]
    rate_hz: int
    dead: Flags
    clipped: Flags

    @property
    def duration_s(self) -> int:
        return int(self.dead.shape[1])

    def crop(self, start_s: int, stop_s: int) -> "Signals":
        return Signals(
            self.microvolts[:, start_s * self.rate_hz : stop_s * self.rate_hz],
            self.names,
            self.rate_hz,
            self.dead[:, start_s:stop_s],
            self.clipped[:, start_s:stop_s],
        )
