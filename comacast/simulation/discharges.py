"""Periodic discharges, rhythmic delta and evolving seizures, added in place to (19, samples) at BASE_HZ."""

import numpy as np
from numpy.typing import NDArray

from comacast.simulation.background import draw_drift
from comacast.simulation.scalp import (
    BASE_HZ,
    FRONT,
    RIGHT,
    Samples,
    draw_field,
    scale_to_largest_channel,
    spread,
    to_bipolar,
)

# Each phase: seconds from the main peak, width in seconds, and height on the scalp. The areas nearly cancel.
_SHARP = ((-0.055, 0.02, 0.25), (0, 0.017, -1), (0.065, 0.034, 0.7), (0.2, 0.065, -0.36), (0.36, 0.08, 0.13))
_TRIPHASIC = ((-0.1, 0.032, -0.4), (0, 0.048, 1), (0.17, 0.075, -0.48))
_SECONDS = np.arange(-0.3, 0.7, 1 / BASE_HZ)
_BEFORE_PEAK = round(0.3 * BASE_HZ)
_SHAPES = 40
_SEIZURE_CYCLE_S = 50


def add_discharges(
    rng: np.random.Generator, activity: Samples, *, rate_hz: float, size_uv: float, side: int, blunt: bool
) -> NDArray[np.int64]:
    """Add discharges that span about `size_uv` in their largest channel. Returns their peaks' samples."""
    count = activity.shape[1]
    number = int(2 * count / BASE_HZ * rate_hz) + 2
    jitter = 0.14 if rate_hz <= 2 else 0.06  # fast discharges are more regular
    intervals = 1 + jitter * (rng.standard_normal(number).clip(-2, 2) + 0.6 * draw_drift(rng, number, 8))
    peaks = ((np.cumsum(intervals) - 0.5) * BASE_HZ / rate_hz).astype(np.int64)
    peaks = peaks[peaks < count]
    sizes = size_uv * np.exp(
        0.14 * rng.standard_normal(number).clip(-2, 2) + 0.2 * draw_drift(rng, number, 6)
    )

    fields = [draw_field(rng, side) for _ in range(2)]
    # The wave narrows as the rate rises, so that a gap remains between repeats.
    stretch = rng.uniform(0.95, 1.15) * min(1, (1.5 / rate_hz) ** 0.5)
    shapes = [_draw_shape(rng, fields, stretch, blunt) for _ in range(min(_SHAPES, len(peaks)))]
    for peak, size, choice in zip(peaks, sizes, rng.random(number), strict=False):
        start = peak - _BEFORE_PEAK
        shape = shapes[int(choice * len(shapes))][:, max(0, -start) : count - start]
        activity[:, max(0, start) : start + len(_SECONDS)] += float(size) * shape
    return peaks


def _draw_shape(rng: np.random.Generator, fields: list[np.ndarray], stretch: float, blunt: bool) -> Samples:
    """One discharge. It runs from front to back, and its slow wave has a field of its own."""
    lag_s = (0.022 if blunt else 0.009) * rng.uniform(0.5, 1.5) * (0.3 - FRONT) + rng.normal(0, 0.003) * RIGHT
    seconds = (_SECONDS - lag_s[:, None]) / (stretch * rng.uniform(0.88, 1.12))
    phases = list(_TRIPHASIC if blunt else _SHARP)
    if not blunt and rng.random() < 0.3:
        phases += [(-0.1, 0.013, -0.4), (-0.135, 0.016, 0.2)]  # a second spike
    tilt = 1 + rng.normal(0, 0.1) * RIGHT + rng.normal(0, 0.12) * FRONT
    shape = np.zeros_like(seconds)
    for centre_s, width_s, height in phases:
        field = fields[centre_s > 0.1] * tilt * height * (rng.uniform(0.7, 1.3) if centre_s else 1)
        shape += field[:, None] * np.exp(-0.5 * ((seconds - centre_s) / width_s) ** 2)
    for _ in range(10):  # patches of cortex that fire early or late make it ragged
        patch = fields[0] * spread(rng.uniform(-1, 1), rng.uniform(-1, 1), 0.5, 0.5) * rng.normal(0, 0.2)
        late = (_SECONDS / stretch - rng.uniform(-0.1, 0.25)) / rng.uniform(0.015, 0.04) / (1 + 0.4 * blunt)
        shape += np.outer(patch, late * np.exp(-0.5 * late**2))
    return scale_to_largest_channel(shape, 1)


def add_rhythmic_delta(rng: np.random.Generator, activity: Samples, *, size_uv: float, side: int) -> None:
    """Add smooth waves of 1.3-2 Hz with no gap between them, which swell and fade but do not evolve."""
    count = activity.shape[1]
    hz = rng.uniform(1.4, 1.9) * (1 + 0.1 * draw_drift(rng, count, 0.6 * BASE_HZ))
    swell = 0.8 + 0.35 * draw_drift(rng, count, 2 * BASE_HZ)
    activity += _make_rhythm(draw_field(rng, side), hz, size_uv * swell, harmonics=(1, 0.12))


def add_evolving_seizures(
    rng: np.random.Generator, activity: Samples, *, size_uv: float, side: int
) -> NDArray[np.int64]:
    """Add rhythms that begin fast and small at one temple, then slow, grow, sharpen and spread.

    They fill about 70% of the time. Returns (seizures, 2) first and past-the-last samples.
    """
    count = activity.shape[1]
    number = max(1, round(count / BASE_HZ / _SEIZURE_CYCLE_S))
    shares = np.arange(number)[:, None] + rng.uniform((0.1, 0.8), (0.2, 0.9), (number, 2))
    seizures = (shares * count / number).astype(np.int64)
    onset_side = side or int(rng.choice((-1, 1)))
    onset_field = draw_field(rng, onset_side)
    late_field = spread(0.6 * side, 0.2, 0.45, 0.65) if side else draw_field(rng, 0) + 0.3 * onset_field
    for start, stop in seizures:
        length = stop - start
        progress = np.linspace(0, 1, length)
        hz = np.geomspace(rng.uniform(6, 8), rng.uniform(1.8, 2.3), length)
        hz *= 1 + 0.13 * draw_drift(rng, length, 0.25 * BASE_HZ)
        size = size_uv * np.interp(progress, (0, 0.03, 0.6, 0.98, 1), (0, 0.4, 1, 0.9, 0))
        size *= 1 + 0.3 * draw_drift(rng, length, 0.3 * BASE_HZ)
        late = np.interp(progress, (0.15, 0.6), (0, 1))
        activity[:, start:stop] += _make_rhythm(onset_field, hz, size * (1 - late), (1, 0.25))
        activity[:, start:stop] += _make_rhythm(late_field, hz, size * late, (1, 0.55, 0.35, 0.22, 0.12))
    return seizures


def _make_rhythm(
    field: np.ndarray, hz: np.ndarray, size_uv: np.ndarray, harmonics: tuple[float, ...]
) -> Samples:
    """A wave that follows `hz` and reaches the back of the head a little later than the front."""
    orders = np.arange(1, len(harmonics) + 1)
    angles = np.outer(orders, 2 * np.pi * np.cumsum(hz, dtype=np.float64) / BASE_HZ).astype(np.float32)
    weights = -np.outer(field, harmonics) * np.exp(1j * np.outer(0.22 * FRONT, orders) + 0.35j * orders)
    cycle = to_bipolar(weights) @ np.exp(1j * np.outer(orders, np.linspace(0, 2 * np.pi, 64)))
    weights = (weights / np.ptp(cycle.real, axis=1).max()).astype(np.complex64)
    return (weights.real @ np.cos(angles) - weights.imag @ np.sin(angles)) * size_uv.astype(np.float32)
