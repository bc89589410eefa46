"""What is computed, and cached, for one recording."""

from collections import Counter
from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from comacast.cohort.recordings import Recording
from comacast.dsp.signals import Floats
from comacast.errors import DataError
from comacast.features import heart
from comacast.features.segments import ARTEFACT_BAND
from comacast.loading import Band, read_bipolar, read_ecg
from comacast.loading.stream import measure_step_uv
from comacast.methods.interface.base import Arrays, Settings, Step
from comacast.methods.reading.markers import measure_markers
from comacast.patterns import classes
from comacast.patterns.arrays import FRAME_HZ, RATE_HZ
from comacast.patterns.doubts import MAX_STEP_UV
from comacast.patterns.epochs import MIN_EPOCH_S, Epoch, read_epochs
from comacast.patterns.evidence import gather_evidence
from comacast.patterns.examples import choose_page, choose_typical
from comacast.patterns.trends import measure_trends
from comacast.support.notices import notify

EEG_BAND = ARTEFACT_BAND
ECG_BAND = Band(0, 30, RATE_HZ, transition_hz=18)

MEASURES = (
    "voltage_uv",
    "voltage_left_uv",
    "voltage_right_uv",
    "suppressed_share",
    "background_uv",
    "bursts",
    "burst_similarity",
    "discharge_rate",
    "discharge_rate_left",
    "discharge_rate_right",
    "periodic_share",
    "seizure_share",
    "seizures",
)

_HOUR_SLACK_S = 5  # a recording that overruns its hour by no more is not split


class WindowSettings(Settings):
    window_s: int = Field(
        300, ge=10, le=3600, description="Length of the typical stretch for costly markers."
    )
    min_window_s: int = Field(
        30, ge=10, description="Least interpretable EEG that gives an hour its markers."
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.min_window_s > self.window_s:
            raise ValueError("min_window_s must be at most window_s")
        return self


class ReadEeg(WindowSettings, Step):
    """The reading of one recording. All times count from its start.

    With a row per epoch: `spans_s`, `pattern` and `reason` (indices into `PATTERNS` and `REASONS`, or -1),
    `page_s`, `measures` (`MEASURES`), `markers`, `density`, `analysed_s`, and the shares `rejected` and `removed`.
    `typical` is the index of one epoch. Names that begin with `trend_` are those of `measure_trends`.
    """

    @property
    def min_duration_s(self) -> float:
        return min(self.min_window_s, MIN_EPOCH_S)

    def compute(self, recording: Recording) -> Arrays:
        return self.compute_beside(recording, ())

    def compute_beside(self, recording: Recording, companions: Sequence[Recording]) -> Arrays:
        signals = read_bipolar(recording, EEG_BAND)
        evidence = gather_evidence(signals, _align_leads(recording, companions, signals.duration_s))
        step_uv, first_break_s = measure_step_uv(recording), round(-recording.start_s % 3600)
        breaks_s = [
            s for s in range(first_break_s, signals.duration_s - _HOUR_SLACK_S, 3600) if s > _HOUR_SLACK_S
        ]
        epochs = read_epochs(
            evidence, step_uv=step_uv, breaks_s=breaks_s, min_signal_s=round(self.min_duration_s)
        )
        _warn_of_unread_time(recording, epochs, step_uv)

        trusted, suppressed = (
            np.zeros(signals.duration_s, bool),
            np.zeros(signals.duration_s * FRAME_HZ, bool),
        )
        for epoch in epochs:
            if epoch.measures:
                trusted[epoch.start_s : epoch.stop_s] = True
                suppressed[epoch.start_s * FRAME_HZ : epoch.stop_s * FRAME_HZ] = epoch.measures.suppressed
        spans = [slice(epoch.start_s, epoch.stop_s) for epoch in epochs]
        kept = np.array([evidence.keep[:, span].mean() for span in spans])
        typical = choose_typical(epochs, kept)
        markers, density = measure_markers(evidence, epochs, typical, self.window_s, recording.limit_hz)
        return {
            "spans_s": np.array([(epoch.start_s, epoch.stop_s) for epoch in epochs]),
            "pattern": np.array([classes.PATTERNS.index(epoch.pattern) for epoch in epochs]),
            "reason": np.array([[*classes.REASONS].index(e.reason) if e.reason else -1 for e in epochs]),
            "page_s": np.array([choose_page(evidence, epoch) for epoch in epochs]),
            "typical": np.array(typical),
            "measures": np.array(
                [[getattr(e.measures, name, np.nan) for name in MEASURES] for e in epochs], float
            ),
            "markers": markers,
            "density": density.astype(np.float32),
            "analysed_s": kept * [trusted[span].sum() for span in spans],
            "rejected": np.array([_share_by_code(evidence.codes[:, span]) for span in spans]),
            "removed": np.array([evidence.cleaned.removed[:, span].mean(axis=1) for span in spans]),
            **{
                f"trend_{name}": values
                for name, values in measure_trends(evidence, trusted, suppressed).items()
            },
        }


def _share_by_code(codes: np.ndarray) -> Floats:
    return np.bincount(codes.ravel(), minlength=len(classes.REJECTIONS) + 1)[1:] / codes.size


def _align_leads(eeg: Recording, companions: Sequence[Recording], duration_s: int) -> Floats | None:
    """The ECG on the EEG's time axis, level where it has no record."""
    leads = None
    for companion in companions:
        try:
            offset_s = round(companion.start_s - eeg.start_s)
            if offset_s >= duration_s or offset_s + companion.duration_s < 1:
                continue
            read = read_ecg(companion, ECG_BAND, start_s=-offset_s, stop_s=duration_s - offset_s).microvolts
        except DataError:  # `HeartMarkers` tells of it, and the EEG can be read without
            continue
        leads = np.zeros((len(read), duration_s * RATE_HZ), np.float32) if leads is None else leads
        read, first = read[: len(leads)], max(offset_s, 0) * RATE_HZ
        leads[: len(read), first : first + read.shape[1]] = (
            read - np.median(read[:, ::RATE_HZ], axis=1)[:, None]
        )
    return leads


def _warn_of_unread_time(recording: Recording, epochs: Sequence[Epoch], step_uv: float) -> None:
    unread_s: Counter[str] = Counter()
    for epoch in epochs:
        if epoch.reason:
            unread_s[epoch.reason] += epoch.stop_s - epoch.start_s
    if step_uv > MAX_STEP_UV:
        message = f"is stored in steps of {step_uv:.1f} µV, too coarse to tell suppression"
        notify("coarse steps", f"{recording.header_path}: {message}")
    share = unread_s.total() / epochs[-1].stop_s
    if share >= 0.05:
        cause = classes.REASONS[unread_s.most_common(1)[0][0]]
        kind, how = (
            ("no clean EEG", "throughout") if share == 1 else ("unread time", f"for {share:.0%} of the time")
        )
        notify(kind, f"{recording.header_path}: is uninterpretable {how} ({cause}); that gives no markers")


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
