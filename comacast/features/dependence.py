"""Coherence and mutual information of (segments, electrodes, samples), between all electrodes at once."""

import math

import numpy as np
from scipy import fft
from scipy.special import entr

from comacast.dsp.signals import Flags, Floats
from comacast.features.phase_locking import Complexes
from comacast.features.segments import find_usable_pairs

_SAMPLES_PER_CELL = 5


def estimate_coherency(
    segments: Floats, usable: Flags, rate_hz: int, low_hz: float, high_hz: float
) -> Complexes:
    """C = S_ab / sqrt(S_aa S_bb), as (frequencies from `low_hz` up to `high_hz`, electrodes, electrodes).

    The spectra S are means over the Hann-tapered segments in which both electrodes are usable. One segment
    always gives |C| = 1, so a pair with fewer than two is NaN.
    """
    length = segments.shape[2]
    bins = slice(round(low_hz * length / rate_hz), round(high_hz * length / rate_hz))
    taper = np.hanning(length + 1)[:-1].astype(segments.dtype)
    spectra = (fft.rfft(segments * taper)[:, :, bins] * usable[:, :, None]).astype(complex).transpose(2, 1, 0)
    cross = spectra @ spectra.conj().transpose(0, 2, 1)
    power = np.abs(spectra) ** 2 @ usable.astype(float)  # of electrode a, over the segments that b has too
    scale = np.sqrt(power * power.transpose(0, 2, 1))
    known = (find_usable_pairs(usable).sum(axis=0) > 1) & (scale > 0)
    return np.where(known, cross / np.where(known, scale, 1), np.nan)


def estimate_mutual_information(segments: Floats, usable: Flags) -> Floats:
    """H(a) + H(b) - H(a, b) in bits, as (segments, electrodes, electrodes); NaN for unusable pairs.

    Each signal of N samples is cut by rank into floor(sqrt(N / 5)) equally filled bins, so that unrelated
    signals put about five samples in each cell of the joint histogram.
    """
    _, electrodes, length = segments.shape
    bins = max(math.isqrt(length // _SAMPLES_PER_CELL), 2)
    bin_of_rank = np.arange(length) * bins // length
    entropy_of_count = entr(np.arange(length + 1) / length) / math.log(2)
    marginal_bits = entropy_of_count[np.bincount(bin_of_rank)].sum()

    bits = np.full((len(segments), electrodes, electrodes), np.nan)
    for matrix, segment, rows in zip(bits, segments, map(np.flatnonzero, usable), strict=True):
        codes = np.empty((len(rows), length), np.intp)
        np.put_along_axis(codes, np.argsort(segment[rows], axis=1), bin_of_rank, axis=1)
        # Each earlier electrode has a block of cells of its own, so one count fills all their histograms.
        blocks = (codes + bins * np.arange(len(rows))[:, None]) * bins
        for index in range(1, len(rows)):
            counts = np.bincount((blocks[:index] + codes[index]).ravel(), minlength=index * bins**2)
            shared = 2 * marginal_bits - entropy_of_count[counts].reshape(index, -1).sum(axis=1)
            matrix[rows[index], rows[:index]] = matrix[rows[:index], rows[index]] = shared
    return bits
