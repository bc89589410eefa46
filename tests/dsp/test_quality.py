import numpy as np
import pandas as pd
import pytest

from comacast.dsp.quality import compute_gqi, select_window
from comacast.dsp.signals import Signals
from comacast.loading import Band, read_bipolar
from comacast.methods.ciplv_graph.step import BestWindowConnectivity
from tests.cohorts import add_recording, noise_eeg


@pytest.mark.parametrize(("seconds", "sd_window_s"), [(150, 2), (1, 2), (10, 1)])
def test_gqi_equals_the_papers_formula_in_pandas(seconds, sd_window_s):
    rng = np.random.default_rng(0)
    samples = (rng.normal(5, 12, (2, 125 * seconds)) + 90 * (rng.random((2, 125 * seconds)) > 0.998)).astype(
        "f4"
    )
    dead = rng.random((2, seconds)) > 0.8
    sd = (
        pd.DataFrame(samples.T)
        .rolling(125 * sd_window_s, center=True, min_periods=1)
        .std(ddof=0)
        .to_numpy()
        .T
    )
    expected = (np.maximum(np.abs(samples) - 60, 0) + 100 * (sd > 12)).reshape(2, -1, 125).mean(
        axis=2
    ) + 100 * dead
    gqi = compute_gqi(Signals(samples, ("a", "b"), 125, dead, dead), sd_window_s=sd_window_s)
    np.testing.assert_allclose(gqi, expected, atol=1e-4)


def test_margins_count_and_the_earliest_wins_a_tie():
    gqi = np.zeros((1, 1200))
    assert select_window(gqi).start_s == 0
    gqi[0, 329] = 1  # in the margin of the first window, and inside the next two
    assert select_window(gqi).start_s == 450
    gqi[0, 420] = 1
    assert select_window(gqi).start_s == 600


def test_the_one_clean_stretch_is_found_among_dead_and_noisy_ones(tmp_path):
    eeg = noise_eeg(1500, sd_uv=4)
    eeg[:, : 450 * 200] = np.arange(19)[:, None] * 7.0
    eeg[:, 450 * 200 : 700 * 200] *= 20
    eeg[:, 1100 * 200 :] *= 8
    assert BestWindowConnectivity().compute(add_recording(tmp_path, eeg))["start_s"] == 750


@pytest.mark.parametrize("rate_hz", [200, 2048])
def test_a_dead_stretch_is_flat_and_suppressed_eeg_is_not(tmp_path, rate_hz):
    eeg = noise_eeg(60, rate_hz, sd_uv=0.7)
    eeg[:, 20 * rate_hz : 40 * rate_hz] = 0
    eeg += 300 * np.sin(2 * np.pi * 50 * np.arange(60 * rate_hz) / rate_hz) * np.linspace(0, 1, 19)[:, None]
    dead = read_bipolar(add_recording(tmp_path, eeg, rate_hz), Band(0.1, 40, 125, nearest_sample=True)).dead
    assert dead[:, 21:39].all()
    assert not dead[:, :20].any()
    assert not dead[:, 40:].any()
