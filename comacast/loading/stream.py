"""Streaming a record through the resampler, so that its full-rate samples are never in memory at once."""

import math
from collections.abc import Mapping

import numpy as np

from comacast.cohort.recordings import Recording
from comacast.cohort.samples import read_digital
from comacast.dsp.faults import bridge_gaps, find_clipped_seconds, find_flat_seconds
from comacast.dsp.resampling import Band, extend_backwards, reach_samples, resample
from comacast.dsp.signals import Flags, Floats, Signals
from comacast.support.notices import notify

_BLOCK_S = 20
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
    for done_s in range(0, len(span_s), _BLOCK_S):
        seconds = span_s[done_s : done_s + _BLOCK_S]
        here = slice(done_s, done_s + len(seconds))
        frames, level, missing[places, here], clipped[places, here] = _read_block(
            recording, file_rows, steps_uv, band, seconds
        )
        block = resample(frames, header.rate_hz, band, seconds.start, len(seconds))
        block = np.multiply(block, steps_uv.astype(np.float32)[:, None], order="C")
        if done_s == 0:
            # The high-pass will remove any constant, and a huge one would use up float32's digits.
            zeros = level if band.low_hz else zeros
        block += ((level - zeros) * steps_uv).astype(np.float32)[:, None]
        microvolts[places, here.start * band.rate_hz : here.stop * band.rate_hz] = block

    for index in np.flatnonzero(missing.any(axis=1)):
        bridge_gaps(microvolts[index], np.isnan(microvolts[index]))
        np.nan_to_num(microvolts[index], copy=False)
    if missing.any():
        shares = zip(rows, missing.mean(axis=1), strict=True)
        named = ", ".join(f"{name} ({100 * share:.2g}%)" for name, share in shares if share)
        notify("missing samples", f"{recording.header_path}: samples are missing in {named}")
    dead = find_flat_seconds(microvolts, band.rate_hz) | (missing > _MAX_MISSING_SHARE)
    return Signals(microvolts, tuple(rows), band.rate_hz, dead, clipped)


def _zero_level(recording: Recording, row: int) -> float:
    channel = recording.header.channels[row]
    return float(channel.adc_zero if channel.baseline is None else channel.baseline)


def _read_block(
    recording: Recording, rows: list[int], steps_uv: Floats, band: Band, seconds: range
) -> tuple[Floats, Floats, Floats, Flags]:
    """Frames for `resample`, the level taken off them, and each second's missing share and clipping."""
    rate_hz, n_samples = recording.header.rate_hz, recording.header.n_samples
    reach = reach_samples(band, rate_hz)
    first, last = math.floor(seconds.start * rate_hz), math.ceil(seconds.stop * rate_hz)
    start, stop = max(first - reach, 0), min(last + reach, n_samples)
    digital = read_digital(recording, start, stop, rows)
    own = slice(first - start, last - start)
    clipped = find_clipped_seconds(digital[own], len(seconds), steps_uv)

    marker = np.iinfo(digital.dtype).min
    gaps = digital == marker if digital.min() == marker else None
    level = np.zeros(len(rows))
    if digital.dtype.itemsize > 2:  # float32 holds every 16-bit sample exactly, but not every wider one
        level = np.where(digital.max(axis=0) == marker, 0.0, digital.max(axis=0))
    frames = (digital - level if level.any() else digital).astype(np.float32, order="C")

    missing = np.zeros(clipped.shape)
    if gaps is not None:
        for column in np.flatnonzero(gaps.any(axis=0)):
            bridge_gaps(frames[:, column], gaps[:, column])
            missing[column] = [part.mean() for part in np.array_split(gaps[own, column], len(seconds))]
    if before := start - (first - reach):
        frames = np.vstack([extend_backwards(frames, before, rate_hz), frames])
    if after := last + reach - stop:
        frames = np.vstack([frames, extend_backwards(frames[::-1], after, rate_hz)[::-1]])
    return frames, level, missing, clipped
