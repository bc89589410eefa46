"""The ventilator's sway and rattle, which pass for identical bursts. A machine's regularity gives them away."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import oaconvolve

from comacast.dsp.signals import Floats
from comacast.patterns.arrays import COARSE_HZ, FRAME, FRAME_HZ, RATE_HZ, coarsen, find_vertex
from comacast.patterns.locked import subtract_locked

PERIODS_S = (1.9, 6.3)  # 10 to 30 breaths a minute
BREATHS = 5
MIN_CORRELATION = 0.25
MAX_JITTER_S = 0.12

_DRIFT = 5  # samples by which a breath may come early or late


def remove_ventilator(microvolts: Floats, weights: Floats) -> bool:
    """Subtract in place a wave that is still in step with itself five breaths later."""
    # Only what is much larger than usual is weighed down: that is a burst, and not a breath.
    smooth = uniform_filter1d(weights, FRAME_HZ).clip(0)
    gains = np.sqrt(np.minimum(smooth / (np.quantile(smooth, 0.4) + 1e-12), 1))
    coarse = coarsen(microvolts)
    coarse = np.diff(coarse, axis=1) * gains[np.arange(1, coarse.shape[1]) * FRAME_HZ // COARSE_HZ].astype(
        np.float32
    )
    sizes, axes = np.linalg.eigh((coarse @ coarse.T).astype(float))
    if sizes[-1] <= 0:
        return False
    whitening = (axes / np.sqrt(sizes.clip(0) + 0.1 * np.median(sizes) + 1e-6 * sizes[-1])).T.astype(
        np.float32
    )
    white = whitening @ coarse
    period_s, strength = _find_period(white)
    if strength < MIN_CORRELATION / 2:
        return False
    lags = np.rint(np.arange(1, BREATHS + 1) * period_s * COARSE_HZ).astype(int)
    lagged = np.sum([white[:, lag:] @ white[:, :-lag].T for lag in lags], axis=0)
    direction = np.linalg.eigh(lagged + lagged.T)[1][:, -1]
    period_s, strength = _find_period(direction[None] @ white)
    if strength < MIN_CORRELATION:
        return False
    source = np.gradient(direction @ whitening @ microvolts, edge_order=1)
    source = uniform_filter1d(source, RATE_HZ // COARSE_HZ) * np.repeat(gains, FRAME)
    starts, sizes = _follow_breaths(source, period_s * RATE_HZ)
    # A breath that stays away is quiet, and so would outweigh all the others.
    taken = sizes > np.median(sizes) / 4
    length = round(period_s * RATE_HZ) + _DRIFT
    return subtract_locked(microvolts, starts[taken], length, weights, sizes[taken, None])


def measure_mechanical_share(onsets_s: Floats) -> float:
    """The share of bursts that three more follow at exactly a ventilator's interval.

    Water in the tube rattles anew at each breath, so no mean wave can be subtracted.
    """
    if len(onsets_s) <= BREATHS:
        return 0.0
    periods_s = np.arange(*PERIODS_S, 0.02)
    due_s = onsets_s[:-3, None, None] + np.outer(periods_s, np.arange(1, 4))
    after = np.clip(np.searchsorted(onsets_s, due_s), 1, len(onsets_s) - 1)
    misses_s = np.minimum(np.abs(onsets_s[after] - due_s), np.abs(onsets_s[after - 1] - due_s))
    return float((misses_s <= MAX_JITTER_S).all(axis=2).mean(axis=0).max())


def _find_period(sources: Floats) -> tuple[float, float]:
    """The period at all of whose multiples the rows repeat best, and by how much more than between them.

    The strength sums the correlations of rows of unit power. A faster rhythm repeats in between too.
    """
    count = sources.shape[1]
    longest_s = min(PERIODS_S[1], count / COARSE_HZ / (BREATHS + 1.5))
    if longest_s <= PERIODS_S[0]:
        return np.nan, 0.0
    size = fft.next_fast_len(count + round(BREATHS * longest_s * COARSE_HZ), real=True)
    bins = fft.rfft(sources, size)
    fine = RATE_HZ // COARSE_HZ
    correlation = fine * fft.irfft((np.square(bins.real) + np.square(bins.imag)).sum(axis=0), fine * size)
    periods = np.arange(PERIODS_S[0] * RATE_HZ, longest_s * RATE_HZ, 1 / BREATHS)
    lags = np.rint(np.outer(np.arange(1, BREATHS + 1), periods)).astype(int)
    repeats = (correlation[lags] / (1 - lags / (fine * count))).min(axis=0)
    # The first of the good peaks, since every multiple of a period is one too.
    first = int(np.argmax(repeats >= 0.7 * repeats.max()))
    best = first + int(np.argmax(repeats[first : first + 25 * BREATHS]))
    between = correlation[round(2.3 * periods[best]) : round(2.7 * periods[best])].max()
    return float(periods[best] / RATE_HZ), float(repeats[best] - max(between, 0))


def _follow_breaths(source: Floats, period: float) -> tuple[Floats, Floats]:
    """The start of each breath in samples, and its size."""
    length, middle = round(period), len(source) // 2
    padded = np.pad(source, 3 * length)
    first = middle + 3 * length + np.rint(np.arange(-3, 3) * period).astype(int)
    cycle = padded[first[:, None] + np.arange(2 * length)].mean(axis=0)
    quietest = int(np.argmin(uniform_filter1d(np.square(cycle[:length]), length // 4, mode="wrap")))
    match = oaconvolve(padded, cycle[quietest : quietest + length][::-1], "valid")
    starts = []
    for step, expected in ((period, first[3] + quietest), (-period, first[3] + quietest - period)):
        while 2 * length < expected < len(source) + 3 * length:
            near = round(expected) - _DRIFT
            starts.append(near + int(np.argmax(match[near : near + 2 * _DRIFT + 1])))
            # Half of each correction is trusted, so that one disturbed breath does not lose the beat.
            expected += step + (starts[-1] - expected) / 2
    found = np.sort(starts)
    fraction = find_vertex(*(match[found + step] for step in (-1, 0, 1)))
    return found + fraction - 3 * length, np.clip(match[found], 0, 2 * abs(np.median(match[found])))
