"""The power spectrum, and the markers of its level, shape and symmetry."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import entr

from comacast.dsp.signals import Flags, Floats

BANDS_HZ = {"delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}
RATIOS = {f"{fast}_{slow}_ratio": (fast, slow) for slow, fast in combinations(BANDS_HZ, 2)}
POWER_NAMES = ("total_power", *(f"{band}_power" for band in BANDS_HZ))
NAMES = (
    *POWER_NAMES,
    *(f"{band}_relative" for band in BANDS_HZ),
    *RATIOS,
    "spectral_edge",
    "spectral_entropy",
    "aperiodic_slope",
    "asymmetry",
    "power_spread",
)

EPOCH_S = 2
FREQUENCIES_HZ = np.arange(1, 30 * EPOCH_S) / EPOCH_S
SLOPE_BAND_HZ = (2.0, 20.0)  # clear of the skirts of the band-pass
FLOOR_UV2_PER_HZ = 1e-9


def estimate_density(microvolts: Floats, keep_seconds: Flags, rate_hz: int) -> Floats:
    """Welch's density in uV^2/Hz, (channels, `FREQUENCIES_HZ`), from the 2 s epochs that are wholly kept.

    `keep_seconds` is (channels, seconds), and each channel must keep two seconds in a row.
    """
    width = EPOCH_S * rate_hz
    taper = np.hanning(width + 1)[:-1].astype(np.float32)
    whole = sliding_window_view(keep_seconds, EPOCH_S, axis=1).min(axis=2)
    density = np.empty((len(microvolts), len(FREQUENCIES_HZ)))
    for row, channel, kept in zip(density, microvolts, whole, strict=True):
        epochs = sliding_window_view(channel, width)[::rate_hz][kept] * taper
        row[:] = np.square(np.abs(fft.rfft(epochs)[:, 1 : len(row) + 1])).mean(axis=0)
    return np.maximum(density * 2 / (rate_hz * np.sum(taper**2)), FLOOR_UV2_PER_HZ)


def measure_spectrum(density: Floats, names: Sequence[str]) -> dict[str, float]:
    """`NAMES`, from the result of `estimate_density` and its channels' names; medians over channels."""
    total = density.sum(axis=1) / EPOCH_S
    powers = {band: density[:, _within(*limits)].sum(axis=1) / EPOCH_S for band, limits in BANDS_HZ.items()}
    shares = density / density.sum(axis=1, keepdims=True)
    fitted = _within(*SLOPE_BAND_HZ)
    by_channel = {
        "total_power": total,
        **{f"{band}_power": power for band, power in powers.items()},
        **{f"{band}_relative": power / total for band, power in powers.items()},
        **{name: powers[fast] / powers[slow] for name, (fast, slow) in RATIOS.items()},
        "spectral_edge": FREQUENCIES_HZ[np.argmax(np.cumsum(shares, axis=1) >= 0.9, axis=1)],
        "spectral_entropy": entr(shares).sum(axis=1) / np.log(len(FREQUENCIES_HZ)),
        "aperiodic_slope": _fit_slopes(np.log10(FREQUENCIES_HZ[fitted]), np.log10(density[:, fitted])),
    }
    medians = np.median(list(by_channel.values()), axis=1).tolist()
    return dict(zip(by_channel, medians, strict=True)) | {
        "asymmetry": _measure_asymmetry(density, names),
        "power_spread": float(np.std(10 * np.log10(total))),
    }


def _within(low_hz: float, high_hz: float) -> Flags:
    return (low_hz <= FREQUENCIES_HZ) & (high_hz > FREQUENCIES_HZ)


def _fit_slopes(x: Floats, y: Floats) -> Floats:
    """The Theil-Sen slope of each row of `y`, which a rhythm's peak hardly moves."""
    first, second = np.triu_indices(len(x), 1)
    return np.median((y[:, second] - y[:, first]) / (x[second] - x[first]), axis=1)


def _measure_asymmetry(density: Floats, names: Sequence[str]) -> float:
    """The mean of |right - left| / (right + left) over frequencies and mirrored pairs of channels."""
    rows = dict(zip(names, density, strict=True))
    # In the 10-20 system an odd electrode is on the left, and the next even one mirrors it.
    mirrors = {name: re.sub(r"[1357]", lambda odd: str(int(odd[0]) + 1), name) for name in sorted(names)}
    indices = [
        np.mean(np.abs(rows[right] - rows[left]) / (rows[right] + rows[left]))
        for left, right in mirrors.items()
        if right != left and right in rows
    ]
    return float(np.mean(indices)) if indices else np.nan
