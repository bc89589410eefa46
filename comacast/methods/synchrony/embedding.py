"""The multiple-kernel embedding of recordings, from the best five seconds of each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.signal import welch

from comacast.cohort.patients import Patient
from comacast.dsp.signals import Floats
from comacast.features.kernel_embedding import embed_views
from comacast.methods.interface.base import Measurement, PatientFeatures, Request
from comacast.methods.synchrony import Synchrony
from comacast.methods.synchrony.settings import SynchronySettings
from comacast.methods.synchrony.step import PLACES, RATE_HZ

_COLUMNS = ["recording", "hour", "rate_hz", "filled_electrodes", "snippet"]
_SPECTRUM_BINS = slice(1, 32)  # 1-31 Hz
_FLOOR_UV2_PER_HZ = 1e-6


class Snippets(Synchrony):
    """Takes every recording through the pipeline, and gives each a row of `hourly` with its `snippet`."""

    def plan(self, patient: Patient) -> list[Request]:
        step = self.settings.step
        return [Request(step, (recording,)) for recording in patient.select("EEG")]

    def summarise(self, patient: Patient, measurements: Sequence[Measurement]) -> PatientFeatures:
        rows = [
            (
                m.recording.name,
                m.recording.start_s / 3600,
                m.recording.header.rate_hz,
                int(m.values["filled"]),
                m.values["snippet"],
            )
            for m in measurements
        ]
        return PatientFeatures(patient.id, {}, pd.DataFrame(rows, columns=_COLUMNS))


def embed_snippets(
    snippets: Sequence[Floats], rates_hz: Floats, settings: SynchronySettings
) -> tuple[Floats, dict[str, float]]:
    """The coordinates, (recordings, 2), of snippets of (10, 350), and the weight of each kernel."""
    views = {}
    for row, name in enumerate(PLACES):
        view = np.stack([snippet[row] for snippet in snippets])
        if settings.embedding_input == "spectrum":
            view = np.log10(welch(view, RATE_HZ, nperseg=RATE_HZ)[1][:, _SPECTRUM_BINS] + _FLOOR_UV2_PER_HZ)
        views[name] = view
    if settings.embedding_uses_rate:
        views["rate_hz"] = rates_hz[:, None]
    embedding = embed_views(list(views.values()), landmarks=settings.embedding_landmarks, seed=settings.seed)
    return embedding.coordinates, dict(zip(views, embedding.weights.tolist(), strict=True))
