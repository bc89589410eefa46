"""Heart rate and its variability, from one ECG lead."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter
from scipy.signal import butter, sosfiltfilt

from comacast.dsp.signals import Flags, Floats

NAMES = ("heart_rate", "heart_sdnn", "heart_rmssd", "heart_irregularity")

BAND_HZ = (3.0, 25.0)
MIN_RATE_HZ = 64
BLOCK_S = 60
MIN_BLOCK_S = 20
MAX_BLOCKS = 12
BEAT_S = 0.5
MAX_LAG_S = 0.05
MIN_LIKENESS = 0.7
MIN_CREST = 2.0  # a sine wave's peak is 1.41 times its RMS
INTERVAL_LIMITS_S = (0.25, 3.0)
MIN_INTERVALS = 10
MAX_DEVIATION = 0.2


def measure_heart(ecg: Floats, rate_hz: int, dead: Flags) -> dict[str, float]:
    """`NAMES`, from one lead in any unit and its dead seconds. NaN if it shows no heartbeat.

    Each is the median over up to 12 minutes spread through the lead, so a spell of artefact costs only
    its minute. The rate is in beats per minute, from the median interval. SDNN and RMSSD, in ms, use only
    normal intervals, within 20% of their neighbours' median; irregularity is the share of the others.
    """
    edges = np.flatnonzero(np.diff(~dead, prepend=False, append=False)).reshape(-1, 2)
    blocks = [
        (start_s, min(start_s + BLOCK_S, stop_s))
        for first_s, stop_s in edges
        for start_s in range(first_s, stop_s - MIN_BLOCK_S + 1, BLOCK_S)
    ]
    count = min(len(blocks), MAX_BLOCKS)
    spread = [blocks[(2 * index + 1) * len(blocks) // (2 * count)] for index in range(count)]
    measured = [_measure_beats(find_beats(ecg[a * rate_hz : b * rate_hz], rate_hz)) for a, b in spread]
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
