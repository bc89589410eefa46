"""Zero-phase FIR filters for signals that are already resampled, as (channels, samples)."""

import math
import warnings
from functools import lru_cache

import numpy as np
from scipy import signal

from comacast.dsp.resampling import HAMMING_WIDTH
from comacast.dsp.signals import Floats

_KNOTS_PER_CYCLE = 20


def drift_reach_s(low_hz: float) -> int:
    """How many seconds on each side of a sample `remove_drift` looks at."""
    return math.ceil((HAMMING_WIDTH / 2 + 2 / _KNOTS_PER_CYCLE) / low_hz) if low_hz else 0


def remove_drift(samples: Floats, rate_hz: int, low_hz: float) -> None:
    """High-pass whole seconds in place, flat from `low_hz` up, with the response of MNE's default FIR.

    What the filter takes away is so slow that it is computed on a coarse grid of knots and interpolated.
    """
    steps = [step for step in range(1, rate_hz + 1) if rate_hz % step == 0]
    step = max([1, *(step for step in steps if rate_hz / step >= _KNOTS_PER_CYCLE * low_hz)])
    rise = np.arange(step, dtype=np.float32) / step
    ramps = np.stack([1 - rise, rise])
    blocks = samples.reshape(len(samples), -1, step)
    sums = blocks @ (ramps.T / step)
    # Odd reflection about the end samples, which is how MNE pads, makes them the end knots.
    knots = np.hstack([samples[:, :1], sums[:, 1:, 0] + sums[:, :-1, 1], samples[:, -1:]])
    length = round(HAMMING_WIDTH / low_hz * rate_hz / step) | 1
    drift = convolve(knots.astype(np.float64), signal.firwin(length, low_hz / 2, fs=rate_hz / step))
    for channel, levels in zip(blocks, drift.astype(np.float32), strict=True):
        channel -= np.column_stack([levels[:-1], levels[1:]]) @ ramps


def convolve(samples: Floats, taps: Floats) -> Floats:
    """Apply a symmetric FIR of odd length without delay, padding by odd reflection."""
    half = len(taps) // 2
    padded = np.pad(samples, ((0, 0), (half, half)), "reflect", reflect_type="odd")
    return signal.oaconvolve(padded, taps[None].astype(samples.dtype), mode="valid", axes=1)


@lru_cache(maxsize=32)
def design_chebyshev_band(
    low_hz: float, high_hz: float, rate_hz: float, *, taps: int = 1025, attenuation_db: float = 100
) -> Floats:
    """A band-pass FIR with a Dolph-Chebyshev window. An even length is raised by one, to have no delay."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This window is not suitable for spectral analysis")
        window = ("chebwin", attenuation_db)
        return signal.firwin(taps | 1, [low_hz, high_hz], window=window, pass_zero=False, fs=rate_hz)
