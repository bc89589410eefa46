"""Stretches in which the amplifier records no head: its own noise, or its calibration wave."""

import numpy as np
from scipy import fft

from comacast.dsp.signals import Flags, Floats
from comacast.patterns.arrays import (
    COARSE_HZ,
    FRAME,
    FRAME_HZ,
    RATE_HZ,
    SPECTRUM_S,
    average_bands,
    coarsen,
    correlate_rows,
)
from comacast.patterns.head import Head

WINDOW_S = 10
MIN_UNPLUGGED_S = 30  # shorter, and among other quiet stretches, it may be the depth of a suppression
QUIET_UV = 20.0
MIN_LIVING_UV = 1.0
FLAT_RATIO = 2.0  # between the highest and the lowest of `_BANDS_HZ`
MAX_FALL_RATIO = 1.5
MIN_SHARED = 0.1
MIN_FIELD = 0.1  # most real ICU clips have 0.3-0.6, and a very low one under hum has less than this
DRIFT_RATIO = 3.0  # of the density under 1 Hz to that in the first of `_BANDS_HZ`
MAX_CALIBRATION_NOISE_UV = 2.5
SMOOTH_UV = 0.06

_BANDS_HZ = ((1, 3), (4, 7), (7.5, 10), (11, 16))
_DRIFT_HZ = (0, 0.5)
_FEWEST_PAIRS = 5
_CALIBRATION_S = 16


def find_noise(
    microvolts: Floats, spectra: Floats, swings_uv: Floats, sound: Flags, head: Head, *, has_heartbeat: bool
) -> Flags:
    """The seconds that hold only noise. `swings_uv` and `sound` are (channels, seconds).

    An amplifier's noise is white, or falls no faster than 1 / f, and has no rhythm. Neighbouring electrodes
    do not share it, and it has no heartbeat. Even a suppressed EEG differs in one of these.
    """
    duration_s = sound.shape[1]
    starts_s = np.clip(np.arange(0, duration_s, WINDOW_S), 0, max(duration_s - WINDOW_S, 0))
    length_s = min(WINDOW_S, duration_s)
    seconds = starts_s[:, None] + np.arange(length_s)
    windows = starts_s[:, None] // SPECTRUM_S + np.arange(max(length_s // SPECTRUM_S, 1))
    rows = sound[:, seconds].mean(axis=2) > 0.5  # (channels, starts)
    counts = rows.sum(axis=0)
    levels = np.log(average_bands(spectra, _DRIFT_HZ, *_BANDS_HZ)[:, :, windows].sum(axis=3) + 1e-12)
    flat, shallow, drifts = _judge_spectrum((levels * rows).sum(axis=1).T / np.maximum(counts, 1)[:, None])
    ordered_uv = np.sort(np.where(rows, swings_uv[:, seconds].max(axis=2), np.inf), axis=0)
    largest_uv = ordered_uv[counts // 2, np.arange(len(starts_s))]
    quiet = largest_uv < QUIET_UV
    found = (counts >= 2) & ((largest_uv < MIN_LIVING_UV) | (quiet & flat))
    suspect = (counts >= 2) & ~found & (flat | (quiet & shallow & (not has_heartbeat)))
    for index in np.flatnonzero(suspect):
        first_s, stop_s = max(starts_s[index] - WINDOW_S // 2, 0), starts_s[index] + 3 * WINDOW_S // 2
        steady = _steady(microvolts[:, first_s * RATE_HZ : stop_s * RATE_HZ], drifts=drifts[index])
        pairs = head.neighbours & np.outer(rows[:, index], rows[:, index])
        found[index] = measure_sharing(steady, pairs) < MIN_SHARED
    noise = np.zeros(duration_s, bool)
    noise[seconds[found]] = True
    return noise


def lacks_head(microvolts: Floats, quiet_spectra: Floats, keep: Flags, head: Head) -> bool:
    """Whether an epoch's quiet time has the spectrum of noise, and nothing in the epoch has a field.

    This finds what ten seconds cannot show: open inputs whose leads are knocked, or that pick up one source.
    """
    spectra = quiet_spectra[keep.mean(axis=1) > 0.5]
    if not spectra.size:
        return False
    bands = average_bands(spectra, _DRIFT_HZ, *_BANDS_HZ)
    _, shallow, drifts = _judge_spectrum(np.median(np.log(bands + 1e-12).reshape(len(bands), -1), axis=1))
    return bool(shallow) and lacks_field(_whiten(_steady(microvolts, drifts=bool(drifts))), keep, head)


def lacks_field(coarse: Floats, keep: Flags, head: Head) -> bool:
    """Channels that lie side by side see a brain with the same sign, and their own electrodes' faults with any."""
    usual = keep.mean(axis=1) > 0.5
    pairs = head.neighbours & np.outer(usual, usual)
    kept = coarse * np.repeat(keep, COARSE_HZ, axis=1)[:, : coarse.shape[1]]
    return bool(pairs.sum() >= _FEWEST_PAIRS and correlate_rows(kept)[pairs].mean() < MIN_FIELD)


def _judge_spectrum(log_levels: Floats) -> tuple[Flags, Flags, Flags]:
    """Whether it is flat, falls no faster than 1 / f, and drifts. The last axis is `_DRIFT_HZ`, then `_BANDS_HZ`."""
    levels = log_levels[..., 1:]
    drifts = log_levels[..., 0] > levels[..., 0] + np.log(DRIFT_RATIO)
    tilted = levels + np.log(np.mean(_BANDS_HZ, axis=1))  # level for 1 / f, and rising for white noise
    # Open inputs drift, and that spills into the first band.
    tilted[..., 0] = np.where(drifts, tilted[..., 1], tilted[..., 0])
    fall = np.max(np.maximum.accumulate(tilted, axis=-1) - tilted, axis=-1)
    return np.ptp(levels, axis=-1) < np.log(FLAT_RATIO), fall < np.log(MAX_FALL_RATIO), drifts


def _steady(microvolts: Floats, *, drifts: bool) -> Floats:
    """The signal at `COARSE_HZ`, without the drift that neighbours would share by chance."""
    return np.diff(coarsen(microvolts), 2 if drifts else 0)


def measure_sharing(coarse: Floats, pairs: Flags, *, fewest: int = _FEWEST_PAIRS) -> float:
    """The squared correlation of the best fifth of the pairs; 1 if there are too few to tell."""
    if pairs.sum() < fewest:
        return 1.0
    squares = np.sort(np.square(correlate_rows(_whiten(coarse))[pairs]))
    return float(squares[-max(len(squares) // 5, 1) :].mean())


def _whiten(coarse: Floats) -> Floats:
    return coarse[:, 1:] - 0.7 * coarse[:, :-1]  # fewer slow waves, which correlate by chance


def find_smoothed_gaps(microvolts: Floats, dead: Flags) -> Flags:
    """The seconds with lost samples that a filter has since smoothed over. They lack any amplifier's noise."""
    rows = np.flatnonzero(dead.mean(axis=1) < 0.9)
    bends = np.abs(
        np.diff(
            microvolts[rows[:: max(len(rows) // 5, 1)]],
            2,
            axis=1,
            prepend=np.float32(0),
            append=np.float32(0),
        )
    )
    smooth = bends.max(axis=0, initial=0).reshape(-1, FRAME).mean(axis=1) < SMOOTH_UV
    return smooth.reshape(-1, FRAME_HZ).sum(axis=1) >= 2


def find_calibration(microvolts: Floats, head: Head) -> Flags:
    """The seconds of an exactly periodic wave that is square or sine, or has no EEG beneath it."""
    duration_s = microvolts.shape[1] // RATE_HZ
    length_s = min(_CALIBRATION_S, duration_s)
    starts_s = np.unique(np.minimum(np.arange(0, duration_s, length_s // 4), duration_s - length_s))
    length, longest = length_s * RATE_HZ, length_s * RATE_HZ // 2
    seconds = microvolts.reshape(len(microvolts), duration_s, RATE_HZ)
    power = np.cumsum(
        np.pad(np.einsum("cst,cst->cs", seconds, seconds), ((0, 0), (1, 0))), axis=1, dtype=float
    )
    loudest = (power[:, starts_s + length_s] - power[:, starts_s]).argmax(axis=0)
    windows = np.array(
        [
            microvolts[row, start : start + length]
            for row, start in zip(loudest, starts_s * RATE_HZ, strict=True)
        ]
    )
    bins = fft.rfft(windows, length + longest)
    products = fft.irfft(np.square(np.abs(bins)), length + longest)[:, :longest]
    correlation = products / (products[:, :1] + 1e-12) / (1 - np.arange(longest) / length)

    # Late lags, at which no rhythm of the brain would still be in step.
    late = correlation[:, longest // 3 :]
    found = np.zeros(duration_s, bool)
    for index in np.flatnonzero(np.abs(late).max(axis=1) > 0.9):
        window = microvolts[:, starts_s[index] * RATE_HZ :][:, :length]
        mirrored = _subtract_echo(window, longest // 3 + int(late[index].argmin()), -1)
        # Two identical bursts repeat too, but a third would not keep their interval.
        lag, first = longest // 3 + int(late[index].argmax()), starts_s[index] * RATE_HZ
        repeated = _subtract_echo(microvolts[:, max(first - lag, 0) : first + length + lag], lag, 1)
        if mirrored is not None or (repeated is not None and not _shows_brain(repeated, head)):
            found[max(starts_s[index] - length_s // 4, 0) : starts_s[index] + length_s + length_s // 4] = True
    return found


def _subtract_echo(window: Floats, lag: int, sign: int) -> Floats | None:
    """What is left of `window` less its own past, if that is next to nothing."""
    now, before = window[:, lag:], window[:, :-lag]
    left = now - sign * before
    # The median passes over the edges, which need not fall on the same fraction of a sample.
    small = np.median(np.abs(left[:, ::3])) < MAX_CALIBRATION_NOISE_UV
    return (
        left
        if small and np.square(left).sum() < 0.05 * (np.square(now).sum() + np.square(before).sum())
        else None
    )


def _shows_brain(left: Floats, head: Head) -> bool:
    limit_uv = 2 * np.median(np.abs(left), axis=1, keepdims=True)
    clipped = np.clip(left, -limit_uv, limit_uv)[:, : left.shape[1] // RATE_HZ * RATE_HZ]
    live = limit_uv[:, 0] > 0
    return measure_sharing(coarsen(clipped), head.neighbours & np.outer(live, live)) >= MIN_SHARED
