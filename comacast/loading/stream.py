"""Streaming a record through the resampler, so that its full-rate samples are never in memory at once."""

import math
from collections.abc import Mapping

import numpy as np

from comacast.cohort.recordings import Recording
from comacast.cohort.samples import read_digital
from comacast.dsp.faults import bridge_gaps, find_clipped_seconds, find_flat_seconds, find_held_samples
from comacast.dsp.resampling import Band, extend_backwards, reach_samples, resample
from comacast.dsp.signals import Flags, Floats, Signals
from comacast.support.notices import notify

_BLOCK_S = 20
_STEP_PROBE_S = 5
_MAX_MISSING_SHARE = 0.1  # of a second; fewer missing samples are bridged and the second is kept


def read_low_passed(
    recording: Recording, rows: Mapping[str, int | None], band: Band, span_s: range
) -> Signals:
    """The named header rows over `span_s`, low-passed and resampled. A row of None is an absent channel."""
    header = recording.header
    present = sorted((row, index) for index, row in enumerate(rows.values()) if row is not None)
    file_rows, places = [row for row, _ in present], [index for _, index in present]
    steps_uv = np.array([header.channels[row].microvolts_per_step for row in file_rows])
    zeros = np.array([_zero_level(recording, row) for row in file_rows])

    microvolts = np.zeros((len(rows), len(span_s) * band.rate_hz), np.float32)
    missing = np.zeros((len(rows), len(span_s)))
    clipped = np.zeros(missing.shape, bool)
    held = np.zeros(len(span_s))
    block_s = _BLOCK_S * (10 if len(header.channels) <= 2 else 1)  # an ECG's blocks would be all overhead
    for done_s in range(0, len(span_s), block_s):
        seconds = span_s[done_s : done_s + block_s]
        here = slice(done_s, done_s + len(seconds))
        frames, level, missing[places, here], clipped[places, here], held[here] = _read_block(
            recording, file_rows, steps_uv, band, seconds
        )
        block = resample(frames, header.rate_hz, band, seconds.start, len(seconds))
        block = np.multiply(block, steps_uv.astype(np.float32)[:, None], order="C")
        if done_s == 0:
            # The high-pass will remove any constant, and a huge one would use up float32's digits.
            zeros = level if band.low_hz else zeros
        block += ((level - zeros) * steps_uv).astype(np.float32)[:, None]
        microvolts[places, here.start * band.rate_hz : here.stop * band.rate_hz] = block

    for index in np.flatnonzero(missing.any(axis=1) | held.any()):
        bridge_gaps(microvolts[index], np.isnan(microvolts[index]))
        np.nan_to_num(microvolts[index], copy=False)
    if missing.any():
        shares = zip(rows, missing.mean(axis=1), strict=True)
        named = ", ".join(f"{name} ({_spell_share(share)})" for name, share in shares if share)
        notify("missing samples", f"{recording.header_path}: samples are missing in {named}")
    if 0 < held.mean() < 1:
        notify(
            "lost signal",
            f"{recording.header_path}: all channels stand still for {_spell_share(held.mean())} of the time, "
            "as when packets are lost; that counts as missing",
        )
    dead = find_flat_seconds(microvolts, band.rate_hz) | (missing + held > _MAX_MISSING_SHARE)
    return Signals(microvolts, tuple(rows), band.rate_hz, dead, clipped)


def measure_step_uv(recording: Recording) -> float:
    """The step in which the median channel was stored, also if it was later spread over finer integers."""
    header = recording.header
    steps_uv = np.abs([channel.microvolts_per_step for channel in header.channels])
    count = min(round(_STEP_PROBE_S * header.rate_hz), header.n_samples)
    gaps = []
    for start in np.linspace(0, header.n_samples - count, 3).astype(int):
        ordered = np.sort(read_digital(recording, start, start + count, range(len(steps_uv))), axis=0)
        rises = np.diff(ordered.astype(float), axis=0)
        gaps.append(np.where(rises > 0, rises, np.inf).min(axis=0, initial=np.inf))
    found_uv = np.min(gaps, axis=0) * steps_uv
    known = np.isfinite(found_uv)
    return float(np.median(found_uv[known])) if known.any() else 0.0


def _spell_share(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%" if share >= 1e-4 else "under 0.01%"


def _zero_level(recording: Recording, row: int) -> float:
    channel = recording.header.channels[row]
    return float(channel.adc_zero if channel.baseline is None else channel.baseline)


def _read_block(
    recording: Recording, rows: list[int], steps_uv: Floats, band: Band, seconds: range
) -> tuple[Floats, Floats, Floats, Flags, Floats]:
    """Frames for `resample`, the level taken off them, and each second's missing share, clipping and held share."""
    rate_hz, n_samples = recording.header.rate_hz, recording.header.n_samples
    reach = reach_samples(band, rate_hz)
    first, last = math.floor(seconds.start * rate_hz), math.ceil(seconds.stop * rate_hz)
    start, stop = max(first - reach, 0), min(last + reach, n_samples)
    digital = read_digital(recording, start, stop, rows)
    own = slice(first - start, last - start)
    still = find_held_samples(digital, rate_hz)
    clipped = find_clipped_seconds(digital[own], len(seconds), steps_uv)

    marker = np.iinfo(digital.dtype).min
    gaps = digital == marker if digital.min() == marker else None
    level = np.zeros(len(rows))
    if digital.dtype.itemsize > 2:  # float32 holds every 16-bit sample exactly, but not every wider one
        level = np.where(digital.max(axis=0) == marker, 0.0, digital.max(axis=0))
    frames = (digital - level if level.any() else digital).astype(np.float32, order="C")

    missing: Floats = np.zeros(clipped.shape)
    held: Floats = np.zeros(len(seconds))
    if gaps is not None:
        missing = _share_by_second(gaps[own], len(seconds)).T
    if still is not None:
        still = still if gaps is None else still & ~gaps.all(axis=1)
        held = _share_by_second(still[own], len(seconds))
        clipped &= held == 0  # zeros under an offset are the block's extreme too
        gaps = np.broadcast_to(still[:, None], digital.shape) if gaps is None else gaps | still[:, None]
    if gaps is not None:
        for column in np.flatnonzero(gaps.any(axis=0)):
            bridge_gaps(frames[:, column], gaps[:, column])
    if before := start - (first - reach):
        frames = np.vstack([extend_backwards(frames, before, rate_hz), frames])
    if after := last + reach - stop:
        frames = np.vstack([frames, extend_backwards(frames[::-1], after, rate_hz)[::-1]])
    return frames, level, missing, clipped, held


def _share_by_second(flags: Flags, seconds: int) -> Floats:
    return np.array([part.mean(axis=0) for part in np.array_split(flags, seconds)])
