"""Heart rate and its variability, from the ECG."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter
from scipy.signal import butter, sosfiltfilt

from comacast.dsp.signals import Floats, Signals

NAMES = ("heart_rate", "heart_sdnn", "heart_rmssd", "heart_irregularity")

BAND_HZ = (3.0, 25.0)
MIN_RATE_HZ = 64
BLOCK_S = 60
MIN_BLOCK_S = 20
MAX_BLOCKS = 6
BEAT_S = 0.5
MAX_LAG_S = 0.05
MIN_LIKENESS = 0.7
MIN_CREST = 2.0  # a sine wave's peak is 1.41 times its RMS
INTERVAL_LIMITS_S = (0.25, 3.0)
MIN_INTERVALS = 10
MAX_DEVIATION = 0.2


def choose_blocks(duration_s: int) -> list[tuple[int, int]]:
    """The start and stop of up to six minutes, spread evenly: the rate drifts, and artefacts pass."""
    starts_s = range(0, duration_s - MIN_BLOCK_S + 1, BLOCK_S)
    count = min(len(starts_s), MAX_BLOCKS)
    chosen = [starts_s[(2 * index + 1) * len(starts_s) // (2 * count)] for index in range(count)]
    return [(start_s, min(start_s + BLOCK_S, duration_s)) for start_s in chosen]


def measure_heart(blocks: Iterable[Signals]) -> dict[str, float]:
    """`NAMES`, as medians over blocks of ECG in any unit. NaN if no lead of any block shows a heartbeat.

    The rate is in beats per minute, from the median interval. SDNN and RMSSD, in ms, use only normal
    intervals, within 20% of their neighbours' median; irregularity is the share of the others.
    """
    measured = [_measure_block(block) for block in blocks]
    return {
        name: float(np.median([block[name] for block in measured if name in block] or np.nan))
        for name in NAMES
    }


def find_beats(ecg: Floats, rate_hz: int) -> Floats:
    """The times in seconds of the beats in a lead of either polarity; none unless they resemble one another.

    The detector (Pan and Tompkins 1985, as in sleepecg) adapts its threshold until it finds something,
    even in noise or hum. So the median beat must be peaked, and the beats must correlate with it.
    """
    from sleepecg import detect_heartbeats

    if len(ecg) < MIN_BLOCK_S * rate_hz or rate_hz < MIN_RATE_HZ or np.ptp(ecg) == 0:
        return np.empty(0)
    # The detector's own filter lets enough mains hum through to be counted as beats.
    smooth = sosfiltfilt(_design_band_pass(rate_hz), ecg)
    if np.percentile(smooth, [1, 99]).sum() < 0:
        smooth = -smooth
    beats = detect_heartbeats(smooth, rate_hz)
    half, lag = round(BEAT_S / 2 * rate_hz), round(MAX_LAG_S * rate_hz)
    beats = beats[(beats >= half + lag) & (beats < len(ecg) - half - lag)]
    if len(beats) <= MIN_INTERVALS:
        return np.empty(0)

    spans = smooth[beats[:, None] + np.arange(-half - lag, half + lag + 1)]
    shifted = sliding_window_view(spans, 2 * half + 1, axis=1)  # (beats, lags, samples)
    template = np.median(shifted[:, lag], axis=0)
    match = np.einsum("bls,s->bl", shifted, template)
    rows, best = np.arange(len(match)), match[:, 1:-1].argmax(axis=1) + 1
    before, peak, after = (match[rows, best + step] for step in (-1, 0, 1))
    scale = np.linalg.norm(shifted[rows, best], axis=1) * np.linalg.norm(template)
    alike = np.mean(peak > MIN_LIKENESS * scale) > 0.5
    if not alike or np.abs(template).max() <= MIN_CREST * template.std():
        return np.empty(0)
    # The vertex of the match times a beat to a fraction of a sample, so the rate adds no variability.
    fraction = (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-30)
    return (beats + best - lag + np.clip(fraction, -0.5, 0.5)) / rate_hz


@cache
def _design_band_pass(rate_hz: int) -> Floats:
    return butter(4, BAND_HZ, "bandpass", fs=rate_hz, output="sos")


def _measure_block(block: Signals) -> dict[str, float]:
    """The markers of the first lead that shows a heartbeat in its longest live stretch."""
    for lead, dead in zip(block.microvolts, block.dead, strict=True):
        runs_s = np.flatnonzero(np.diff(~dead, prepend=False, append=False)).reshape(-1, 2)
        start, stop = block.rate_hz * runs_s[np.diff(runs_s).argmax()] if len(runs_s) else (0, 0)
        if markers := _measure_beats(find_beats(lead[start:stop], block.rate_hz)):
            return markers
    return {}


def _measure_beats(beats_s: Floats) -> dict[str, float]:
    intervals_s = np.diff(beats_s)
    valid = (intervals_s >= INTERVAL_LIMITS_S[0]) & (intervals_s <= INTERVAL_LIMITS_S[1])
    if valid.sum() < MIN_INTERVALS:
        return {}
    normal = valid & (np.abs(intervals_s / median_filter(intervals_s, 11) - 1) <= MAX_DEVIATION)
    markers = {
        "heart_rate": 60 / np.median(intervals_s[valid]),
        "heart_irregularity": 1 - normal.sum() / valid.sum(),
    }
    changes_s = np.diff(intervals_s)[normal[1:] & normal[:-1]]
    if len(changes_s) >= MIN_INTERVALS:
        markers["heart_sdnn"] = 1000 * np.std(intervals_s[normal], ddof=1)
        markers["heart_rmssd"] = 1000 * np.sqrt(np.mean(changes_s**2))
    return markers
