"""Cutting a recording into epochs, and giving each its class. docs/patterns.md has the rules in words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from comacast.dsp.signals import Flags
from comacast.patterns import classes
from comacast.patterns.arrays import find_runs, keep_lasting
from comacast.patterns.background import MIN_BURSTS, NORMAL_UV
from comacast.patterns.doubts import find_doubt, name_rejection
from comacast.patterns.evidence import Evidence
from comacast.patterns.measures import Measures, measure_epoch

MAX_EPOCH_S = 300
MIN_EPOCH_S = 30
MIN_SEIZURE_SHARE = 0.2
IDENTICAL_CORRELATION = 0.75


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
        return Epoch(start_s, stop_s, classes.UNINTERPRETABLE, name_rejection(evidence, seconds))
    measures = measure_epoch(evidence, start_s, stop_s)
    pattern = classify(measures)
    if doubt := find_doubt(evidence, seconds, pattern, measures, step_uv):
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
    bursting = measures.bursts_over_suppression
    if bursting and suppressed >= 0.5:
        identical = (
            measures.burst_similarity > IDENTICAL_CORRELATION and measures.compared_bursts >= MIN_BURSTS
        )
        return classes.IDENTICAL_BURSTS if identical else classes.BURST_SUPPRESSION
    if suppressed >= 0.1 and (bursting or measures.voltage_uv >= NORMAL_UV):
        return classes.DISCONTINUOUS
    if measures.bursts_over_attenuation:
        return classes.DISCONTINUOUS
    return classes.CONTINUOUS if measures.voltage_uv >= NORMAL_UV else classes.LOW_VOLTAGE
