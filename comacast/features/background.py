"""The background pattern: how much is suppressed, and what the bursts between suppressions are like."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from comacast.dsp.signals import Flags, Floats

NAMES = ("continuity", "burst_amplitude_ratio", "burst_similarity", "regularity")

SUPPRESSION_UV = 5.0
MIN_SUPPRESSION_S = 0.5
MIN_BURST_S = 0.2
COMPARED_S = 0.5
MAX_LAG_S = 0.2
MIN_BURSTS = 3
MAX_BURSTS = 30

Indices = NDArray[np.intp]


def measure_background(microvolts: Floats, keep: Flags, rate_hz: int) -> dict[str, float]:
    """`NAMES`, from (channels, samples) of EEG and of whether each sample is kept; medians over channels.

    Continuity and the amplitude ratio follow Ruijter et al. 2018, burst similarity Hofmeijer et al. 2014,
    and regularity Tjepkema-Cloostermans et al. 2013.
    """
    suppressed = np.stack([find_suppressions(*row, rate_hz) for row in zip(microvolts, keep, strict=True)])
    bursting = keep & ~suppressed
    squares = np.square(microvolts)
    burst_samples, suppressed_samples = bursting.sum(axis=1), suppressed.sum(axis=1)
    continuity = burst_samples / (burst_samples + suppressed_samples)

    burst_uv2 = (squares * bursting).sum(axis=1) / np.maximum(burst_samples, 1)
    suppressed_uv2 = (squares * suppressed).sum(axis=1) / np.maximum(suppressed_samples, 1)
    mixed = (continuity >= 0.01) & (continuity <= 0.99) & (suppressed_uv2 > 0)
    ratio = np.sqrt(np.divide(burst_uv2, suppressed_uv2, out=np.ones(len(mixed)), where=mixed))
    onsets = _find_burst_onsets(squares, keep, suppressed, rate_hz)
    return {
        "continuity": float(np.median(continuity)),
        "burst_amplitude_ratio": float(np.median(ratio)),
        "burst_similarity": _measure_similarity(microvolts, keep, onsets, rate_hz),
        "regularity": measure_regularity(microvolts, keep, rate_hz),
    }


def measure_regularity(microvolts: Floats, keep: Flags, rate_hz: int) -> float:
    rows = zip(np.square(microvolts), keep, strict=True)
    return float(np.median([_measure_regularity(squares[kept], rate_hz) for squares, kept in rows]))


def find_suppressions(microvolts: Floats, keep: Flags, rate_hz: int) -> Flags:
    """The kept samples of one channel that stay under 5 uV for 0.5 s, with bursts under 0.2 s absorbed."""
    starts, stops = _find_runs((np.abs(microvolts) < SUPPRESSION_UV) & keep)
    lasting = stops - starts >= MIN_SUPPRESSION_S * rate_hz
    starts, stops = starts[lasting], stops[lasting]
    brief = np.flatnonzero(starts[1:] - stops[:-1] < MIN_BURST_S * rate_hz)
    edges = np.column_stack([np.delete(starts, brief + 1), np.delete(stops, brief)]).ravel()
    lengths = np.diff(edges, prepend=0, append=len(keep))
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)


def _find_runs(flags: Flags) -> tuple[Indices, Indices]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _find_burst_onsets(squares: Floats, keep: Flags, suppressed: Flags, rate_hz: int) -> Indices:
    """The samples at which most of the head leaves a suppression for a burst."""
    quiet = 2 * suppressed.sum(axis=0, dtype=np.int16) > keep.sum(axis=0, dtype=np.int16)
    starts, stops = _find_runs(quiet)
    lasting = stops - starts >= MIN_SUPPRESSION_S * rate_hz / 2
    starts, stops = starts[lasting], stops[lasting]
    onsets = []
    for start, stop in zip(stops, np.append(starts, len(quiet))[1:], strict=True):
        if stop - start >= MIN_BURST_S * rate_hz:
            # A zero-phase high-pass rings before a large burst, so the threshold is crossed too early.
            power = squares[:, start : min(stop, start + 2 * rate_hz)].sum(axis=0)
            onsets.append(start + int(np.argmax(power >= power.max() / 8)))
    return np.array(onsets, dtype=np.intp)


def _measure_similarity(microvolts: Floats, keep: Flags, onsets: Indices, rate_hz: int) -> float:
    """The mean, over pairs of bursts, of the peak over lags of the correlation of their first 500 ms.

    All channels share one lag. With a lag of its own, any slow wave would match any other.
    """
    width, lag = round(COMPARED_S * rate_hz), round(MAX_LAG_S * rate_hz)
    onsets = onsets[(onsets >= lag) & (onsets + width + lag <= keep.shape[1])]
    spans = onsets[:, None] + np.arange(-lag, width + lag)
    whole = keep[:, spans[:, 0]] & keep[:, spans[:, -1]]  # (channels, bursts); rejections last a second
    chosen = np.flatnonzero(2 * whole.sum(axis=0) > len(whole))[:MAX_BURSTS]
    if len(chosen) < MIN_BURSTS:
        return np.nan
    whole = whole[:, chosen]

    total = np.zeros((len(chosen), len(chosen), 2 * lag + 1), dtype=np.float32)
    for channel, kept in zip(microvolts, whole, strict=True):
        shifted = sliding_window_view(channel[spans[chosen]], width, axis=1)  # (bursts, lags, width)
        shifted = shifted - np.einsum("blw->bl", shifted)[..., None] / width
        norms = np.sqrt(np.einsum("blw,blw->bl", shifted, shifted))
        shifted *= (kept[:, None] / np.maximum(norms, 1e-6))[..., None]
        total += (shifted[:, lag] @ shifted.reshape(-1, width).T).reshape(total.shape)
    shared = whole.T.astype(np.float32) @ whole  # at least one, since each burst has most channels
    return float((total.max(axis=2) / shared)[~np.eye(len(chosen), dtype=bool)].mean())


def _measure_regularity(squares: Floats, rate_hz: int) -> float:
    """sqrt(sum(i^2 q) / (N^2 sum(q) / 3)) of the smoothed power q, sorted downwards: 1 if it is steady."""
    width = round(0.5 * rate_hz)
    running = np.cumsum(squares, dtype=np.float64)
    step = max(width // 5, 1)  # the smoothed power hardly changes in 0.1 s, and sorting is the cost
    power = np.sort(running[width::step] - running[:-width:step])[::-1]
    if power.sum() <= 0:
        return np.nan
    ranks = (np.arange(len(power)) + 0.5) / len(power)
    return float(np.sqrt(3 * (ranks**2 @ power) / power.sum()))
