"""Bursts over a low background, made in place from (19, samples) of activity at BASE_HZ."""

import numpy as np
from numpy.typing import NDArray

from comacast.simulation.scalp import BASE_HZ, FRONT, RIGHT, Samples, spread, to_bipolar

_SLOWEST_HZ = 0.6


def shape_bursts(
    rng: np.random.Generator,
    activity: Samples,
    bursts: NDArray[np.int64],
    *,
    burst_rms_uv: float,
    floor_rms_uv: float,
    identical: bool,
    polyspikes: bool,
) -> None:
    """Turn activity with an RMS of 1 into a floor with `bursts`. Identical ones must be equally long."""
    first = _draw_burst(rng, activity[:, slice(*bursts[0])], polyspikes) if identical else None
    made = []
    for start, stop in bursts:
        own = activity[:, start:stop]
        if first is None:
            burst = _draw_burst(rng, own, polyspikes) * rng.uniform(0.75, 1.25)
        else:  # even identical bursts drift apart after their first second
            apart = np.interp(np.arange(stop - start) / BASE_HZ, (0.5, 1.5), (0.2, 0.6))
            burst = (first + own * apart * _make_envelope(stop - start)) * rng.uniform(0.88, 1.12)
        made.append(_remove_drift(burst))
    rms = np.sqrt(np.mean(to_bipolar(np.hstack(made[:50])) ** 2))
    activity *= floor_rms_uv
    for (start, stop), burst in zip(bursts, made, strict=True):
        activity[:, start:stop] += burst * (burst_rms_uv / rms)


def _make_envelope(length: int) -> np.ndarray:
    """An abrupt start and a gradual end."""
    seconds = (np.arange(length) + 0.5) / BASE_HZ
    left_s = seconds[::-1]
    return np.minimum(seconds / 0.06, 1) * np.minimum(left_s / 0.12, 1) * np.minimum(0.45 + left_s / 1.5, 1)


def _draw_burst(rng: np.random.Generator, activity: Samples, polyspikes: bool) -> np.ndarray:
    """`activity` with a few large slow waves and, if asked, a run of spikes that each end in a trough."""
    length = activity.shape[1]
    seconds = np.arange(min(length, 3 * BASE_HZ)) / BASE_HZ
    burst = activity * (0.6 if polyspikes else 1.0)

    def add(wave: np.ndarray, height: float) -> None:
        field = spread(rng.normal(0, 0.25), rng.normal(0.35, 0.25), 1.2, 0.65)
        lag_s = rng.normal(0.008, 0.004) * -FRONT + rng.normal(0, 0.003) * RIGHT
        slope = np.diff(wave, prepend=wave[0]) * BASE_HZ  # a small delay is a little of the slope taken off
        burst[:, : len(wave)] += height * (np.outer(field, wave) - np.outer(field * lag_s, slope))

    centre_s, sign = rng.uniform(0.1, 0.35), rng.choice((-1, 1))
    for fading in (1, 0.9, 0.7, 0.5):
        width_s = rng.uniform(0.05, 0.13)
        add(np.exp(-0.5 * ((seconds - centre_s) / width_s) ** 2), sign * fading * rng.uniform(6, 12))
        centre_s, sign = centre_s + width_s * rng.uniform(2, 3.5), -sign
    if polyspikes:
        peaks_s = np.cumsum(rng.uniform(0.06, 0.17, rng.integers(3, 8)))
        after_s = seconds - peaks_s[:, None]
        spikes = 0.45 * np.exp(-0.5 * ((after_s - 0.04) / 0.022) ** 2) - np.exp(-0.5 * (after_s / 0.013) ** 2)
        for half in (spikes[::2], spikes[1::2]):
            add(rng.uniform(0.5, 1.2, len(half)) @ half, 11)
    # One end of the head falls silent before the other.
    lingering = np.outer(rng.normal(0, 0.3) * FRONT + rng.normal(0, 0.1) * RIGHT, np.linspace(0, 1, length))
    return burst * _make_envelope(length) * (1 + lingering)


def _remove_drift(burst: np.ndarray) -> np.ndarray:
    """Take out, within the burst, what would ring through a 0.5 Hz high-pass and fill the suppressions."""
    length = burst.shape[1]
    phase = np.pi * (np.arange(length) + 0.5) / length
    slow = np.cos(np.outer(np.arange(int(2 * _SLOWEST_HZ * length / BASE_HZ) + 2), phase))
    tapered = slow * np.sin(phase) ** 0.7
    gram = slow @ tapered.T + 1e-9 * np.eye(len(slow))
    return burst - np.linalg.solve(gram, slow @ burst.T).T @ tapered
