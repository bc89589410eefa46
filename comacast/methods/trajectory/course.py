"""A patient's course: the markers hour by hour, and the one row that summarises them.

No summary counts hours or dates the last one. When monitoring stopped reflects what the staff expected,
and a model that learns it repeats their prophecy.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comacast.cohort.clinical import Clinical
from comacast.dsp.signals import Flags, Floats
from comacast.features import heart
from comacast.features.markers import LOG_MARKERS, MARKER_GROUPS
from comacast.methods.learning.clinical import encode_clinical
from comacast.methods.reading.hours import MARKERS, TIME_MARKERS, find_markers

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

LATEST_H = 3
MIN_TREND_SPAN_H = 3
CONTINUOUS = 0.9
MAX_BACKGROUND_DISCHARGE_HZ = 0.5
NOT_YET_H = 1000.0

_CONTINUITY, _DISCHARGE_RATE = MARKERS.index("continuity"), MARKERS.index("discharge_rate")
_SPANS_DECADES = np.isin(MARKERS, (*LOG_MARKERS, "voltage"))


def is_reading(markers: tuple[str, ...]) -> bool:
    """Whether these begin with comacast's own markers. Of any others nothing is assumed, whatever their names."""
    return markers[: len(MARKERS)] == MARKERS


@cache
def name_summaries(markers: tuple[str, ...]) -> dict[str, str]:
    """The name of each summary, in order, and the marker behind it."""
    names = {f"{marker}_{summary}": marker for summary in _SUMMARIES for marker in markers}
    return names | ({"hours_to_continuous": "continuity"} if is_reading(markers) else {})


SUMMARY_MARKERS = name_summaries(MARKERS)


@dataclass(frozen=True)
class Course:
    """`hours` rise; `values` is (hours, `markers`), NaN where a marker is missing."""

    hours: NDArray[np.integer]
    values: Floats
    markers: tuple[str, ...] = MARKERS

    @classmethod
    def from_table(cls, hourly: pd.DataFrame) -> "Course":
        """The hours of a per-hour table in which anything was measured."""
        names = hourly.columns.tolist()
        markers, table = find_markers(names), hourly.to_numpy(float)
        wanted = set(markers)
        course = cls(
            table[:, names.index("hour")].astype(int), table[:, [n in wanted for n in names]], markers
        )
        return course.select(np.isfinite(course.values).sum(axis=1) > 0)

    @property
    def has_eeg(self) -> Flags:
        """A user's own features all stand for EEG."""
        if is_reading(self.markers):
            return np.isfinite(self.values[:, _CONTINUITY])
        return np.isfinite(self.values).sum(axis=1) > 0

    @property
    def stage(self) -> int:
        """The stage of the last EEG, and 0 without any."""
        return int(find_stages(self.hours[self.has_eeg]).max(initial=0))

    def select(self, rows: Flags) -> "Course":
        return replace(self, hours=self.hours[rows], values=self.values[rows])


def find_stages(hours: NDArray[np.integer]) -> NDArray[np.intp]:
    """For each hour, 1 for 0-12 h, 2 for 12-24 h, and so on."""
    return np.searchsorted(STAGE_ENDS_H, hours, side="right") + 1


def summarise_course(course: Course) -> Floats:
    """The values of `name_summaries`.

    Levels are medians. Extremes are the 10th and 90th percentiles, since a minimum would fall with the
    number of hours and follow one bad hour. Trends are least-squares slopes per day, in decades for powers.
    """
    hours, values = course.hours, course.values
    if not len(hours):
        return np.full(len(name_summaries(course.markers)), np.nan)
    last_h = hours[course.has_eeg][-1] if course.has_eeg.any() else hours[-1]
    spans_h = [*_STAGES_H, (last_h + 1 - LATEST_H, last_h + 1)]
    levels = [_find_quantile(values[(hours >= start) & (hours < end)], 0.5) for start, end in spans_h]
    extremes = [_find_quantile(values, share) for share in (0.1, 0.9)]
    recovery_h = [_find_recovery_h(course)] if is_reading(course.markers) else []
    return np.concatenate([*levels, *extremes, _fit_trends(hours, _take_decades(course)), recovery_h])


def _take_decades(course: Course) -> Floats:
    if not is_reading(course.markers):
        return course.values
    spans_decades = np.pad(_SPANS_DECADES, (0, len(course.markers) - len(MARKERS)))
    return np.where(spans_decades, np.log10(np.maximum(course.values, 1e-9)), course.values)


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
