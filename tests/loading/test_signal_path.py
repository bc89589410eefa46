import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from comacast.electrodes import ELECTRODES
from comacast.loading import Band, read_average_reference, read_bipolar, read_electrodes, stream
from comacast.methods.ciplv_graph.step import BestWindowConnectivity
from tests.cohorts import add_recording, noise_eeg

RATES_HZ = [200, 250, 256, 500, 512, 1024, 2048]
PAPER = Band(0.1, 40, 125, nearest_sample=True)
EXACT = Band(0.5, 30, 100)


@pytest.mark.parametrize("rate_hz", [*RATES_HZ, 199.8, 256.41])
@pytest.mark.parametrize("band", [PAPER, EXACT], ids=["nearest", "exact"])
def test_pass_band_is_flat_and_without_delay(tmp_path, rate_hz, band):
    tones_hz = np.array([band.low_hz, 1, 3.5, 5.05, 10, 20, band.high_hz])[:, None]
    names = ELECTRODES[: len(tones_hz)]
    tones = 100 * np.sin(2 * np.pi * tones_hz * np.arange(round(50 * rate_hz)) / rate_hz)
    read = read_electrodes(
        add_recording(tmp_path, tones, rate_hz, channels=names), band, names, start_s=19, stop_s=31
    )
    times_s = np.arange(19 * band.rate_hz, 31 * band.rate_hz) / band.rate_hz
    tolerance_uv = 1.0
    if band.nearest_sample and rate_hz == round(rate_hz):
        times_s = np.round(times_s * rate_hz) / rate_hz
    elif band.nearest_sample:  # then only the distance to the nearest sample is promised
        tolerance_uv += 100 * 2 * np.pi * tones_hz * 0.52 / rate_hz
    assert (np.abs(read.microvolts - 100 * np.sin(2 * np.pi * tones_hz * times_s)) < tolerance_uv).all()


@pytest.mark.parametrize("rate_hz", [*RATES_HZ, 256.41])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_and_offsets_leave_under_a_microvolt(tmp_path, rate_hz, mains_hz):
    rng = np.random.default_rng(0)
    phases, offsets_uv = rng.uniform(0, 7, (19, 1)), rng.uniform(-8000, 8000, (19, 1))
    hum = 1000 * np.sin(2 * np.pi * mains_hz * np.arange(round(25 * rate_hz)) / rate_hz + phases)
    recording = add_recording(tmp_path, hum + offsets_uv, rate_hz)
    for band in (PAPER, EXACT):
        assert np.abs(read_bipolar(recording, band).microvolts).max() < 1  # at the file's ends too


def test_a_drifting_grid_is_removed_too(tmp_path):
    hum = 1000 * np.sin(
        2 * np.pi * np.array([[49.8], [50.2], [59.8], [60.2], [100.2]]) * np.arange(30000) / 500
    )
    recording = add_recording(tmp_path, hum, 500, channels=ELECTRODES[:5])
    assert (
        np.abs(read_electrodes(recording, PAPER, ELECTRODES[:5], start_s=20, stop_s=40).microvolts).max() < 1
    )


def test_a_stretch_equals_that_part_of_the_whole_and_reads_little_more(tmp_path, monkeypatch):
    recording = add_recording(tmp_path, noise_eeg(200) + 3000)
    whole = read_bipolar(recording, EXACT).crop(100, 130)
    asked, real = [], stream.read_digital
    monkeypatch.setattr(stream, "read_digital", lambda *given: asked.append(given[1:3]) or real(*given))
    np.testing.assert_allclose(
        read_bipolar(recording, EXACT, start_s=100, stop_s=130).microvolts, whole.microvolts, atol=0.01
    )
    assert 95 * 200 < np.min(asked) < np.max(asked) < 135 * 200


def test_average_reference_leaves_out_dead_electrodes(tmp_path):
    eeg = noise_eeg(20)
    eeg[0] = 5000
    recording = add_recording(tmp_path, eeg)
    plain, referenced = (
        read_electrodes(recording, EXACT),
        read_average_reference(recording, EXACT, ["Fp1", "Pz"]),
    )
    expected = plain.microvolts[-1] - plain.microvolts[1:].mean(axis=0)
    np.testing.assert_allclose(referenced.microvolts[1], expected, atol=1e-3)
    assert referenced.dead.mean(axis=1).tolist() == [1, 0]


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(order=st.permutations(range(19)), spike_uv=st.floats(0, 3000), seed=st.integers(0, 99))
def test_channel_order_gain_offset_and_reference_change_no_feature(tmp_path_factory, order, spike_uv, seed):
    rng, eeg = np.random.default_rng(seed), noise_eeg(60.5)
    altered = eeg + rng.uniform(-9000, 9000, (19, 1)) + noise_eeg(60.5, seed=1)[0]
    altered[:, -1] += spike_uv * rng.random(
        19
    )  # in the unread last half second, so it only changes the gains
    folder, step = (
        tmp_path_factory.mktemp("invariance"),
        BestWindowConnectivity(window_s=30, window_step_s=30),
    )
    plain = step.compute(add_recording(folder, eeg))
    other = step.compute(
        add_recording(folder, altered[order], segment=2, channels=np.take(ELECTRODES, order))
    )
    assert other["start_s"] == plain["start_s"]
    np.testing.assert_allclose(other["matrix"], plain["matrix"], atol=0.005)
