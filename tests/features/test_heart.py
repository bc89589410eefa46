import numpy as np
import pytest

from comacast.features.heart import choose_blocks, find_beats, measure_heart
from comacast.simulation import simulate_ecg
from tests.features.planted import as_signals, sine


@pytest.mark.parametrize("rate_hz", [100, 250])
@pytest.mark.parametrize(("bpm", "gain"), [(40, 1), (75, -1), (150, 0.001)])
def test_planted_rate_and_variability_at_any_polarity_and_gain(bpm, gain, rate_hz):
    ecg = simulate_ecg(bpm, rate_hz=rate_hz, duration_s=60, variability=0.04)
    markers = measure_heart([as_signals(gain * ecg.microvolts[None], rate_hz)])
    intervals_ms = 1000 * np.diff(ecg.beats_s)
    assert markers["heart_rate"] == pytest.approx(60_000 / np.median(intervals_ms), abs=1)
    assert markers["heart_sdnn"] == pytest.approx(intervals_ms.std(), rel=0.1)
    assert markers["heart_rmssd"] == pytest.approx(np.sqrt(np.mean(np.diff(intervals_ms) ** 2)), rel=0.1)
    assert markers["heart_irregularity"] == 0


def test_beats_between_samples_add_no_variability():
    seconds = np.arange(6000) / 100
    ecg = sum(1000 * np.exp(-0.5 * ((seconds - beat) / 0.015) ** 2) for beat in np.arange(0.5, 60, 0.8137))
    assert measure_heart([as_signals(ecg[None])])["heart_rmssd"] < 1


def test_missing_beats_are_irregularity_not_variability():
    ecg = simulate_ecg(60, duration_s=60, variability=0)
    for beat_s in ecg.beats_s[5::10]:
        ecg.microvolts[round((beat_s - 0.3) * 200) : round((beat_s + 0.4) * 200)] = 0
    markers = measure_heart([as_signals(ecg.microvolts[None], 200)])
    assert markers["heart_irregularity"] == pytest.approx(0.1, abs=0.03)
    assert markers["heart_sdnn"] < 5


def test_noise_hum_and_a_flat_line_have_no_beats():
    white = np.random.default_rng(0).standard_normal(60 * 200)
    for lead in (white, white.cumsum(), sine(50, 500, duration_s=60, rate_hz=200) + white / 100, 0 * white):
        assert not len(find_beats(lead, 200))


def test_a_useless_lead_and_a_dead_stretch_are_passed_over():
    ecg = simulate_ecg(80, duration_s=60).microvolts
    block = as_signals(np.array([ecg, np.random.default_rng(0).normal(0, 50, len(ecg)), ecg]), 200)
    block.dead[0], block.dead[2, 10:20] = True, True
    block.microvolts[2, 2000:4000] = 30_000
    assert measure_heart([block])["heart_rate"] == pytest.approx(80, abs=2)
    assert np.isnan(measure_heart([block.crop(0, 25)])["heart_rate"])


def test_blocks_spread_through_the_recording():
    assert choose_blocks(3600) == [(start_s, start_s + 60) for start_s in range(300, 3600, 600)]
    assert choose_blocks(85) == [(0, 60), (60, 85)]
    assert choose_blocks(19) == []
