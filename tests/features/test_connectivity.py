import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_time
from scipy import signal

from comacast.features.connectivity import compute_lagged_coupling

FREQUENCIES_HZ = np.arange(0.5, 4, 0.5)


def delta_noise(seed):
    white = np.random.default_rng(seed).standard_normal(7500)
    return signal.sosfiltfilt(signal.butter(4, [1.5, 3.5], "band", fs=25, output="sos"), white)


def as_epochs(*channels):
    return np.reshape(channels, (len(channels), 30, 250)).transpose(1, 0, 2)


@pytest.mark.parametrize("measure", ["ciplv", "wpli"])
def test_a_lag_couples_and_zero_lag_mixing_does_not(measure):
    source = delta_noise(0)
    lagged, mixed = signal.hilbert(source).imag, source + 0.5 * delta_noise(1)
    epochs = as_epochs(source, lagged, mixed, delta_noise(2), -3 * source, 0 * source)
    links = compute_lagged_coupling(epochs, 25, FREQUENCIES_HZ, measure=measure)[0]
    assert links[1] > 0.85
    assert links[2] < 0.3
    assert links[3] < 0.3
    assert links[4] == 0
    assert np.isnan(links[5])


@pytest.mark.parametrize("measure", ["ciplv", "wpli"])
def test_equals_the_plain_library_call_on_the_usable_epochs(measure):
    epochs = as_epochs(*map(delta_noise, range(4)))[:6]
    usable = np.ones((6, 4), bool)
    usable[:2, 0] = False
    plain = spectral_connectivity_time(
        epochs, FREQUENCIES_HZ, measure, sfreq=25, n_cycles=FREQUENCIES_HZ / 2, faverage=True, verbose="error"
    ).get_data("dense")[..., 0]
    ours = compute_lagged_coupling(epochs, 25, FREQUENCIES_HZ, measure=measure, usable=usable)
    assert ours[0, 3] == ours[3, 0] == pytest.approx(plain[2:, 3, 0].mean(), abs=1e-5)
    assert ours[2, 1] == pytest.approx(plain[:, 2, 1].mean(), abs=1e-5)
