"""The trends that ICU staff know, minute by minute. They are NaN where the EEG is uninterpretable."""

from functools import cache

import numpy as np
from scipy import signal

from comacast.dsp.signals import Flags, Floats
from comacast.patterns.arrays import (
    FRAME_HZ,
    RATE_HZ,
    SPECTRUM_S,
    find_extremes,
    measure_swings,
    quantile_over_channels,
)
from comacast.patterns.background import WINDOW_FRAMES
from comacast.patterns.classes import REJECTIONS
from comacast.patterns.evidence import Evidence

TREND_S = 60
SPECTROGRAM_HZ = np.arange(1, 20 * SPECTRUM_S + 1) / SPECTRUM_S
AEEG_BAND_HZ = (2.0, 15.0)
AEEG_MARGINS = (0.1, 0.9)

_AEEG_CHANNELS = ("C3-P3", "C4-P4", "C3-O1", "C4-O2")  # far from eyes and jaw
_MIN_SECONDS = 10  # of a minute


def measure_trends(evidence: Evidence, trusted: Flags, suppressed: Flags) -> dict[str, Floats]:
    """Arrays whose last axis is the recording's minutes; the last one may be short. Sides are left, right.

    `aeeg_uv` is (sides, lower and upper margin), `spectrogram_db` (sides, `SPECTROGRAM_HZ`) in dB re
    1 uV^2/Hz, `discharge_rate` (sides), and `rejected` and `removed` are shares by `REJECTIONS` and `REMOVALS`.
    `trusted` are the seconds of interpretable epochs, and `suppressed` is by frame.
    """
    starts_s = np.arange(0, len(trusted), TREND_S)
    read, keep = evidence.readable & trusted, evidence.keep & trusted

    def total(by_second: np.ndarray) -> Floats:
        return np.add.reduceat(by_second, starts_s, axis=-1, dtype=np.float32)

    def per_second(counts: Floats, watched: Flags) -> Floats:
        return counts / np.where(total(watched) >= _MIN_SECONDS, total(watched), np.nan)

    present = ~evidence.signals.dead.all(axis=1)
    codes = evidence.codes[present] if present.any() else evidence.codes
    lengths_s = total(np.ones_like(read))
    rates = [
        per_second(
            total(np.bincount(t.times_s.astype(int), minlength=len(read)) * trusted), t.watched & trusted
        )
        for t in evidence.trains
    ]
    trends = {
        "aeeg_uv": [_integrate_amplitude(evidence, keep, side) for side in evidence.head.sides],
        "spectrogram_db": [_average_spectra(evidence, trusted, side) for side in evidence.head.sides],
        "suppressed_share": per_second(total(suppressed.reshape(-1, FRAME_HZ).mean(axis=1) * read), read),
        "discharge_rate": rates,
        "seizure_share": per_second(total(evidence.seizure & read), read),
        "rejected": [total((codes == n + 1).mean(axis=0)) / lengths_s for n in range(len(REJECTIONS))],
        "removed": total(evidence.cleaned.removed) / lengths_s,
    }
    return {name: np.array(values, np.float16) for name, values in trends.items()}


def _integrate_amplitude(evidence: Evidence, keep: Flags, side: Flags) -> Floats:
    """The margins of the half-second peak to peak at 2-15 Hz, in the central channel or else the soundest."""
    merit = keep.mean(axis=1) + 0.2 * np.isin(evidence.signals.names, _AEEG_CHANNELS)
    row = int(np.argmax(np.where(side, merit, -1)))
    filtered = signal.sosfilt(_design_aeeg_filter(), evidence.signals.microvolts[row])
    swings_uv = measure_swings(*find_extremes(filtered[None]), WINDOW_FRAMES, WINDOW_FRAMES)[0]
    per_minute = TREND_S * FRAME_HZ // WINDOW_FRAMES
    swings_uv, kept = (
        np.pad(values, (0, -len(values) % per_minute)).reshape(-1, per_minute).T
        for values in (swings_uv, np.repeat(keep[row], FRAME_HZ // WINDOW_FRAMES))
    )
    kept = kept & (kept.mean(axis=0) >= _MIN_SECONDS / TREND_S)
    return np.array([quantile_over_channels(swings_uv, kept, share) for share in AEEG_MARGINS])


@cache
def _design_aeeg_filter() -> Floats:
    return signal.butter(3, AEEG_BAND_HZ, "bandpass", fs=RATE_HZ, output="sos").astype(np.float32)


def _average_spectra(evidence: Evidence, trusted: Flags, side: Flags) -> Floats:
    weights = (evidence.keep_spectra & trusted[::SPECTRUM_S] & side[:, None]).T.astype(np.float32)
    spectra = evidence.cleaned.spectra.transpose(1, 0, 2)
    starts = np.arange(0, len(weights), TREND_S // SPECTRUM_S)
    sums = np.add.reduceat((weights[:, None] @ spectra)[:, 0, 1 : len(SPECTROGRAM_HZ) + 1], starts)
    counts = np.add.reduceat(weights.sum(axis=1), starts)
    return 10 * np.log10(sums.T / np.where(counts >= _MIN_SECONDS, counts, np.nan) + 1e-6)
