"""Slow drift, as from sweat. Enough of it gets through the high-pass to fill a suppression."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline
from scipy.linalg import solveh_banded
from scipy.ndimage import percentile_filter, uniform_filter1d

from comacast.dsp.signals import Flags, Floats
from comacast.patterns.arrays import FRAME, FRAME_HZ, average_samples, find_extremes, measure_swings, widen
from comacast.patterns.background import NORMAL_UV

CUTOFF_HZ = 0.5
DRIFT_RATIO = 1.3  # of the RMS under the cutoff to that above it
STRONG_RATIO = 2.0  # an EEG that falls as 1 / f^3 still stays under it
MIN_DRIFT_UV = 2.0
MIN_DRIFT_SHARE = 0.15
CLEAR_HZ = 1.2
HIDING_RATIO = 1.4
MIN_HIDING_UV = 7.5

_THIRD_DIFFERENCE = np.array([1.0, -3.0, 3.0, -1.0])
_CUBIC = CubicSpline(range(-2, 3), np.eye(5))((np.arange(FRAME) + 0.5) / FRAME - 0.5).T.astype(np.float32)
_LEAST_WEIGHT = 0.01
_COMPARED_S = 4
_STRETCH_S = 21
_QUIET_PERCENTILE = 15


def subtract_drift(microvolts: Floats, weights: Floats) -> tuple[Flags, Flags]:
    """Take out in place what lies below the EEG's band, in the channels where it outweighs the slow waves.

    Returns the (channels, seconds) with drift, and those in which it was strong. `weights` are per frame.
    """
    means, weights = average_samples(microvolts, FRAME), _level(weights)
    # A running mean passes more than the smoother does, so it rules most channels out for little.
    rough = uniform_filter1d(means * weights, FRAME_HZ) / uniform_filter1d(weights, FRAME_HZ)
    ratios = _compare(rough, means, weights)
    rows = np.flatnonzero(_lasts(ratios > DRIFT_RATIO))
    if not len(rows):
        return np.zeros(ratios.shape, bool), np.zeros(ratios.shape, bool)
    drift = _smooth(means[rows], weights, CUTOFF_HZ)
    ratios[:] = 0
    ratios[rows] = _compare(drift, means[rows], weights)
    drifting = _lasts(ratios > DRIFT_RATIO)
    microvolts[drifting] -= _interpolate(drift[drifting[rows]])
    ratios[~drifting] = 0
    return widen(ratios > DRIFT_RATIO, _STRETCH_S // 2), widen(ratios > STRONG_RATIO, _STRETCH_S // 2)


def find_hiding_drift(microvolts: Floats, strong: Flags, weights: Floats) -> Flags:
    """Where the faster part of a drift, which cannot be told from slow waves, may be all that fills the quiet.

    Whole stretches are set aside. Without only its quiet seconds, burst suppression would look continuous.
    """
    hidden = np.zeros_like(strong)
    if (rows := _lasts(strong)).any():
        whole = microvolts[rows]
        clear = whole - _interpolate(_smooth(average_samples(whole, FRAME), _level(weights), CLEAR_HZ))
        whole_uv, clear_uv = _measure_quiet(whole), _measure_quiet(clear)
        filled = (whole_uv > np.maximum(HIDING_RATIO * clear_uv, MIN_HIDING_UV)) & (clear_uv < NORMAL_UV)
        hidden[rows] = widen(filled & strong[rows], _STRETCH_S // 2)
    return hidden


def _lasts(seconds: Flags) -> Flags:
    return seconds.mean(axis=1) > MIN_DRIFT_SHARE


def _compare(drift: Floats, means: Floats, weights: Floats) -> Floats:
    """For each second, the RMS of the drift over that of the rest; 0 where the drift is too small to matter."""
    drift_uv2, left_uv2 = (_measure_power(part, weights) for part in (drift, means - drift))
    return np.sqrt(drift_uv2 / (left_uv2 + 1e-6)) * (drift_uv2 > MIN_DRIFT_UV**2)


def _measure_power(frames: Floats, weights: Floats) -> Floats:
    """The weighted mean square around each second."""
    by_second = weights.reshape(-1, FRAME_HZ)
    sums = np.einsum("csf,sf->cs", np.square(frames).reshape(len(frames), -1, FRAME_HZ), by_second)
    return uniform_filter1d(sums / by_second.sum(axis=1), _COMPARED_S).clip(0)


def _measure_quiet(microvolts: Floats) -> Floats:
    """The peak to peak of the quiet seconds around each second."""
    swings_uv = measure_swings(*find_extremes(microvolts), FRAME_HZ, FRAME_HZ)
    return np.array([percentile_filter(row, _QUIET_PERCENTILE, _STRETCH_S) for row in swings_uv])


def _level(weights: Floats) -> Floats:
    return np.clip(weights / (np.quantile(weights, 0.8) + 1e-12), _LEAST_WEIGHT, 1).astype(np.float32)


def _interpolate(frames: Floats) -> Floats:
    """A value for each sample, from a spline through the five frames around it. One long spline is slow."""
    padded = np.pad(frames, ((0, 0), (2, 2)), "reflect", reflect_type="odd")
    return (sliding_window_view(padded, 5, axis=1).copy() @ _CUBIC).reshape(-1, FRAME * frames.shape[1])


def _smooth(means: Floats, weights: Floats, cutoff_hz: float) -> Floats:
    """Whittaker's smoother. With equal weights it is a third-order Butterworth low-pass, run both ways.

    It bridges the bursts, which have little weight, where a plain filter would ring around them.
    """
    count, order = len(weights), len(_THIRD_DIFFERENCE) - 1
    stiffness = (2 * np.sin(np.pi * cutoff_hz / FRAME_HZ)) ** (-2 * order)
    bands = np.zeros((order + 1, count))
    for lag in range(order + 1):
        products = _THIRD_DIFFERENCE[lag:] * _THIRD_DIFFERENCE[: order + 1 - lag]
        bands[lag, : count - lag] = stiffness * np.convolve(np.ones(count - order), products)
    bands[0] += weights
    return solveh_banded(bands, (means * weights).T, lower=True, check_finite=False).T.astype(np.float32)
