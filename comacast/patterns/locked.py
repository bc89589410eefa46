"""Subtracting a wave that comes back at known times, as the heart's and the ventilator's do."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from comacast.dsp.signals import Flags, Floats
from comacast.patterns.arrays import FRAME, FRAME_HZ, find_extremes

_EVENTS_PER_TERM = 12
_MIN_SIGNAL_TO_NOISE = 9.0
_NOISE_DRAWS = 4


def weigh_frames(microvolts: Floats, sound: Flags) -> Floats:
    """For each frame, 1 / the power around it, so that bursts and pops do not drown what lies between them.

    `sound` is (channels, seconds). A frame in which a channel that is usually sound is not gets no weight.
    """
    highs, lows = find_extremes(microvolts)
    usual = sound.mean(axis=1) > 0.5
    if not usual.any():
        return np.zeros(highs.shape[1], np.float32)
    swings = (highs - lows)[usual]
    swings /= np.median(swings[:, ::7], axis=1, keepdims=True) + 1e-3
    power = maximum_filter1d(np.square(swings).mean(axis=0), 3)
    return np.repeat(sound[usual].all(axis=0), FRAME_HZ) / (power + 1)


def subtract_locked(
    microvolts: Floats, starts: Floats, length: int, weights: Floats, traits: Floats | None = None
) -> bool:
    """Subtract in place the mean wave of `length` samples after `starts`, if it stands out from noise.

    `starts` are in samples, with fractions: the wave is fitted as a polynomial in the fraction, and as
    linear in `traits` (events, k), which describe how the events differ. `weights` are per frame.
    """
    whole = np.rint(starts).astype(int)
    inside = (whole > -length) & (whole < microvolts.shape[1])
    fractions = starts - whole
    terms = np.column_stack(
        [np.ones(len(whole)), fractions, *([] if traits is None else [traits]), fractions**2]
    )
    whole, terms = whole[inside], terms[inside, : 1 + inside.sum() // _EVENTS_PER_TERM].astype(np.float32)
    if len(whole) < 5:
        return False
    terms[:, 1:] -= terms[:, 1:].mean(axis=0)
    terms[:, 1:] /= terms[:, 1:].std(axis=0) + 1e-6
    owned = np.minimum(np.diff(whole, append=whole[-1] + length), length)
    padded = np.pad(microvolts, ((0, 0), (length, length)))
    cuts = sliding_window_view(padded, length, axis=1)[:, whole + length]  # (channels, events, lags)
    trust = sliding_window_view(np.pad(np.repeat(weights, FRAME), length), length)[whole + length]
    trust = (trust / (trust.mean(axis=0) + 1e-12) * (np.arange(length) < owned[:, None])).astype(np.float32)

    weighted = cuts * trust
    sums = terms.T @ weighted  # (channels, terms, lags)
    # Events with random signs average to the noise that the mean would have without any locked wave.
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (_NOISE_DRAWS, len(whole)))
    noise = np.square(signs @ weighted).mean(axis=1)
    # Weighing out the large waves leaves an offset at all lags, which is not locked to anything.
    offsets = sums[:, 0].sum(axis=1, keepdims=True) / (trust.sum() + 1e-12) * trust.sum(axis=0)
    signal = np.square(sums[:, 0] - offsets) / (noise.mean(axis=1, keepdims=True) + 1e-12)
    if np.convolve(signal.mean(axis=0), np.ones(3) / 3).max() < _MIN_SIGNAL_TO_NOISE:
        return False

    products = (terms[:, :, None] * terms[:, None]).reshape(len(terms), -1)
    normal = (trust.T @ products).reshape(length, terms.shape[1], -1)
    # Lags that few events reach are drawn towards zero.
    normal += np.eye(terms.shape[1], dtype=np.float32) / 4
    waves = np.linalg.solve(normal, sums.transpose(2, 1, 0)).transpose(2, 1, 0)
    fitted = terms @ np.ascontiguousarray(waves)
    for event, (start, count) in enumerate(zip((whole + length).tolist(), owned.tolist(), strict=True)):
        padded[:, start : start + count] -= fitted[:, event, :count]
    microvolts[:] = padded[:, length:-length]
    return True
