"""A patient's course: the markers hour by hour, and the one row that summarises them.

No summary counts hours or dates the last one. When monitoring stopped reflects what the staff expected,
and a model that learns it repeats their prophecy.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comacast.cohort.clinical import Clinical
from comacast.dsp.signals import Flags, Floats
from comacast.features import heart
from comacast.features.markers import MARKER_GROUPS
from comacast.features.spectrum import POWER_NAMES, RATIOS
from comacast.methods.learning.clinical import encode_clinical
from comacast.methods.reading.hours import MARKERS, TIME_MARKERS

CLINICAL = tuple(encode_clinical(Clinical()))
_DISCHARGE_TIMES = [name for name in TIME_MARKERS.values() if "discharges" in name or "seizure" in name]
GROUPS = MARKER_GROUPS | {
    "background": (
        *MARKER_GROUPS["background"],
        "voltage",
        *sorted(set(TIME_MARKERS.values()) - set(_DISCHARGE_TIMES)),
    ),
    "discharges": (*MARKER_GROUPS["discharges"], *_DISCHARGE_TIMES),
    "heart": heart.NAMES,
}
STAGE_ENDS_H = (12, 24, 48, 72)
STAGE_COUNT = len(STAGE_ENDS_H) + 2  # with one before any EEG, and one after the last end
_STAGES_H = tuple(zip((0, *STAGE_ENDS_H), STAGE_ENDS_H, strict=False))
_SUMMARIES = (*(f"{start}_{end}h" for start, end in _STAGES_H), "latest", "low", "high", "trend")

SUMMARY_MARKERS = {f"{marker}_{summary}": marker for summary in _SUMMARIES for marker in MARKERS} | {
    "hours_to_continuous": "continuity"
}
"""The name of each summary, in order, and the marker behind it."""

LATEST_H = 3
MIN_TREND_SPAN_H = 3
CONTINUOUS = 0.9
MAX_BACKGROUND_DISCHARGE_HZ = 0.5
NOT_YET_H = 1000.0

_CONTINUITY, _DISCHARGE_RATE = MARKERS.index("continuity"), MARKERS.index("discharge_rate")
_SPANS_DECADES = np.isin(MARKERS, (*POWER_NAMES, *RATIOS, "hjorth_activity", "voltage"))


@dataclass(frozen=True)
class Course:
    """`hours` rise; `values` is (hours, `MARKERS`), NaN where a marker is missing."""

    hours: NDArray[np.integer]
    values: Floats

    @classmethod
    def from_table(cls, hourly: pd.DataFrame) -> "Course":
        """The hours of a per-hour table in which anything was measured."""
        course = cls(hourly["hour"].to_numpy(int), hourly[list(MARKERS)].to_numpy(float))
        return course.select(np.isfinite(course.values).sum(axis=1) > 0)

    @property
    def has_eeg(self) -> Flags:
        return np.isfinite(self.values[:, _CONTINUITY])

    @property
    def stage(self) -> int:
        """The stage of the last EEG, and 0 without any."""
        return int(find_stages(self.hours[self.has_eeg]).max(initial=0))

    def select(self, rows: Flags) -> "Course":
        return Course(self.hours[rows], self.values[rows])


def find_stages(hours: NDArray[np.integer]) -> NDArray[np.intp]:
    """For each hour, 1 for 0-12 h, 2 for 12-24 h, and so on."""
    return np.searchsorted(STAGE_ENDS_H, hours, side="right") + 1


def summarise_course(course: Course) -> Floats:
    """The values of `SUMMARY_MARKERS`.

    Levels are medians. Extremes are the 10th and 90th percentiles, since a minimum would fall with the
    number of hours and follow one bad hour. Trends are least-squares slopes per day, in decades for powers.
    """
    hours, values = course.hours, course.values
    if not len(hours):
        return np.full(len(SUMMARY_MARKERS), np.nan)
    last_h = hours[course.has_eeg][-1] if course.has_eeg.any() else hours[-1]
    spans_h = [*_STAGES_H, (last_h + 1 - LATEST_H, last_h + 1)]
    levels = [_find_quantile(values[(hours >= start) & (hours < end)], 0.5) for start, end in spans_h]
    extremes = [_find_quantile(values, share) for share in (0.1, 0.9)]
    scaled = np.where(_SPANS_DECADES, np.log10(np.maximum(values, 1e-9)), values)
    return np.concatenate([*levels, *extremes, _fit_trends(hours, scaled), [_find_recovery_h(course)]])


def _find_quantile(values: Floats, share: float) -> Floats:
    """`np.nanquantile` down the columns, which it would loop over in Python."""
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ordered, columns = np.sort(values, axis=0), np.arange(values.shape[1])
    position = share * np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)
    below, above = (ordered[whole(position).astype(int), columns] for whole in (np.floor, np.ceil))
    return below + (above - below) * (position % 1)


def _fit_trends(hours: NDArray[np.integer], values: Floats) -> Floats:
    known = np.isfinite(values)
    times_h = np.where(known, hours[:, None], np.nan)
    spread = np.fmax.reduce(times_h) - np.fmin.reduce(times_h) >= MIN_TREND_SPAN_H
    days = np.nan_to_num(times_h - np.nansum(times_h, axis=0) / np.maximum(known.sum(axis=0), 1)) / 24
    # Measured from the lowest value, a constant marker has a slope of exactly 0, not rounding that dates it.
    rises = np.nan_to_num(values - np.fmin.reduce(values))
    return (days * rises).sum(axis=0) / np.where(spread, np.square(days).sum(axis=0), np.nan)


def _find_recovery_h(course: Course) -> float:
    """The first hour with a continuous background, which a run of periodic discharges is not."""
    if not course.has_eeg.any():
        return np.nan
    periodic = course.values[:, _DISCHARGE_RATE] >= MAX_BACKGROUND_DISCHARGE_HZ
    hours = course.hours[(course.values[:, _CONTINUITY] >= CONTINUOUS) & ~periodic]
    return float(hours[0]) if len(hours) else NOT_YET_H
