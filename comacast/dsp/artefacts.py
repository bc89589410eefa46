"""Rejecting what is not brain, by channel and second, and choosing the cleanest stretch.

Bursts, discharges and suppression are the signal after cardiac arrest, so no rule here rejects EEG for
being low, sharp or unsteady. What marks an artefact is a size that no brain reaches, the lack of a field
over neighbouring electrodes, or a spectrum that rises with frequency.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from comacast.dsp.signals import Flags, Floats, Signals

REASONS = ("dead", "clipped", "swing", "pop", "muscle", "bad_channel")
"""A rejected second has the code 1 + the index of the first reason that applies; a kept one has 0."""

MAX_SWING_UV = 1000.0
MAX_SLOPE_UV_PER_MS = 50.0
LONE_SLOPE_UV_PER_MS = 3.0
LONE_SWING_UV = 100.0
LONE_RATIO = 5.0
MUSCLE_RMS_UV = 5.0
MUSCLE_BAND_HZ = (22, 30)
BRAIN_BAND_HZ = (8, 16)
MIN_CHANNELS = 3

Codes = NDArray[np.uint8]


@dataclass(frozen=True)
class CleanWindow:
    """The chosen stretch, which starts `start_s` into its recording. `codes` is (channels, seconds)."""

    signals: Signals
    start_s: int
    codes: Codes

    @property
    def keep(self) -> Flags:
        return self.codes == 0


def find_artefacts(signals: Signals) -> Codes:
    """The code (see `REASONS`) of each channel and second of bipolar EEG band-passed at 0.5-30 Hz."""
    peak_uv, slope_uv_per_ms, muscle_uv2, brain_uv2 = np.stack(
        [_measure_seconds(channel, signals.rate_hz) for channel in signals.microvolts], axis=1
    )
    swing = peak_uv > MAX_SWING_UV
    live = ~(signals.dead | signals.clipped | swing)
    # Muscle lasts, which a spike does not: two seconds in a row must show it.
    fast = (muscle_uv2 > MUSCLE_RMS_UV**2) & (muscle_uv2 > brain_uv2) & live
    muscle = fast & _touches(fast)
    pop = (slope_uv_per_ms > MAX_SLOPE_UV_PER_MS) | _lacks_field(peak_uv, live, LONE_SWING_UV)
    pop |= _lacks_field(slope_uv_per_ms, live, LONE_SLOPE_UV_PER_MS) & ~muscle

    # The high-pass filter spreads an abrupt fault over about a second on each side.
    faults = [fault | _touches(fault) for fault in (signals.dead, signals.clipped, swing, pop)]
    return np.select([*faults, muscle], [1, 2, 3, 4, 5], 0).astype(np.uint8)


def choose_clean_window(
    signals: Signals, codes: Codes, *, length_s: int = 300, min_length_s: int = 30
) -> CleanWindow | None:
    """The `length_s` seconds (or all there are) with the most kept signal, the earliest on a tie.

    A channel that keeps less than half as much as the window's best channels is dropped whole: what an
    electrode gives between its faults is no better. None if fewer than `min_length_s` seconds have
    `MIN_CHANNELS` channels left.
    """
    length_s = min(length_s, signals.duration_s)
    if length_s < min_length_s or len(codes) < MIN_CHANNELS:
        return None
    kept = (codes == 0).sum(axis=0)
    totals = np.concatenate([[0], np.cumsum(np.where(kept >= MIN_CHANNELS, kept, 0))])
    start_s = int(np.argmax(totals[length_s:] - totals[:-length_s]))

    codes = codes[:, start_s : start_s + length_s].copy()
    kept_s = (codes == 0).sum(axis=1)
    bad = kept_s < np.sort(kept_s)[-MIN_CHANNELS] / 2
    codes[bad[:, None] & (codes == 0)] = 1 + REASONS.index("bad_channel")
    if np.count_nonzero((codes == 0).sum(axis=0) >= MIN_CHANNELS) < min_length_s:
        return None
    return CleanWindow(signals.crop(start_s, start_s + length_s), start_s, codes)


def share_by_reason(codes: Codes) -> dict[str, float]:
    """The share of all channel-seconds that each reason rejected."""
    counts = np.bincount(codes.ravel(), minlength=len(REASONS) + 1)[1:]
    return dict(zip(REASONS, (counts / max(codes.size, 1)).tolist(), strict=True))


def _measure_seconds(microvolts: Floats, rate_hz: int) -> Floats:
    """(4, seconds): the peak, the steepest slope, and the power in the muscle band and the brain band."""
    starts = np.arange(0, len(microvolts), rate_hz)
    steps = np.zeros_like(microvolts)
    np.subtract(microvolts[1:], microvolts[:-1], out=steps[1:])
    peak = np.maximum.reduceat(np.abs(microvolts), starts)
    slope = np.maximum.reduceat(np.abs(steps, out=steps), starts) * (rate_hz / 1000)
    parts = np.square(microvolts.reshape(-1, rate_hz) @ _band_basis(rate_hz))
    muscle, brain = np.split(parts, 2, axis=1)
    return np.stack([peak, slope, np.einsum("ij->i", muscle), np.einsum("ij->i", brain)])


@cache
def _band_basis(rate_hz: int) -> Floats:
    """Tapered sines and cosines of two equally wide bands, scaled so that squares sum to power."""
    hertz = np.concatenate([np.arange(*MUSCLE_BAND_HZ), np.arange(*BRAIN_BAND_HZ)])
    taper = np.hanning(rate_hz + 1)[:-1, None]
    waves = taper * np.exp(2j * np.pi * np.outer(np.arange(rate_hz) / rate_hz, hertz))
    return (waves * np.sqrt(2 / rate_hz / np.sum(taper**2))).astype(np.complex64).view(np.float32)


def _lacks_field(size: Floats, live: Flags, floor: float) -> Flags:
    """Where a channel dwarfs the third largest. One electrode lies in two channels; the brain is in more."""
    if len(size) < MIN_CHANNELS:
        return np.zeros_like(live)
    third = np.sort(np.where(live, size, 0), axis=0)[-3]
    return live & (live.sum(axis=0) >= 3) & (size > floor) & (size > LONE_RATIO * third)


def _touches(flags: Flags) -> Flags:
    """Whether the second before or the second after is flagged."""
    padded = np.pad(flags, ((0, 0), (1, 1)))
    return padded[:, :-2] | padded[:, 2:]
