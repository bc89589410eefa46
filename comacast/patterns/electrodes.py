"""Faults of single electrodes: pops, loose contacts and salt bridges. All arrays are (channels, seconds)."""

import numpy as np

from comacast.dsp.signals import Flags, Floats
from comacast.patterns.arrays import quantile_over_channels
from comacast.patterns.head import Head

POP_RATIO = 3.5
MIN_POP_UV = 10.0
BRIDGE_RATIO = 8.0
MAX_BRIDGED_UV = 6.0

_RING_CHANNELS = 6
_MIN_LIVE_CHANNELS = 8


def find_pops(swings_uv: Floats, sound: Flags, head: Head) -> Flags:
    """Where every channel of one electrode dwarfs the channels around it. What the brain does has a field."""
    pops = np.zeros_like(sound)
    usual = sound.mean(axis=1) > 0.5
    for own, ring in zip(head.touches, head.rings, strict=True):
        ring = ring[usual[ring] & ~own[ring]][:_RING_CHANNELS]
        smallest_uv = np.where(sound[own], swings_uv[own], np.inf).min(axis=0)
        if len(ring) >= 3:
            around_uv = np.sort(swings_uv[ring], axis=0)[len(ring) // 2]
            pops[own] |= sound[own] & (smallest_uv > np.maximum(POP_RATIO * around_uv, MIN_POP_UV))
    return pops


def find_bridges(swings_uv: Floats, sound: Flags, head: Head) -> Flags:
    """The channels that are all but flat while much of the head is live. Flatness on one side is brain."""
    usual = sound.mean(axis=1) > 0.5
    if usual.sum() <= _MIN_LIVE_CHANNELS:
        return np.zeros_like(sound)
    levels_uv = quantile_over_channels(swings_uv.T, sound.T, 0.5)
    live_uv = np.sort(levels_uv[usual])[-_MIN_LIVE_CHANNELS]
    low = usual & (levels_uv < MAX_BRIDGED_UV) & (BRIDGE_RATIO * levels_uv < live_uv)
    left, right = (head.sides & low).sum(axis=1) / np.maximum((head.sides & usual).sum(axis=1), 1)
    if abs(left - right) >= 0.375:
        return np.zeros_like(sound)
    return np.broadcast_to(low[:, None], sound.shape)
