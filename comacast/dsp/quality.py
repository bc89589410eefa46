"""The global quality index (GQI) of Sampaio et al. (2023), and the window that it selects."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from comacast.dsp.signals import Flags, Floats, Signals

MAX_DEAD_SHARE = 0.5

_MAX_EXTRA_LOSS = 0.1
_PENALTY = 100.0
_TIE = 1e-9
_BLOCK = 8192  # samples that stay in the processor's cache


def compute_gqi(
    signals: Signals, *, peak_uv: float = 60, sd_uv: float = 12, sd_window_s: float = 2
) -> Floats:
    """The mean of GQI(t) = QI1 + 100 QI2 + 100 QI3 over each second, as (channels, seconds).

    QI1 is the excess of |x| over `peak_uv`. QI2 is 1 in a dead second. QI3 is 1 where the SD of the
    `sd_window_s` centred on the sample, cut short at the ends, exceeds `sd_uv`.
    """
    gqi = _PENALTY * signals.dead
    width = round(sd_window_s * signals.rate_hz)
    length = signals.microvolts.shape[1]
    # Window i covers samples i - width // 2 up to, but without, i - width // 2 + width: pandas' centring.
    firsts = np.arange(length) - width // 2
    counts = (np.minimum(firsts + width, length) - np.maximum(firsts, 0)).astype(float)
    for channel, row in zip(signals.microvolts, gqi, strict=True):
        excess = np.abs(channel)
        excess -= peak_uv
        np.maximum(excess, 0, out=excess)
        row += excess.reshape(-1, signals.rate_hz).mean(axis=1)
        unsteady = _exceeds_moving_sd(np.pad(channel, (width // 2 + 1, width)), counts, width, sd_uv)
        row += _PENALTY / signals.rate_hz * unsteady.reshape(-1, signals.rate_hz).sum(axis=1, dtype=np.uint16)
    return gqi


def _exceeds_moving_sd(padded: Floats, counts: Floats, width: int, sd_uv: float) -> Flags:
    exceeds = np.empty(len(counts), bool)
    for start in range(0, len(counts), _BLOCK):
        n = counts[start : start + _BLOCK]
        # One complex running sum carries both x and x squared, at the cost of one.
        sums = padded[start : start + len(n) + width].astype(np.complex128)
        np.square(sums.real, out=sums.imag)
        np.cumsum(sums, out=sums)
        moments = sums[width:] - sums[:-width]
        exceeds[start : start + _BLOCK] = (moments.imag - sd_uv**2 * n) * n > np.square(moments.real)
    return exceeds


@dataclass(frozen=True)
class WindowChoice:
    starts_s: Floats
    scores: Floats
    start_s: int


def select_window(
    gqi: Floats, dead: Flags | None = None, *, window_s: int = 300, step_s: int = 150, margin_s: int = 30
) -> WindowChoice:
    """The window with the lowest GQI over all channels, margins included; the earliest on a tie.

    Large EEG scores worse than none, so given `dead`, (channels, seconds), only the live windows compete.
    """
    per_second = gqi.mean(axis=0)
    starts = np.arange(0, len(per_second) - window_s + 1, step_s)
    scores = np.array(
        [per_second[max(start - margin_s, 0) : start + window_s + margin_s].mean() for start in starts]
    )
    competing = scores if dead is None else np.where(_find_live(dead, starts, window_s), scores, np.inf)
    best = np.flatnonzero(competing <= competing.min() + _TIE)[0]
    return WindowChoice(starts.astype(float), scores, int(starts[best]))


def _find_live(dead: Flags, starts_s: NDArray[np.integer], window_s: int) -> Flags:
    """The windows that are mostly alive and lose the whole head for hardly longer than the best of them."""
    shares = dead.mean(axis=0)[starts_s[:, None] + np.arange(window_s)]
    lost = np.where(shares.mean(axis=1) <= MAX_DEAD_SHARE, (shares > MAX_DEAD_SHARE).mean(axis=1), np.inf)
    return lost <= lost.min() + _MAX_EXTRA_LOSS
