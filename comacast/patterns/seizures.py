"""Electrographic seizures: discharges above 2.5 Hz, or a rhythm that evolves, for ten seconds."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from comacast.dsp.signals import Flags, Floats
from comacast.patterns.arrays import SPECTRUM_S

MIN_DURATION_S = 10
MIN_RATE_HZ = 2.5
RHYTHM_BAND_HZ = (1.5, 14.0)
MIN_PEAK_SHARE = 0.3
MIN_CHANGE_HZ = 1.0
MIN_CHANGE_SHARE = 0.2
MIN_RHYTHM_UV = 20.0
BRIEF_RATIO = 2.0

_SPANS_S = (10, 20, 40)


def find_fast_discharges(times_s: Floats, duration_s: int) -> Flags:
    """The seconds of every ten that hold over 25 discharges."""
    found = np.zeros(duration_s, bool)
    count = round(MIN_RATE_HZ * MIN_DURATION_S)
    if len(times_s) > count:
        firsts_s, lasts_s = times_s[:-count], times_s[count:]
        fast = lasts_s - firsts_s < MIN_DURATION_S
        for first_s, last_s in zip(firsts_s[fast].astype(int), lasts_s[fast].astype(int), strict=True):
            found[first_s : last_s + 1] = True
    return found


def find_evolving_rhythm(spectra: Floats, keep: Flags) -> Flags:
    """The 2 s windows in which the leading rhythm of some channels steadily slows down or speeds up.

    `spectra` is (channels, windows, frequencies) and `keep` (channels, windows).
    """
    hertz = np.arange(spectra.shape[2]) / SPECTRUM_S
    power = np.einsum("cwf,cw->wf", spectra, (keep / np.maximum(keep.sum(axis=0), 1)).astype(np.float32))
    tilted = (power * hertz)[:, hertz <= RHYTHM_BAND_HZ[1] + 1]  # so that slow waves do not always lead
    triples = tilted[:, :-2] + tilted[:, 1:-1] + tilted[:, 2:]
    lowest = round(RHYTHM_BAND_HZ[0] * SPECTRUM_S) - 1
    peaks = lowest + triples[:, lowest:].argmax(axis=1)
    around = np.take_along_axis(power, peaks[:, None] + np.arange(3), axis=1) + 1e-12
    frequency_hz = (peaks + around @ np.arange(3) / around.sum(axis=1)) / SPECTRUM_S
    rhythmic = triples[np.arange(len(peaks)), peaks] > MIN_PEAK_SHARE * tilted.sum(axis=1)
    sizes_uv = np.sqrt(8 * around.sum(axis=1) / SPECTRUM_S)
    rhythmic &= sizes_uv > MIN_RHYTHM_UV

    found = np.zeros(len(power), bool)
    for count in (span_s // SPECTRUM_S for span_s in _SPANS_S if span_s // SPECTRUM_S <= len(power)):
        paths = sliding_window_view(frequency_hz, count)
        times = np.linspace(-0.5, 0.5, count)
        change_hz = paths @ times / (times @ times)
        scatter_hz = (paths - change_hz[:, None] * times).std(axis=1)
        evolves = np.abs(change_hz) >= np.maximum(MIN_CHANGE_HZ, MIN_CHANGE_SHARE * paths.mean(axis=1))
        evolves &= (scatter_hz < 0.12 * np.abs(change_hz)) & sliding_window_view(rhythmic, count).all(axis=1)
        if (
            count * SPECTRUM_S == MIN_DURATION_S
        ):  # five steps fall in line by chance, so it must also stand out
            evolves &= sliding_window_view(sizes_uv, count).mean(axis=1) > BRIEF_RATIO * np.median(sizes_uv)
        found |= np.convolve(evolves, np.ones(count)) > 0
    return found
