"""From readings to the per-hour table: one row for each hour, however many files it has."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from comacast.cohort.releases import VERSION_1_LIMIT_HZ
from comacast.dsp.signals import Floats
from comacast.features import heart
from comacast.features.markers import list_markers
from comacast.methods.interface.base import Arrays, Measurement
from comacast.methods.reading.definitions import ENDS, LIMIT, MARK_COLUMNS, MARKERS_VERSION, VERSION
from comacast.methods.reading.markers import EEG_MARKERS
from comacast.patterns.classes import BRAIN_PATTERNS, PATTERNS, REJECTIONS, UNINTERPRETABLE
from comacast.patterns.examples import choose_pattern

TIME_MARKERS = {pattern: f"time_{pattern.replace('-', '_')}" for pattern in BRAIN_PATTERNS}
MARKERS = (*list_markers(), *heart.NAMES, "voltage", *TIME_MARKERS.values())  # new ones go last
QUALITY_COLUMNS = (
    "recorded_s",
    "analysed_s",
    *(f"rejected_{name}" for name in REJECTIONS),
    "interpretable_s",
)

_BY_EPOCH = ("pattern", "markers", "density", "analysed_s", "rejected")
_COLUMNS = (*MARKERS, *QUALITY_COLUMNS)
_EEG_COLUMNS, _HEART_COLUMNS, _TIME_COLUMNS, _QUALITY_COLUMNS = (
    [_COLUMNS.index(name) for name in names]
    for names in (EEG_MARKERS, heart.NAMES, TIME_MARKERS.values(), QUALITY_COLUMNS)
)
_NO_MARKERS = frozenset(("patient", "hour", *QUALITY_COLUMNS, *MARK_COLUMNS))


def find_markers(columns: Iterable[str]) -> tuple[str, ...]:
    """Those of a per-hour table's columns that may be learned from: `MARKERS`, or a user's own."""
    return tuple(name for name in columns if name not in _NO_MARKERS)


def is_informative(measurement: Measurement) -> bool:
    """False for a recording that is uninterpretable throughout."""
    return bool(np.isfinite(measurement.values["markers"]).any())


def find_hours(measurement: Measurement) -> np.ndarray:
    """The hour since ROSC of each epoch of an EEG's reading."""
    return ((measurement.recording.start_s + measurement.values["spans_s"].mean(axis=1)) // 3600).astype(int)


def group_epochs(measurements: Sequence[Measurement]) -> dict[int, Arrays]:
    """For each hour with EEG, the arrays of its epochs, and their `duration_s`."""
    readings = [m for m in measurements if m.recording.group == "EEG"]
    if not readings:
        return {}
    hours = np.concatenate([find_hours(m) for m in readings])
    epochs = {name: np.concatenate([m.values[name] for m in readings]) for name in _BY_EPOCH}
    epochs["duration_s"] = np.concatenate([np.diff(m.values["spans_s"]).ravel() for m in readings])
    return {
        hour: {name: rows[hours == hour] for name, rows in epochs.items()}
        for hour in np.unique(hours).tolist()
    }


def tabulate_hours(measurements: Sequence[Measurement], min_window_s: int) -> pd.DataFrame:
    """The columns `hour`, `MARKERS`, `QUALITY_COLUMNS` and their origin, for the hours with EEG or ECG."""
    eeg, ecg = group_epochs(measurements), defaultdict(list)
    for measurement in measurements:
        if measurement.recording.group == "ECG":
            ecg[measurement.recording.start_hour].append(measurement.values)
    hours = sorted({*eeg, *ecg})
    table = np.full((len(hours), len(_COLUMNS)), np.nan)
    for row, hour in zip(table, hours, strict=True):
        if epochs := eeg.get(hour):
            durations_s = epochs["duration_s"]
            by_pattern_s = np.bincount(epochs["pattern"], durations_s, len(PATTERNS))[: len(BRAIN_PATTERNS)]
            read_s, recorded_s = by_pattern_s.sum(), durations_s.sum()
            rejected = durations_s @ epochs["rejected"] / recorded_s
            row[_QUALITY_COLUMNS] = [recorded_s, epochs["analysed_s"].sum(), *rejected, read_s]
            if read_s >= min_window_s:
                row[_EEG_COLUMNS], row[_TIME_COLUMNS] = pool_epochs(epochs, "markers"), by_pattern_s / read_s
        if files := ecg.get(hour):
            durations_s = np.array([file["recorded_s"] for file in files])
            row[_HEART_COLUMNS] = _find_medians(np.array([file["markers"] for file in files]), durations_s)
    hourly = pd.DataFrame(table, columns=_COLUMNS)
    hourly.insert(0, "hour", np.array(hours, int))
    return hourly.assign(**_describe_origin(measurements, hours))


def _describe_origin(measurements: Sequence[Measurement], hours: Sequence[int]) -> Arrays:
    sources = defaultdict(list)
    for measurement in measurements:
        recording = measurement.recording
        for hour in set(find_hours(measurement)) if recording.group == "EEG" else [recording.start_hour]:
            sources[hour].append(recording)
    ends_s = [[recording.end_s for recording in sources[hour]] for hour in hours]
    filtered = [any(recording.is_version_1 for recording in sources[hour]) for hour in hours]
    return {
        ENDS[0]: np.array(list(map(min, ends_s)), float),
        ENDS[1]: np.array(list(map(max, ends_s)), float),
        LIMIT: np.where(filtered, VERSION_1_LIMIT_HZ, np.nan),
        VERSION: np.full(len(hours), MARKERS_VERSION),
    }


def pool_epochs(epochs: Arrays, name: str) -> Floats:
    """The median of one array over an hour's interpretable time."""
    return _find_medians(epochs[name], epochs["duration_s"] * (epochs["pattern"] < len(BRAIN_PATTERNS)))


def _find_medians(values: Floats, weights: Floats) -> Floats:
    """The weighted median of each column; NaN if that is undefined for over half of the weight."""
    order, columns = np.argsort(values, axis=0), np.arange(values.shape[1])
    ordered = values[order, columns]
    running = np.cumsum(weights[order] * np.isfinite(ordered), axis=0)
    # Epochs differ by a second, which must not decide between the two middle ones.
    below, above = (
        ordered[np.argmax(running > share * running[-1], axis=0), columns] for share in (0.49, 0.51)
    )
    return np.where((2 * running[-1] >= weights.sum()) & (running[-1] > 0), (below + above) / 2, np.nan)


def count_minutes(hourly: pd.DataFrame) -> pd.DataFrame:
    """For the hours with EEG of a per-hour table: `hour`, its `pattern`, and the minutes of each class."""
    hourly = hourly[hourly["recorded_s"].notna()]
    seconds = np.nan_to_num(
        hourly[list(TIME_MARKERS.values())].to_numpy(float) * hourly[["interpretable_s"]].to_numpy()
    )
    seconds = seconds.round()
    minutes = dict(zip(BRAIN_PATTERNS, seconds.T / 60, strict=True))
    minutes[UNINTERPRETABLE] = (hourly["recorded_s"].to_numpy() - seconds.sum(axis=1)) / 60
    patterns = pd.array([choose_pattern(row) for row in seconds], dtype=str)
    return pd.DataFrame({"hour": hourly["hour"].to_numpy(int), "pattern": patterns, **minutes})
