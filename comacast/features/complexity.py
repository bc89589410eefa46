"""How varied the signal is, in amplitude and in the order of its samples."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr

from comacast.dsp.signals import Flags, Floats

NAMES = (
    "amplitude_entropy",
    "hjorth_activity",
    "hjorth_mobility",
    "hjorth_complexity",
    "permutation_entropy",
)

AMPLITUDE_LIMIT_UV = 200
PATTERN_LENGTH = 4
PATTERN_STEP_S = 0.02


def measure_complexity(microvolts: Floats, keep: Flags, rate_hz: int) -> dict[str, float]:
    """`NAMES`, from (channels, samples) of EEG and of whether each sample is kept; medians over channels."""
    by_channel = [
        (
            _measure_amplitude_entropy(channel[kept]),
            *_measure_hjorth(channel, kept, rate_hz),
            _measure_permutation_entropy(channel, kept, rate_hz),
        )
        for channel, kept in zip(microvolts, keep, strict=True)
    ]
    return dict(zip(NAMES, np.median(by_channel, axis=0).tolist(), strict=True))


def _count_bits(symbols: NDArray[np.integer]) -> float:
    return float(entr(np.bincount(symbols) / len(symbols)).sum() / math.log(2))


def _measure_amplitude_entropy(microvolts: Floats) -> float:
    """Shannon entropy in bits of the amplitudes, in bins of 1 uV between -200 and 200 uV."""
    shifted = np.clip(microvolts + AMPLITUDE_LIMIT_UV, 0, 2 * AMPLITUDE_LIMIT_UV - 1)
    return _count_bits(shifted.astype(np.intp))


def _measure_hjorth(microvolts: Floats, keep: Flags, rate_hz: int) -> tuple[float, float, float]:
    """Activity in uV^2, mobility in Hz and complexity (Hjorth 1970)."""
    kept = keep[2:] & keep[:-2]
    slopes = np.diff(microvolts)
    power, slope_power, bend_power = (
        float(np.square(values[kept]).mean()) for values in (microvolts[2:], slopes[1:], np.diff(slopes))
    )
    if min(power, slope_power) <= 0:
        return power, np.nan, np.nan
    # A difference scales a wave of f Hz by 2 sin(pi f / rate); undoing that frees the result of the rate.
    mobility_hz, slope_mobility_hz = (
        math.asin(min(math.sqrt(ratio) / 2, 1)) * rate_hz / math.pi
        for ratio in (slope_power / power, bend_power / slope_power)
    )
    return power, mobility_hz, slope_mobility_hz / mobility_hz


def _measure_permutation_entropy(microvolts: Floats, keep: Flags, rate_hz: int) -> float:
    """The entropy of the orderings of four samples 20 ms apart, from 0 to 1 (Bandt and Pompe 2002)."""
    step = max(round(PATTERN_STEP_S * rate_hz), 1)
    count = len(microvolts) - (PATTERN_LENGTH - 1) * step
    points = [microvolts[index * step :][:count] for index in range(PATTERN_LENGTH)]
    patterns = np.zeros(count, dtype=np.uint8)
    for index, first in enumerate(points):
        for second in points[index + 1 :]:
            patterns += patterns + (first < second)  # one bit for each comparison
    return _count_bits(patterns[keep[:count] & keep[-count:]]) / math.log2(math.factorial(PATTERN_LENGTH))
