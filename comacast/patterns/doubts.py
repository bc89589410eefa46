"""When the reader says that it cannot tell, and why."""

import numpy as np

from comacast.dsp.signals import Flags
from comacast.patterns import classes
from comacast.patterns.amplifier import MIN_SHARED, lacks_field, lacks_head, measure_sharing
from comacast.patterns.arrays import (
    FRAME_HZ,
    SPECTRUM_S,
    average_bands,
    coarsen,
    median_or_nan,
    quantile_over_channels,
)
from comacast.patterns.background import NORMAL_UV, SUPPRESSION_UV, SWING_PER_RMS
from comacast.patterns.evidence import Evidence
from comacast.patterns.measures import Measures

MIN_HEAD_CHANNELS = 6
MIN_LIVE_UV = 15.0
MAX_STEP_UV = 2.0
MAX_MAINS_UV = 40.0

_ABOVE_DRIFT_HZ = (1.5, 30)
_HEART = classes.REMOVALS.index("heart")
_LOOSE = tuple(map(classes.rejection_code, ("pop", "bad_channel")))
_BURST_LIKE = tuple(map(classes.rejection_code, ("clipped", "swing", "muscle")))


def find_doubt(evidence: Evidence, seconds: slice, pattern: str, measures: Measures, step_uv: float) -> str:
    """Why the class cannot be trusted, if so. A highly malignant one has the most to prove."""
    if step_uv > MAX_STEP_UV and pattern != classes.SEIZURE and not measures.background_uv > 3 * step_uv:
        return "coarse_steps"
    mains_uv = evidence.cleaned.mains_uv[0, seconds].mean()
    if (
        measures.voltage_uv < NORMAL_UV
        and not measures.periodic
        and mains_uv > np.fmax(MAX_MAINS_UV, measures.burst_uv)
    ):
        return "mains"
    level_uv = median_or_nan(evidence.level_uv[seconds.start * FRAME_HZ : seconds.stop * FRAME_HZ])
    if pattern == classes.CONTINUOUS and level_uv < SUPPRESSION_UV / 2:
        # Half of the head is flat. What is live must be a hemisphere or have a field, or it is loose electrodes.
        live = _find_live_channels(evidence, seconds)
        one_sided = (evidence.head.sides & live).sum(axis=1).min() <= 1
        return "" if one_sided or _share_activity(evidence, seconds, live) else "live_channels"
    if pattern == classes.CONTINUOUS and _is_only_drift(evidence, seconds):
        return "drift"
    if pattern not in classes.HIGHLY_MALIGNANT:
        return ""
    keep, readable = evidence.keep[:, seconds], evidence.readable[seconds]
    if readable.mean() < 0.5:
        return name_rejection(evidence, seconds)
    usual = keep.sum(axis=1) > readable.sum() / 2
    if usual.sum() < MIN_HEAD_CHANNELS or (evidence.head.sides & usual).sum(axis=1).min() < 2:
        return "few_channels"
    if _lacks_head(evidence, seconds, measures):
        return "no_head"
    if measures.mechanical_share > (0.3 if pattern == classes.IDENTICAL_BURSTS else 0.7):
        return "ventilator"
    if pattern != classes.SUPPRESSED:
        return ""
    # What was set aside for its size may have been the bursts.
    lost = np.isin(evidence.codes[:, seconds], _BURST_LIKE).any(axis=0) & ~readable
    if lost.mean() > 0.05:
        return name_rejection(evidence, seconds)
    live = _find_live_channels(evidence, seconds)
    # Live channels that were taken for loose electrodes may be all that bridges have left of the EEG.
    return "live_channels" if (live & usual).sum() >= 3 or _share_activity(evidence, seconds, live) else ""


def _is_only_drift(evidence: Evidence, seconds: slice) -> bool:
    """Whether all that lifts the epoch out of suppression is the slowest waves, and they have no field.

    That is what is left of drift in a recording that was high-passed before it came here.
    """
    windows = slice(seconds.start // SPECTRUM_S, seconds.stop // SPECTRUM_S)
    density = average_bands(evidence.cleaned.spectra[:, windows], _ABOVE_DRIFT_HZ)[0]
    power_uv2 = median_or_nan(density[evidence.keep_spectra[:, windows]]) * np.ptp(_ABOVE_DRIFT_HZ)
    if not SWING_PER_RMS * np.sqrt(power_uv2) < SUPPRESSION_UV:
        return False
    coarse = coarsen(evidence.signals.crop(seconds.start, seconds.stop).microvolts)
    return lacks_field(coarse, evidence.keep[:, seconds], evidence.head)


def _lacks_head(evidence: Evidence, seconds: slice, measures: Measures) -> bool:
    if evidence.cleaned.removed[_HEART, seconds].any():
        return False
    first, stop = -(-seconds.start // SPECTRUM_S), seconds.stop // SPECTRUM_S
    frames = measures.suppressed[(first * SPECTRUM_S - seconds.start) * FRAME_HZ :]
    quiet = frames[: (stop - first) * SPECTRUM_S * FRAME_HZ].reshape(stop - first, -1).all(axis=1)
    microvolts = evidence.signals.crop(seconds.start, seconds.stop).microvolts
    spectra = evidence.cleaned.spectra[:, first:stop][:, quiet]
    return lacks_head(microvolts, spectra, evidence.keep[:, seconds], evidence.head)


def _find_live_channels(evidence: Evidence, seconds: slice) -> Flags:
    """The channels that are hardly ever quiet, whether or not they were taken for loose."""
    seen = np.isin(evidence.codes[:, seconds], (0, *_LOOSE))
    levels_uv = quantile_over_channels(evidence.swings_uv[:, seconds].T, seen.T, 0.1)
    return (levels_uv >= MIN_LIVE_UV) & (seen.mean(axis=1) > 0.5)


def _share_activity(evidence: Evidence, seconds: slice, rows: Flags) -> bool:
    pairs = evidence.head.neighbours & np.outer(rows, rows)
    microvolts = evidence.signals.crop(seconds.start, seconds.stop).microvolts
    return bool(pairs.any()) and measure_sharing(coarsen(microvolts), pairs, fewest=1) >= MIN_SHARED


def name_rejection(evidence: Evidence, seconds: slice) -> str:
    """The commonest reason in the unreadable seconds, among the channels that the recording has."""
    present = ~evidence.signals.dead.all(axis=1)
    codes = evidence.codes[present, seconds] if present.sum() >= 3 else evidence.codes[:, seconds]
    codes = codes[:, ~evidence.readable[seconds]]
    counts = np.bincount(codes.ravel(), minlength=2)[1:]
    return list(classes.REJECTIONS)[counts.argmax()] if counts.any() else "short"
