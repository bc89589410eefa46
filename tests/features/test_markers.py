"""The spectrum, complexity and coupling markers, and what holds for all markers together."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from comacast.features.coupling import estimate_coupling
from comacast.features.markers import compute_markers, list_markers
from comacast.features.spectrum import BANDS_HZ, FREQUENCIES_HZ, estimate_density
from tests.features.planted import RATE_HZ, as_signals, mark, simulate_bipolar, sine


def noise(channels=18, duration_s=120, exponent=0.0, seed=0):
    white = np.random.default_rng(seed).standard_normal((channels, duration_s * RATE_HZ))
    hertz = np.fft.rfftfreq(white.shape[1], 1 / RATE_HZ)
    return 20 * np.fft.irfft(np.fft.rfft(white) * np.maximum(hertz, 0.5) ** (exponent / 2))


def couple(*channels):
    signals = as_signals(np.array(channels))
    return estimate_coupling(signals.microvolts, ~signals.dead, RATE_HZ)


def test_the_density_is_welchs():
    signals = simulate_bipolar()
    hertz, expected = signal.welch(signals.microvolts, RATE_HZ, nperseg=200, detrend=False)
    found = estimate_density(signals.microvolts, ~signals.dead, RATE_HZ)
    np.testing.assert_allclose(found, expected[:, np.isin(hertz, FREQUENCIES_HZ)], rtol=1e-3)


@pytest.mark.parametrize("rate_hz", [100, 250])
@pytest.mark.parametrize(("band", "hertz"), [("delta", 2), ("theta", 6), ("alpha", 10.5), ("beta", 19)])
def test_a_sine_gives_its_power_and_frequency(band, hertz, rate_hz):
    markers = mark(as_signals(sine(hertz, 20, rate_hz=rate_hz)[None], rate_hz))
    for name in ("total_power", f"{band}_power", "hjorth_activity"):
        assert markers[name] == pytest.approx(200, rel=0.01)
    assert markers[f"{band}_relative"] > 0.99
    assert markers["spectral_edge"] == pytest.approx(hertz, abs=0.5)
    assert markers["hjorth_mobility"] == pytest.approx(hertz, rel=0.01)
    assert markers["hjorth_complexity"] == pytest.approx(1, rel=0.01)
    assert markers["spectral_entropy"] < 0.25


def test_a_ratio_is_fast_over_slow():
    assert mark(as_signals((sine(2, 20) + sine(10, 10))[None]))["alpha_delta_ratio"] == pytest.approx(
        0.25, 0.01
    )


@pytest.mark.parametrize("exponent", [0, -1, -2.5])
def test_the_aperiodic_slope_ignores_a_rhythm(exponent):
    markers = mark(as_signals(noise(exponent=exponent) + sine(10, 30, duration_s=120)))
    assert markers["aperiodic_slope"] == pytest.approx(exponent, abs=0.1)


def test_asymmetry_and_spread_see_a_weak_hemisphere():
    same = np.tile(noise(1), (16, 1))
    assert mark(as_signals(same))["asymmetry"] == 0
    same[np.arange(16) // 4 % 2 == 0] /= 2
    markers = mark(as_signals(same))
    assert markers["asymmetry"] == pytest.approx((4 - 1) / (4 + 1))
    assert markers["power_spread"] == pytest.approx(10 * np.log10(4) / 2)


def test_the_entropies_of_white_noise_and_of_a_slow_wave():
    markers = mark(as_signals(noise(2)))
    assert markers["amplitude_entropy"] == pytest.approx(np.log2(20 * np.sqrt(2 * np.pi * np.e)), abs=0.03)
    assert min(markers["permutation_entropy"], markers["spectral_entropy"]) > 0.99
    rising_or_falling = np.log(2) / np.log(24)
    slow = mark(as_signals(sine(0.05)[None]))
    assert slow["permutation_entropy"] == pytest.approx(rising_or_falling, abs=0.02)


def test_only_a_lagged_copy_has_ciplv():
    source, other = noise(2)
    for matrices in couple(source, np.imag(signal.hilbert(source)), 3 * source, other).values():
        for name in ("plv", "coherence"):
            assert matrices[name][0, 1:3] == pytest.approx(1, abs=0.01)
            assert matrices[name][0, 3] < 0.2
        assert matrices["ciplv"][0, 1] > 0.99
        assert matrices["ciplv"][0, 2] < 0.01
        assert matrices["ciplv"][0, 3] < 0.15


def test_coupling_agrees_with_hilbert_phases():
    """Only nearly: the two band filters have different edges."""
    source, other = noise(2)
    pair = np.array([source, np.roll(source, 3) + other / 2])
    for band, matrices in couple(*pair).items():
        filtered = signal.sosfiltfilt(
            signal.butter(6, BANDS_HZ[band], "band", fs=RATE_HZ, output="sos"), pair
        )
        phases = np.angle(signal.hilbert(filtered))
        means = np.exp(1j * (phases[0] - phases[1])).reshape(-1, 10 * RATE_HZ).mean(axis=1)
        assert matrices["plv"][0, 1] == pytest.approx(np.abs(means).mean(), abs=0.05)
        ciplv = np.abs(means.imag) / np.sqrt(1 - means.real**2)
        assert matrices["ciplv"][0, 1] == pytest.approx(ciplv.mean(), abs=0.05)


def test_planted_coupling_raises_its_own_bands_markers():
    weak, strong = (mark(simulate_bipolar(delta_coupling=share), coupling=True) for share in (0, 0.9))
    assert strong["delta_ciplv"] > weak["delta_ciplv"] + 0.3
    assert strong["delta_efficiency"] > 2 * weak["delta_efficiency"]
    assert strong["beta_ciplv"] == pytest.approx(weak["beta_ciplv"], abs=0.01)


def test_every_marker_is_finite_and_free_of_channel_order():
    signals = simulate_bipolar("burst-suppression")
    markers = mark(signals, coupling=True)
    assert tuple(markers) == list_markers()
    assert np.isfinite(list(markers.values())).all()
    backwards = replace(signals, microvolts=signals.microvolts[::-1], names=signals.names[::-1])
    assert mark(backwards, coupling=True) == pytest.approx(markers, rel=1e-3)


def test_rejected_samples_change_nothing():
    signals = simulate_bipolar("burst-suppression")
    keep = ~signals.dead
    keep[3], keep[:9, 22:27] = False, False
    before = compute_markers(signals, keep)
    signals.microvolts[~np.repeat(keep, RATE_HZ, axis=1)] = 5000
    assert compute_markers(signals, keep) == before


@pytest.mark.parametrize("seed", range(8))
def test_any_mask_gives_finite_or_missing_markers(seed):
    rng = np.random.default_rng(seed)
    signals = simulate_bipolar("burst-suppression", duration_s=int(rng.integers(8, 40)))
    signals.microvolts[rng.random(18) < 0.2] = 0
    keep = (rng.random(signals.dead.shape) < rng.uniform(0.5, 1)) & (rng.random((18, 1)) < seed / 7)
    markers = compute_markers(signals, keep)
    assert not np.isinf(list(markers.values())).any()
    assert keep.any() or np.isnan(list(markers.values())).all()
