"""Artefact first: what can be subtracted is, and what cannot is set aside by channel and second."""

from dataclasses import dataclass

import numpy as np

from comacast.dsp.artefacts import MAX_SWING_UV, Codes
from comacast.dsp.signals import Flags, Floats, Signals
from comacast.patterns.amplifier import find_calibration, find_noise, find_smoothed_gaps
from comacast.patterns.arrays import FRAME_HZ, estimate_spectra, find_extremes, measure_swings, widen
from comacast.patterns.classes import REJECTIONS, REMOVALS
from comacast.patterns.drift import find_hiding_drift, subtract_drift
from comacast.patterns.electrodes import find_bridges, find_pops
from comacast.patterns.head import Head
from comacast.patterns.heart import remove_heartbeat
from comacast.patterns.locked import weigh_frames
from comacast.patterns.mains import remove_lines
from comacast.patterns.muscle import find_tainted, remove_muscle
from comacast.patterns.ventilator import remove_ventilator


@dataclass(frozen=True)
class Cleaned:
    """What is known of a stretch once its artefact is dealt with. Time is the second axis of every array."""

    codes: Codes  # (channels, seconds); see `REJECTIONS`. `unplugged` is still to be decided from `noise`
    noise: Flags  # (1, seconds)
    muscle: Flags  # (channels, seconds) whose fast activity is muscle, or was
    removed: Flags  # (`REMOVALS`, seconds)
    mains_uv: Floats  # (1, seconds)
    highs: Floats  # (channels, frames)
    lows: Floats
    spectra: Floats  # (channels, 2 s windows, frequencies), with any muscle still in them


def clean(block: Signals, leads: Floats | None, head: Head) -> Cleaned:
    """Clean some minutes in place. Everything that is fitted here is taken to be steady for that long."""
    microvolts, duration_s = block.microvolts, block.duration_s
    mains_uv = remove_lines(microvolts)
    calibration = find_calibration(microvolts, head)
    dead = block.dead | widen(find_smoothed_gaps(microvolts, block.dead) & ~block.dead.all(axis=0), 1)
    sound = ~(dead | block.clipped | calibration)
    weights = weigh_frames(microvolts, sound)
    drifting, strong_drift = subtract_drift(microvolts, weights)
    if drifting.any():
        weights = weigh_frames(microvolts, sound)
    has_heartbeat = remove_heartbeat(microvolts, leads, weights, head)
    has_ventilator = remove_ventilator(microvolts, weights)
    if has_ventilator and not has_heartbeat:  # the breaths may have hidden it
        has_heartbeat = remove_heartbeat(microvolts, leads, weigh_frames(microvolts, sound), head)
    spectra = estimate_spectra(microvolts)
    muscle, hidden = remove_muscle(microvolts, spectra, head)

    highs, lows = find_extremes(microvolts)
    swings_uv = measure_swings(highs, lows, FRAME_HZ, FRAME_HZ)
    peaks_uv = np.maximum(highs, -lows).reshape(len(highs), duration_s, FRAME_HZ).max(axis=2)
    noise = find_noise(microvolts, spectra, swings_uv, sound & ~hidden, head, has_heartbeat=has_heartbeat)
    # The high-pass filter spreads an abrupt fault over a second or two on each side.
    faults = {
        "dead": dead,
        "calibration": np.broadcast_to(calibration, sound.shape),
        "unplugged": np.zeros_like(sound),
        "clipped": widen(block.clipped, 1),
        "swing": widen(peaks_uv > MAX_SWING_UV, 2),
        "pop": widen(find_pops(swings_uv, sound, head) & ~hidden, 1),
        "muscle": hidden,
        "drift": find_hiding_drift(microvolts, strong_drift, weights),
    }
    kept = ~np.any(list(faults.values()), axis=0)
    faults["bridge"] = find_bridges(swings_uv, kept, head)
    # What an electrode gives between its faults is no better.
    kept_s = kept.sum(axis=1)
    faults["bad_channel"] = np.broadcast_to((kept_s < np.sort(kept_s)[-3] / 2)[:, None], kept.shape)
    codes = np.select([faults[name] for name in REJECTIONS], range(1, len(REJECTIONS) + 1), 0)

    removed = {
        "heart": has_heartbeat,
        "ventilator": has_ventilator,
        "mains": mains_uv > 0,
        "drift": 4 * (drifting & sound).sum(axis=0) > sound.sum(axis=0),
        "muscle": 4 * (muscle & sound).sum(axis=0) > sound.sum(axis=0),
    }
    return Cleaned(
        codes=codes.astype(np.uint8),
        noise=noise[None],
        muscle=muscle | find_tainted(spectra)[:, None],
        removed=np.array([np.broadcast_to(removed[name], duration_s) for name in REMOVALS]),
        mains_uv=np.full((1, duration_s), mains_uv),
        highs=highs,
        lows=lows,
        spectra=spectra,
    )
