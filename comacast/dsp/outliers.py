"""Outliers by repeated z-scoring (Kolisnyk et al. 2023): among a table's rows, and motion in a signal."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from comacast.dsp.signals import Flags, Floats

MIN_VALUES = 30  # fewer give too rough an SD to call anything an outlier


def find_limits(values: Floats, passes_sd: Sequence[float]) -> Floats:
    """The lowest and the highest value to keep in each column of (rows, columns), as (2, columns).

    Each pass keeps what lies within its number of SDs of the mean of what the passes before it kept.
    NaN is ignored. A column that is constant or has under `MIN_VALUES` values gets no further limits.
    """
    low, high = np.full(values.shape[1], -np.inf), np.full(values.shape[1], np.inf)
    for reach_sd in passes_sd:
        kept = (values >= low) & (values <= high)
        counts = np.maximum(kept.sum(axis=0), 1)
        mean = np.where(kept, values, 0).sum(axis=0, dtype=float) / counts
        sd = np.sqrt(np.square(np.where(kept, values - mean, 0)).sum(axis=0) / counts)
        reach = np.where((counts >= MIN_VALUES) & (sd > 1e-9 * np.abs(mean)), reach_sd * sd, np.inf)
        low, high = np.maximum(low, mean - reach), np.minimum(high, mean + reach)
    return np.stack([low, high])


def find_motion(
    microvolts: Floats, faulty: Flags, rate_hz: int, *, window_s: int, passes_sd: Sequence[float]
) -> Flags:
    """(seconds,): where the moving SD of any of (channels, samples) is a high outlier of that channel.

    The window moves by a second, and an outlier costs all of its seconds. Windows that touch a
    `faulty` second, (seconds,), play no part.
    """
    seconds = microvolts.reshape(len(microvolts), -1, rate_hz)
    means = sliding_window_view(seconds.mean(axis=2, dtype=float), window_s, axis=1)
    variances = sliding_window_view(seconds.var(axis=2, dtype=float), window_s, axis=1)
    moving_sd = np.sqrt(variances.mean(axis=2) + means.var(axis=2)).T
    moving_sd[sliding_window_view(faulty, window_s).any(axis=1)] = np.nan
    outlying = (moving_sd > find_limits(moving_sd, passes_sd)[1]).any(axis=1)
    return np.convolve(outlying, np.ones(window_s)) > 0
