"""The measures of one epoch, from which its class follows."""

from dataclasses import dataclass

import numpy as np

from comacast.dsp.signals import Flags, Floats
from comacast.patterns.arrays import (
    FRAME_HZ,
    RATE_HZ,
    find_runs,
    keep_lasting,
    median_or_nan,
    quantile_over_channels,
)
from comacast.patterns.background import (
    COMPARED_S,
    MIN_BURSTS,
    NORMAL_UV,
    SUPPRESSION_UV,
    WINDOW_FRAMES,
    Bursts,
    find_bursts,
    measure_between,
    measure_similarity,
)
from comacast.patterns.evidence import Evidence
from comacast.patterns.trains import MIN_CYCLES, Train
from comacast.patterns.ventilator import measure_mechanical_share

CONTEXT_S = 300
ATTENUATION_RATIO = 4.0
MIN_BURSTS_OVER_ATTENUATION = 3
MIN_PERIODIC_SHARE = 0.5
MAX_PERIODIC_SHARE_IF_CONTINUOUS = 0.3  # a favourable class has more to prove
MIN_UNIFORMITY = 0.6
MAX_SIDE_RATIO = 2.5
MAX_SIDE_LAG_S = 0.2

_LONG_BURST_FRAMES = 12  # longer than any discharge with its slow wave


@dataclass(frozen=True)
class Measures:
    """Shares are of the epoch's readable time, and voltages are peak to peak. NaN is undefined."""

    voltage_uv: float
    voltage_left_uv: float
    voltage_right_uv: float
    suppressed: Flags  # by frame; periodic discharges on suppression do not interrupt it
    suppressed_share: float
    background_uv: float
    bursts_over_suppression: bool
    bursts_over_attenuation: bool
    bursts: int
    burst_uv: float
    burst_similarity: float
    compared_bursts: int
    burst_amplitude_ratio: float
    discharge_rate: float
    discharge_rate_left: float
    discharge_rate_right: float
    discharge_periodicity: float
    periodic_share: float
    periodic: bool
    generalised: bool
    seizure_share: float
    seizures: int
    mechanical_share: float


def measure_epoch(evidence: Evidence, start_s: int, stop_s: int) -> Measures:
    seconds, frames = slice(start_s, stop_s), slice(start_s * FRAME_HZ, stop_s * FRAME_HZ)
    keep, readable = evidence.keep[:, seconds], evidence.readable[seconds]
    swings_uv = evidence.swings_uv[:, seconds]
    left_uv, right_uv = (median_or_nan(swings_uv[keep & side[:, None]]) for side in evidence.head.sides)
    read_frames = np.repeat(readable, FRAME_HZ)
    suppressed = evidence.suppressed[frames] & read_frames

    trains = [_crop(train, start_s, stop_s) for train in evidence.trains]
    plain_share = suppressed.sum() / read_frames.sum()
    in_burst = keep_lasting(read_frames & ~suppressed, _LONG_BURST_FRAMES)
    if plain_share >= 0.5 and 2 * in_burst.sum() > (read_frames & ~suppressed).sum():
        trains = [_leave_out_bursts(train, in_burst) for train in trains]
    rates = [
        len(t.times_s) / t.watched.sum() if t.watched.sum() >= readable.sum() / 3 else np.nan for t in trains
    ]
    leading = max(trains, key=lambda train: (train.periodic.sum(), len(train.times_s)))
    periodic_share = float(leading.periodic.sum() / max(leading.watched.sum(), readable.sum() / 2))
    microvolts = evidence.signals.crop(start_s, stop_s).microvolts
    bursts = _find_bursts(evidence, start_s, stop_s)
    background_uv = bursts.quiet_uv
    needed_share = MIN_PERIODIC_SHARE if plain_share >= 0.1 else MAX_PERIODIC_SHARE_IF_CONTINUOUS
    ratio = _compare_amplitudes(microvolts, keep, suppressed, read_frames)
    if is_periodic := periodic_share >= needed_share and len(leading.times_s) > MIN_CYCLES:
        between_uv = measure_between(microvolts, keep, leading.times_s)
        if between_uv >= SUPPRESSION_UV:
            background_uv = between_uv
        elif _are_uniform(microvolts, keep, leading.times_s):
            background_uv = between_uv
            suppressed |= np.repeat(leading.periodic, FRAME_HZ)
        else:  # short bursts
            is_periodic = plain_share < 0.5

    # Low-voltage EEG dips under 10 uV all the time, and one large wave does not make the rest of it bursts.
    over_suppression = len(bursts.onsets) > 0 and 1 - bursts.quiet_share >= (1 - plain_share) / 2
    over_attenuation = (
        len(bursts.onsets) >= MIN_BURSTS_OVER_ATTENUATION
        and bursts.quiet_share >= 0.1
        and bursts.quiet_uv < min(NORMAL_UV, bursts.loud_uv / ATTENUATION_RATIO)
    )
    has_bursts = not is_periodic and (over_attenuation or (over_suppression and plain_share > 0))
    similarity, compared = _compare_bursts(evidence, start_s, stop_s, bursts) if has_bursts else (np.nan, 0)
    return Measures(
        voltage_uv=float(np.fmax(left_uv, right_uv)),
        voltage_left_uv=left_uv,
        voltage_right_uv=right_uv,
        suppressed=suppressed,
        suppressed_share=float(suppressed.sum() / read_frames.sum()),
        background_uv=background_uv,
        bursts_over_suppression=over_suppression,
        bursts_over_attenuation=over_attenuation,
        bursts=len(bursts.onsets) if has_bursts else 0,
        burst_uv=np.nan if is_periodic else bursts.loud_uv,
        burst_similarity=similarity,
        compared_bursts=compared,
        burst_amplitude_ratio=ratio,
        discharge_rate=float(np.fmax.reduce(rates)),
        discharge_rate_left=rates[0],
        discharge_rate_right=rates[1],
        discharge_periodicity=_measure_periodicity(leading) if np.isfinite(rates).any() else np.nan,
        periodic_share=periodic_share,
        periodic=is_periodic,
        generalised=is_periodic and _is_generalised(evidence, trains, start_s),
        seizure_share=float(evidence.seizure[seconds].sum() / readable.sum()),
        seizures=int(np.isin(find_runs(evidence.seizure)[0], range(start_s, stop_s)).sum()),
        mechanical_share=measure_mechanical_share(bursts.onsets / RATE_HZ) if has_bursts else 0.0,
    )


def _crop(train: Train, start_s: int, stop_s: int) -> Train:
    times_s = train.times_s[(train.times_s >= start_s) & (train.times_s < stop_s)] - start_s
    return Train(times_s, train.watched[start_s:stop_s], train.periodic[start_s:stop_s])


def _leave_out_bursts(train: Train, in_burst: Flags) -> Train:
    """Sharp waves within the bursts of burst suppression are part of the bursts."""
    inside = in_burst[(train.times_s * FRAME_HZ).astype(int)]
    return Train(train.times_s[~inside], train.watched, np.zeros_like(train.periodic))


def _find_bursts(evidence: Evidence, start_s: int, stop_s: int) -> Bursts:
    level_uv = evidence.level_uv[start_s * FRAME_HZ : stop_s * FRAME_HZ - WINDOW_FRAMES + 1]
    return find_bursts(
        level_uv, evidence.signals.crop(start_s, stop_s).microvolts, evidence.keep[:, start_s:stop_s]
    )


def _compare_bursts(evidence: Evidence, start_s: int, stop_s: int, bursts: Bursts) -> tuple[float, int]:
    """The similarity of an epoch's bursts, and their number. With too few, it borrows the minutes around it."""
    if 0 < len(bursts.onsets) <= MIN_BURSTS and stop_s - start_s < CONTEXT_S:
        duration_s = evidence.signals.duration_s
        start_s = max(min((start_s + stop_s - CONTEXT_S) // 2, duration_s - CONTEXT_S), 0)
        stop_s = min(start_s + CONTEXT_S, duration_s)
        bursts = _find_bursts(evidence, start_s, stop_s)
    microvolts = evidence.signals.crop(start_s, stop_s).microvolts
    return measure_similarity(microvolts, evidence.keep[:, start_s:stop_s], bursts.onsets), len(bursts.onsets)


def _compare_amplitudes(microvolts: Floats, keep: Flags, suppressed: Flags, read: Flags) -> float:
    """RMS outside suppressions over RMS in them, in the median channel; 1 unless there is 1% of each."""
    if not 0.01 <= suppressed.sum() / read.sum() <= 0.99:
        return 1.0
    frames = microvolts.reshape(len(microvolts), len(read), -1)
    kept = np.repeat(keep, FRAME_HZ, axis=1)
    parts = np.column_stack([read & ~suppressed, suppressed]).astype(np.float32)
    counts = kept @ parts
    power = ((np.einsum("cft,cft->cf", frames, frames) * kept) @ parts / np.maximum(counts, 1))[
        counts.all(axis=1)
    ]
    return float(np.sqrt(np.median(power[:, 0] / (power[:, 1] + 1e-9)))) if len(power) else 1.0


def _measure_periodicity(train: Train) -> float:
    """The share of intervals within 25% of their median; 0 with fewer than five."""
    unbroken = np.diff(np.cumsum(~train.watched)[train.times_s.astype(int)]) == 0
    intervals_s = np.diff(train.times_s)[unbroken]
    return (
        float(np.mean(np.abs(intervals_s / np.median(intervals_s) - 1) <= 0.25))
        if len(intervals_s) >= 5
        else 0.0
    )


def _are_uniform(microvolts: Floats, keep: Flags, times_s: Floats) -> bool:
    onsets = np.rint((times_s - COMPARED_S / 2) * RATE_HZ).astype(int)
    return measure_similarity(microvolts, keep, onsets) >= MIN_UNIFORMITY


def _is_generalised(evidence: Evidence, trains: list[Train], start_s: int) -> bool:
    """Whether most discharges are on both sides at once, and of about the same size."""
    times_s, others_s = sorted((train.times_s + start_s for train in trains), key=len, reverse=True)
    if not len(others_s) or np.mean(np.abs(times_s[:, None] - others_s).min(axis=1) < MAX_SIDE_LAG_S) < 0.5:
        return False
    cleaned = evidence.cleaned
    frames = np.clip(
        (times_s * FRAME_HZ).astype(int) + np.arange(-2, 3)[:, None], 0, cleaned.highs.shape[1] - 1
    )
    sizes_uv = cleaned.highs[:, frames].max(axis=1) - cleaned.lows[:, frames].min(axis=1)
    keep = evidence.keep[:, times_s.astype(int)]
    left_uv, right_uv = (
        median_or_nan(quantile_over_channels(sizes_uv[side], keep[side], 0.75))
        for side in evidence.head.sides
    )
    return bool(1 / MAX_SIDE_RATIO <= left_uv / right_uv <= MAX_SIDE_RATIO)
