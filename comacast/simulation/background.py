"""Ongoing activity that neighbouring electrodes share, and that waxes and wanes."""

import numpy as np
from scipy import fft

from comacast.simulation.eeg import add_coupling
from comacast.simulation.scalp import BASE_HZ, FRONT, RIGHT, Samples, to_bipolar

_MEASURED_SECONDS = 120


def _make_mixing(gains: np.ndarray) -> Samples:
    """Turns independent noise into that of a scalp, with the same power in the mean bipolar channel."""
    squared = (RIGHT[:, None] - RIGHT) ** 2 + (FRONT[:, None] - FRONT) ** 2
    mirrored = (RIGHT[:, None] + RIGHT) ** 2 + (FRONT[:, None] - FRONT) ** 2  # the hemispheres move together
    covariance = np.exp(-squared / 0.9) + 0.35 * np.exp(-mirrored / 0.9) + 0.03 * np.eye(len(RIGHT))
    mixing = gains[:, None] * np.linalg.cholesky(covariance)
    return (mixing * np.sqrt(2 / (to_bipolar(mixing) ** 2).sum(axis=1).mean())).astype(np.float32)


_MIXING = _make_mixing(1 + 0.1 * FRONT)
_ALPHA_MIXING = _make_mixing(1 - 0.3 * FRONT)


def draw_drift(rng: np.random.Generator, count: int, every: float) -> Samples:
    """`count` samples that glide to a new value between -1 and 1 about once in `every` samples."""
    knots = np.cumsum(rng.uniform(0.5, 1.5, int(2 * count / every) + 3) * every) - 1.5 * every
    return np.interp(np.arange(count), knots, rng.uniform(-1, 1, len(knots))).astype(np.float32)


def make_background(
    rng: np.random.Generator,
    duration_s: int,
    *,
    lowest_hz: float,
    fading_hz: float,
    waxing: float,
    alpha_share: float,
    delta_coupling: float,
    alpha_coupling: float,
) -> Samples:
    """(19, samples) at BASE_HZ with a bipolar RMS near 1, which swings by up to the share `waxing`."""
    count = duration_s * BASE_HZ
    hz = fft.rfftfreq(count, 1 / BASE_HZ)[: 40 * duration_s]
    aperiodic = hz**8 / (hz**8 + lowest_hz**8) / (1 + (hz / 2.5) ** 2) / (1 + (hz / fading_hz) ** 3)
    aperiodic *= 1 + 0.6 * np.exp(
        -0.5 * ((hz - rng.uniform(4.5, 6.5)) / 1.2) ** 2
    )  # the theta of a slowed brain
    alpha = np.exp(-0.5 * ((hz - rng.uniform(9.5, 10.5)) / 0.8) ** 2)
    power = (1 - alpha_share) * aperiodic / aperiodic.sum() + alpha_share * alpha / alpha.sum()

    noise = rng.standard_normal((len(RIGHT) + 1, 2 * len(hz)), dtype=np.float32)
    mixed = _MIXING @ noise[:-1]
    alpha_band = slice(2 * 8 * duration_s, 2 * 13 * duration_s)
    mixed[:, alpha_band] = _ALPHA_MIXING @ noise[:-1, alpha_band]
    spectrum = mixed.view(np.complex64)
    add_coupling(spectrum, noise[-1].view(np.complex64), duration_s, delta_coupling, alpha_coupling)
    spectrum *= np.sqrt(power / 8).astype(np.float32)
    activity = fft.irfft(spectrum, count, norm="forward")
    activity *= 1 + waxing / 2 * (draw_drift(rng, count, 1.5 * BASE_HZ) + draw_drift(rng, count, 8 * BASE_HZ))
    return activity


def measure_voltage(activity: Samples) -> float:
    """The median peak to peak of a second of a bipolar channel, from seconds spread over `activity`."""
    seconds = activity.reshape(len(activity), -1, BASE_HZ)
    step = max(1, seconds.shape[1] // _MEASURED_SECONDS)
    return float(np.median(np.ptp(to_bipolar(seconds[:, ::step]), axis=2)))
