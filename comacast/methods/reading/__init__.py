"""The one pass over every recording on which `trajectory`, `patterns` and the review all rest."""

from collections import defaultdict

from comacast.cohort.patients import Patient
from comacast.cohort.recordings import Recording
from comacast.methods.interface.base import Request
from comacast.methods.reading.steps import HeartMarkers, ReadEeg, WindowSettings


def plan_reading(patient: Patient, settings: WindowSettings) -> list[Request]:
    """Read every EEG beside the ECG of its hour, and measure every ECG."""
    step = ReadEeg(**settings.model_dump(include=set(WindowSettings.model_fields)))
    ecg: dict[int, list[Recording]] = defaultdict(list)
    for recording in patient.select("ECG"):
        ecg[recording.hour].append(recording)
    return [
        *(Request(step, (eeg,), companions=tuple(ecg[eeg.hour])) for eeg in patient.select("EEG")),
        *(Request(HeartMarkers(), (recording,)) for recording in patient.select("ECG")),
    ]
