"""Mains harmonics that sampling has folded into the bands. One line on all electrodes is perfect locking."""

from dataclasses import replace

import numpy as np
from scipy import fft, signal

from comacast.dsp.signals import Signals
from comacast.patterns.arrays import RATE_HZ
from comacast.patterns.mains import remove_lines

_REACH_HZ = 0.7  # the grid's drift times the harmonic's order, and the line's skirt


def remove_folded_hum(signals: Signals, recorded_rate_hz: float) -> Signals:
    """Without the narrow lines that lie where a harmonic of 50 or 60 Hz can fold to.

    At any even rate, and so also before a resampling, that is an even number of hertz.
    """
    before = signal.resample(signals.microvolts, signals.duration_s * RATE_HZ, axis=1)
    after = before.copy()
    if not remove_lines(after):
        return signals
    count = signals.microvolts.shape[1]
    bins = fft.rfft(before - after)[:, : count // 2 + 1] * (signals.rate_hz / RATE_HZ)
    if recorded_rate_hz % 2 == 0:
        bins[:, np.abs((fft.rfftfreq(count, 1 / signals.rate_hz) + 1) % 2 - 1) > _REACH_HZ] = 0
    return replace(signals, microvolts=signals.microvolts - fft.irfft(bins, count))
