"""From recordings to the per-hour table: one row for each hour, however many files it has."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from comacast.cohort.recordings import Recording
from comacast.dsp.artefacts import REASONS, choose_clean_window, find_artefacts, share_by_reason
from comacast.dsp.signals import Floats
from comacast.errors import DataError
from comacast.features import heart
from comacast.features.markers import compute_markers, find_usable_channels, list_markers
from comacast.features.segments import ARTEFACT_BAND
from comacast.features.spectrum import FREQUENCIES_HZ, estimate_density
from comacast.loading import Band, read_bipolar, read_ecg
from comacast.methods.interface.base import Arrays, Measurement, Settings, Step
from comacast.methods.trajectory.course import MARKERS
from comacast.support.notices import notify

ECG_BAND = Band(0, 30, 100, transition_hz=18)
QUALITY_COLUMNS = ("recorded_s", "analysed_s", *(f"rejected_{reason}" for reason in REASONS))

_EEG_MARKERS = list_markers()


class WindowSettings(Settings):
    window_s: int = Field(300, ge=10, le=3600, description="Length of the cleanest stretch of each hour.")
    min_window_s: int = Field(30, ge=10, description="Least clean signal that gives an hour its markers.")

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.min_window_s > self.window_s:
            raise ValueError("min_window_s must be at most window_s")
        return self


class EegMarkers(WindowSettings, Step):
    """What was rejected of one recording, and the markers of its cleanest stretch if it has one."""

    @property
    def min_duration_s(self) -> float:
        return self.min_window_s

    def compute(self, recording: Recording) -> Arrays:
        signals = read_bipolar(recording, ARTEFACT_BAND)
        codes = find_artefacts(signals)
        window = choose_clean_window(signals, codes, length_s=self.window_s, min_length_s=self.min_window_s)
        values = {
            "recorded_s": np.array(signals.duration_s),
            "start_s": np.array(0),
            "window_s": np.array(0),
            "analysed_s": np.array(0.0),
            "markers": np.full(len(_EEG_MARKERS), np.nan),
            "density": np.full(len(FREQUENCIES_HZ), np.nan),
        }
        rows, keep = find_usable_channels(window.signals, window.keep) if window else ([], codes[:0] == 0)
        if window and rows:
            codes[:, window.start_s : window.start_s + window.signals.duration_s] = window.codes
            density = estimate_density(window.signals.microvolts[rows], keep, signals.rate_hz)
            values |= {
                "start_s": np.array(window.start_s),
                "window_s": np.array(window.signals.duration_s),
                "analysed_s": np.array(keep.sum() / len(codes)),
                "markers": np.array(list(compute_markers(window.signals, window.keep).values())),
                "density": np.median(density, axis=0),
            }
        rejected = share_by_reason(codes)
        if not rows:
            causes = ", ".join(f"{share:.0%} {reason}" for reason, share in rejected.items() if share)
            message = f"has under {self.min_window_s} s of clean EEG ({causes}); it gives no markers"
            notify("no clean EEG", f"{recording.header_path}: {message}")
        return values | {"rejected": np.array(list(rejected.values()))}


class HeartMarkers(Step):
    @property
    def min_duration_s(self) -> float:
        return heart.MIN_BLOCK_S

    def compute(self, recording: Recording) -> Arrays:
        duration_s = int(recording.duration_s)
        markers = heart.measure_heart(
            read_ecg(recording, ECG_BAND, start_s=start_s, stop_s=stop_s)
            for start_s, stop_s in heart.choose_blocks(duration_s)
        )
        if np.isnan(markers["heart_rate"]):
            raise DataError(f"{recording.header_path}: no lead shows a heartbeat", "no heartbeat")
        return {"markers": np.array(list(markers.values())), "recorded_s": np.array(duration_s)}


def group_by_hour(measurements: Sequence[Measurement], group: str) -> dict[int, list[Arrays]]:
    """The results of one kind of recording."""
    by_hour = defaultdict(list)
    for measurement in measurements:
        recording = measurement.recording
        if recording.group == group:
            by_hour[recording.start_hour].append(measurement.values)
    return dict(by_hour)


def tabulate_hours(measurements: Sequence[Measurement], window_s: int) -> pd.DataFrame:
    """The columns `hour`, `MARKERS` and `QUALITY_COLUMNS`, for the hours with EEG or ECG."""
    eeg, ecg = group_by_hour(measurements, "EEG"), group_by_hour(measurements, "ECG")
    hours = sorted({*eeg, *ecg})
    table = np.full((len(hours), len(MARKERS) + len(QUALITY_COLUMNS)), np.nan)
    for row, hour in zip(table, hours, strict=True):
        if files := eeg.get(hour):
            used = choose_files(files, window_s)
            row[: len(_EEG_MARKERS)] = pool(used, "markers")
            totals_s = sum(file["recorded_s"] for file in files), sum(file["analysed_s"] for file in used)
            row[len(MARKERS) :] = [*totals_s, *pool(files, "rejected", by="recorded_s")]
        if files := ecg.get(hour):
            row[len(_EEG_MARKERS) : len(MARKERS)] = pool(files, "markers", by="recorded_s")
    hourly = pd.DataFrame(table, columns=[*MARKERS, *QUALITY_COLUMNS])
    hourly.insert(0, "hour", np.array(hours, int))
    return hourly


def choose_files(files: Sequence[Arrays], window_s: int) -> list[Arrays]:
    """The file with the most clean signal, and the next ones for as long as the window is not filled."""
    ranked = sorted(files, key=lambda file: -float(file["analysed_s"]))
    filled_s = np.cumsum([file["window_s"] for file in ranked])
    return ranked[: np.searchsorted(filled_s, window_s) + 1]


def pool(files: Sequence[Arrays], name: str, *, by: str = "analysed_s") -> Floats:
    """The weighted mean of one array over the files in which it is known."""
    values = np.array([file[name] for file in files])
    weights = np.isfinite(values) * np.array([file[by] for file in files], float)[:, None]
    totals = weights.sum(axis=0)
    return (np.nan_to_num(values) * (weights / np.where(totals > 0, totals, np.nan))).sum(axis=0)
