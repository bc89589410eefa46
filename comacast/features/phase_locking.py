"""Phase locking of analytic segments, (segments, electrodes, samples), between all electrodes at once.

No angle is ever taken: the unit phasor exp(i phase) is z / |z|, and the mean of exp(i (phase_a - phase_b))
for all pairs is one matrix product (Bruna et al. 2018).
"""

import numpy as np
from numpy.typing import NDArray

from comacast.dsp.signals import Flags, Floats
from comacast.features.segments import find_usable_pairs

Complexes = NDArray[np.complexfloating]

_LEAST_LAGGED_SHARE = 1e-4  # keeps copies of one signal at 0, where rounding would give 0 / 0


def to_phasors(analytic: Complexes) -> Complexes:
    """exp(i phase), and 0 where the signal is 0."""
    return analytic * (1 / np.maximum(np.abs(analytic), 1e-20))


def lock_pairs(phasors: Complexes, usable: Flags) -> Complexes:
    """c = mean(exp(i (phase_a - phase_b))), (segments, electrodes, electrodes); NaN for unusable pairs.

    |c| is the phase locking value (PLV), also called the mean phase coherence R.
    """
    products = phasors @ phasors.conj().transpose(0, 2, 1) / phasors.shape[2]
    return np.where(find_usable_pairs(usable), products, np.nan)


def correct_imaginary(products: Complexes) -> Floats:
    """|Im c| / sqrt(1 - (Re c)^2): ciPLV from `lock_pairs`, ciCOH from a coherency. Blind to zero lag."""
    return np.abs(products.imag) / np.sqrt(np.maximum(1 - products.real**2, _LEAST_LAGGED_SHARE))


def lock_all(phasors: Complexes, weights: Floats | Flags) -> Floats:
    """Z(t) = |weighted mean of exp(i phase_k(t))| over (..., electrodes, samples), as (..., samples).

    With equal weights its mean is the multivariate phase locking of Bocanegra et al. (2023), equation 3.
    It is 1 for equal phases and about sqrt(pi / 4L) for L unrelated ones; NaN with fewer than two.
    """
    sums = (weights[..., None, :].astype(phasors.dtype) @ phasors)[..., 0, :]
    several = np.count_nonzero(weights, axis=-1, keepdims=True) > 1
    return np.abs(sums) / np.where(several, weights.sum(axis=-1, keepdims=True), np.nan)
