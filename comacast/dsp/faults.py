"""Faults of the recording hardware: flat, clipped and missing samples."""

import numpy as np
from numpy.typing import NDArray

from comacast.dsp.signals import Flags, Floats

# A tenth of the most suppressed living EEG, and above rounding noise and what the notch leaves of hum.
FLAT_SD_UV = 0.1

_MIN_HELD_S = 0.05
_MIN_HELD_CHANNELS = 4
_CLIP_PROBES_PER_S = 25
_MIN_CLIPPED_RANGE_UV = 100.0


def find_flat_seconds(microvolts: Floats, rate_hz: int) -> Flags:
    """(channels, seconds): where the SD is under `FLAT_SD_UV`.

    Give it signals before the high-pass, which smears every step over the flat stretch next to it.
    """
    seconds = microvolts.reshape(len(microvolts), -1, rate_hz)
    # Two samples this far apart already prove a larger SD, which spares most seconds the full sum.
    spread_uv = FLAT_SD_UV * np.sqrt(2 * rate_hz)
    flat = np.abs(seconds[:, :, 0] - seconds[:, :, rate_hz // 3]) <= spread_uv
    flat &= np.abs(seconds[:, :, 2 * rate_hz // 3] - seconds[:, :, -1]) <= spread_uv
    for channel, suspects in zip(seconds, flat, strict=True):
        if suspects.any():
            suspects[suspects] = channel[suspects].std(axis=1) < FLAT_SD_UV
    return flat


def find_clipped_seconds(digital: NDArray[np.signedinteger], seconds: int, step_uv: Floats) -> Flags:
    """(channels, seconds): where a (samples, channels) block rests on its own highest or lowest value.

    A second is clipped if two or more of 25 probes find three equal samples at such an extreme.
    """
    count = seconds * _CLIP_PROBES_PER_S
    probes = np.arange(count) * (len(digital) - 2) // count
    values = digital.take(probes, axis=0)
    resting = values == digital.take(probes + 1, axis=0)
    resting &= values == digital.take(probes + 2, axis=0)
    if np.count_nonzero(resting) < 2:
        return np.zeros((digital.shape[1], seconds), bool)
    highest, lowest = values.max(axis=0), values.min(axis=0)
    resting &= (values == highest) | (values == lowest)
    resting &= (highest.astype(float) - lowest) * np.abs(step_uv) > _MIN_CLIPPED_RANGE_UV
    return resting.reshape(seconds, _CLIP_PROBES_PER_S, -1).sum(axis=1).T >= 2


def find_held_samples(digital: NDArray[np.signedinteger], rate_hz: float) -> Flags | None:
    """The samples of a (samples, channels) block at which every channel stands still; None without any.

    A recorder fills lost packets with zeros or with the last sample. No amplifier is that quiet.
    """
    length = max(round(_MIN_HELD_S * rate_hz), 4)
    probes = digital[:: length // 2]
    if digital.shape[1] < _MIN_HELD_CHANNELS or not (probes[1:] == probes[:-1]).all(axis=1).any():
        return None
    still = (digital[1:] == digital[:-1]).all(axis=1)
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    held = np.zeros(len(digital), bool)
    for start, stop in edges[edges[:, 1] - edges[:, 0] >= length - 1]:
        held[start : stop + 1] = True
    return held if held.any() else None


def bridge_gaps(channel: Floats, missing: Flags) -> None:
    """Draw straight lines over the missing samples of one channel, in place. With no other, all are NaN."""
    present = np.flatnonzero(~missing)
    channel[missing] = (
        np.interp(np.flatnonzero(missing), present, channel[present]) if len(present) else np.nan
    )
