"""The five feature sets of Kolisnyk et al. (2023), from epochs that are made of clean 2 s segments."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import fft, stats

from comacast.dsp.signals import Floats

SEGMENT_S = 2
POWER_HZ = range(1, 30)  # the lower edges of bands that are 1 Hz wide
COUPLING_HZ = range(1, 12)
APERIODIC = ("offset", "exponent")
STATISTICS = ("mean", "log_variance", "log_peak", "skewness", "log_kurtosis")

_FLOOR = 1e-12
_ROUNDING = 1e-4  # a lagged part below this share of the cross-spectrum is rounding noise between copies


def name_features(channels: Sequence[str]) -> dict[str, list[str]]:
    """Each set's names, `SET_MEASURE[_PLACE]`, in the order of `measure_epoch`."""
    pairs = [f"{first}-{second}" for first, second in combinations(channels, 2)]
    return {
        "psd": [f"psd_{hz}hz_{channel}" for channel in channels for hz in POWER_HZ],
        "coherence": [f"coherence_{hz}hz_{pair}" for pair in pairs for hz in COUPLING_HZ],
        "wpli": [f"wpli_{hz}hz_{pair}" for pair in pairs for hz in COUPLING_HZ],
        "aperiodic": [f"aperiodic_{name}" for name in APERIODIC],
        "statistics": [f"statistics_{name}_{channel}" for channel in channels for name in STATISTICS],
    }


def measure_epoch(segments: Floats, rate_hz: int) -> dict[str, Floats]:
    """The sets of one epoch of (channels, segments, samples) in uV. A channel of NaN gives NaN.

    With S the cross-spectra of the Hann-tapered segments and <> the mean over segments:
    `psd` is log10 of <Sxx> in uV^2/Hz, `coherence` is |<Sxy>| / sqrt(<Sxx> <Syy>), and `wpli` is
    |<Im Sxy>| / <|Im Sxy|> (Vinck et al. 2011). `aperiodic` is the line log10 P = offset - exponent log10 f
    through the channels' mean spectrum, by Theil-Sen, which a rhythm's peak hardly moves.
    """
    taper = np.hanning(segments.shape[2] + 1)[:-1]
    bins = np.arange(POWER_HZ.start * SEGMENT_S, POWER_HZ.stop * SEGMENT_S)
    spectra = fft.rfft(segments * taper)[:, :, bins] * np.sqrt(2 / (rate_hz * np.sum(taper**2)))
    density = np.maximum(np.mean(spectra.real**2 + spectra.imag**2, axis=1), _FLOOR)

    first, second = np.triu_indices(len(segments), 1)
    slow = slice(len(COUPLING_HZ) * SEGMENT_S)
    cross = spectra[first, :, slow] * spectra[second, :, slow].conj()
    scale = np.sqrt(density[first, slow] * density[second, slow])
    mean_cross, lagged = cross.mean(axis=1), np.abs(cross.imag).mean(axis=1)

    line = stats.theilslopes(
        np.log10(np.nanmean(density, axis=0)), np.log10(bins / SEGMENT_S), method="joint"
    )
    return {
        "psd": np.log10(_merge_bins(density)),
        "coherence": _merge_bins(np.abs(mean_cross) / scale),
        "wpli": _merge_bins(np.abs(mean_cross.imag) / np.maximum(lagged, _ROUNDING * scale)),
        "aperiodic": np.array([line.intercept, -line.slope]),
        "statistics": _describe(segments.reshape(len(segments), -1).astype(float)),
    }


def _merge_bins(values: Floats) -> Floats:
    return values.reshape(-1, SEGMENT_S).mean(axis=1)


def _describe(samples: Floats) -> Floats:
    """`STATISTICS` of each row. Logarithms keep bursts and suppression from all counting as outliers."""
    mean = samples.mean(axis=1)
    centred = samples - mean[:, None]
    squares = centred * centred
    variance = np.maximum(squares.mean(axis=1), _FLOOR)
    skewness = (squares * centred).mean(axis=1) / variance**1.5
    kurtosis = (squares * squares).mean(axis=1) / variance**2
    logs = np.log10(np.maximum([variance, np.abs(centred).max(axis=1), kurtosis], _FLOOR))
    return np.column_stack([mean, logs[0], logs[1], skewness, logs[2]]).ravel()
