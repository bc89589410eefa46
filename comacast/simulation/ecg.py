"""One ECG lead with known beats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from comacast.errors import ComacastError

# P, Q, R, S and T at 60 bpm: seconds from the R peak, width in seconds, height in microvolts.
_WAVES = ((-0.17, 0.025, 110), (-0.03, 0.01, -120), (0, 0.011, 1000), (0.03, 0.01, -230), (0.27, 0.05, 240))
_NOISE_UV = 10
_BREATHING_HZ = 0.25


@dataclass(frozen=True)
class SimulatedECG:
    """`microvolts` is float32 (duration_s * rate_hz,); `beats_s` holds the times of the R peaks."""

    microvolts: NDArray[np.float32]
    rate_hz: int
    beats_s: NDArray[np.float64]


def simulate_ecg(
    heart_rate_bpm: float = 70.0,
    *,
    rate_hz: int = 200,
    duration_s: int = 320,
    variability: float = 0.03,
    seed: int | np.random.Generator = 0,
) -> SimulatedECG:
    """Simulate sinus rhythm. `variability` is the SD of the beat intervals over their mean."""
    if not (20 <= heart_rate_bpm <= 220 and 0 <= variability <= 0.2):
        raise ComacastError(
            f"cannot simulate {heart_rate_bpm} bpm with variability {variability}; "
            "choose 20 to 220 bpm and a variability from 0 to 0.2"
        )
    rng = np.random.default_rng(seed)
    count = duration_s * rate_hz
    mean_s = 60 / heart_rate_bpm
    deviations = rng.standard_normal(int(2 * duration_s / mean_s) + 2).clip(-3, 3)
    beats = np.rint((np.cumsum(1 + variability * deviations) - 0.5) * mean_s * rate_hz).astype(np.int64)
    beats = beats[beats < count]

    half = rate_hz
    seconds = np.arange(-half, half + 1) / rate_hz
    shape = np.zeros(len(seconds), dtype=np.float32)
    for centre_s, width_s, height_uv in _WAVES:
        stretch = mean_s**0.5 if abs(centre_s) > 0.1 else 1  # Bazett: P and T close in as the rate rises
        shape += height_uv * np.exp(-0.5 * ((seconds - centre_s * stretch) / (width_s * stretch)) ** 2)
    padded = _NOISE_UV * rng.standard_normal(count + 2 * half, dtype=np.float32)
    for beat in beats:
        padded[beat : beat + len(shape)] += shape
    wander = 40 * np.sin(np.arange(count, dtype=np.float32) * (2 * np.pi * _BREATHING_HZ / rate_hz))
    return SimulatedECG(padded[half : half + count] + wander, rate_hz, beats / rate_hz)
