import numpy as np
import pytest

from comacast.electrodes import ELECTRODES
from tests.features.planted import RATE_HZ, as_bipolar, mark, simulate_bipolar, simulate_electrodes, sine


def add_spikes(names, times_s):
    electrodes = simulate_electrodes(amplitude_uv=10)
    seconds = np.arange(electrodes.shape[1]) / RATE_HZ
    train = sum(120 * np.exp(-0.5 * ((seconds - time_s) / 0.02) ** 2) for time_s in times_s)
    electrodes[[ELECTRODES.index(name) for name in names]] -= train
    return mark(as_bipolar(electrodes))


@pytest.mark.parametrize("rate_hz", [0.5, 1, 2])
def test_planted_periodic_discharges_are_counted(rate_hz):
    markers = mark(simulate_bipolar("periodic", discharge_rate_hz=rate_hz, alpha_share=0.05))
    assert markers["discharge_rate"] == pytest.approx(rate_hz, rel=0.1)
    assert markers["discharge_periodicity"] > 0.85


@pytest.mark.parametrize("background", ["continuous", "discontinuous", "burst-suppression", "suppressed"])
def test_backgrounds_and_their_bursts_are_not_discharges(background):
    assert mark(simulate_bipolar(background, duration_s=120))["discharge_rate"] < 0.07


def test_rhythmic_delta_is_not_discharges():
    electrodes = simulate_electrodes() + np.outer(np.arange(19) % 4, sine(2, 80, duration_s=60))
    assert mark(as_bipolar(electrodes))["discharge_rate"] < 0.05


@pytest.mark.parametrize(("names", "rate_hz"), [(["T3", "C3"], 1), (["T3"], 0), (["Fp1", "Fp2"], 0)])
def test_a_discharge_needs_a_field_away_from_the_eyes(names, rate_hz):
    assert add_spikes(names, np.arange(0.5, 60))["discharge_rate"] == pytest.approx(
        rate_hz, rel=0.15, abs=0.02
    )


def test_irregular_discharges_are_not_periodic():
    markers = add_spikes(["T3", "C3"], np.cumsum(0.4 + np.random.default_rng(0).exponential(1.2, 60)))
    assert markers["discharge_rate"] > 0.4
    assert markers["discharge_periodicity"] < 0.5


def test_rejected_seconds_neither_add_discharges_nor_dilute_them():
    for background, rate_hz in (("periodic", 1.5), ("continuous", 0)):
        signals = simulate_bipolar(background, duration_s=120)
        signals.dead[:, np.arange(120) % 10 < 4] = True
        assert mark(signals)["discharge_rate"] == pytest.approx(rate_hz, rel=0.15, abs=0.03)
