import pytest

from comacast.methods.ciplv_graph.step import BestWindowConnectivity
from tests.cohorts import add_patient, add_recording, noise_eeg


@pytest.fixture
def data(tmp_path):
    """Four patients with half a minute of EEG in hours 10 and 30, for `tests.cohorts.SHORT`."""
    folder = tmp_path / "données du CHU"
    for number in range(4):
        patient = f"{number:04d}"
        add_patient(folder, patient, poor=number % 2, hospital="AB"[number // 2], Age=50 + number)
        for hour in (10, 30):
            add_recording(folder, noise_eeg(30, seed=hour + number), patient=patient, start_s=3600 * hour)
    return folder


@pytest.fixture
def computed(monkeypatch):
    """The names of the recordings that this process computes."""
    names, compute = [], BestWindowConnectivity.compute

    def record(step, recording):
        names.append(recording.name)
        return compute(step, recording)

    monkeypatch.setattr(BestWindowConnectivity, "compute", record)
    return names
