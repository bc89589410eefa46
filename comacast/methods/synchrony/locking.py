"""Multivariate phase locking Z(t) of the ten electrodes, kept on one scale when some are lost."""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from comacast.dsp.signals import Flags, Floats
from comacast.electrodes import ELECTRODES
from comacast.features.phase_locking import Complexes, lock_all, to_phasors

_HALF = 5  # the frontal electrodes come first, then as many posterior ones
_CHANCE_DRAWS = 20_000


def lock_ten(phasors: Complexes, usable: Flags, referenced: Floats) -> Floats:
    """Z(t), (segments, samples), of (segments, 10, samples); NaN if the front or the back has no electrode.

    `referenced` counts the electrodes in each segment's mean. Against that mean, front and back tend to
    opposite phases and cancel, so each keeps half of the weight. Fewer electrodes also agree more by chance,
    which a power undoes: it leaves 0 and 1 in place. With all 19 electrodes this is the paper's equation 3.
    """
    locking = np.full((len(phasors), phasors.shape[2]), np.nan)
    for segment, (front, back) in enumerate(usable.reshape(-1, 2, _HALF).sum(axis=2).tolist()):
        if front and back:
            weights = usable[segment] / np.repeat([front, back], _HALF)
            power = _find_power(min(front, back), max(front, back), int(referenced[segment]))
            locking[segment] = lock_all(phasors[segment], weights) ** power
    return locking


@cache
def _find_power(front: int, back: int, referenced: int) -> float:
    """The power that gives unrelated electrodes the mean Z that they have when none is lost."""
    if referenced == len(ELECTRODES):
        return 1.0
    chance, wanted = _draw_chance(front, back, referenced), _draw_chance(_HALF, _HALF, len(ELECTRODES)).mean()
    return float(brentq(lambda power: np.mean(chance**power) - wanted, 0.1, 10))


def _draw_chance(front: int, back: int, referenced: int) -> Floats:
    noise = _draw_noise()[:referenced]
    phasors = to_phasors(noise[: front + back] - noise.mean(axis=0))
    return lock_all(phasors, np.repeat([1 / front, 1 / back], [front, back]))


@cache
def _draw_noise() -> Complexes:
    real, imaginary = np.random.default_rng(0).standard_normal((2, len(ELECTRODES), _CHANCE_DRAWS))
    return (real + 1j * imaginary).astype(np.complex64)
