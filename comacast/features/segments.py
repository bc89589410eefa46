"""Average-referenced segments of the electrodes that are free of artefacts.

Segments are (segments, electrodes, samples), and go with a mask `usable` of (segments, electrodes).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from comacast.dsp.resampling import Band
from comacast.dsp.signals import Flags, Floats, Signals
from comacast.electrodes import BIPOLAR_PAIRS, ELECTRODES

ARTEFACT_BAND = Band(0.5, 30, 100)  # what `find_artefacts` expects
MIN_ELECTRODES = 10  # the mean of n electrodes itself correlates them, by -1 / (n - 1)

_IN_CHANNEL = np.array([[name in pair for pair in BIPOLAR_PAIRS] for name in ELECTRODES], int)


def find_usable_segments(electrodes: Signals, keep_bipolar: Flags, segment_s: int) -> Flags:
    """Which of the 19 `electrodes` are clean for the whole of each segment.

    `keep_bipolar` is (18 channels, seconds). A faulty electrode spoils all its channels, so one kept channel
    clears an electrode. A channel with a broken electrode says nothing about its other one.
    A segment with fewer than `MIN_ELECTRODES` clean electrodes has none.
    """
    count = electrodes.duration_s // segment_s
    sound, keep = (
        flags[:, : count * segment_s].reshape(len(flags), count, segment_s).all(axis=2)
        for flags in (~(electrodes.dead | electrodes.clipped), keep_bipolar)
    )
    telling = _IN_CHANNEL.T @ sound == 2
    usable = sound & ((_IN_CHANNEL @ keep > 0) | (_IN_CHANNEL @ telling == 0))
    return (usable & (usable.sum(axis=0) >= MIN_ELECTRODES)).T


def cut_referenced(samples: NDArray[Any], usable: Flags, length: int) -> NDArray[Any]:
    """Real or analytic (electrodes, samples) in segments of `length` samples, zero where not usable.

    Each is referenced to the mean of its own usable electrodes. Filter first: then no filter meets the
    step that the mean makes where an electrode drops out.
    """
    segments = samples[:, : len(usable) * length].reshape(len(samples), -1, length).transpose(1, 0, 2)
    weights = (usable / np.maximum(usable.sum(axis=1, keepdims=True), 1)).astype(segments.dtype)
    return np.ascontiguousarray((segments - weights[:, None] @ segments) * usable[:, :, None])


def find_usable_pairs(usable: Flags) -> Flags:
    """(segments, electrodes, electrodes): two different electrodes are both usable."""
    return usable[:, :, None] & usable[:, None, :] & ~np.eye(usable.shape[1], dtype=bool)


def average_known(values: Floats, axis: int | tuple[int, ...] = 0) -> Floats:
    """The mean of the finite values. With none it is NaN, without NumPy's warning."""
    known = np.isfinite(values)
    counts = known.sum(axis=axis)
    return np.where(known, values, 0).sum(axis=axis, dtype=float) / np.where(counts, counts, np.nan)
