from itertools import combinations

import numpy as np
import pytest
from scipy import signal, stats

from comacast.features.epoch_sets import measure_epoch, name_features

RATE_HZ = 100
CHANNELS = ("A", "B", "C")
TIME_S = np.arange(200 * RATE_HZ) / RATE_HZ


def noise():
    return np.random.default_rng(0).standard_normal((len(CHANNELS), len(TIME_S)))


def measure(samples):
    sets = measure_epoch(samples.reshape(len(CHANNELS), -1, 2 * RATE_HZ), RATE_HZ)
    names = name_features(CHANNELS)
    return {name: value for key in names for name, value in zip(names[key], sets[key], strict=True)}


def test_power_coherence_and_statistics_match_scipy():
    samples = noise() ** 3
    samples[1] += np.roll(samples[0], 3)
    found = measure(samples)
    options = {"fs": RATE_HZ, "nperseg": 2 * RATE_HZ, "noverlap": 0}
    for channel, row in zip(CHANNELS, samples, strict=True):
        density = signal.welch(row, **options)[1]
        expected = {f"psd_{hz}hz": np.log10(density[2 * hz : 2 * hz + 2].mean()) for hz in range(1, 30)} | {
            "statistics_mean": row.mean(),
            "statistics_log_variance": np.log10(row.var()),
            "statistics_log_peak": np.log10(np.abs(row - row.mean()).max()),
            "statistics_skewness": stats.skew(row),
            "statistics_log_kurtosis": np.log10(stats.kurtosis(row, fisher=False)),
        }
        assert {name: found[f"{name}_{channel}"] for name in expected} == pytest.approx(expected)
    for (a, first), (b, second) in combinations(zip(CHANNELS, samples, strict=True), 2):
        coherence = np.sqrt(signal.coherence(first, second, **options)[1])
        for hz in range(1, 12):
            assert found[f"coherence_{hz}hz_{a}-{b}"] == pytest.approx(coherence[2 * hz : 2 * hz + 2].mean())


def test_wpli_matches_a_loop_over_segments():
    samples = noise()
    samples[2] += 0.5 * np.roll(samples[0], 2)
    found = measure(samples)
    segments = zip(samples[0].reshape(100, -1), samples[2].reshape(100, -1), strict=True)
    lagged = np.array([signal.csd(a, b, nperseg=2 * RATE_HZ)[1].imag[2:24] for a, b in segments])
    expected = (np.abs(lagged.sum(axis=0)) / np.abs(lagged).sum(axis=0)).reshape(-1, 2).mean(axis=1)
    assert [found[f"wpli_{hz}hz_A-C"] for hz in range(1, 12)] == pytest.approx(expected)


def test_only_a_lagged_rhythm_raises_wpli():
    phase = 2 * np.pi * 6.25 * TIME_S
    found = measure(noise() + 3 * np.array([np.sin(phase), np.cos(phase), np.sin(phase)]))
    assert min(found["coherence_6hz_A-B"], found["coherence_6hz_A-C"], found["wpli_6hz_A-B"]) > 0.95
    assert max(found["wpli_6hz_A-C"], found["wpli_10hz_A-B"], found["coherence_10hz_A-B"]) < 0.3


def test_a_scaled_copy_has_no_lag():
    samples = noise().astype(np.float32)
    samples[1] = 3.3 * samples[0]
    found = measure(samples)
    assert found["coherence_3hz_A-B"] == pytest.approx(1)
    assert found["wpli_3hz_A-B"] < 0.001


@pytest.mark.parametrize("exponent", [0.5, 2.0])
def test_aperiodic_line_is_found_under_an_alpha_peak(exponent):
    hz = np.maximum(np.fft.rfftfreq(len(TIME_S), 1 / RATE_HZ), 0.5)
    density = 100 / hz**exponent * (1 + 20 * np.exp(-((hz - 10) ** 2)))
    found = measure(np.fft.irfft(np.fft.rfft(noise()) * np.sqrt(density * RATE_HZ / 2)))
    assert found["aperiodic_exponent"] == pytest.approx(exponent, abs=0.1)
    assert found["aperiodic_offset"] == pytest.approx(2, abs=0.15)


def test_a_missing_channel_costs_only_its_own_features():
    samples = noise()
    samples[1] = np.nan
    assert all(np.isnan(value) == ("B" in name) for name, value in measure(samples).items())
