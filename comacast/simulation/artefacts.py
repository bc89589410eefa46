"""Hum, offsets and short artefacts. Every function changes (channels, samples) in place."""

import numpy as np

from comacast.simulation.scalp import Samples


def add_hum_and_offsets(
    rng: np.random.Generator, microvolts: Samples, rate_hz: int, mains_hz: int, *, hum_uv: float | None = None
) -> float:
    """Add mains hum, now and then very strong, and electrode offsets. Returns the largest hum's amplitude."""
    if hum_uv is None:
        hum_uv = rng.uniform(300, 1000) if rng.random() < 0.08 else rng.uniform(2, 20)
    second = np.sin(2 * np.pi * mains_hz * np.arange(rate_hz) / rate_hz).astype(np.float32)
    hum = np.tile(second, microvolts.shape[1] // rate_hz)
    shares = rng.uniform(0.3, 1, len(microvolts))
    for row, share in zip(microvolts, shares / shares.max(), strict=True):
        row += float(hum_uv * share) * hum
        row += rng.normal(0, 150)
    return hum_uv


def add_transients(rng: np.random.Generator, microvolts: Samples, rate_hz: int) -> list[str]:
    """Add a few short artefacts, together a small share of the recording. Returns their names."""
    added = []
    duration_s = microvolts.shape[1] // rate_hz
    for name, chance, length_s, add in _TRANSIENTS:
        if rng.random() < chance and duration_s >= 10 * length_s:
            start = int(rng.integers(duration_s - length_s)) * rate_hz
            stretch = microvolts[:, start : start + length_s * rate_hz]
            add(rng, stretch, np.arange(length_s * rate_hz) / rate_hz)
            added.append(name)
    return added


def _add_pop(rng: np.random.Generator, stretch: Samples, seconds: np.ndarray) -> None:
    stretch[rng.integers(len(stretch))] += rng.uniform(300, 900) * np.exp(-seconds / 0.3)


def _add_movement(rng: np.random.Generator, stretch: Samples, seconds: np.ndarray) -> None:
    swing = np.hanning(len(seconds)) * np.sin(2 * np.pi * rng.uniform(0.8, 1.5) * seconds)
    stretch += np.outer(rng.normal(0, 900, len(stretch)), swing)


def _add_muscle(rng: np.random.Generator, stretch: Samples, seconds: np.ndarray) -> None:
    for row in rng.choice(len(stretch), 4, replace=False):
        stretch[row] += np.diff(rng.normal(0, 50, len(seconds) + 1)) * np.hanning(len(seconds))


def _add_clipping(rng: np.random.Generator, stretch: Samples, seconds: np.ndarray) -> None:
    row = stretch[rng.integers(len(stretch))]
    row[:] = np.clip(row + 9000 * np.sin(np.pi * seconds / seconds[-1]), None, 5000)


def _disconnect(rng: np.random.Generator, stretch: Samples, seconds: np.ndarray) -> None:
    stretch[:] = stretch[:, :1]


# Name, chance per recording, seconds, function.
_TRANSIENTS = (
    ("pop", 0.3, 2, _add_pop),
    ("movement", 0.15, 3, _add_movement),
    ("muscle", 0.2, 6, _add_muscle),
    ("clipping", 0.08, 3, _add_clipping),
    ("disconnection", 0.08, 12, _disconnect),
)
