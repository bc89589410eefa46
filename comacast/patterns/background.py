"""The background of an epoch: suppression, bursts, and what lies between discharges."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from comacast.dsp.signals import Flags, Floats
from comacast.patterns.arrays import (
    FRAME,
    FRAME_HZ,
    RATE_HZ,
    Indices,
    find_runs,
)
from comacast.patterns.muscle import CUTOFF_HZ, extract_fast

SUPPRESSION_UV = 10.0
NORMAL_UV = 20.0
SUPPRESSED_CHANNELS = 0.75
WINDOW_FRAMES = FRAME_HZ // 2
BURST_RATIO = 3.0
MIN_BURST_S = 0.5  # anything shorter is a discharge
MIN_BURSTS = 5  # to call them identical
MIN_COMPARED = 3
MAX_BURSTS = 16
COMPARED_S = 0.5
MAX_LAG_S = 0.25
DISCHARGE_S = 0.8  # with its slow wave
SWING_PER_RMS = 4.3  # of half a second of EEG

_MOST_DISCHARGES = 100
_ABOVE_BETA_HZ = 24.0
_MOST_FITTED = 1.6  # the factor by which that fit may lower the background


@dataclass(frozen=True)
class Bursts:
    """`quiet_share` is the share of time between bursts, and `onsets` are samples."""

    quiet_uv: float
    loud_uv: float
    quiet_share: float
    onsets: Indices


def spread_windows(flags: Flags) -> Flags:
    """The frames that lie in any flagged half second."""
    return np.convolve(flags, np.ones(WINDOW_FRAMES)) > 0


def find_bursts(level_uv: Floats, microvolts: Floats, keep: Flags) -> Bursts:
    """The stretches that are three times the background, from the head's peak to peak in each half second.

    `level_uv` is NaN where the head cannot be read; `keep` is (channels, seconds).
    """
    known = np.isfinite(level_uv)
    if not known.any():
        return Bursts(np.nan, np.nan, np.nan, np.empty(0, int))
    lowest_uv = np.quantile(level_uv[known], 0.03)
    quiet_uv = float(np.median(level_uv[level_uv <= 2 * lowest_uv]))
    loud = level_uv >= max(BURST_RATIO * quiet_uv, SUPPRESSION_UV)
    if not loud.any():
        return Bursts(quiet_uv, np.nan, 1.0, np.empty(0, int))
    loud_uv = float(np.median(level_uv[loud]))
    # A burst ends halfway down, so that its own dips do not split it.
    quiet = level_uv < min(np.sqrt(quiet_uv * loud_uv), max(2 * quiet_uv, SUPPRESSION_UV))
    quiet_frames = spread_windows(quiet)
    onsets = []
    for start, stop in zip(*find_runs(~quiet_frames), strict=True):
        if (
            start
            and known[start - 1 :][:1].all()
            and stop - start >= MIN_BURST_S * FRAME_HZ
            and loud[start:stop].any()
        ):
            # A zero-phase high-pass rings before a large burst, so the threshold is crossed too early.
            first = microvolts[
                keep[:, start // FRAME_HZ], start * FRAME : min(stop, start + 3 * FRAME_HZ) * FRAME
            ]
            power = np.square(first[:, 3:] - first[:, :-3]).sum(axis=0)
            onsets.append(start * FRAME + int(np.argmax(power >= power.max() / 10)))
    share = quiet_frames.sum() / spread_windows(known).sum()
    return Bursts(quiet_uv, loud_uv, float(share), np.array(onsets, int))


def measure_similarity(microvolts: Floats, keep: Flags, onsets: Indices) -> float:
    """The median over pairs of bursts of the correlation of their first 0.5 s, all channels together.

    Each pair takes its best lag. With a lag for each channel, any slow wave would match any other.
    """
    width, lag = round(COMPARED_S * RATE_HZ), round(MAX_LAG_S * RATE_HZ)
    onsets = onsets[(onsets >= lag) & (onsets + width + lag <= microvolts.shape[1])]
    if len(onsets) < MIN_COMPARED:
        return np.nan
    onsets = onsets[np.unique(np.linspace(0, len(onsets) - 1, MAX_BURSTS).round().astype(int))]
    whole = keep[:, onsets // RATE_HZ] & keep[:, (onsets + width) // RATE_HZ]
    cuts = microvolts[:, onsets[:, None] + np.arange(-lag, width + lag)] * whole[:, :, None]
    shifted = sliding_window_view(cuts.transpose(1, 0, 2), width, axis=2).transpose(0, 2, 1, 3).copy()
    shifted -= shifted @ np.full((width, 1), 1 / width, np.float32)
    shifted = shifted.reshape(len(onsets), 2 * lag + 1, -1)  # (bursts, lags, channels and samples)
    shifted /= np.sqrt(np.einsum("bls,bls->bl", shifted, shifted))[..., None] + 1e-9
    best = (shifted @ shifted[:, lag].T).max(axis=1)
    return float(np.median(best[~np.eye(len(onsets), dtype=bool)]))


def measure_between(microvolts: Floats, keep: Flags, times_s: Floats) -> float:
    """The background's peak to peak between periodic discharges, beneath any muscle that they masked."""
    times_s = times_s[:_MOST_DISCHARGES]
    microvolts = microvolts[:, : round(times_s[-1] + 3) * RATE_HZ]
    whole_uv = _measure_gaps(microvolts, keep, times_s)
    if not SUPPRESSION_UV <= whole_uv < 4 * SUPPRESSION_UV:
        return whole_uv
    slow_uv = _measure_gaps(microvolts - extract_fast(microvolts, CUTOFF_HZ), keep, times_s)
    if slow_uv >= SUPPRESSION_UV:
        return whole_uv
    # Muscle has nearly half of its fast power above the beta rhythms.
    fastest_uv = _measure_gaps(extract_fast(microvolts, _ABOVE_BETA_HZ), keep, times_s)
    return slow_uv if fastest_uv**2 > (whole_uv**2 - slow_uv**2) / 3 else whole_uv


def _measure_gaps(microvolts: Floats, keep: Flags, times_s: Floats) -> float:
    """The peak to peak in the quiet part of the discharges' cycle.

    At a fixed delay from the discharges, their own tails are the same each time, and what varies is
    background. Its size is given as that of half a second, which fast discharges never leave free.
    """
    interval = round(float(np.median(np.diff(times_s))) * RATE_HZ)
    peaks = np.rint(times_s * RATE_HZ).astype(int)
    delays = np.arange(-(interval // 2), interval - interval // 2, 2)
    peaks = peaks[(peaks - interval >= 0) & (peaks + interval < microvolts.shape[1])]
    if len(peaks) < MIN_BURSTS:
        return np.inf
    rows = keep[:, peaks // RATE_HZ].mean(axis=1) > 0.5
    cuts = microvolts[rows][:, delays[:, None] + peaks]  # (channels, delays, discharges)
    # Tails vary with the size, shape and timing of a discharge and its neighbours, so those are fitted out.
    cores = cuts[:, np.abs(delays) <= 0.15 * RATE_HZ].reshape(-1, len(peaks))
    cores = cores - cores.mean(axis=1, keepdims=True)
    shapes = np.linalg.eigh(cores.T @ cores)[1][:, ::-1].T[:3]
    traits = [np.ones(len(peaks)), *shapes, *(np.roll(shapes[0], step) for step in (1, -1))]
    traits += [np.minimum(np.abs(peaks - np.roll(peaks, step)), 1.5 * interval) for step in (1, -1)]
    basis = np.linalg.qr(np.array(traits[: 1 + len(peaks) // 10]).T)[0].astype(np.float32)
    fitted_uv = _measure_spread(cuts - cuts @ basis @ basis.T) / np.sqrt(1 - basis.shape[1] / len(peaks))
    rms_uv = np.maximum(fitted_uv, _measure_spread(cuts) / _MOST_FITTED)
    profile_uv = np.quantile(rms_uv, SUPPRESSED_CHANNELS, axis=0)
    gap = max(0.1 * RATE_HZ, (interval - DISCHARGE_S * RATE_HZ) * 0.75)
    return SWING_PER_RMS * float(np.quantile(profile_uv, min(gap / interval, 1)))


def _measure_spread(cuts: Floats) -> Floats:
    """A robust SD along the last axis: in a normal law, the middle three quarters span 2.3 of them."""
    ordered, outer = np.sort(cuts), cuts.shape[-1] // 8
    return (ordered[..., -1 - outer] - ordered[..., outer]) / 2.3
