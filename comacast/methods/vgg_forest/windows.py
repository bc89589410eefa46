"""Which windows of EEG are drawn, and reading them when they are needed."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal

from comacast.cohort.recordings import Recording
from comacast.dsp.signals import Floats
from comacast.electrodes import ELECTRODES
from comacast.errors import DataError
from comacast.loading import Band, read_electrodes
from comacast.methods.interface.base import Arrays, Measurement, PatientFeatures, Request, Step
from comacast.methods.reading.headless import mark_headless
from comacast.methods.vgg_forest.settings import VggForestSettings
from comacast.support.notices import collect_notices, notify

_BAND = Band(0, 40, 100)
_MAX_DEAD_SHARE = 0.5
_BUTTERWORTH_ORDER = 2


class UsableWindows(Step):
    """Flags for a recording's successive windows: usable unless over half of the samples are dead."""

    window_s: int

    @property
    def min_duration_s(self) -> float:
        return self.window_s

    def compute(self, recording: Recording) -> Arrays:
        signals = read_electrodes(recording, _BAND)
        headless = mark_headless(recording, signals).dead.all(axis=0) & ~signals.dead.all(axis=0)
        # A window is read again by itself, too short to tell noise from suppression, so it must hold none.
        dead = np.where(headless, np.inf, signals.dead.mean(axis=0))
        shares = dead[: len(dead) // self.window_s * self.window_s].reshape(-1, self.window_s).mean(axis=1)
        usable = shares <= _MAX_DEAD_SHARE
        if not usable.any():
            message = f"{recording.header_path}: is dead: each {self.window_s} s window is mostly without EEG"
            raise DataError(message, "dead recording")
        return {"usable": usable}


@dataclass(frozen=True)
class Window:
    recording: Recording
    start_s: int  # from the start of the recording

    @property
    def hours(self) -> float:
        """From ROSC to the start of the window."""
        return (self.recording.start_s + self.start_s) / 3600


def _draw(*key: object) -> bytes:
    """A random rank that depends on its key alone, not on what else is ranked, where or in what order."""
    return hashlib.sha256(ascii(key).encode()).digest()


def request_recordings(recordings: Sequence[Recording], settings: VggForestSettings) -> list[Request]:
    """A request for each drawn recording.

    All fall back on one line of spares, so what is read is always the head of the ranking. A folder that
    holds only that head therefore gives the same draw.
    """
    ranked = sorted(
        recordings, key=lambda r: (r.duration_s < settings.window_s, _draw(settings.seed, r.name))
    )
    drawn, spares = ranked[: settings.recordings], ranked[settings.recordings :]
    return [Request(UsableWindows(window_s=settings.window_s), (first, *spares)) for first in drawn]


def tabulate_windows(measurements: Sequence[Measurement], settings: VggForestSettings) -> pd.DataFrame:
    """A row per recording, with the second at which each of its training and prediction windows starts."""
    counts = {"training": settings.training_windows, "prediction": settings.prediction_windows}
    columns = {use: [f"{use}_start_s_{n + 1}" for n in range(count)] for use, count in counts.items()}
    usable_by_recording = {m.recording: m.values["usable"] for m in measurements}
    rows = []
    for recording in sorted(usable_by_recording, key=lambda r: (r.end_s, r.name)):
        usable = usable_by_recording[recording]
        starts_s = (np.flatnonzero(usable) * settings.window_s).tolist()
        ranks = {start_s: _draw(settings.seed, recording.name, start_s) for start_s in starts_s}
        drawn_s = sorted(sorted(starts_s, key=ranks.__getitem__)[: settings.training_windows])
        rows.append(
            {"hour": recording.start_hour, "record": recording.name, "rejected_dead": 1 - usable.mean()}
            | dict(zip(columns["training"], drawn_s, strict=False))
            | dict(zip(columns["prediction"], starts_s, strict=False))
        )
    starts = [*columns["training"], *columns["prediction"]]
    table = pd.DataFrame(rows, columns=["hour", "record", "rejected_dead", *starts])
    return table.astype(dict.fromkeys(starts, float))


def list_windows(features: PatientFeatures, use: str) -> list[Window]:
    """The patient's windows for `training` or for `prediction`."""
    recordings = {recording.name: recording for recording in features.recordings}
    starts_s = features.hourly.filter(like=f"{use}_start_s_").to_numpy(float)
    return [
        Window(recordings[name], int(start_s))
        for name, row in zip(features.hourly["record"], starts_s, strict=True)
        for start_s in row[~np.isnan(row)]
    ]


class WindowReader:
    """Reads windows a batch at a time. A recording that has gone bad is named once and then left out."""

    def __init__(self, settings: VggForestSettings) -> None:
        self._settings = settings
        self._filter = signal.butter(_BUTTERWORTH_ORDER, settings.low_pass_hz, fs=_BAND.rate_hz, output="sos")
        self._lost: set[Recording] = set()

    def read_batches(self, windows: Sequence[Window]) -> Iterator[tuple[list[int], Floats]]:
        """The positions in `windows` of each batch, and its float32 (windows, samples, electrodes) in uV."""
        for first in range(0, len(windows), self._settings.batch_size):
            batch = enumerate(windows[first : first + self._settings.batch_size], first)
            read = {n: samples for n, window in batch if (samples := self._read(window)) is not None}
            if read:
                yield list(read), np.stack(list(read.values()))

    def _read(self, window: Window) -> Floats | None:
        recording, window_s = window.recording, self._settings.window_s
        if recording in self._lost:
            return None
        try:
            with collect_notices():  # the step has already given these warnings
                signals = read_electrodes(
                    recording, _BAND, start_s=window.start_s, stop_s=window.start_s + window_s
                )
            if signals.duration_s < window_s or signals.dead.all():
                raise DataError(f"{recording.header_path}: has changed since it was measured")
        except DataError as error:
            self._lost.add(recording)
            notify(error.kind, f"{error}; its windows are left out")
            return None
        live = ~signals.dead[:, :, None]
        seconds = signals.microvolts.reshape(len(ELECTRODES), window_s, -1).astype(float) * live
        level = seconds.sum(axis=(1, 2)) / np.maximum(live.sum(axis=(1, 2)) * _BAND.rate_hz, 1)
        centred = ((seconds - level[:, None, None]) * live).reshape(len(ELECTRODES), -1)
        limit_uv = self._settings.clip_uv
        return signal.sosfilt(self._filter, centred).clip(-limit_uv, limit_uv).T.astype(np.float32, order="C")
