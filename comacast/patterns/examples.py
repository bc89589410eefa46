"""Which epoch is typical of a recording, and which page of EEG is typical of an epoch."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from comacast.dsp.signals import Floats
from comacast.patterns import classes
from comacast.patterns.arrays import FRAME_HZ
from comacast.patterns.epochs import Epoch
from comacast.patterns.evidence import Evidence

PAGE_S = 10
TRAITS = ("voltage_uv", "suppressed_share", "discharge_rate")


def choose_pattern(seconds_by_pattern: Floats) -> str:
    """The class that fills most of the interpretable time, from that of each of `BRAIN_PATTERNS`.

    A tie goes to the later class, which is never the more malignant.
    """
    if not np.nansum(seconds_by_pattern) > 0:
        return classes.UNINTERPRETABLE
    return classes.BRAIN_PATTERNS[::-1][int(np.argmax(np.round(seconds_by_pattern, 6)[::-1]))]


def choose_typical(epochs: Sequence[Epoch], kept_shares: Floats) -> int:
    """The index of an epoch of the leading class that is near its medians, and has kept most signal."""
    durations_s = np.array([epoch.stop_s - epoch.start_s for epoch in epochs])
    patterns = np.array([epoch.pattern for epoch in epochs])
    leading = choose_pattern(np.array([durations_s[patterns == p].sum() for p in classes.BRAIN_PATTERNS]))
    rows = np.flatnonzero(patterns == leading)
    traits = np.array([[getattr(e.measures, name, np.nan) for name in TRAITS] for e in epochs])[rows]
    return int(rows[choose_central(traits, durations_s[rows], kept_shares[rows])])


def choose_central(traits: Floats, durations_s: Floats, kept_shares: Floats) -> int:
    """Of epochs of one class, with a row of `TRAITS` each, the one near the medians that has kept most signal."""
    scaled = np.nan_to_num(np.column_stack([np.log(traits[:, 0]), traits[:, 1:]]))
    lost = 1 - kept_shares * durations_s / durations_s.max()
    return int((lost + np.abs(scaled - np.median(scaled, axis=0)).sum(axis=1)).argmin())


def choose_page(evidence: Evidence, epoch: Epoch) -> int:
    """The first second of the page that shows best why the epoch has its class, at its usual voltage."""
    seconds = slice(epoch.start_s, epoch.stop_s)
    if epoch.stop_s - epoch.start_s <= PAGE_S:
        return epoch.start_s

    def by_page(values: np.ndarray) -> Floats:
        return sliding_window_view(values.astype(np.float32), PAGE_S).mean(axis=1)

    keep, readable = evidence.keep[:, seconds], evidence.readable[seconds]
    if epoch.measures is None:
        shown = by_page(~readable) if readable.mean() < 0.95 else by_page(readable)
        return epoch.start_s + int(np.median(np.flatnonzero(shown == shown.max())[:PAGE_S]))
    levels_uv = by_page((evidence.swings_uv[:, seconds] * keep).sum(axis=0) / np.maximum(keep.sum(axis=0), 1))
    merit = 2 * by_page(keep.mean(axis=0)) - np.abs(np.log((levels_uv + 1) / (np.median(levels_uv) + 1))) / 4
    if epoch.pattern == classes.SEIZURE:
        merit += 2 * by_page(evidence.seizure[seconds])
    elif epoch.measures.periodic:
        merit += 2 * by_page(evidence.trains[0].periodic[seconds] | evidence.trains[1].periodic[seconds])
    elif epoch.pattern in (classes.IDENTICAL_BURSTS, classes.BURST_SUPPRESSION, classes.DISCONTINUOUS):
        # A page that begins quiet and holds a burst.
        level_uv = np.nan_to_num(evidence.level_uv[epoch.start_s * FRAME_HZ :: FRAME_HZ][: len(readable)])
        loud = level_uv > np.fmin(2 * epoch.measures.background_uv, epoch.measures.burst_uv)
        pages = sliding_window_view(loud, PAGE_S)
        merit += 2 * (pages[:, 2:-3].any(axis=1) & ~pages[:, :2].any(axis=1))
        if epoch.pattern == classes.IDENTICAL_BURSTS:  # it takes two to see that they are alike
            onsets = pages[:, 2:-1] & ~pages[:, 1:-2] & ~pages[:, :-3]
            merit += 3 * (onsets.sum(axis=1) >= 2)
    return epoch.start_s + int(merit.argmax())
