"""What is planted is what an independent measurement finds."""

import numpy as np
import pytest
from scipy import ndimage, signal

from comacast.electrodes import BIPOLAR_PAIRS
from comacast.errors import ComacastError
from comacast.simulation import simulate_ecg, simulate_eeg


def to_bipolar(eeg, band=(0.5, 30)):
    rows = dict(zip(eeg.channels, eeg.microvolts, strict=True))
    bipolar = np.array([rows[first] - rows[second] for first, second in BIPOLAR_PAIRS])
    return signal.sosfiltfilt(signal.butter(4, band, "band", fs=eeg.rate_hz, output="sos"), bipolar)


@pytest.mark.parametrize(
    ("background", "continuity", "options"),
    [
        ("continuous", 1, {"amplitude_uv": 15, "alpha_share": 0}),
        ("periodic", 1, {}),
        ("discontinuous", 0.9, {"rate_hz": 256}),
        ("discontinuous", 0.6, {"delta_coupling": 0.8}),
        ("burst-suppression", 0.3, {"amplitude_uv": 50}),
        ("burst-suppression", 0.08, {"identical_bursts": True, "rate_hz": 500}),
        ("suppressed", 0, {}),
    ],
)
def test_ruijters_rule_measures_the_planted_continuity(background, continuity, options):
    eeg = simulate_eeg(background, continuity=continuity, duration_s=97, **options)
    assert eeg.microvolts.shape == (19, 97 * eeg.rate_hz)
    assert eeg.continuity == pytest.approx(continuity, abs=0.002)
    suppressed = ndimage.binary_opening(np.abs(to_bipolar(eeg)) < 5, np.ones((1, eeg.rate_hz // 2)))
    suppressed = ndimage.binary_closing(suppressed, np.ones((1, eeg.rate_hz // 5)))
    np.testing.assert_allclose(1 - suppressed.mean(axis=1), continuity, atol=0.04)


@pytest.mark.parametrize(("background", "rms_uv"), [("continuous", 25), ("suppressed", 1)])
def test_every_bipolar_channel_has_the_planted_amplitude(background, rms_uv):
    bipolar = to_bipolar(simulate_eeg(background, duration_s=60))
    np.testing.assert_allclose(bipolar.std(axis=1), rms_uv, rtol=0.1)


@pytest.mark.parametrize(("identical", "low", "high"), [(True, 0.95, 1), (False, -0.2, 0.2)])
def test_bursts_are_identical_only_when_asked(identical, low, high):
    eeg = simulate_eeg("burst-suppression", identical_bursts=identical, duration_s=60)
    channel = to_bipolar(eeg)[5]
    onsets = np.rint(eeg.bursts_s[:, 0] * eeg.rate_hz).astype(int)
    correlations = np.corrcoef([channel[onset : onset + eeg.rate_hz // 2] for onset in onsets])
    assert low < correlations[np.triu_indices(len(onsets), 1)].mean() < high


def test_discharges_lie_at_the_planted_times():
    eeg = simulate_eeg("periodic", discharge_rate_hz=2, duration_s=60)
    peaks, _ = signal.find_peaks(-to_bipolar(eeg).mean(axis=0), height=70)
    np.testing.assert_allclose(peaks / eeg.rate_hz, eeg.discharges_s, atol=0.015)
    assert len(peaks) == pytest.approx(120, abs=2)


@pytest.mark.parametrize("coupled", ["delta", "alpha"])
def test_coupling_is_lagged_and_stays_in_its_band(coupled):
    eeg = simulate_eeg(duration_s=60, **{f"{coupled}_coupling": 0.8})
    for name, band in {"delta": (0.5, 3.5), "alpha": (8.5, 12.5)}.items():
        phasors = np.exp(1j * np.angle(signal.hilbert(to_bipolar(eeg, band))))
        lagged = np.abs((phasors @ phasors.conj().T).imag / phasors.shape[1])[np.triu_indices(18, 1)].mean()
        assert lagged > 0.35 if name == coupled else lagged < 0.08


def test_the_alpha_share_is_planted():
    hz, power = signal.welch(to_bipolar(simulate_eeg(alpha_share=0.6, duration_s=60)), 200, nperseg=400)
    assert 0.6 < power[:, (hz >= 8) & (hz <= 13)].sum() / power.sum() < 0.68


@pytest.mark.parametrize(("heart_rate_bpm", "rate_hz"), [(45, 200), (140, 500)])
def test_the_ecg_beats_at_the_planted_times(heart_rate_bpm, rate_hz):
    ecg = simulate_ecg(heart_rate_bpm, rate_hz=rate_hz, variability=0.05)
    peaks, _ = signal.find_peaks(ecg.microvolts, height=600, distance=rate_hz // 5)
    np.testing.assert_allclose(peaks / rate_hz, ecg.beats_s, atol=0.006)
    intervals = np.diff(ecg.beats_s)
    assert 60 / intervals.mean() == pytest.approx(heart_rate_bpm, rel=0.01)
    assert intervals.std() / intervals.mean() == pytest.approx(0.05, rel=0.15)


@pytest.mark.parametrize(
    "options",
    [{"background": "seizure"}, {"continuity": 0.5}, {"identical_bursts": True}, {"delta_coupling": 2}],
)
def test_an_eeg_that_cannot_be_planted_is_refused(options):
    with pytest.raises(ComacastError):
        simulate_eeg(**options)
