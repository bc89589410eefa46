"""Sharp transients: how often they come, and how regularly.

The detector follows the clinical definition of a discharge. It is sharp, so it has non-linear energy
(Kaiser 1990) at 7-22 Hz. It is brief and stands out from its own channel's background. It has a field,
so it shows in more channels than one electrode reaches, and not only next to the eyes.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from comacast.dsp.signals import Flags, Floats

NAMES = ("discharge_rate", "discharge_periodicity")

SHARP_BAND_HZ = (7.0, 22.0)
FIELD_CHANNELS = 3
MIN_SIZE_UV = 5.0
FOCAL_CONTRAST = 4.0
WIDE_CONTRAST = 2.5
FRAME_HZ = 50  # the rate of the energy's envelope
SMOOTHING_S = 0.1
BACKGROUND_POINTS = 10  # in a second
MIN_INTERVAL_S = 0.2
MIN_INTERVALS = 5


def measure_discharges(
    microvolts: Floats, keep: Flags, rate_hz: int, names: Sequence[str]
) -> dict[str, float]:
    """`NAMES`, from (channels, samples) of EEG, zero where rejected, and of whether each sample is kept.

    The rate is per second of watched signal. Periodicity is the share of intervals within 25% of their
    median, and 0 with fewer than five intervals.
    """
    rows = [row for row, name in enumerate(names) if "Fp" not in name]  # a blink is sharp too
    if len(rows) < FIELD_CHANNELS:
        return dict.fromkeys(NAMES, np.nan)
    frames = np.arange(keep.shape[1] * FRAME_HZ // rate_hz) * rate_hz // FRAME_HZ
    reach = 2 * round(MIN_INTERVAL_S * FRAME_HZ) + 1
    # The edge of a rejected stretch is itself a sharp step.
    kept = minimum_filter1d(keep[rows][:, frames], reach, axis=1, mode="constant")
    watched = kept.sum(axis=0) >= FIELD_CHANNELS
    if not watched.any():
        return dict.fromkeys(NAMES, np.nan)

    sizes = _measure_sharpness(microvolts[rows], rate_hz, frames)
    background = _measure_background(np.where(kept, sizes, np.inf))
    contrast = np.sort(kept * sizes / np.maximum(background, MIN_SIZE_UV / FOCAL_CONTRAST), axis=0)
    # What half of the head shows at once needs to stand out less than what three channels show.
    half = max(len(rows) // 2, FIELD_CHANNELS)
    field = np.maximum(contrast[-FIELD_CHANNELS] / FOCAL_CONTRAST, contrast[-half] / WIDE_CONTRAST)
    peaks = np.flatnonzero((field > 1) & (field == maximum_filter1d(field, reach)))
    return {
        "discharge_rate": float(len(peaks) * FRAME_HZ / watched.sum()),
        "discharge_periodicity": _measure_periodicity(peaks, watched),
    }


def _measure_sharpness(microvolts: Floats, rate_hz: int, frames: NDArray[np.integer]) -> Floats:
    """At each frame, the amplitude in uV of the 10 Hz wave that has the same smoothed non-linear energy."""
    size = fft.next_fast_len(microvolts.shape[1], real=True)
    low, high = (fft.rfftfreq(size, 1 / rate_hz) / edge_hz for edge_hz in SHARP_BAND_HZ)
    gain = (low**4 / (1 + low**4) / (1 + high**8)).astype(np.float32)
    sharp = fft.irfft(fft.rfft(microvolts, size) * gain, size)
    lag = max(round(0.01 * rate_hz), 1)
    energy = np.square(sharp)
    energy[:, lag:-lag] -= sharp[:, : -2 * lag] * sharp[:, 2 * lag :]
    smooth = uniform_filter1d(energy, round(SMOOTHING_S * rate_hz), axis=1)[:, frames]
    return np.sqrt(np.maximum(smooth, 0)) / np.float32(np.sin(2 * np.pi * 10 * lag / rate_hz))


def _measure_background(sizes: Floats) -> Floats:
    """The highest of the lower quartiles of the second before, the second around and the second after.

    A burst fills one of the three, and so is its own background; a brief discharge fills none.
    """
    step = FRAME_HZ // BACKGROUND_POINTS
    padded = np.pad(sizes[:, step // 2 :: step], ((0, 0), (BACKGROUND_POINTS, BACKGROUND_POINTS)), "reflect")
    quartiles = np.sort(sliding_window_view(padded, BACKGROUND_POINTS, axis=1))[..., BACKGROUND_POINTS // 4]
    count = sizes.shape[1] // step
    seconds = [
        quartiles[:, first:][:, :count] for first in (0, BACKGROUND_POINTS // 2, BACKGROUND_POINTS + 1)
    ]
    return np.repeat(np.max(seconds, axis=0), step, axis=1)


def _measure_periodicity(peaks: NDArray[np.intp], watched: Flags) -> float:
    intervals = np.diff(peaks)[np.diff(np.cumsum(~watched)[peaks]) == 0]
    if len(intervals) < MIN_INTERVALS:
        return 0.0
    return float(np.mean(np.abs(intervals / np.median(intervals) - 1) <= 0.25))
