"""Where the bipolar channels lie on the head."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from comacast.dsp.signals import Flags, Floats

# The 10-20 system from above, nose up, with the ring through Fp1, T3 and O1 at radius 1.
_MIRRORED = {
    ("Fp1", "Fp2"): (0.31, 0.95),
    ("F7", "F8"): (0.84, 0.62),
    ("T3", "T4"): (1.0, 0.0),
    ("T5", "T6"): (0.84, -0.62),
    ("O1", "O2"): (0.31, -0.95),
    ("F3", "F4"): (0.37, 0.47),
    ("C3", "C4"): (0.5, 0.0),
    ("P3", "P4"): (0.37, -0.47),
}
POSITIONS = {"Fz": (0.0, 0.5), "Cz": (0.0, 0.0), "Pz": (0.0, -0.5)} | {
    name: (side * x, y)
    for pair, (x, y) in _MIRRORED.items()
    for side, name in zip((-1, 1), pair, strict=True)
}

_NEIGHBOUR_DISTANCE = 0.75


@dataclass(frozen=True)
class Head:
    """Arrays over the channels, or over (electrodes, channels)."""

    sides: Flags  # (2, channels): left and right. The midline is in neither
    near_eyes: Flags
    touches: Flags  # the channels that an electrode is part of
    rings: NDArray[np.intp]  # for each electrode all channels, the nearest first and its own last
    neighbours: Flags  # (channels, channels): close together, with no electrode in common; each pair once
    slopes: Floats  # (channels, 2): what each sees of a potential that rises to the right, and to the front


@cache
def locate_channels(names: tuple[str, ...]) -> Head:
    """The geometry of channels named like `Fp1-F7`."""
    pairs = [name.split("-") for name in names]
    electrodes = sorted({electrode for pair in pairs for electrode in pair})
    first, second = (np.array([POSITIONS[pair[end]] for pair in pairs]) for end in (0, 1))
    middles = (first + second) / 2
    touches = np.array([[electrode in pair for pair in pairs] for electrode in electrodes])
    distances = np.linalg.norm(np.array([POSITIONS[name] for name in electrodes])[:, None] - middles, axis=2)
    close = np.linalg.norm(middles[:, None] - middles, axis=2) < _NEIGHBOUR_DISTANCE
    return Head(
        sides=np.array([middles[:, 0] < 0, middles[:, 0] > 0]),
        near_eyes=np.array(["Fp" in name for name in names]),
        touches=touches,
        rings=np.argsort(np.where(touches, np.inf, distances), axis=1, kind="stable"),
        neighbours=np.triu(close & ~(touches.T @ touches)),
        slopes=first - second,
    )
