"""Artefacts that last for minutes and can pass for a brain's pattern. Each changes its signal in place."""

from collections.abc import Mapping

import numpy as np
from scipy import signal

from comacast.simulation.background import draw_drift
from comacast.simulation.scalp import (
    FIRST,
    FRONT,
    RIGHT,
    SECOND,
    Samples,
    scale_to_largest_channel,
    spread,
    to_bipolar,
)

# Each artefact's usual and largest size; docs/simulation.md gives the units.
SIZES = {
    "heartbeat": (30.0, 1000),
    "ventilator": (50.0, 1000),
    "muscle": (10.0, 1000),
    "sweat": (150.0, 1000),
    "pops": (250.0, 5000),
    "aliased-mains": (20.0, 1000),
    "salt-bridge": (4.0, 7),
    "unplugged": (0.7, 1000),
    "calibration": (100.0, 5000),
    "lost-zeros": (0.3, 0.8),
    "lost-held": (0.3, 0.8),
}
WITHOUT_EEG = ("unplugged", "calibration")


def add_scalp_artefacts(
    rng: np.random.Generator, microvolts: Samples, rate_hz: int, sizes: Mapping[str, float], ecg: Samples
) -> None:
    """Add those of `sizes` that arise at the head, to 19 rows in the order of ELECTRODES."""
    if "heartbeat" in sizes:
        _add_heartbeat(rng, microvolts, rate_hz, sizes["heartbeat"], ecg)
    for name, add in _AT_THE_SCALP.items():
        if name in sizes:
            add(rng, microvolts, rate_hz, sizes[name])


def add_amplifier_faults(
    rng: np.random.Generator, microvolts: Samples, rate_hz: int, sizes: Mapping[str, float]
) -> None:
    """Apply those of `sizes` that replace the signal, and its hum and offsets with it, in any channels."""
    count = microvolts.shape[1]
    if "unplugged" in sizes:
        microvolts[:] = sizes["unplugged"] * rng.standard_normal(microvolts.shape, dtype=np.float32)
    if "calibration" in sizes:
        square = np.arange(count) // (rate_hz * int(rng.integers(1, 3))) % 2 - 0.5
        # Equal waves would cancel in a bipolar montage, and hide the fault that this stands for.
        gains = rng.permutation(np.linspace(0.5, 1, len(microvolts)))
        microvolts[:] = np.outer(sizes["calibration"] * gains, square)
        microvolts += 0.2 * rng.standard_normal(microvolts.shape, dtype=np.float32)
    if "lost-held" in sizes:
        for start, stop in _draw_losses(rng, count, rate_hz, sizes["lost-held"]):
            microvolts[:, start:stop] = microvolts[:, start : start + 1]
    if "lost-zeros" in sizes:
        for start, stop in _draw_losses(rng, count, rate_hz, sizes["lost-zeros"]):
            microvolts[:, start:stop] = 0


def _draw_losses(rng: np.random.Generator, count: int, rate_hz: int, share: float) -> np.ndarray:
    """(losses, 2) samples: stretches of about a second that together make up `share`."""
    parts = rng.uniform(0.4, 1.6, (max(1, round(share * count / rate_hz)), 2))
    parts *= count * np.array([1 - share, share]) / parts.sum(axis=0)
    return np.rint(np.cumsum(parts)).astype(np.int64).reshape(-1, 2)


def _add_heartbeat(
    rng: np.random.Generator, microvolts: Samples, rate_hz: int, size_uv: float, ecg: Samples
) -> None:
    """The heart's field is opposite on left and right, and turns in each beat: no channel copies the lead."""
    sources = np.stack([ecg, np.gradient(ecg) * (0.006 * rate_hz)])
    fields = np.column_stack([-RIGHT * (1 - rng.uniform(0.3, 0.6) * FRONT), 0.4 * FRONT])
    fields += rng.normal(0, 0.04, fields.shape)
    span = np.ptp(to_bipolar(fields) @ sources[:, : 4 * rate_hz], axis=1).max()
    microvolts += (fields * size_uv / span).astype(np.float32) @ sources


def _add_ventilator(rng: np.random.Generator, microvolts: Samples, rate_hz: int, size_uv: float) -> None:
    """With each breath the head sways, and water in the tubing rattles the frontal leads."""
    period = round(rate_hz * 60 / rng.uniform(12, 22))
    seconds = np.arange(period) / rate_hz
    swell = np.sin(np.pi * np.minimum(seconds / rng.uniform(0.9, 1.3), 1)) ** 2
    waves = swell * np.sin(2 * np.pi * np.outer([rng.uniform(1, 1.6), rng.uniform(4, 8)], seconds))
    fields = spread(rng.normal(0, 0.3), 1, 1.2, 0.9)[:, None] * rng.normal((1, 0.5), 0.2, (len(RIGHT), 2))
    breath = scale_to_largest_channel(fields @ waves, size_uv)
    for start in range(int(rng.integers(period)), microvolts.shape[1], period):
        stretch = microvolts[:, start : start + period]
        stretch += rng.uniform(0.95, 1.05) * breath[:, : stretch.shape[1]]


def _add_muscle(rng: np.random.Generator, microvolts: Samples, rate_hz: int, size_uv: float) -> None:
    """Tense muscles of the forehead and temples; each electrode at the edge has its own motor units."""
    count = microvolts.shape[1]
    band = signal.butter(2, (22, min(110, 0.47 * rate_hz)), "band", fs=rate_hz, output="sos")
    tension = 1 + 0.5 * draw_drift(rng, count, 3 * rate_hz)
    for row in np.flatnonzero(np.hypot(RIGHT, FRONT) > 0.9):
        noise = rng.standard_normal(count, dtype=np.float32)
        firing = signal.sosfilt(band, noise * np.abs(noise)) * tension  # spikier than Gaussian noise
        microvolts[row] += firing * (size_uv * (1 if FRONT[row] >= 0 else 0.5) / firing.std())


def _add_sweat(rng: np.random.Generator, microvolts: Samples, rate_hz: int, size_uv: float) -> None:
    """Each electrode's skin potential sways by itself, over some seconds, and most on the forehead."""
    seconds = np.arange(microvolts.shape[1]) / rate_hz
    for row, front in zip(microvolts, FRONT, strict=True):
        waves = np.sin(2 * np.pi * (np.outer(rng.uniform(0.05, 0.3, 4), seconds) + rng.random((4, 1))))
        row += size_uv / 2 * (0.7 + 0.3 * front) * waves.mean(axis=0)


def _add_pops(rng: np.random.Generator, microvolts: Samples, rate_hz: int, size_uv: float) -> None:
    """One loose electrode jumps and settles, at random, about every 6 s."""
    row = microvolts[rng.integers(len(microvolts))]
    decay = np.exp(-np.arange(2 * rate_hz) / rate_hz / rng.uniform(0.1, 0.3))
    for start in rng.integers(len(row), size=len(row) // (6 * rate_hz) + 1):
        stretch = row[start : start + len(decay)]
        stretch += size_uv * rng.uniform(0.5, 1.5) * decay[: len(stretch)]


def _add_aliased_mains(rng: np.random.Generator, microvolts: Samples, rate_hz: int, size_uv: float) -> None:
    """A harmonic of the mains that sampling folded into the EEG's band, where no notch looks for it."""
    angle = 2 * np.pi * rng.uniform(14, 26) * np.arange(microvolts.shape[1]) / rate_hz
    gains = rng.lognormal(0, 0.6, len(microvolts))
    gains *= size_uv / 2 / np.abs(to_bipolar(gains)).max()
    microvolts += np.outer(gains.astype(np.float32), np.sin(angle).astype(np.float32))


def _bridge(rng: np.random.Generator, microvolts: Samples, rate_hz: int, pairs: float) -> None:
    """Gel or sweat joins pairs of neighbours, so that their bipolar channel is nearly flat."""
    # No two of these channels share an electrode.
    for channel in rng.permutation([1, 5, 9, 13, 3, 7, 16])[: round(pairs)]:
        rows = [FIRST[channel], SECOND[channel]]
        joined = microvolts[rows].mean(axis=0)
        microvolts[rows] = joined + 0.02 * (microvolts[rows] - joined)


_AT_THE_SCALP = {
    "ventilator": _add_ventilator,
    "muscle": _add_muscle,
    "sweat": _add_sweat,
    "pops": _add_pops,
    "aliased-mains": _add_aliased_mains,
    "salt-bridge": _bridge,
}
