from itertools import groupby

import numpy as np
import pytest

from comacast.features.background import find_suppressions
from tests.features.planted import RATE_HZ, as_signals, mark, simulate_bipolar, sine


def find_slowly(microvolts):
    flags = []
    for low, run in groupby(abs(value) < 5 for value in microvolts):
        length = len(list(run))
        flags += [low and length >= 50] * length
    runs = [(low, len(list(run))) for low, run in groupby(flags)]
    absorbed = [
        low or (length < 20 and 0 < index < len(runs) - 1) for index, (low, length) in enumerate(runs)
    ]
    return np.repeat(absorbed, [length for _, length in runs])


@pytest.mark.parametrize("seed", range(5))
def test_suppressions_equal_a_slow_reference(seed):
    rng = np.random.default_rng(seed)
    microvolts = np.repeat(rng.choice([-20.0, 1.0, 4.9, 5.0], 200), rng.choice([5, 19, 20, 49, 50], 200))
    found = find_suppressions(microvolts, np.ones(len(microvolts), bool), RATE_HZ)
    assert 0 < found.mean() < 1
    assert np.array_equal(found, find_slowly(microvolts))


def test_a_square_envelope_gives_its_duty_cycle_ratio_and_regularity():
    bursting = np.arange(200 * RATE_HZ) // (5 * RATE_HZ) % 4 == 1
    markers = mark(as_signals(sine(10, 1, duration_s=200)[None] * np.where(bursting, 60, 2)))
    assert markers["continuity"] == pytest.approx(0.25, abs=0.005)
    assert markers["burst_amplitude_ratio"] == pytest.approx(30, rel=0.02)
    assert markers["regularity"] == pytest.approx(0.25, abs=0.02)


def test_a_steady_signal_is_regular_and_has_no_bursts():
    markers = mark(as_signals(sine(10)[None]))
    assert (markers["continuity"], markers["burst_amplitude_ratio"]) == (1, 1)
    assert markers["regularity"] == pytest.approx(1, abs=0.01)
    assert np.isnan(markers["burst_similarity"])


def test_a_disconnected_stretch_is_not_suppression():
    signals = simulate_bipolar()
    signals.microvolts[:, : 30 * RATE_HZ] = 0
    signals.dead[:, :30] = True
    assert mark(signals)["continuity"] == 1
