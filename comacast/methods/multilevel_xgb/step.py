"""From one recording to its five feature sets, as means over its clean epochs."""

from typing import Annotated

import numpy as np
from pydantic import Field

from comacast.cohort.recordings import Recording
from comacast.dsp.outliers import find_motion
from comacast.errors import DataError
from comacast.features.epoch_sets import SEGMENT_S, measure_epoch, name_features
from comacast.loading import Band, read_electrodes
from comacast.methods.interface.base import Arrays, Settings, Step
from comacast.methods.reading.headless import mark_headless
from comacast.support.notices import notify

ELECTRODES = ("F3", "P4", "C3", "T4", "O1")
FEATURE_SETS = name_features(ELECTRODES)
RECORDING_QUALITY = ("clean_epochs", "rejected_faulty", "rejected_motion")

Passes = tuple[Annotated[float, Field(ge=1)], ...]

_BAND = Band(0.1, 30, 100)
_MAX_FAULTY_SHARE = 0.5


class SignalSettings(Settings):
    epoch_s: int = Field(
        200, ge=10, le=3600, multiple_of=SEGMENT_S, description="Clean seconds in an epoch; an even number."
    )
    motion_window_s: int = Field(2, ge=1, le=10, description="Length of the moving SD's window.")
    motion_sd: Passes = Field((5.0, 4.0), description="Limit of each pass of the motion rejection, in SDs.")


class CleanEpochFeatures(SignalSettings, Step):
    @property
    def min_duration_s(self) -> float:
        return self.epoch_s

    def compute(self, recording: Recording) -> Arrays:
        path, signals = recording.header_path, read_electrodes(recording, _BAND, ELECTRODES)
        faults, headless = signals.dead | signals.clipped, mark_headless(recording, signals).dead.all(axis=0)
        # An electrode that is the recording's reference has no signal of its own.
        usable = (faults.mean(axis=1) <= _MAX_FAULTY_SHARE) & signals.microvolts.any(axis=1)
        if not usable.any():
            message = f"{path}: is dead: {', '.join(ELECTRODES)} are all flat or clipped most of the time"
            raise DataError(message, "dead recording")
        faulty = faults[usable].any(axis=0) | headless
        motion = find_motion(
            signals.microvolts[usable],
            faulty,
            _BAND.rate_hz,
            window_s=self.motion_window_s,
            passes_sd=self.motion_sd,
        )

        # An epoch joins clean stretches, but no segment does, so a join adds nothing to the spectra.
        whole_s = signals.duration_s // SEGMENT_S * SEGMENT_S
        clean = np.flatnonzero(~(faulty | motion)[:whole_s].reshape(-1, SEGMENT_S).any(axis=1))
        per_epoch = self.epoch_s // SEGMENT_S
        if len(clean) < per_epoch:
            message = f"{path}: has {len(clean) * SEGMENT_S} clean seconds, and an epoch needs {self.epoch_s}"
            raise DataError(message, "no clean epoch")
        if not usable.all():
            cause = "are mostly flat, clipped or absent, so their features are missing"
            notify("unusable channel", f"{path}: {', '.join(np.compress(~usable, ELECTRODES))} {cause}")
        segments = signals.microvolts[:, : whole_s * _BAND.rate_hz].reshape(
            len(ELECTRODES), -1, SEGMENT_S * _BAND.rate_hz
        )
        epochs = [
            measure_epoch(np.where(usable[:, None, None], segments[:, rows], np.nan), _BAND.rate_hz)
            for rows in clean[: len(clean) // per_epoch * per_epoch].reshape(-1, per_epoch)
        ]
        sets = {name: np.mean([epoch[name] for epoch in epochs], axis=0) for name in FEATURE_SETS}
        return sets | {"quality": np.array([len(epochs), faulty.mean(), motion.mean()])}
