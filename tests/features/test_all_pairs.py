"""The all-pairs measures of `multiband` and `synchrony`, against planted truth and one pair at a time."""

from itertools import combinations

import numpy as np
import pytest
from scipy import signal, stats
from sklearn.metrics import mutual_info_score

from comacast.dsp.signals import Signals
from comacast.electrodes import BIPOLAR_PAIRS, ELECTRODES
from comacast.features.dependence import estimate_coherency, estimate_mutual_information
from comacast.features.graph import measure_global_graph
from comacast.features.phase_locking import correct_imaginary, lock_all, lock_pairs, to_phasors
from comacast.features.segments import cut_referenced, find_usable_segments
from comacast.features.weighted_graphs import measure_weighted_graphs

RATE_HZ = 100


@pytest.fixture
def mixed():
    """Six segments of five electrodes that share sources at several lags; three are unusable."""
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((6, 5, 1000))
    segments = sources + rng.normal(0, 0.6, (5, 5)) @ np.roll(sources, 2, axis=2)
    usable = np.ones((6, 5), bool)
    usable[[0, 1, 4], [2, 2, 3]] = False
    return segments.astype(np.float32), usable


def test_phase_locking_equals_a_loop_over_angles(mixed):
    segments, usable = mixed
    phases = np.angle(signal.hilbert(segments.astype(float)))
    phasors = to_phasors(signal.hilbert(segments))
    products, together = lock_pairs(phasors, usable), lock_all(phasors, usable)
    for segment in range(6):
        rows = np.flatnonzero(usable[segment])
        for a, b in combinations(rows, 2):
            lag = phases[segment, a] - phases[segment, b]
            cosine, sine = np.cos(lag).mean(), np.sin(lag).mean()
            assert abs(products[segment, a, b]) == pytest.approx(np.hypot(cosine, sine), abs=1e-5)
            ciplv = abs(sine) / np.sqrt(1 - cosine**2)
            assert correct_imaginary(products)[segment, b, a] == pytest.approx(ciplv, abs=1e-5)
        assert np.isfinite(products[segment]).sum() == len(rows) * (len(rows) - 1)
        np.testing.assert_allclose(
            together[segment], abs(np.exp(1j * phases[segment, rows]).mean(0)), atol=1e-4
        )


def test_ciplv_sees_a_lag_and_not_a_copy():
    wave = np.exp(1j * np.random.default_rng(0).uniform(0, 2 * np.pi, 1000))
    analytic = np.array([[wave, 3 * wave, 1j * wave]], np.complex64)
    products = lock_pairs(to_phasors(analytic), np.ones((1, 3), bool))[0, 0, 1:]
    np.testing.assert_allclose(abs(products), [1, 1], atol=1e-4)
    np.testing.assert_allclose(correct_imaginary(products), [0, 1], atol=1e-3)


def test_multivariate_locking_of_equal_spread_and_unrelated_phases():
    unrelated = np.exp(1j * np.random.default_rng(0).uniform(0, 2 * np.pi, (10, 5000)))
    equal = unrelated[[0] * 10]
    spread = equal * np.exp(2j * np.pi * np.arange(10) / 10)[:, None]
    locking = lock_all(np.stack([equal, spread, unrelated]), np.ones((3, 10), bool)).mean(axis=1)
    np.testing.assert_allclose(locking, [1, 0, np.sqrt(np.pi / 40)], atol=0.01)


def test_coherency_equals_scipy_on_the_segments_that_a_pair_shares(mixed):
    segments, usable = mixed
    coherency = estimate_coherency(segments, usable, RATE_HZ, 8, 12)
    options = {"fs": RATE_HZ, "nperseg": 1000, "noverlap": 0, "detrend": False}
    for a, b in combinations(range(5), 2):
        x, y = (segments[usable[:, a] & usable[:, b], row].ravel().astype(float) for row in (a, b))
        expected = signal.csd(y, x, **options)[1]
        expected /= np.sqrt(signal.welch(x, **options)[1] * signal.welch(y, **options)[1])
        np.testing.assert_allclose(coherency[:, a, b], expected[80:120], atol=1e-4)


def test_one_segment_gives_no_coherency(mixed):
    segments, usable = mixed
    assert np.isnan(estimate_coherency(segments[:1], usable[:1], RATE_HZ, 8, 12)).all()


def test_mutual_information_equals_scikit_learn(mixed):
    segments, usable = mixed
    bits = estimate_mutual_information(segments, usable)
    bins = (stats.rankdata(segments, "ordinal", axis=2).astype(int) - 1) * 14 // 1000
    for segment in (0, 5):
        for a, b in combinations(range(5), 2):
            expected = mutual_info_score(bins[segment, a], bins[segment, b]) / np.log(2)
            expected = expected if usable[segment, [a, b]].all() else np.nan
            np.testing.assert_allclose(bits[segment, [a, b], [b, a]], expected)


def test_mutual_information_finds_dependence_without_correlation():
    x, unrelated = np.random.default_rng(0).standard_normal((2, 2000))
    bits = estimate_mutual_information(np.array([[x, np.exp(x), x**2, unrelated]]), np.ones((1, 4), bool))[
        0, 0
    ]
    assert bits[1] == pytest.approx(np.log2(20))
    assert bits[2] > 2.5
    assert bits[3] == pytest.approx(19**2 / (2 * 2000 * np.log(2)), abs=0.03)  # the estimator's known bias


def test_weighted_graphs_equal_igraph_also_without_a_node():
    halves = np.random.default_rng(0).uniform(0, 1, (3, 19, 19)) ** 4
    matrices = halves + halves.transpose(0, 2, 1)
    matrices[1, 4] = matrices[1, :, 4] = matrices[2] = np.nan
    measures = measure_weighted_graphs(matrices)
    for index, matrix in enumerate(matrices):
        expected = measure_global_graph(matrix, density=1)
        for name, values in measures.items():
            assert values[index] == pytest.approx(expected[name], nan_ok=True)


def test_only_the_faulty_electrode_is_unusable():
    dead, keep = np.zeros((19, 40), bool), np.ones((18, 40), bool)
    dead[ELECTRODES.index("Cz"), 3] = True  # Fz and Pz have no other channel
    keep[["Cz" in pair for pair in BIPOLAR_PAIRS], 3] = False
    keep[["C3" in pair for pair in BIPOLAR_PAIRS], 15] = False
    keep[4:, 35] = False
    usable = find_usable_segments(Signals(np.zeros((19, 40)), ELECTRODES, 1, dead, dead & False), keep, 10)
    lost = [[name for name, ok in zip(ELECTRODES, row, strict=True) if not ok] for row in usable]
    assert lost == [["Cz"], ["C3"], [], list(ELECTRODES)]


def test_an_unusable_electrode_stays_out_of_the_reference():
    samples = np.array([[1.0, 1, 1], [3, 3, 3], [900, 5, 7]])
    segments = cut_referenced(samples, np.array([[True, True, False], [True, True, True]]), 1)
    np.testing.assert_allclose(segments[:, :, 0], [[-1, 1, 0], [-2, 0, 2]], atol=1e-12)
