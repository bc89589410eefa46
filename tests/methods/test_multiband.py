from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, sem
from sklearn.linear_model import enet_path
from sklearn.preprocessing import scale

from comacast.cohort.clinical import Clinical
from comacast.cohort.patients import Patient, load_patient
from comacast.electrodes import ELECTRODES
from comacast.errors import ComacastError
from comacast.methods.interface.base import PatientFeatures, TrainingSet
from comacast.methods.multiband import Multiband
from comacast.methods.multiband.classifier import Calibration, calibrate, measure_merit
from comacast.methods.multiband.measures import CONNECTIVITY_NAMES
from comacast.methods.multiband.selection import count_repeats, select_features
from comacast.methods.multiband.subsets import rank_subsets
from comacast.pipeline.config import build_method
from comacast.pipeline.measuring import Measurer
from comacast.pipeline.workers import Runtime
from tests.cohorts import add_patient, add_recording, noise_eeg

HOUR_S = 3600


def build(**settings):
    return build_method(Multiband, {"epoch_s": 60, "rate_hz": 100, "repeats": 2, **settings}, "test")


def measure(data, method):
    patient = load_patient(data, "0001").until(72)
    measurements = Measurer(method, Runtime()).measure(patient)
    return measurements, method.summarise(patient, measurements).summary


def test_the_features_are_those_of_table_1():
    counts = Counter(name.split("_")[1] for name in set(CONNECTIVITY_NAMES))
    assert counts == {"coh": 6 * 23, "cicoh": 6 * 23, "plv": 6 * 30, "ciplv": 6 * 30, "mi": 6 * 30}
    sizes = {
        kind: len(build(features=kind).summarise(Patient("1", Clinical()), []).summary) - 6
        for kind in ("connectivity", "non-coupling", "combined")
    }
    assert sizes["connectivity"] == 3 * 816 == sizes["combined"] - sizes["non-coupling"]


def test_planted_coupling_shows_in_its_band_measure_and_electrodes(tmp_path):
    """A theta wave that travels over the head, a beta2 source without lag, and a loud common reference."""
    rng, hertz = np.random.default_rng(1), np.fft.rfftfreq(24_000, 1 / 200)
    theta, beta = np.fft.rfft(rng.normal(0, 40, (2, 24_000))) * [abs(hertz - 6) < 2, abs(hertz - 21.5) < 3.5]
    travelling = np.fft.irfft(theta * np.exp(2j * np.pi * np.arange(19) / 19)[:, None])
    signs = np.array([0, *[1, -1] * 9])[:, None]  # Fp1 has no share in it
    common = 8 * noise_eeg(120, seed=2)[0]
    add_patient(tmp_path)
    eeg = noise_eeg(120) + travelling + signs * np.fft.irfft(beta) / 3 + common
    add_recording(tmp_path, eeg / 2, start_s=11 * HOUR_S)  # more beta than this would count as muscle
    [measurement], summary = measure(tmp_path, build(epoch_s=120, rate_hz=256))
    value = {name.removesuffix("_12h"): value for name, value in summary.items()}

    for name in ("coh", "plv"):
        assert value[f"theta_{name}_average"] > 0.8
        assert value[f"beta2_{name}_Cz"] > 0.8 > 0.35 > value[f"beta2_{name}_Fp1"]
        assert value[f"delta_{name}_average"] < 0.35
        lagged = value[f"theta_{name}_average"] * np.exp(2j * np.pi * np.arange(1, 19) / 19)
        expected = np.mean(abs(lagged.imag) / np.sqrt(1 - lagged.real**2))
        assert value[f"theta_ci{name}_average"] == pytest.approx(expected, abs=0.03)
    assert value["beta2_cicoh_average"] < 0.25
    assert value["beta2_ciplv_average"] < 0.15
    assert value["beta2_mi_Cz"] > 1 > 0.25 > value["beta2_mi_Fp1"]
    assert value["theta_plv_path_length"] == pytest.approx(1 / value["theta_plv_average"], rel=0.01)
    assert value["theta_plv_efficiency_mean"] == pytest.approx(value["theta_plv_average"], rel=0.01)
    assert measurement.values["rejected"] == 0
    assert value["log_theta_power"] > value["log_alpha_power"] + 0.5
    assert np.isnan(summary["theta_plv_average_24h"])


def test_the_plan_holds_the_recordings_within_two_hours_nearest_first(tmp_path):
    add_patient(tmp_path)
    starts_h = [9.5, 10.5, 12, 12 - 1 / 60, 13, 14, 18, 49.9]
    for segment, start_h in enumerate(starts_h):
        add_recording(tmp_path, np.zeros((19, 6000)), 100, start_s=round(start_h * HOUR_S), segment=segment)
    for path in tmp_path.glob("*/*.mat"):
        path.unlink()
    plan = build().plan(load_patient(tmp_path, "0001").until(72))
    assert {r.label: [c.segment for c in r.candidates] for r in plan} == {"12h": [3, 2, 4, 1], "48h": [7]}


def test_the_epoch_is_the_nearest_clean_one_within_the_tolerance(tmp_path, notices):
    add_patient(tmp_path)
    eeg = noise_eeg(240, 100)
    eeg[:, 20_000:20_500] *= 400
    add_recording(tmp_path, eeg, 100, start_s=11 * HOUR_S)
    add_recording(tmp_path, np.zeros_like(eeg), 100, start_s=12 * HOUR_S, segment=2)
    add_recording(tmp_path, noise_eeg(240, 100), 100, start_s=22 * HOUR_S - 200, segment=3)
    [only], _ = measure(tmp_path, build())
    assert (only.label, only.recording.segment) == ("12h", 1)
    assert 135 <= only.values["start_s"] <= 140
    messages = dict(notices)
    assert "_002_012_" in messages["no clean EEG"]
    assert "only 40 s lie within 2 h of hour 24" in messages["short recording"]


def test_a_missing_electrode_costs_only_its_own_features(tmp_path):
    add_patient(tmp_path)
    channels = [name for name in ELECTRODES if name != "Cz"]
    add_recording(tmp_path, noise_eeg(60)[:18], start_s=11 * HOUR_S, channels=channels)
    _, summary = measure(tmp_path, build())
    missing = [name for name in CONNECTIVITY_NAMES if np.isnan(summary[f"{name}_12h"])]
    assert missing == [name for name in CONNECTIVITY_NAMES if name.endswith("_Cz")]


def test_selection_finds_planted_features_and_repeats_only_add():
    rng, outcome = np.random.default_rng(0), np.arange(120) % 2
    table = rng.standard_normal((120, 200))
    table[:, :3] += 1.3 * outcome[:, None]
    table[:, 0] *= 1e-4
    table[:10, 1], table[:, 3], table[:, 4] = np.nan, np.nan, 0.1
    once, often = (select_features(table, outcome, l1_share=0.5, repeats=n, seed=0) > 0 for n in (1, 20))
    assert once[:5].tolist() == often[:5].tolist() == [True, True, True, False, False]
    assert often[once].all()
    assert once.sum() < often.sum() < 30
    assert [count_repeats(500, patients) for patients in (24, 150, 607)] == [1, 500, 500]


def test_selection_equals_plain_cross_validation_over_every_penalty():
    rng, outcome = np.random.default_rng(1), np.arange(100) % 2
    table = scale(rng.standard_normal((100, 8)) @ rng.standard_normal((8, 60)) + rng.normal(0, 2, (100, 60)))
    table = scale(table + 0.7 * outcome[:, None] * (np.arange(60) < 6))
    penalties = np.abs((outcome - 0.5) @ table).max() / 50 * np.geomspace(0.99, 0.05, 20)

    def fit(rows, tol):
        values, target = table[rows] - table[rows].mean(axis=0), outcome[rows] - outcome[rows].mean()
        weights = enet_path(values, target, l1_ratio=0.5, alphas=penalties, precompute=False, tol=tol)[1]
        return weights, (table - table[rows].mean(axis=0)) @ weights + outcome[rows].mean()

    draws, chosen = np.random.default_rng(0), []
    for _ in range(25):
        folds = draws.permutation(100) % 5
        squares = [np.square(fit(folds != n, 1e-2)[1] - outcome[:, None])[folds == n] for n in range(5)]
        errors = np.mean(squares, axis=1)
        mean = errors.mean(axis=0)
        chosen.append(np.argmax(mean <= mean.min() + sem(errors)[mean.argmin()]))
    expected = (fit(slice(None), 1e-6)[0][:, chosen] != 0).mean(axis=1)
    assert len(set(expected)) > 2
    np.testing.assert_allclose(select_features(table, outcome, l1_share=0.5, repeats=25, seed=0), expected)


def test_platt_scaling_recovers_a_planted_curve_and_the_threshold_clears_every_good_patient():
    rng = np.random.default_rng(0)
    scores = rng.normal(0, 1, 4000)
    outcome = (rng.random(4000) < 1 / (1 + np.exp(-2 * scores - 0.5))).astype(int)
    calibration = calibrate(scores, outcome)
    assert (calibration.slope, calibration.offset) == pytest.approx((2, 0.5), abs=0.15)
    assert calibration.threshold == calibration.predict(scores[outcome == 0]).max()
    assert calibration.sensitivity == np.mean(scores[outcome == 1] > scores[outcome == 0].max())
    assert calibration.auroc < calibration.merit == measure_merit(scores, outcome)
    assert calibrate(-scores, outcome).slope > 0


def test_choosing_among_seven_subsets_hardly_raises_the_false_positive_rate():
    """Seven equally good classifiers and 79 Good patients: one threshold alone lets 1.25% through."""
    rng, outcome, rates = np.random.default_rng(0), np.arange(158) % 2, []
    for scores in rng.standard_normal((500, 7, 158)) + 1.8 * outcome:
        tops = scores[:, outcome == 0].max(axis=1)
        caught = (scores[:, outcome == 1] > tops[:, None]).mean(axis=1)
        subsets = {
            str(n): Calibration(1, 0, tops[n], caught[n], 0.9, measure_merit(scores[n], outcome))
            for n in range(7)
        }
        rates.append(norm.sf([next(iter(rank_subsets(subsets).values())).threshold, tops[caught.argmax()]]))
    ours, most_sensitive = np.mean(rates, axis=0)
    assert ours < 0.016 < 0.025 < most_sensitive


def make_training(method, shifts, *, patients=40, jobs=1):
    """Noise, with Poor patients shifted in two features of each time point. Others have no epoch."""
    rng, outcome = np.random.default_rng(0), np.arange(patients) % 2
    names = list(method.summarise(Patient("1", Clinical()), []).summary)
    table = pd.DataFrame(rng.standard_normal((patients, len(names))), columns=names)
    for point in ("12h", "24h", "48h"):
        columns = [name for name in names if name.endswith(point)]
        table[columns[:2]] += shifts.get(point, 0) * outcome[:, None]
        if point not in shifts:
            table[columns] = np.nan
    features = [PatientFeatures(str(row), values) for row, values in table.to_dict("index").items()]
    labels = pd.DataFrame({"hospital": "A", "outcome": outcome, "cpc": 1.0 + 4 * outcome})
    return TrainingSet(features, labels, jobs=jobs)


def without(features, *points):
    summary = {name: np.nan if name.endswith(points) else value for name, value in features.summary.items()}
    return PatientFeatures(features.patient, summary)


@pytest.mark.parametrize("classifier", ["svm", "bagged-trees"])
def test_each_patient_gets_the_best_subset_that_their_epochs_allow(classifier, notices):
    method = build(features="non-coupling", classifier=classifier, trees=10, folds=3)
    training = make_training(method, {"12h": 4, "48h": 0})
    fitted = method.fit(training)
    subsets = fitted.facts["subsets"]
    assert list(subsets)[2:] == ["48h", "clinical"]
    assert subsets["12h"]["held_out_sensitivity"] > 0.8 > 0.3 > subsets["48h"]["held_out_sensitivity"]
    assert "no classifier for 24h, 12h+24h, 24h+48h, 12h+24h+48h" in notices[0].message

    poor = training.features[1]
    cases = [poor, without(poor, "48h"), without(poor, "12h"), without(poor, "12h", "48h")]
    estimates = method.predict(fitted, cases)
    expected = [next(iter(subsets)), "12h", "48h", "clinical"]
    assert estimates.threshold.tolist() == [subsets[name]["threshold"] for name in expected]
    assert estimates.probability[:2].min() > 0.8
    np.testing.assert_allclose(estimates.cpc, 1 + 4 * estimates.probability)
    alone = [method.predict(fitted, [case]).probability[0] for case in cases]
    np.testing.assert_allclose(estimates.probability, alone)
    ranks = method.rank_features(fitted)
    assert max(ranks, key=ranks.get) in list(poor.summary)[:2]


def test_selecting_among_816_noise_features_earns_no_held_out_skill():
    """Selection outside the folds would give an AUROC near 1 here."""
    method = build(features="connectivity", time_points_h=[12])
    fitted = method.fit(make_training(method, {"12h": 0}, patients=80))
    assert fitted.facts["subsets"]["12h"]["held_out_auroc"] < 0.68


def test_the_number_of_workers_changes_nothing():
    method = build(features="non-coupling", folds=2)
    one, two = (method.fit(make_training(method, {"12h": 1, "24h": 1}, jobs=jobs)) for jobs in (1, 2))
    assert one.documents == two.documents


@pytest.mark.parametrize("settings", [{"time_points_h": [24, 12]}, {"epoch_s": 65}, {"features": "all"}])
def test_impossible_settings_are_named(settings):
    with pytest.raises(ComacastError, match=next(iter(settings))):
        build(**settings)
