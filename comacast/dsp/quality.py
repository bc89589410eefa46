"""The global quality index (GQI) of Sampaio et al. (2023), and the window that it selects."""

from dataclasses import dataclass

import numpy as np

from comacast.dsp.signals import Floats, Signals

_PENALTY = 100.0
_TIE = 1e-9


def compute_gqi(
    signals: Signals, *, peak_uv: float = 60, sd_uv: float = 12, sd_window_s: float = 2
) -> Floats:
    """The mean of GQI(t) = QI1 + 100 QI2 + 100 QI3 over each second, as (channels, seconds).

    QI1 is the excess of |x| over `peak_uv`. QI2 is 1 in a dead second. QI3 is 1 where the SD of the
    `sd_window_s` centred on the sample, cut short at the ends, exceeds `sd_uv`.
    """
    gqi = _PENALTY * signals.dead
    width = round(sd_window_s * signals.rate_hz)
    for channel, row in zip(signals.microvolts, gqi, strict=True):
        excess = np.abs(channel)
        excess -= peak_uv
        np.maximum(excess, 0, out=excess)
        row += excess.reshape(-1, signals.rate_hz).mean(axis=1)
        unsteady = _moving_variance(channel, width) > sd_uv**2
        row += _PENALTY / signals.rate_hz * np.count_nonzero(unsteady.reshape(-1, signals.rate_hz), axis=1)
    return gqi


def _moving_variance(channel: Floats, width: int) -> Floats:
    """As pandas' `rolling(width, center=True, min_periods=1).var(ddof=0)`."""
    length, before = len(channel), width // 2
    # One complex running sum carries both x and x squared, at the cost of one.
    sums = np.zeros(length + width, np.complex128)
    inner = sums[before + 1 : before + 1 + length]
    inner.real = channel
    np.square(inner.real, out=inner.imag)
    np.cumsum(sums, out=sums)
    moments = sums[width:] - sums[:-width]
    moments *= 1 / width
    edges = np.unique(np.r_[: min(before, length), max(length - before, 0) : length])
    moments[edges] *= width / (np.minimum(edges - before + width, length) - np.maximum(edges - before, 0))
    return moments.imag - np.square(moments.real)


@dataclass(frozen=True)
class WindowChoice:
    starts_s: Floats
    scores: Floats
    start_s: int


def select_window(gqi: Floats, *, window_s: int = 300, step_s: int = 150, margin_s: int = 30) -> WindowChoice:
    """The window with the lowest GQI over all channels, margins included; the earliest on a tie."""
    per_second = gqi.mean(axis=0)
    starts = np.arange(0, len(per_second) - window_s + 1, step_s)
    scores = np.array(
        [per_second[max(start - margin_s, 0) : start + window_s + margin_s].mean() for start in starts]
    )
    best = np.flatnonzero(scores <= scores.min() + _TIE)[0]
    return WindowChoice(starts.astype(float), scores, int(starts[best]))
