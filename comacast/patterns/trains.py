"""Which sharp waves count as discharges, and where they are periodic.

A wave's `rise` is the logarithm of the factor by which it stands above the troughs on both sides of it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter, uniform_filter1d

from comacast.dsp.signals import Flags, Floats
from comacast.patterns.arrays import find_runs

LONE_RATIO = 3.5  # counts outside a train, if it recurs
TRAIN_RATIO = 2.8  # the least for a train's members on average
FAINT_RATIO = 2.4  # the least for one member
EXPECTED_RATIO = 1.7  # enough where a clear train skips a beat
MIN_RECURRENCES = 3
RECURRENCE_S = 10
MIN_CYCLES = 6
MAX_INTERVAL_S = 2.6
STRICT_CHANGE = 0.2  # from one interval to the next


@dataclass(frozen=True)
class Train:
    """The discharges of one side, and the seconds in which they could be seen and were periodic."""

    times_s: Floats
    watched: Flags
    periodic: Flags


def form_train(waves_s: Floats, rises: Floats, watched: Flags) -> Train:
    """The train of one side, from all its brief waves that rise by `EXPECTED_RATIO` or more."""
    chosen = rises >= np.log(FAINT_RATIO)
    times_s, rises = waves_s[chosen], rises[chosen]
    in_train, periodic = _find_periodic(times_s, rises), np.zeros_like(watched)
    for first, stop in zip(*find_runs(in_train), strict=True):
        periodic[round(times_s[first] - 0.5) : round(times_s[stop] + 0.5)] = True
    # One sharp wave may be anything. A discharge recurs.
    clear = rises >= np.log(LONE_RATIO)
    before, after = (np.searchsorted(times_s[clear], times_s + s) for s in (-RECURRENCE_S, RECURRENCE_S))
    vouched = _is_beyond_doubt(times_s, rises)
    members = periodic[times_s.astype(int)] & (vouched | (rises >= np.log(TRAIN_RATIO)))
    counted = (clear & (after - before >= MIN_RECURRENCES)) | members
    missed_s = _find_missed(times_s, in_train & vouched[1:], waves_s[~chosen])
    return Train(np.union1d(times_s[counted], missed_s), watched, periodic & watched)


def _is_beyond_doubt(times_s: Floats, rises: Floats) -> Flags:
    """Where the discharges around stand out clearly or keep strict time, and so vouch for faint ones."""
    if len(times_s) <= MIN_CYCLES:
        return np.zeros(len(times_s), bool)
    changes = np.pad(np.abs(np.diff(np.log(np.diff(times_s)))), 1, "edge")
    rises, changes = (
        median_filter(values, 4 * MIN_CYCLES + 1, mode="reflect") for values in (rises, changes)
    )
    return (rises >= np.log(LONE_RATIO)) | (changes <= STRICT_CHANGE)


def _find_missed(times_s: Floats, in_train: Flags, weak_s: Floats) -> Floats:
    """Those of `weak_s` that fall where a train, by the intervals around, has skipped a beat."""
    if not in_train.any():
        return np.empty(0)
    usual_s = median_filter(np.diff(times_s), 2 * MIN_CYCLES + 1, mode="reflect")
    weak_s = weak_s[(weak_s > times_s[0]) & (weak_s < times_s[-1])]
    gaps = np.searchsorted(times_s, weak_s) - 1
    cycles = np.array([weak_s - times_s[gaps], times_s[gaps + 1] - weak_s]) / usual_s[gaps]
    on_beat = ((cycles > 0.5) & (np.abs(cycles - np.rint(cycles)) < 0.25)).all(axis=0)
    return weak_s[on_beat & in_train[gaps]]


def _find_periodic(times_s: Floats, rises: Floats) -> Flags:
    """For each interval, whether it lies in six cycles of which over half differ from the last by under 50%."""
    intervals_s = np.diff(times_s)
    if len(intervals_s) < MIN_CYCLES:
        return np.zeros(len(intervals_s), bool)
    windows = sliding_window_view(intervals_s, MIN_CYCLES)
    alike = np.abs(np.diff(windows)) < 0.5 * np.maximum(windows[:, 1:], windows[:, :-1])
    strength = uniform_filter1d(rises, MIN_CYCLES + 1)[MIN_CYCLES // 2 :][: len(windows)]
    steady = (alike.mean(axis=1) > 0.5) & (np.median(windows, axis=1) <= MAX_INTERVAL_S)
    steady &= windows.max(axis=1) <= 1.5 * MAX_INTERVAL_S
    steady &= strength >= np.log(TRAIN_RATIO)
    return np.convolve(steady, np.ones(MIN_CYCLES)) > 0
