"""Muscle, which turns a suppressed EEG into a continuous one. The brain is read beneath it where it can be."""

import numpy as np
from scipy import fft
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from comacast.dsp.signals import Flags, Floats
from comacast.patterns.arrays import RATE_HZ, SPECTRUM_S, average_bands, correlate_rows, transform, widen
from comacast.patterns.head import Head

CUTOFF_HZ = 13.0
MIN_DENSITY_UV2_PER_HZ = 0.08
HIDING_DENSITY_UV2_PER_HZ = 2.0
MAX_SHARED = 0.22

_BANDS_HZ = ((1, 7), (8, 13), (14, 18), (19, 24), (25, 30), (13, 16), (17, 19.5))
_STEADY_WINDOWS = 11
_HIDING_RATIOS = np.array([2, 5])[:, None, None]  # of fast to slow; a minimum over time lowers the slow most
_CUT_OFF_RATIO = 0.05  # 25-30 Hz over 14-18 Hz, below which the recording was low-passed


def remove_muscle(microvolts: Floats, spectra: Floats, head: Head) -> tuple[Flags, Flags]:
    """Low-pass in place the seconds with muscle. Returns those, and the ones in which it hides the brain.

    Muscle's spectrum does not fall from 8 to 30 Hz. Beta activity does fall after its peak, and has a
    field; in a recording that stops at 20 Hz, only the field is left to go by.
    """
    duration_s = microvolts.shape[1] // RATE_HZ
    bands = average_bands(spectra, *_BANDS_HZ)
    # The second view looks between bursts, whose own alpha would mask steady muscle.
    views = np.array([uniform_filter1d(bands, 3, axis=2), minimum_filter1d(bands, _STEADY_WINDOWS, axis=2)])
    slow, alpha, low_beta, high_beta, fast, below_top, top = views.swapaxes(0, 1)
    if np.median(fast[0]) < _CUT_OFF_RATIO * np.median(low_beta[0]):
        fast, rising = low_beta, (low_beta > alpha) & (top > below_top / 2)
        if rising.any() and _is_shared(microvolts, head):
            # Beta or muscle. That matters only where little else is there, and then neither is claimed.
            doubtful = rising[0] & (fast[0] > slow[0]) & (fast[0] > 3 * MIN_DENSITY_UV2_PER_HZ)
            hidden = np.repeat(doubtful, SPECTRUM_S, axis=1)[:, :duration_s]
            return np.zeros_like(hidden), widen(hidden, 1)
    else:
        rising = (fast > 0.7 * alpha) & (fast > 0.4 * np.maximum(low_beta, high_beta))
    muscle = rising & (fast > MIN_DENSITY_UV2_PER_HZ)
    hidden = (muscle & (fast > HIDING_DENSITY_UV2_PER_HZ) & (fast > slow * _HIDING_RATIOS)).any(axis=0)
    muscle = muscle.any(axis=0)
    muscle, hidden = (np.repeat(flags, SPECTRUM_S, axis=1)[:, :duration_s] for flags in (muscle, hidden))
    rows = np.flatnonzero(muscle.any(axis=1))
    if len(rows):
        fast_part = extract_fast(microvolts[rows], CUTOFF_HZ)
        fast_part *= np.repeat(muscle[rows], RATE_HZ, axis=1)
        microvolts[rows] -= fast_part
    return muscle, widen(hidden, 1)


def find_tainted(spectra: Floats) -> Flags:
    """The channels whose beta band is mostly muscle, although there is too little of it to change a class."""
    low_beta, high_beta, fast = np.median(average_bands(spectra, *_BANDS_HZ[2:5]), axis=2)
    return (fast > MIN_DENSITY_UV2_PER_HZ) & (fast > 0.8 * np.maximum(low_beta, high_beta))


def extract_fast(microvolts: Floats, cutoff_hz: float) -> Floats:
    bins, hertz = transform(microvolts)
    bins *= (1 - 1 / (1 + (hertz / cutoff_hz) ** 16)).astype(np.float32)
    return fft.irfft(bins, overwrite_x=True)[:, : microvolts.shape[1]]


def _is_shared(microvolts: Floats, head: Head) -> bool:
    # Only the sign, so that bursts do not outweigh the time between them.
    fast = np.sign(np.diff(microvolts, 3, axis=1))
    correlations = correlate_rows(fast)[head.neighbours]
    return bool(len(correlations) and np.quantile(np.abs(correlations), 0.8) > MAX_SHARED)
