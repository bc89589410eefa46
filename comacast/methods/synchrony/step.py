"""From one recording to the relative energy and phase locking of its cleanest five minutes."""

import math
from itertools import combinations
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, model_validator
from scipy.signal import hilbert, periodogram

from comacast.cohort.recordings import Recording
from comacast.dsp.artefacts import choose_clean_window, find_artefacts
from comacast.dsp.filters import convolve, design_chebyshev_band
from comacast.dsp.signals import Flags, Floats, Signals
from comacast.electrodes import ELECTRODES
from comacast.errors import DataError
from comacast.features.phase_locking import Complexes, lock_pairs, to_phasors
from comacast.features.segments import (
    ARTEFACT_BAND,
    MIN_ELECTRODES,
    average_known,
    cut_referenced,
    find_usable_segments,
)
from comacast.loading import Band, read_bipolar, read_electrodes
from comacast.methods.interface.base import Arrays, Settings, Step
from comacast.methods.reading.headless import mark_headless
from comacast.methods.synchrony.hum import remove_folded_hum
from comacast.methods.synchrony.locking import lock_ten
from comacast.support.notices import collect_notices

# The paper's ten electrodes, with their rows from the front and their columns from the left.
PLACES = {
    "Fp1": (0, 1), "Fp2": (0, 3), "F3": (1, 1), "Fz": (1, 2), "F4": (1, 3),
    "P3": (3, 1), "Pz": (3, 2), "P4": (3, 3), "O1": (4, 1), "O2": (4, 3),
}  # fmt: skip
PAIRS = np.array(list(combinations(range(len(PLACES)), 2)))
BANDS_HZ = {"alpha": (8, 15), "beta": (15, 31)}
RATE_HZ = 70
SNIPPET_S = 5

_BAND = Band(0.5, 33, RATE_HZ, transition_hz=4)  # what aliases stays above 33 Hz, clear of the beta band
_ROWS = [ELECTRODES.index(name) for name in PLACES]
_MIN_OF_TEN = 5
_FILTER_S = 2
_NOISE_ABOVE_HZ = 20


class WindowSettings(Settings):
    window_s: int = Field(300, ge=10, le=3600, description="Length of the cleanest stretch of each hour.")
    segment_s: int = Field(10, ge=SNIPPET_S, description="Length of the segments that are averaged over.")
    min_clean_s: int = Field(30, ge=SNIPPET_S, description="Least clean signal that a recording must have.")
    high_locking: float = Field(
        0.4, gt=0, lt=1, description="Multivariate phase locking that counts as high."
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.needed_s > self.window_s:
            raise ValueError("min_clean_s, rounded up to whole segments, must be at most window_s")
        return self

    @property
    def needed_s(self) -> int:
        return math.ceil(self.min_clean_s / self.segment_s) * self.segment_s


class WindowSynchrony(WindowSettings, Step):
    """Also keeps the five seconds that the embedding needs, so that the recordings are read only once."""

    @property
    def min_duration_s(self) -> float:
        return self.needed_s

    def compute(self, recording: Recording) -> Arrays:
        electrodes, usable = self._read_window(recording)
        segments = cut_referenced(electrodes.microvolts, usable, self.segment_s * RATE_HZ)[:, _ROWS]
        values = _choose_snippet(segments, usable[:, _ROWS])
        values["rejected"] = np.array(1 - usable[:, _ROWS].mean())

        hertz, density = periodogram(segments, RATE_HZ, "hann")
        density = density.sum(axis=0, dtype=float)
        total = density[:, hertz >= _BAND.low_hz].sum(axis=1)
        for band, (low_hz, high_hz) in BANDS_HZ.items():
            energy = density[:, (low_hz <= hertz) & (hertz < high_hz)].sum(axis=1)
            values[f"{band}_energy"] = energy / np.where(total > 0, total, np.nan)
            values |= self._measure_locking(electrodes, usable, band)
        return values

    def _read_window(self, recording: Recording) -> tuple[Signals, Flags]:
        """All 19 electrodes of the cleanest stretch, and which are usable in each segment."""
        bipolar = mark_headless(recording, read_bipolar(recording, ARTEFACT_BAND))
        codes = find_artefacts(bipolar)
        if window := choose_clean_window(bipolar, codes, length_s=self.window_s, min_length_s=self.needed_s):
            stop_s = window.start_s + window.signals.duration_s
            with collect_notices():  # reading the bipolar montage has named the same faults
                electrodes = read_electrodes(recording, _BAND, start_s=window.start_s, stop_s=stop_s)
            usable = find_usable_segments(electrodes, window.keep, self.segment_s)
            usable &= usable[:, _ROWS].sum(axis=1, keepdims=True) >= _MIN_OF_TEN
            if usable.any(axis=1).sum() * self.segment_s >= self.needed_s:
                return remove_folded_hum(electrodes, recording.header.rate_hz), usable
        raise DataError(
            f"{recording.header_path}: has under {self.needed_s} s in which {MIN_ELECTRODES} electrodes are "
            f"clean, {_MIN_OF_TEN} of them among {', '.join(PLACES)}",
            "no clean EEG",
        )

    def _filter_band(self, electrodes: Signals, usable: Flags, band: str) -> Complexes:
        """The analytic signal of the ten, (segments, 10, samples)."""
        taps = design_chebyshev_band(*BANDS_HZ[band], RATE_HZ, taps=_FILTER_S * RATE_HZ + 1)
        analytic = hilbert(convolve(electrodes.microvolts, taps))
        return cut_referenced(analytic, usable, self.segment_s * RATE_HZ)[:, _ROWS]

    def _measure_locking(self, electrodes: Signals, usable: Flags, band: str) -> Arrays:
        phasors = to_phasors(self._filter_band(electrodes, usable, band))
        coherence = average_known(np.abs(lock_pairs(phasors, usable[:, _ROWS])))
        locking = lock_ten(phasors, usable[:, _ROWS], usable.sum(axis=1))
        smoothed = sliding_window_view(locking, RATE_HZ, axis=1).mean(axis=2)
        high = np.where(np.isnan(smoothed), np.nan, smoothed > self.high_locking)
        return {
            f"{band}_coherence": coherence[PAIRS[:, 0], PAIRS[:, 1]],
            f"{band}_locking": average_known(locking, (0, 1)),
            f"{band}_high_locking": average_known(high, (0, 1)),
        }


def _choose_snippet(segments: Floats, usable: Flags) -> Arrays:
    """Of the five-second pieces with the most usable electrodes, that of the best signal-to-noise ratio.

    An unusable electrode takes the samples of the nearest usable one; `filled` counts those.
    """
    length, fullest = SNIPPET_S * RATE_HZ, np.flatnonzero(usable.sum(axis=1) == usable.sum(axis=1).max())
    pieces = sliding_window_view(segments[fullest], length, axis=2)[:, :, ::length]
    hertz, density = periodogram(pieces, RATE_HZ, "hann")
    signal, noise = (
        density[..., bins].sum(axis=(1, 3)) for bins in (hertz < _NOISE_ABOVE_HZ, hertz >= _NOISE_ABOVE_HZ)
    )
    segment, piece = np.unravel_index(np.argmax(signal / np.maximum(noise, 1e-12)), signal.shape)
    present, places = np.flatnonzero(usable[fullest[segment]]), np.array(list(PLACES.values()))
    nearest = present[np.linalg.norm(places[:, None] - places[present], axis=2).argmin(axis=1)]
    return {"snippet": pieces[segment, nearest, piece], "filled": np.array(len(PLACES) - len(present))}
