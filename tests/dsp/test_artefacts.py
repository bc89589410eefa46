import numpy as np
import pytest
from scipy import signal

from comacast.dsp.artefacts import REASONS, choose_clean_window, find_artefacts, share_by_reason
from comacast.electrodes import BIPOLAR_CHANNELS, ELECTRODES
from tests.features.planted import RATE_HZ, as_bipolar, simulate_bipolar, simulate_electrodes, sine

T3_ROWS = [BIPOLAR_CHANNELS.index(name) for name in ("F7-T3", "T3-T5")]


def code(reason):
    return 1 + REASONS.index(reason)


def band_noise(low_hz, high_hz, rms_uv, duration_s):
    white = np.random.default_rng(0).standard_normal(duration_s * RATE_HZ)
    noise = signal.sosfilt(signal.butter(4, (low_hz, high_hz), "band", fs=RATE_HZ, output="sos"), white)
    return noise * rms_uv / noise.std()


@pytest.mark.parametrize(
    ("background", "options"),
    [
        ("suppressed", {}),
        ("burst-suppression", {"amplitude_uv": 150}),
        ("burst-suppression", {"amplitude_uv": 100, "identical_bursts": True}),
        ("periodic", {"amplitude_uv": 60, "discharge_rate_hz": 3}),
        ("continuous", {"alpha_share": 0.9}),
    ],
)
def test_pathology_is_kept(background, options):
    assert not find_artefacts(simulate_bipolar(background, **options)).any()


@pytest.mark.parametrize(
    ("reason", "artefact"),
    [
        ("swing", sine(1, 1500, duration_s=4)),
        ("pop", 400 * np.exp(-np.arange(4 * RATE_HZ) / 30)),
        ("pop", sine(1, 600, duration_s=4)),
        ("muscle", band_noise(20, 35, 40, 4)),
    ],
)
def test_an_artefact_costs_only_its_channels_and_seconds(reason, artefact):
    electrodes = simulate_electrodes(amplitude_uv=15)
    electrodes[ELECTRODES.index("T3"), 20 * RATE_HZ : 24 * RATE_HZ] += artefact
    codes = find_artefacts(as_bipolar(electrodes))
    assert (codes[T3_ROWS, 20] == code(reason)).all()
    codes[T3_ROWS, 19:26] = 0
    assert not codes.any()


def test_a_step_in_every_channel_is_rejected():
    signals = simulate_bipolar()
    signals.microvolts[:, 2050:] += 800 * np.exp(-np.arange(3950) / 30)
    assert (find_artefacts(signals)[:, 20] == code("pop")).all()


def test_dead_and_clipped_seconds_are_rejected_with_a_margin_and_counted():
    signals = simulate_bipolar(duration_s=50)
    signals.dead[0, 10:18] = True
    signals.clipped[1, 30:33] = True
    codes = find_artefacts(signals)
    assert np.flatnonzero(codes[0]).tolist() == list(range(9, 19))
    expected = dict.fromkeys(REASONS, 0) | {"dead": 10 / 900, "clipped": 5 / 900}
    assert share_by_reason(codes) == pytest.approx(expected)


def test_the_window_is_the_cleanest_by_a_slow_search():
    signals = simulate_bipolar(duration_s=120)
    codes = (np.random.default_rng(1).random((18, 120)) < 0.1).astype(np.uint8)
    window = choose_clean_window(signals, codes, length_s=40)
    assert window.start_s == np.argmin([codes[:, start : start + 40].sum() for start in range(81)])
    assert np.array_equal(
        window.signals.microvolts, signals.microvolts[:, window.start_s * RATE_HZ :][:, :4000]
    )


def test_a_channel_that_is_mostly_bad_is_dropped_whole():
    codes = np.zeros((18, 60), np.uint8)
    codes[4, :40] = code("pop")
    window = choose_clean_window(simulate_bipolar(), codes)
    assert (window.codes[4, 40:] == code("bad_channel")).all()
    assert window.keep.sum() == 17 * 60


@pytest.mark.parametrize(("clean_s", "channels", "found"), [(30, 18, True), (29, 18, False), (60, 2, False)])
def test_a_window_needs_thirty_seconds_of_three_channels(clean_s, channels, found):
    codes = np.ones((18, 60), np.uint8)
    codes[:channels, :clean_s] = 0
    assert (choose_clean_window(simulate_bipolar(), codes) is not None) == found
