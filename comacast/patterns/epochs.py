"""Cutting a recording into epochs, and giving each its class. docs/patterns.md has the rules in words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from comacast.dsp.signals import Flags
from comacast.patterns import classes
from comacast.patterns.amplifier import MIN_SHARED, measure_sharing
from comacast.patterns.arrays import coarsen, find_runs, keep_lasting, quantile_over_channels
from comacast.patterns.background import SUPPRESSION_UV
from comacast.patterns.evidence import Evidence
from comacast.patterns.measures import Measures, measure_epoch

MAX_EPOCH_S = 300
MIN_EPOCH_S = 30
NORMAL_UV = 20.0
ATTENUATION_RATIO = 4.0
MIN_BURSTS_OVER_ATTENUATION = 3
MIN_SEIZURE_SHARE = 0.2
IDENTICAL_CORRELATION = 0.75
MIN_LIVE_UV = 15.0
MAX_STEP_UV = 2.0
MAX_MAINS_UV = 40.0

_LOOSE = tuple(map(classes.rejection_code, ("pop", "bad_channel")))
_BURST_LIKE = tuple(map(classes.rejection_code, ("clipped", "swing", "muscle")))


@dataclass(frozen=True)
class Epoch:
    """`reason` is a key of `REASONS` if the pattern is uninterpretable, and then there are no `measures`."""

    start_s: int
    stop_s: int
    pattern: str
    reason: str = ""
    measures: Measures | None = None


def read_epochs(
    evidence: Evidence, *, step_uv: float = 0.0, breaks_s: Sequence[int] = (), min_signal_s: int = MIN_EPOCH_S
) -> list[Epoch]:
    """Epochs that cover the whole recording and span none of `breaks_s`. Its samples have steps of `step_uv`."""
    return [
        _read_epoch(evidence, start_s, stop_s, step_uv, min_signal_s)
        for start_s, stop_s in _cut(evidence.readable, breaks_s)
    ]


def _cut(readable: Flags, breaks_s: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Equal epochs between the long stretches that cannot be read, which get epochs of their own."""
    lost = keep_lasting(~readable, MIN_EPOCH_S)
    starts_s, stops_s = find_runs(keep_lasting(~lost, MIN_EPOCH_S))  # a shorter rest joins what is lost
    edges_s = np.unique([0, len(readable), *breaks_s, *starts_s, *stops_s])
    for start_s, stop_s in pairwise(edges_s.tolist()):
        count = math.ceil((stop_s - start_s) / MAX_EPOCH_S)
        yield from pairwise(start_s + (stop_s - start_s) * part // count for part in range(count + 1))


def _read_epoch(evidence: Evidence, start_s: int, stop_s: int, step_uv: float, min_signal_s: int) -> Epoch:
    seconds = slice(start_s, stop_s)
    read_s = evidence.readable[seconds].sum()
    if stop_s - start_s < min_signal_s or read_s < max(2 * min_signal_s, stop_s - start_s) / 3:
        return Epoch(start_s, stop_s, classes.UNINTERPRETABLE, _name_rejection(evidence, seconds))
    measures = measure_epoch(evidence, start_s, stop_s)
    pattern = classify(measures)
    if doubt := _find_doubt(evidence, seconds, pattern, measures, step_uv):
        return Epoch(start_s, stop_s, classes.UNINTERPRETABLE, doubt)
    return Epoch(start_s, stop_s, pattern, "", measures)


def classify(measures: Measures) -> str:
    """The first class that applies, in the order of precedence."""
    if measures.seizure_share >= MIN_SEIZURE_SHARE:
        return classes.SEIZURE
    suppressed = measures.suppressed_share
    if measures.periodic:
        if measures.generalised and suppressed >= 0.9:
            return classes.SUPPRESSED_WITH_DISCHARGES
        return classes.CONTINUOUS_WITH_DISCHARGES
    if suppressed > 0.99:
        return classes.SUPPRESSED
    # Low-voltage EEG dips under 10 uV all the time, and one large wave does not make the rest of it bursts.
    bursting = measures.bursts > 0 and 1 - measures.attenuated_share >= (1 - suppressed) / 2
    if bursting and suppressed >= 0.5:
        identical = measures.burst_similarity > IDENTICAL_CORRELATION
        return classes.IDENTICAL_BURSTS if identical else classes.BURST_SUPPRESSION
    if suppressed >= 0.1 and (bursting or measures.voltage_uv >= NORMAL_UV):
        return classes.DISCONTINUOUS
    if (
        measures.bursts >= MIN_BURSTS_OVER_ATTENUATION
        and measures.attenuated_share >= 0.1
        and measures.background_uv < min(NORMAL_UV, measures.burst_uv / ATTENUATION_RATIO)
    ):
        return classes.DISCONTINUOUS
    return classes.CONTINUOUS if measures.voltage_uv >= NORMAL_UV else classes.LOW_VOLTAGE


def _find_doubt(evidence: Evidence, seconds: slice, pattern: str, measures: Measures, step_uv: float) -> str:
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
    if pattern == classes.CONTINUOUS and measures.background_uv < SUPPRESSION_UV / 2:
        # Half of the head is flat. What is live must be a hemisphere or have a field, or it is loose electrodes.
        live = _find_live_channels(evidence, seconds)
        one_sided = (evidence.head.sides & live).sum(axis=1).min() <= 1
        return "" if one_sided or _share_activity(evidence, seconds, live) else "live_channels"
    if pattern not in classes.HIGHLY_MALIGNANT:
        return ""
    keep, readable = evidence.keep[:, seconds], evidence.readable[seconds]
    if readable.mean() < 0.5:
        return _name_rejection(evidence, seconds)
    usual = keep.sum(axis=1) > readable.sum() / 2
    if usual.sum() < 6 or (evidence.head.sides & usual).sum(axis=1).min() < 2:
        return "few_channels"
    if measures.mechanical_share > (0.3 if pattern == classes.IDENTICAL_BURSTS else 0.7):
        return "ventilator"
    if pattern != classes.SUPPRESSED:
        return ""
    # What was set aside for its size may have been the bursts.
    lost = np.isin(evidence.codes[:, seconds], _BURST_LIKE).any(axis=0) & ~readable
    if lost.mean() > 0.05:
        return _name_rejection(evidence, seconds)
    live = _find_live_channels(evidence, seconds)
    # Live channels that were taken for loose electrodes may be all that bridges have left of the EEG.
    return "live_channels" if (live & usual).sum() >= 3 or _share_activity(evidence, seconds, live) else ""


def _find_live_channels(evidence: Evidence, seconds: slice) -> Flags:
    """The channels that are hardly ever quiet, whether or not they were taken for loose."""
    seen = np.isin(evidence.codes[:, seconds], (0, *_LOOSE))
    levels_uv = quantile_over_channels(evidence.swings_uv[:, seconds].T, seen.T, 0.1)
    return (levels_uv >= MIN_LIVE_UV) & (seen.mean(axis=1) > 0.5)


def _share_activity(evidence: Evidence, seconds: slice, rows: Flags) -> bool:
    pairs = evidence.head.neighbours & np.outer(rows, rows)
    microvolts = evidence.signals.crop(seconds.start, seconds.stop).microvolts
    return bool(pairs.any()) and measure_sharing(coarsen(microvolts), pairs, fewest=1) >= MIN_SHARED


def _name_rejection(evidence: Evidence, seconds: slice) -> str:
    """The commonest reason in the unreadable seconds, among the channels that the recording has."""
    present = ~evidence.signals.dead.all(axis=1)
    codes = evidence.codes[present if present.sum() >= 3 else slice(None), seconds][
        :, ~evidence.readable[seconds]
    ]
    counts = np.bincount(codes.ravel(), minlength=2)[1:]
    return list(classes.REJECTIONS)[counts.argmax()] if counts.any() else "short"
