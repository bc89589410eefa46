"""Where the electrodes lie, and how a source spreads over them."""

import numpy as np
from numpy.typing import NDArray

from comacast.electrodes import BIPOLAR_PAIRS, ELECTRODES

Samples = NDArray[np.float32]

BASE_HZ = 100  # brain activity is made at this rate and then interpolated, which is what makes it fast

# The head from above, in the order of ELECTRODES. Cz is at 0, and the ring from Fp1 to O2 has radius 1.
RIGHT = np.array([-31, 31, -81, 81, -41, 41, -100, 100, -50, 50, -81, 81, -41, 41, -31, 31, 0, 0, 0]) / 100
FRONT = np.array([95, 95, 59, 59, 52, 52, 0, 0, 0, 0, -59, -59, -52, -52, -95, -95, 50, 0, -50]) / 100

FIRST, SECOND = np.array([[ELECTRODES.index(name) for name in pair] for pair in BIPOLAR_PAIRS]).T


def to_bipolar(electrodes: np.ndarray) -> np.ndarray:
    return electrodes[FIRST] - electrodes[SECOND]


def spread(right: float, front: float, width: float, length: float) -> np.ndarray:
    """A field that is 1 at one place and falls off like a Gaussian, so that its phase reverses there."""
    return np.exp(-0.5 * (((RIGHT - right) / width) ** 2 + ((FRONT - front) / length) ** 2))


def draw_field(rng: np.random.Generator, side: int) -> np.ndarray:
    """A frontal field over both hemispheres for side 0; one near the left (-1) or right (1) temple."""
    if side:
        field = spread(side * rng.uniform(0.7, 0.9), rng.uniform(-0.3, 0.2), 0.42, 0.5)
    else:
        field = spread(rng.normal(0, 0.06), rng.uniform(0.42, 0.52), 1.3, rng.uniform(0.6, 0.75))
    return field * rng.normal(1, 0.04, len(field))


def scale_to_largest_channel(electrodes: np.ndarray, size_uv: float) -> Samples:
    """Scale (19, samples) so that its largest bipolar channel spans `size_uv`."""
    return (electrodes * (size_uv / np.ptp(to_bipolar(electrodes), axis=1).max())).astype(np.float32)
