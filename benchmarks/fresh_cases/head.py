"""The electrodes, the bipolar montage, and the measures by which signals are scaled."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

Array = NDArray[np.float64]

RATE, SECONDS = 200, 300
SAMPLES = RATE * SECONDS
TIME = np.arange(SAMPLES) / RATE

# Degrees from the vertex, and clockwise from the nose.
_ANGLES = {
    "Fp1": (90, -18), "Fp2": (90, 18), "F3": (60, -40), "F4": (60, 40), "C3": (45, -90), "C4": (45, 90),
    "P3": (60, -140), "P4": (60, 140), "O1": (90, -162), "O2": (90, 162), "F7": (90, -54), "F8": (90, 54),
    "T3": (90, -90), "T4": (90, 90), "T5": (90, -126), "T6": (90, 126),
    "Fz": (45, 0), "Cz": (0, 0), "Pz": (45, 180),
}  # fmt: skip
ELECTRODES = list(_ANGLES)
_down, _round = np.radians(list(_ANGLES.values())).T
# On a unit sphere: to the right, to the front, upwards.
PLACES = np.column_stack([np.sin(_down) * np.sin(_round), np.sin(_down) * np.cos(_round), np.cos(_down)])
MIRROR = np.linalg.norm(PLACES[:, None] - PLACES * [-1, 1, 1], axis=2).argmin(axis=1)


def rows(names: str) -> list[int]:
    return [ELECTRODES.index(name) for name in names.split()]


# Eight channels on the left, eight on the right, two in the midline.
_CHAINS = ("Fp1 F7 T3 T5 O1", "Fp1 F3 C3 P3 O1", "Fp2 F8 T4 T6 O2", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
_PLUS, _MINUS = np.array([pair for chain in _CHAINS for pair in pairwise(rows(chain))]).T


def montage(uv: Array) -> Array:
    return uv[_PLUS] - uv[_MINUS]


def band(x: Array, low: float = 0.5, high: float = 30, order: int = 4) -> Array:
    return signal.sosfiltfilt(signal.butter(order, (low, high), "bandpass", fs=RATE, output="sos"), x)


def activity(uv: Array) -> float:
    """The median one-second peak to peak of the higher hemisphere."""
    seconds = uv.shape[1] // RATE
    swings = np.ptp(band(montage(uv))[:, : seconds * RATE].reshape(18, seconds, RATE), axis=2)
    return float(max(np.median(swings[:8]), np.median(swings[8:16])))


def sized(wave: Array, uv: float, quantile: float = 0.5) -> Array:
    """One event, scaled to `uv` peak to peak in the bipolar channel at `quantile`."""
    return wave * uv / np.quantile(np.ptp(montage(wave), axis=1), quantile)


def levelled(uv: Array, seconds: float) -> Array:
    """Evens out slow changes of size, so that a scaled recording stays on one side of a threshold."""
    power = ndimage.gaussian_filter1d(np.mean(montage(uv) ** 2, axis=0), seconds * RATE)
    return uv / np.sqrt(power)


def patch(name: str, width: float) -> Array:
    """The field of a source under one electrode."""
    distance = np.linalg.norm(PLACES - PLACES[ELECTRODES.index(name)], axis=1)
    return np.exp(-((distance / width) ** 2))


def played(x: Array, speed: float) -> Array:
    """The same waveform, faster or slower."""
    return x if speed == 1 else signal.resample_poly(x, 50, round(50 * speed), axis=-1)
