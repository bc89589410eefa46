"""An amplifier that records no head gives the published methods no usable EEG."""

import numpy as np
import pytest
from scipy import signal

import comacast
from comacast.errors import DataError
from comacast.loading import Band, read_bipolar, read_electrodes
from comacast.methods.ciplv_graph.step import BestWindowConnectivity
from comacast.methods.multiband.step import EpochFeatures
from comacast.methods.multilevel_xgb.step import CleanEpochFeatures
from comacast.methods.reading import headless
from comacast.methods.synchrony.step import WindowSynchrony
from comacast.methods.vgg_forest.windows import UsableWindows
from tests.cohorts import add_patient, add_recording, noise_eeg
from tests.shared_data import load_cases

RATE_HZ = 256
TIME_S = np.arange(60 * RATE_HZ) / RATE_HZ
NOISE = np.random.default_rng(0).standard_normal((19, len(TIME_S)))
UNEVEN = np.arange(19)[:, None] % 3
SQUARE = 50 * signal.square(2 * np.pi * TIME_S)
NO_HEAD = {
    "noise": 0.3 * NOISE,
    "noise and hum": NOISE + 200 * UNEVEN * np.sin(2 * np.pi * 59.98 * TIME_S),
    "common square": SQUARE + 0.4 * NOISE,
    "noiseless square": SQUARE + 0 * NOISE,
    "uneven sine": 25 * UNEVEN * np.sin(2 * np.pi * 10 * TIME_S) + 0.4 * NOISE,
}
STEPS = [
    BestWindowConnectivity(window_s=40),
    WindowSynchrony(),
    EpochFeatures(time_point_h=10, epoch_s=40, rate_hz=100),
    CleanEpochFeatures(epoch_s=20),
    UsableWindows(window_s=10),
]


@pytest.mark.parametrize("kind", NO_HEAD)
def test_no_method_measures_it(tmp_path, kind):
    recording = add_recording(tmp_path, NO_HEAD[kind], RATE_HZ)
    for step in STEPS:
        with pytest.raises(DataError):
            step.compute(recording)


def test_the_patient_is_indeterminate_and_the_cause_is_named(data, tmp_path, notices):
    comacast.train(data, tmp_path / "model", config={"ciplv-graph": {"window_s": 20, "trees": 1}})
    add_patient(tmp_path / "new")
    add_recording(tmp_path / "new", NO_HEAD["noise"], RATE_HZ)
    [row] = comacast.predict(tmp_path / "model", tmp_path / "new").itertuples()
    assert (row.call, row.reason) == ("indeterminate", "no usable EEG")
    assert "amplifier noise or a calibration wave for 100%" in dict(notices)["no head recorded"]


def test_each_method_takes_the_live_part_of_a_recording(tmp_path):
    eeg = np.hstack([NO_HEAD["noise"], noise_eeg(60, RATE_HZ, sd_uv=30)])
    recording = add_recording(tmp_path, eeg, RATE_HZ)
    assert BestWindowConnectivity(window_s=40, window_step_s=10).compute(recording)["start_s"] >= 60
    assert STEPS[2].compute(recording)["start_s"] >= 60
    assert STEPS[3].compute(recording)["quality"][1] == pytest.approx(0.5, abs=0.03)
    usable = STEPS[4].compute(recording)["usable"]
    assert (usable[:6].any(), usable[7:].all()) == (False, True)
    assert WindowSynchrony(window_s=50).compute(recording)["rejected"] == 0


def test_suppressed_eeg_is_left_alone_and_mostly_not_read_twice(tmp_path, monkeypatch):
    cases, rng = load_cases("eeg"), np.random.default_rng(0)
    suppressed = cases.flat(rng, 3, 12_000)
    living = [suppressed, load_cases("edf").eeg(60, 200, rms=1.5), noise_eeg(60, sd_uv=0.7)]
    suspect = [suppressed + cases.heart(rng, 20, n=12_000)[0], suppressed + cases.muscle(rng, 5, 12_000)]
    looked, look = set(), headless._read_closely
    monkeypatch.setattr(headless, "_read_closely", lambda r, *span: looked.add(r.segment) or look(r, *span))
    for segment, eeg in enumerate(living + suspect):
        recording = add_recording(tmp_path, eeg, segment=segment)
        for read in (read_bipolar, read_electrodes):
            signals = read(recording, Band(0.1, 30, 100))
            assert headless.mark_headless(recording, signals) is signals
    assert looked == {3, 4}
