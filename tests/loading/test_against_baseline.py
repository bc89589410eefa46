"""The fast path gives the science of the straightforward one."""

import numpy as np
import pytest

from benchmarks.baseline import run_baseline
from comacast.cohort.patients import load_patient
from comacast.electrodes import BIPOLAR_CHANNELS, ELECTRODES
from comacast.methods.ciplv_graph import CiplvGraph, CiplvGraphSettings
from comacast.methods.ciplv_graph.step import BestWindowConnectivity
from comacast.methods.interface.base import Measurement
from comacast.simulation import simulate_eeg
from tests.cohorts import add_patient, add_recording
from tests.shared_data import shared_path

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # igraph's, in the baseline

CLIP_ROWS = "Fp1 F3 C3 P3 F7 T3 T5 O1 Fz Cz Pz Fp2 F4 C4 P4 F8 T4 T6 O2".split()  # noqa: SIM905
TOLERANCE = 0.005  # on any link; docs/performance.md states it


def compare(recording, measure="ciplv"):
    ours = BestWindowConnectivity(measure=measure).compute(recording)
    baseline = run_baseline(recording.header_path, measure=measure)
    assert ours["start_s"] == baseline.window_start_s
    np.testing.assert_allclose(ours["window_gqi"], baseline.window_gqi, rtol=0.01, atol=0.1)
    np.testing.assert_allclose(np.nan_to_num(ours["matrix"]), baseline.matrix, rtol=0, atol=TOLERANCE)
    return ours, baseline


@pytest.mark.parametrize(("rate_hz", "measure"), [(256, "ciplv"), (500, "wpli")])
def test_simulated_eeg(tmp_path, rate_hz, measure):
    stretches = [
        ("burst-suppression", 60),
        ("continuous", 16),
        ("continuous", 9),
        ("discontinuous", 14),
        ("continuous", 30),
    ]
    parts = [
        simulate_eeg(
            name, rate_hz=rate_hz, duration_s=180, amplitude_uv=uv, delta_coupling=0.5, seed=seed
        ).microvolts
        for seed, (name, uv) in enumerate(stretches)
    ]
    ours, _ = compare(add_recording(tmp_path, np.hstack(parts), rate_hz, channels=ELECTRODES), measure)
    assert 0 < ours["start_s"] < 600


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_real_clips_joined(tmp_path, seed):
    order = np.random.default_rng(seed).permutation(24) + 1
    clips = [np.load(shared_path(f"icu-clips/clip{number:02d}.npy"))[:19] for number in order]
    ours, _ = compare(add_recording(tmp_path, np.hstack(clips), 200, channels=CLIP_ROWS))
    assert len(ours["window_gqi"]) == 7


def test_graph_features_equal_plain_igraph(tmp_path):
    add_patient(tmp_path)
    recording = add_recording(tmp_path, simulate_eeg(duration_s=300, delta_coupling=0.6).microvolts)
    ours, baseline = compare(recording)
    values = ours | {"matrix": baseline.matrix}
    method = CiplvGraph(CiplvGraphSettings())
    summary = method.summarise(load_patient(tmp_path, "0001"), [Measurement("", recording, values)]).summary
    for name, expected in baseline.features.items():
        prefix = "ciplv" if name == "mean" else name
        got = (
            summary[name]
            if name in summary
            else [summary[f"{prefix}_{channel}"] for channel in BIPOLAR_CHANNELS]
        )
        np.testing.assert_allclose(got, expected, atol=1e-6, err_msg=name)
